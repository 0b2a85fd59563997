"""`maritad scorer-study`."""

from pathlib import Path
from typing import Annotated

import typer

from maritad_bench.errors import MaritadError


def scorer_study(
    data: Annotated[
        str, typer.Argument(metavar="DIR", help="A release, whose clean windows are scored.")
    ] = "maritad",
    scorer: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME|RECIPE",
            help="kinematic, random, vllm, server, or a recipe for its scorer. May be repeated. "
            "[default: kinematic and random]",
        ),
    ] = None,
    model: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Run each LLM scorer with this model. May be repeated."),
    ] = None,
    windows: Annotated[int, typer.Option(min=1, help="Windows to score for each type.")] = 1000,
    length: Annotated[
        int | None, typer.Option(min=1, help="T. [default: the release's shortest]")
    ] = None,
    repeats: Annotated[
        int, typer.Option(min=2, max=1000, help="Times to score one window at each temperature.")
    ] = 100,
    temperatures: Annotated[
        str, typer.Option(metavar="LIST", help="For an LLM's repeats.")
    ] = "0.2,0.3,0.4",
    seed: Annotated[int, typer.Option(min=0, help="Draws the windows and seeds the scorers.")] = 0,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="For the heatmaps, study.json and an LLM's replies.")
    ] = Path("maritad-scorer-study"),
) -> None:
    """Judge scorers before a build: profiles, faults, repeatability and agreement."""
    from maritad_bench.analysis.scorer_study import StudyPlan, named_scorers, run_study
    from maritad_bench.analysis.scorer_study_output import study_tables, write_study
    from maritad_bench.release.load import open_release

    plan = StudyPlan(windows, length, repeats, _temperatures(temperatures), seed)
    scorers = named_scorers(scorer or ["kinematic", "random"], model or [])
    out = out.expanduser()
    study = run_study(open_release(data), scorers, plan, store=out / "replies")
    print(study_tables(study))
    print(f"\nWrote {', '.join(map(str, write_study(study, out)))}")


def _temperatures(text: str) -> tuple[float, ...]:
    try:
        values = tuple(float(part) for part in text.split(","))
    except ValueError:
        values = ()
    if not values or not all(0 <= value <= 2 for value in values):
        raise MaritadError(f"--temperatures takes numbers from 0 to 2, as 0.2,0.4; not {text!r}.")
    return values
