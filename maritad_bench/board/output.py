"""Writing the board's two files, and checking them and their results."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from maritad_bench.board.boards import BOARDS, FROZEN, Boards
from maritad_bench.board.captions import STAMP
from maritad_bench.board.entrants import Board, one_line
from maritad_bench.board.page import page
from maritad_bench.board.tables import readme
from maritad_bench.errors import MaritadError
from maritad_bench.harness.locating import made_by_other_code
from maritad_bench.release.lock import SUFFIX, read_lock
from maritad_bench.release.recipe import built_in_recipes
from maritad_bench.support import files
from maritad_bench.support.wording import first_few


def write_board(boards: Boards, out: Path) -> list[Path]:
    rendered = _rendered(boards, out)
    for path in rendered:
        if (text := _text(path)) and STAMP not in text.splitlines():
            raise MaritadError(
                f"{path} was not written by `maritad leaderboard`, so it is left as it is. "
                "Move it, or name another folder with --out."
            )
    for path, text in rendered.items():
        files.write_text(path, text)
    return list(rendered)


def check_board(boards: Boards, out: Path) -> None:
    """Fail unless the files in `out` are what the results give."""
    if stale := [str(path) for path, text in _rendered(boards, out).items() if _text(path) != text]:
        raise MaritadError(
            f"The board is not what the result files give: {' and '.join(stale)} would change. "
            "Run `maritad leaderboard` without --check, and commit what it writes."
        )


def of_other_code(boards: Boards) -> Iterator[str]:
    """A note for each board with rows that an earlier or later version of a built-in made."""
    for board in boards.by_name.values():
        if names := [each.name for each in board.entrants if made_by_other_code(each.result)]:
            yield (
                f"Note: on {one_line(board.data.name)}, these rows were made by other code than "
                f"today's: {', '.join(names)}. Their commands would renew them."
            )


def check_locks(boards: Boards, lock: str | None, locks: Mapping[str, str] | None = None) -> None:
    """`lock` is the first board's. Another's, unless it is in `locks`, is named after that one."""
    locks = locks or {}
    for name in sorted(locks.keys() - boards.by_name.keys()):
        raise MaritadError(
            f"There are no {name} results to hold to a lock. Name them with --beside {name}=DIR."
        )
    for name, board in boards.by_name.items():
        if name in locks:
            _check_lock(board, locks[name])
        elif lock is not None:
            _check_lock(board, lock if board is boards.main else _lock_after(lock, name, board))


def _lock_after(lock: str, name: str, board: Board) -> str:
    named = f"{lock.removesuffix(SUFFIX)}-{name}{SUFFIX * lock.endswith(SUFFIX)}"
    # Results on the superseded omtad-stress are still held to its own lock.
    if lock == FROZEN.recipe and board.data.name != named:
        return BOARDS[name].recipe
    if named not in built_in_recipes() and not Path(named).is_file():
        raise MaritadError(
            f"The {name} results need a lock too, and there is no {named}. "
            f"Name theirs with --lock-of {name}=LOCK."
        )
    return named


def _check_lock(board: Board, lock: str) -> None:
    """The results share one fingerprint. It must be the lock's, and MariTAD must have run them."""
    locked = read_lock(lock).fingerprint
    if board.data.kind != "release" or board.data.fingerprint != locked:
        raise MaritadError(
            f"The results in {board.entrants[0].path.parent} carry the fingerprint "
            f"{one_line(board.data.fingerprint)}, and the lock of {lock} has {locked}. "
            "Build the locked release and run them again on it."
        )
    if unproven := [str(each.path) for each in board.entrants if each.result.self_reported]:
        raise MaritadError(
            f"A board that is held to a lock takes no self-reported result: {first_few(unproven)}. "
            "Submit the detector itself, or leave out --lock for a board of your own."
        )


def _rendered(boards: Boards, out: Path) -> dict[Path, str]:
    return {out / "README.md": readme(boards), out / "index.html": page(boards)}


def _text(path: Path) -> str | None:
    return path.read_text(encoding="utf-8", errors="replace") if path.is_file() else None
