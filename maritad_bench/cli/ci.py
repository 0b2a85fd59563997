"""`maritad ci`: the steps of the GitHub workflows."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from maritad_bench.cli.leaderboard import LockOf, StressLock

if TYPE_CHECKING:
    from maritad_bench.entries.ci import Run

Parsed = TypeVar("Parsed")

ci = typer.Typer(
    help="Steps of the GitHub workflows. Run them from the repository's root.",
    no_args_is_help=True,
)

Base = Annotated[str, typer.Option(metavar="COMMIT", help="What the branch will be merged into.")]
Names = Annotated[
    str,
    typer.Option(metavar="JSON", help="Names for the frozen board, read from FOLDER/NAME.json."),
]


@ci.command()
def guard(base: Base = "origin/main") -> None:
    """Fail if this branch changes a result file."""
    from maritad_bench.entries import ci as steps

    steps.guard(base)
    print("No result file is changed.")


@ci.command()
def changed(base: Base = "origin/main") -> None:
    """List the entries that this branch changes, as a job's output."""
    from maritad_bench.entries.ci import changed_entries, on_every_board

    _print_outputs("entries", "gradings", on_every_board(changed_entries(base)))


@ci.command()
def due(
    rerun: Annotated[
        str, typer.Option(metavar="NAMES", help="Also these entries and built-in detectors.")
    ] = "",
) -> None:
    """List the entries whose code has no result yet, as a job's output."""
    from maritad_bench.entries import ci as steps

    gradings, evaluations = steps.due(rerun.replace(",", " ").split())
    _print_outputs("entries", "gradings", gradings)
    _print_outputs("baselines", "evaluations", evaluations)
    print(f"seeds={json.dumps(sorted({run.name for run in gradings}))}")


@ci.command()
def download() -> None:
    """Fetch the source files of every board into the cache, for the jobs that build a release."""
    from maritad_bench.ais.pinned import PINNED
    from maritad_bench.board.boards import BOARDS
    from maritad_bench.release.recipe import load_recipe

    for kind in dict.fromkeys(load_recipe(board.recipe).source.kind for board in BOARDS.values()):
        print(f"The cache holds the {len(PINNED[kind].download())} files of {kind}.")


@ci.command()
def seed(
    submission: Annotated[Path, typer.Argument(help="An entry's folder. None of it is run.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="For `maritad grade --seed-file`.")],
) -> None:
    """Derive the secret seed of one version of one entry from MARITAD_SECRET_SEED."""
    from maritad_bench.entries import ci as steps

    steps.write_seed(submission, out)
    print(f"The entry's seed is in {out}.")


@ci.command()
def summary(result: Annotated[Path, typer.Argument(help="A result file.")]) -> None:
    """Print a result's row as Markdown, for the job summary."""
    from maritad_bench.board.tables import summary as row
    from maritad_bench.entries.secret_seed import verdict
    from maritad_bench.harness.results import read_result

    if not result.exists():
        print("Grading stopped before it had a result. The job's log says why.")
        return
    print(row([result]))
    print(verdict(read_result(result)))


@ci.command()
def accept(
    folder: Annotated[Path, typer.Argument(help="The downloaded results.")],
    runs: Annotated[
        list[str] | None,
        typer.Option(
            metavar="JSON",
            help="The gradings or evaluations of `maritad ci due`, each read from "
            "FOLDER/ARTIFACT/NAME.json. Repeat it for both.",
        ),
    ] = None,
    confined: Annotated[
        bool, typer.Option("--confined", help="Refuse an entry that ran without the sandbox.")
    ] = False,
    entries: Names = "[]",
    baselines: Names = "[]",
    lock: Annotated[
        str, typer.Option(metavar="FILE|RECIPE", help="The lock of the frozen board's release.")
    ] = "omtad",
    lock_of: LockOf = None,
    stress_lock: StressLock = None,
) -> None:
    """Check graded results, put them on their boards, and remove outdated ones."""
    from maritad_bench.board.boards import FROZEN, by_board
    from maritad_bench.entries import ci as steps
    from maritad_bench.release.lock import read_lock

    cells = [cell for text in runs or [] for cell in _parsed(list[dict[str, str]], text)]
    places = {run: folder / run.artifact for run in map(steps.Run.from_matrix, cells)}
    for name in [*_parsed(list[str], entries), *_parsed(list[str], baselines)]:
        places[steps.Run(name, FROZEN)] = folder
    locks = by_board(lock_of or [], frozen=lock, stress=stress_lock)
    for run, place in places.items():
        locked = read_lock(locks.get(run.board.name, run.board.recipe))
        if steps.accept(run, place, locked, confined):
            print(f"Accepted the result of {run.name} on the {run.board.name} board.")
    for path in steps.withdraw_outdated():
        print(f"Removed the result of {path.stem} from {path.parent}: its code changed or is gone.")


def _print_outputs(of_names: str, of_runs: str, runs: "list[Run]") -> None:
    """The names are those of the frozen board, which `accept --entries` and `--baselines` serve."""
    from maritad_bench.board.boards import FROZEN

    print(f"{of_names}={json.dumps([run.name for run in runs if run.board == FROZEN])}")
    print(f"{of_runs}={json.dumps([run.for_matrix() for run in runs])}")


def _parsed(kind: type[Parsed], text: str) -> Parsed:
    from pydantic import TypeAdapter, ValidationError

    try:
        return TypeAdapter(kind).validate_json(text)
    except ValidationError:
        raise typer.BadParameter(f"expected a list from `maritad ci due`, and got {text}") from None
