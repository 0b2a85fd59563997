"""Writing the board's two files, and checking them and their results."""

from pathlib import Path

from maritad_bench.board.captions import STAMP
from maritad_bench.board.readme import readme
from maritad_bench.board.roster import Board, one_line
from maritad_bench.board.site import page
from maritad_bench.errors import MaritadError
from maritad_bench.support import files


def write_board(board: Board, out: Path) -> list[Path]:
    rendered = _rendered(board, out)
    for path in rendered:
        if (text := _text(path)) and STAMP not in text.splitlines():
            raise MaritadError(
                f"{path} was not written by `maritad leaderboard`, so it is left as it is. "
                "Move it, or name another folder with --out."
            )
    for path, text in rendered.items():
        files.write_text(path, text)
    return list(rendered)


def check_board(board: Board, out: Path) -> None:
    """Fail unless the files in `out` are what the results give."""
    if stale := [str(path) for path, text in _rendered(board, out).items() if _text(path) != text]:
        raise MaritadError(
            f"The board is not what the result files give: {' and '.join(stale)} would change. "
            "Run `maritad leaderboard` without --check, and commit what it writes."
        )


def check_lock(board: Board, lock: str) -> None:
    """Fail unless the results, which share one fingerprint, carry that of a recipe's lock."""
    from maritad_bench.release.lock import read_lock

    locked = read_lock(lock).fingerprint
    if board.data.kind != "release" or board.data.fingerprint != locked:
        raise MaritadError(
            f"The results carry the fingerprint {one_line(board.data.fingerprint)}, and the lock "
            f"of {lock} has {locked}. Build the locked release and run them again on it."
        )


def _rendered(board: Board, out: Path) -> dict[Path, str]:
    return {out / "README.md": readme(board), out / "index.html": page(board)}


def _text(path: Path) -> str | None:
    return path.read_text(encoding="utf-8", errors="replace") if path.is_file() else None
