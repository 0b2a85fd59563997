"""`maritad inspect`."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def inspect(
    paths: Annotated[
        list[str], Argument(metavar="PATH...", help="Files, folders or globs of AIS reports.")
    ],
    recipe: Annotated[
        str, Option(metavar="NAME|FILE", help="Read and cut as this recipe says.")
    ] = "custom",
    workers: Annotated[int | None, Option(min=1, help="Threads. Default: up to 8 cores.")] = None,
    ray: Annotated[
        str | None, Option(metavar="ADDRESS", help="Read the files on this Ray cluster.")
    ] = None,
) -> None:
    """Say how AIS files are read, what is dropped and why, and how many windows result."""
    from maritad_bench.ais.read import describe, examination_of
    from maritad_bench.ais.shortfall import advice
    from maritad_bench.ais.traffic import loaded_traffic
    from maritad_bench.release.building.advice import obstacle, trial_of
    from maritad_bench.release.building.event_log import LoggedRows
    from maritad_bench.release.labels import extras_needed
    from maritad_bench.release.recipe import load_recipe, recipe_path

    chosen = load_recipe(recipe)
    sources: Sequence[str | Path] = paths
    if chosen.real and chosen.real.events and chosen.source.kind == "files":
        log = LoggedRows.read(chosen.real.events, "files", paths, recipe_path(recipe).parent)
        sources = log.other_sources(paths)
    with loaded_traffic(chosen.source, sources, workers=workers, ray=ray) as traffic:
        found = examination_of(traffic, chosen.windows, extras_needed(chosen))
        print(describe(found, chosen.source), end="\n\n", flush=True)
        recut = partial(advice, traffic, found.cutting, None if chosen.real else trial_of(chosen))
        if found.shortfall:
            print(f"{found.shortfall} {recut()}".rstrip())
        elif chosen.real:
            print("`maritad build` says which events and statuses label these windows.")
        elif problem := obstacle(chosen, found.reading, recut):
            print(f"Too little data for a benchmark. {problem}")
        else:
            print("Every split has enough windows for `maritad build`.")
