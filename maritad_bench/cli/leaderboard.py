"""`maritad leaderboard`."""

from pathlib import Path
from typing import Annotated

import typer

LockOf = Annotated[
    list[str] | None,
    typer.Option(metavar="BOARD=LOCK", help="The lock of another board; repeat for more."),
]
StressLock = Annotated[
    str | None, typer.Option(metavar="FILE|RECIPE", help="Short for --lock-of stress=LOCK.")
]


def leaderboard(
    results: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder of one release's result files.")
    ] = Path("leaderboard/results"),
    beside: Annotated[
        list[str] | None,
        typer.Option(
            metavar="BOARD=DIR",
            help="Another board's results, as in stress=DIR; repeat for more. Those beside "
            "leaderboard/results are found without it.",
        ),
    ] = None,
    stress: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Short for --beside stress=DIR.")
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where README.md and index.html go.")
    ] = Path("leaderboard"),
    check: Annotated[
        bool, typer.Option("--check", help="Write nothing, and fail if either file would change.")
    ] = False,
    lock: Annotated[
        str | None,
        typer.Option(
            metavar="FILE|RECIPE",
            help="Fail unless results have this lock's fingerprint, and none is self-reported.",
        ),
    ] = None,
    lock_of: LockOf = None,
    stress_lock: StressLock = None,
) -> None:
    """Rank result files, and write the board as Markdown and a web page."""
    from maritad_bench.board.boards import by_board, read_boards
    from maritad_bench.board.output import check_board, check_locks, of_other_code, write_board
    from maritad_bench.board.tables import plain_ranking

    folders = by_board(beside or [], stress=stress)
    boards = read_boards(results, {name: Path(folder) for name, folder in folders.items()})
    check_locks(boards, lock, by_board(lock_of or [], stress=stress_lock))
    if check:
        for note in of_other_code(boards):
            print(note)
        check_board(boards, out)
        print(f"The board in {out} is what the result files give.")
    else:
        written = write_board(boards, out)
        print(f"{plain_ranking(boards)}\n\nWrote {' and '.join(map(str, written))}.")
