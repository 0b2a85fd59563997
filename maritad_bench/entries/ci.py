"""What the workflows decide. Paths are relative to the repository's root, where they run."""

import os
import re
import secrets
import subprocess
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from maritad_bench.board.boards import BOARDS, OfficialBoard
from maritad_bench.board.entrants import OFFICIAL_SEEDS, one_line, read_results
from maritad_bench.entries.grading import LIMITS, entry_of
from maritad_bench.entries.secret_seed import SECRET_VARIABLE, entry_seed
from maritad_bench.entries.submission import builtin_names, check_name, read_submission
from maritad_bench.errors import MaritadError, unknown_name
from maritad_bench.harness.locating import SUBMISSIONS
from maritad_bench.harness.results import Bootstrap, Result, read_result, write_result
from maritad_bench.release.lock import Lock
from maritad_bench.support.files import write_text
from maritad_bench.support.progress import say

_LARGEST_RESULT_BYTES = 5_000_000
_OFFICIAL_TERMS = (OFFICIAL_SEEDS, Bootstrap(), LIMITS)


@dataclass(frozen=True)
class Run:
    """An entry or a built-in on one board: one job, whose failure costs nothing on another."""

    name: str
    board: OfficialBoard

    @property
    def artifact(self) -> str:
        return f"{self.board.name}-{self.name}"

    @property
    def result(self) -> Path:
        return self.board.results / f"{self.name}.json"

    def for_matrix(self) -> dict[str, str]:
        board = self.board
        release = {"board": board.name, "recipe": board.recipe, "data": board.data}
        return {"name": self.name, **release, "artifact": self.artifact}

    @classmethod
    def from_matrix(cls, cell: dict[str, str]) -> "Run":
        if "name" not in cell or cell.get("board") not in BOARDS:
            raise MaritadError(f"A run has a name and a board, {' or '.join(BOARDS)}; got {cell}.")
        return cls(cell["name"], BOARDS[cell["board"]])


def on_every_board(names: Iterable[str]) -> list[Run]:
    return [Run(name, board) for name in names for board in BOARDS.values()]


def guard(base: str) -> None:
    """Fail if this branch adds, edits or removes a result file."""
    folders = [board.results.as_posix() for board in BOARDS.values()]
    if edited := [path for path in _changed_paths(base) if any(map(path.is_relative_to, folders))]:
        touched = [name for name in folders if any(path.is_relative_to(name) for path in edited)]
        raise MaritadError(
            f"A pull request may not change result files, and this one changes "
            f"{one_line(', '.join(map(str, edited)))}. They are written after the merge. Undo it "
            f"with `git restore --source=origin/main {' '.join(touched)}`, and commit."
        )


def changed_entries(base: str) -> list[str]:
    """The entries that this branch adds or changes. One that is malformed is an error."""
    paths = [path for path in _changed_paths(base) if path.is_relative_to(SUBMISSIONS)]
    names = sorted({path.parts[1] for path in paths if len(path.parts) > 1} & set(_folders()))
    return [read_submission(SUBMISSIONS / name).name for name in names]


def due(rerun: Sequence[str] = ()) -> tuple[list[Run], list[Run]]:
    """The gradings whose code has no result yet or that `rerun` names, and the built-ins it names.

    Hashes decide, not the commits of one push, so the next run makes up for one that was lost.
    """
    folders, builtins = _folders(), builtin_names()
    for name in sorted(set(rerun) - {*folders, *builtins}):
        raise unknown_name("entry or built-in detector", name, [*folders, *builtins])
    results = _official_results()
    graded = {path: result.code_hash for path, result in results.items()}
    gradings = []
    for name in folders:
        try:
            check_name(name)
        except MaritadError as error:
            _warn(f"Not graded: {error}")
            continue
        code_hash = _code_hash(name)
        gradings += [
            run
            for run in on_every_board([name])
            if name in rerun or code_hash is None or code_hash != graded.get(run.result)
        ]
    needing_pairs = {path.stem for path, result in results.items() if result.detector.needs_pairs}
    evaluations = on_every_board(sorted(builtins.intersection(rerun)))
    return gradings, [
        run for run in evaluations if run.board.has_pairs or run.name not in needing_pairs
    ]


def write_seed(folder: Path, out: Path) -> None:
    """For a job that runs no entrant's code, so that the jobs which do need not hold the secret."""
    # GitHub passes a secret that was never set as an empty variable.
    if not (secret := os.environ.get(SECRET_VARIABLE)):
        _warn(f"{SECRET_VARIABLE} is not set, so the seed is random and cannot be derived again.")
    seed = entry_seed(secret or secrets.token_hex(32), read_submission(folder).code_hash)
    write_text(out, f"{seed.hex()}\n")


