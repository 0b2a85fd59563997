"""`maritad leaderboard`."""

from pathlib import Path
from typing import Annotated

import typer


def leaderboard(
    results: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder of one release's result files.")
    ] = Path("leaderboard/results"),
    stress: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Stress results to show beside them. For leaderboard/results, the default is "
            "leaderboard/stress.",
        ),
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where README.md and index.html go.")
    ] = Path("leaderboard"),
    check: Annotated[
        bool, typer.Option("--check", help="Write nothing; fail if either file would change.")
    ] = False,
    lock: Annotated[
        str | None,
        typer.Option(
            metavar="FILE|RECIPE",
            help="Fail unless results have this lock's fingerprint, and none is self-reported.",
        ),
    ] = None,
    stress_lock: Annotated[
        str | None,
        typer.Option(
            metavar="FILE|RECIPE",
            help="The same for the stress results. With --lock NAME, the default is NAME-stress.",
        ),
    ] = None,
) -> None:
    """Rank result files, and write the board as Markdown and a web page."""
    from maritad_bench.board.output import check_board, check_locks, write_board
    from maritad_bench.board.suites import read_suites
    from maritad_bench.board.terminal import plain_ranking

    suites = read_suites(results, stress)
    check_locks(suites, lock, stress_lock)
    if check:
        check_board(suites, out)
        print(f"The board in {out} is what the result files give.")
    else:
        written = write_board(suites, out)
        print(f"{plain_ranking(suites)}\n\nWrote {' and '.join(map(str, written))}.")
