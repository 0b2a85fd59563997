"""`maritad new`."""

from typing import Annotated

import typer


def new(
    name: Annotated[str, typer.Argument(help="Lower case with hyphens, such as my-net.")],
    author: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="An author; repeat for more.")
    ] = None,
    paper: Annotated[str, typer.Option(metavar="URL", help="A link to the paper.")] = "",
    track: Annotated[str, typer.Option(help="unsupervised or supervised.")] = "unsupervised",
    description: Annotated[str, typer.Option(metavar="TEXT", help="One line for the board.")] = "",
) -> None:
    """Start a leaderboard entry in submissions/NAME."""
    from maritad_bench.entries.submission import scaffold

    folder = scaffold(
        name, authors=author or (), paper=paper, description=description, track=track
    ).as_posix()
    typer.echo(
        f"Wrote {folder}. Edit detector.py, submission.toml and requirements.txt there, then:\n"
        f"  maritad check {folder}\n"
        f"  maritad grade {folder} --data maritad-demo"
    )