def accept(run: Run, folder: Path, lock: Lock, confined: bool = False) -> bool:
    """Put the run's result, `folder/NAME.json`, on its board. Nothing else there is read.

    It was written beside a stranger's code, so it is checked, and written afresh. One that is
    refused gets a warning and does not hold up the rest. `confined` is required of an entry.
    """
    try:
        result = _read_artifact(folder / run.result.name)
        claims = _faults(result, run.name, lock) | _own_faults(result, run, confined)
        if faults := [claim for claim, holds in claims.items() if holds]:
            raise MaritadError(f"{'; '.join(faults)}.")
    except MaritadError as error:
        _warn(f"The result of {run.name} was not accepted on the {run.board.name} board: {error}")
        return False
    write_result(run.result, result)
    return True


def withdraw_outdated() -> list[Path]:
    """Remove the results of entries that are gone or whose code has changed, and return them."""
    outdated = [
        path
        for path, result in _official_results().items()
        if result.entry and result.code_hash != _code_hash(path.stem)
    ]
    for path in outdated:
        path.unlink()
    return outdated


def _official_results() -> dict[Path, Result]:
    found = (read_results(board.results) for board in BOARDS.values())
    return {path: result for results in found for path, result in results.items()}


def _read_artifact(path: Path) -> Result:
    if path.is_symlink() or not path.is_file():
        raise MaritadError("its job left no result file. See that job's log.")
    if path.stat().st_size > _LARGEST_RESULT_BYTES:
        raise MaritadError("the file is too large to be a result.")
    return read_result(path)


def _faults(result: Result, name: str, lock: Lock) -> dict[str, bool]:
    """Each fault that any result may have, and whether this one has it."""
    data = result.data
    described = (data.kind, data.name, data.fingerprint, data.scorer, sorted(data.configs))
    locked = ("release", lock.name, lock.fingerprint, lock.scorer, sorted(lock.configs))
    is_official = (tuple(result.seeds), result.bootstrap, result.limits) == _OFFICIAL_TERMS
    return {
        "it names another detector": result.detector.name != name,
        f"it is not from the locked {lock.name} release": described != locked,
        "its seeds, resamples or limits are not the official ones": not is_official,
        "it is not from a run on the test split": result.self_reported or result.split != "test",
    }


def _own_faults(result: Result, run: Run, confined: bool) -> dict[str, bool]:
    """Likewise, for a built-in or for an entry."""
    detector = result.detector
    if run.name in builtin_names():
        is_default = detector.builtin and not detector.settings and result.entry is None
        return {"it is not a built-in detector with its default settings": not is_default}
    submission = read_submission(SUBMISSIONS / run.name)
    shown = (result.entry, detector.track, detector.settings, detector.builtin)
    stated = (entry_of(submission), submission.metadata.track, submission.metadata.settings, False)
    command = re.compile(rf"maritad grade {SUBMISSIONS.name}/{run.name} --data [\w./@-]+")
    is_unchecked = not (result.secret_seed or result.failure or result.failures)
    return {
        "it is for another version of the code": result.code_hash != submission.code_hash,
        "it does not describe the entry as its metadata does": shown != stated,
        "its command is not the one that grades it": not command.fullmatch(result.command or ""),
        "the entry was not confined": confined and not result.confined,
        "it has no check under the secret seed": run.board.reseedable and is_unchecked,
    }


def _folders() -> list[str]:
    paths = SUBMISSIONS.glob("*")
    return sorted(path.name for path in paths if path.is_dir() and not path.name.startswith("."))


def _code_hash(name: str) -> str | None:
    try:
        return read_submission(SUBMISSIONS / name).code_hash
    except MaritadError:
        return None


def _changed_paths(base: str) -> list[PurePosixPath]:
    # Without --no-renames, a file moved out of a folder would show under its new name alone.
    options = ["--name-only", "--no-renames", "-z", "--end-of-options"]
    done = subprocess.run(
        ["git", "diff", *options, f"{base}...HEAD", "--"],
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if done.returncode:
        cause = done.stderr.strip().partition("\n")[0]
        raise MaritadError(f"git cannot compare HEAD with {base} ({cause}). Fetch it first.")
    return [PurePosixPath(path) for path in done.stdout.split("\0") if path]


def _warn(message: str) -> None:
    """GitHub shows this on the run's page. On one line, its text cannot start another command."""
    say(f"::warning::{one_line(message)}")
