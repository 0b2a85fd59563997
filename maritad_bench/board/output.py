"""Writing the board's two files, and checking them and their results."""

from pathlib import Path

from maritad_bench.board.captions import STAMP
from maritad_bench.board.readme import readme
from maritad_bench.board.roster import Board, one_line, some
from maritad_bench.board.site import page
from maritad_bench.board.suites import Suites
from maritad_bench.errors import MaritadError
from maritad_bench.support import files


def write_board(suites: Suites, out: Path) -> list[Path]:
    rendered = _rendered(suites, out)
    for path in rendered:
        if (text := _text(path)) and STAMP not in text.splitlines():
            raise MaritadError(
                f"{path} was not written by `maritad leaderboard`, so it is left as it is. "
                "Move it, or name another folder with --out."
            )
    for path, text in rendered.items():
        files.write_text(path, text)
    return list(rendered)


def check_board(suites: Suites, out: Path) -> None:
    """Fail unless the files in `out` are what the results give."""
    if stale := [str(path) for path, text in _rendered(suites, out).items() if _text(path) != text]:
        raise MaritadError(
            f"The board is not what the result files give: {' and '.join(stale)} would change. "
            "Run `maritad leaderboard` without --check, and commit what it writes."
        )


def check_locks(suites: Suites, lock: str | None, stress_lock: str | None = None) -> None:
    """Hold each suite to its lock. That of the stress suite is by default named after the other."""
    if lock is not None:
        _check_lock(suites.main, lock)
    if suites.stress is None:
        if stress_lock is not None:
            raise MaritadError("There are no stress results to hold to a lock. Name --stress DIR.")
    elif stress_lock is not None:
        _check_lock(suites.stress, stress_lock)
    elif lock is not None:
        _check_lock(suites.stress, _stress_lock_of(lock))


def _stress_lock_of(lock: str) -> str:
    from maritad_bench.release.lock import SUFFIX
    from maritad_bench.release.recipe import built_in_recipes

    named = f"{lock.removesuffix(SUFFIX)}-stress{SUFFIX * lock.endswith(SUFFIX)}"
    if named not in built_in_recipes() and not Path(named).is_file():
        raise MaritadError(
            f"The stress results need a lock too, and there is no {named}. "
            "Name theirs with --stress-lock."
        )
    return named


def _check_lock(board: Board, lock: str) -> None:
    """The results share one fingerprint. It must be the lock's, and MariTAD must have run them."""
    from maritad_bench.release.lock import read_lock

    locked = read_lock(lock).fingerprint
    if board.data.kind != "release" or board.data.fingerprint != locked:
        raise MaritadError(
            f"The results in {board.entrants[0].path.parent} carry the fingerprint "
            f"{one_line(board.data.fingerprint)}, and the lock of {lock} has {locked}. "
            "Build the locked release and run them again on it."
        )
    if unproven := [str(each.path) for each in board.entrants if each.result.self_reported]:
        raise MaritadError(
            f"A board that is held to a lock takes no self-reported result: {some(unproven)}. "
            "Submit the detector itself, or leave out --lock for a board of your own."
        )


def _rendered(suites: Suites, out: Path) -> dict[Path, str]:
    return {out / "README.md": readme(suites), out / "index.html": page(suites)}


def _text(path: Path) -> str | None:
    return path.read_text(encoding="utf-8", errors="replace") if path.is_file() else None
