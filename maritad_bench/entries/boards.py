"""The project's two boards, and where a graded result goes when no file is named."""

import re
from dataclasses import dataclass
from pathlib import Path

from maritad_bench.release.lock import read_lock
from maritad_bench.release.manifest import Manifest

UNOFFICIAL = Path("graded")


@dataclass(frozen=True)
class OfficialBoard:
    """`recipe` builds its release into the folder `data`, and has a lock."""

    name: str
    recipe: str
    data: str
    results: Path


FROZEN = OfficialBoard("frozen", "omtad", "maritad", Path("leaderboard/results"))
STRESS = OfficialBoard("stress", "omtad-stress", "maritad-stress", Path("leaderboard/stress"))
BOARDS = {board.name: board for board in (FROZEN, STRESS)}


def default_out(entry: str, manifest: Manifest) -> Path:
    """Among a board's results only if the release is that board's, value for value."""
    folder = UNOFFICIAL / re.sub(r"[^\w-]+", "-", manifest.name)
    for board in BOARDS.values():
        named_so = manifest.name == board.recipe
        if named_so and manifest.fingerprint == read_lock(board.recipe).fingerprint:
            folder = board.results
    return folder / f"{entry}.json"
