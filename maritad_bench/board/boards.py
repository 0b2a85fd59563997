"""The table of the project's boards, and the results that one page shows side by side."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from maritad_bench.board.entrants import Board, board_of, read_board, read_results
from maritad_bench.errors import MaritadError, unknown_name


@dataclass(frozen=True)
class OfficialBoard:
    """`recipe` builds its release into the folder `data`, and has a lock."""

    name: str
    title: str
    about: str
    recipe: str
    data: str
    results: Path


FROZEN = OfficialBoard(
    name="frozen",
    title="Frozen suite",
    about="Anomalies made by the paper's equations.",
    recipe="omtad",
    data="maritad",
    results=Path("leaderboard/results"),
)
STRESS = OfficialBoard(
    name="stress",
    title="Stress suite",
    about="How large an anomaly must be, and how early a near miss is foreseen.",
    recipe="omtad-stress",
    data="maritad-stress",
    results=Path("leaderboard/stress"),
)
# The page, the Markdown, grading and the workflows all follow this table, in this order.
BOARDS = {board.name: board for board in (FROZEN, STRESS)}


@dataclass(frozen=True, eq=False)
class Boards:
    """By the names of `BOARDS`. Each is ranked apart: nothing on one moves a rank on another."""

    by_name: dict[str, Board]

    @property
    def main(self) -> Board:
        return self.by_name[FROZEN.name]

    @property
    def has_docs(self) -> bool:
        """The docs site is deployed beside the project's own boards, and beside no other."""
        return self.main.data.name == FROZEN.recipe

    def absent_from(self, board: Board) -> list[str]:
        """The names that are ranked on the first board, and have no result on this one."""
        files = {entrant.path.name for entrant in board.entrants}
        names = {entrant.name for entrant in board.entrants}
        return [
            entrant.name
            for entrant in self.main.ranked
            if entrant.path.name not in files and entrant.name not in names
        ]


def read_boards(results: Path = FROZEN.results, beside: Mapping[str, Path] | None = None) -> Boards:
    """`beside` names the folders of other boards. A `leaderboard/results` finds its own."""
    found, folder = {FROZEN.name: read_board(results)}, results.absolute()
    for board in list(BOARDS.values())[1:]:
        if beside and board.name in beside:
            found[board.name] = read_board(beside[board.name])
        elif folder.match(FROZEN.results.as_posix()) and (
            own := read_results(folder.with_name(board.results.name))
        ):
            found[board.name] = board_of(own)
    return Boards(found)


def by_board(options: Iterable[str], **named: object) -> dict[str, str]:
    """From options of the form BOARD=VALUE, for the boards after the first, and from `named`."""
    chosen = {name: str(value) for name, value in named.items() if value is not None}
    for option in options:
        name, _, value = option.partition("=")
        if not value:
            raise MaritadError(f"Expected a board and a value, as in stress=X; got {option!r}.")
        if name not in (others := list(BOARDS)[1:]):
            raise unknown_name("board", name, others)
        chosen[name] = value
    return chosen
