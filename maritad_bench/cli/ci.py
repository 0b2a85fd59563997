"""`maritad ci`: the steps of the GitHub workflows."""

import json
from pathlib import Path
from typing import Annotated

import typer

ci = typer.Typer(
    help="Steps of the GitHub workflows. Run them from the repository's root.",
    no_args_is_help=True,
)

Base = Annotated[str, typer.Option(metavar="COMMIT", help="What the branch will be merged into.")]


@ci.command()
def guard(base: Base = "origin/main") -> None:
    """Fail if this branch changes a result file."""
    from maritad_bench.entries import ci as steps

    steps.guard(base)
    print("No result file is changed.")


@ci.command()
def changed(base: Base = "origin/main") -> None:
    """List the entries that this branch changes, as a job's output."""
    from maritad_bench.entries.ci import changed_entries

    print(f"entries={json.dumps(changed_entries(base))}")


@ci.command()
def due(
    rerun: Annotated[
        str, typer.Option(metavar="NAMES", help="Also these entries and built-in detectors.")
    ] = "",
) -> None:
    """List the entries whose code has no result yet, as a job's output."""
    from maritad_bench.entries import ci as steps

    entries, baselines = steps.due(rerun.replace(",", " ").split())
    print(f"entries={json.dumps(entries)}\nbaselines={json.dumps(baselines)}")


@ci.command()
def summary(result: Annotated[Path, typer.Argument(help="A result file.")]) -> None:
    """Print a result's row as Markdown, for the job summary."""
    from maritad_bench.board.readme import summary as row
    from maritad_bench.entries.secret_seed import verdict
    from maritad_bench.harness.results import read_result

    if not result.exists():
        print("Grading stopped before it had a result. The job's log says why.")
        return
    print(row([result]))
    if check := read_result(result).secret_seed:
        print(verdict(check))


@ci.command()
def accept(
    folder: Annotated[Path, typer.Argument(help="The downloaded results, as NAME.json.")],
    entries: Annotated[str, typer.Option(metavar="JSON", help="From `maritad ci due`.")] = "[]",
    baselines: Annotated[str, typer.Option(metavar="JSON", help="From `maritad ci due`.")] = "[]",
    lock: Annotated[
        str, typer.Option(metavar="FILE|RECIPE", help="The lock of the board's release.")
    ] = "omtad",
) -> None:
    """Check graded results, put them on the board, and remove outdated ones."""
    from maritad_bench.entries import ci as steps
    from maritad_bench.release.lock import read_lock

    for name in steps.accept(folder, _names(entries), _names(baselines), read_lock(lock)):
        print(f"Accepted the result of {name}.")
    for name in steps.withdraw_outdated():
        print(f"Removed the result of {name}, whose code has changed or is gone.")


def _names(text: str) -> list[str]:
    from pydantic import TypeAdapter, ValidationError

    try:
        return TypeAdapter(list[str]).validate_json(text)
    except ValidationError:
        raise typer.BadParameter(f'expected a list such as ["my-net"], and got {text}') from None
