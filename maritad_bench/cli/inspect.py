"""`maritad inspect`."""

from functools import partial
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
    from maritad_bench.ais.read import describe, examine, other_windows
    from maritad_bench.release.building.advice import obstacle, trial_of
    from maritad_bench.release.recipe import load_recipe

    chosen = load_recipe(recipe)
    asked, trial = (chosen.source, chosen.windows, paths), trial_of(chosen)
    found = examine(*asked, workers=workers, ray=ray, trial=trial)
    print(describe(found, chosen.source, chosen.windows), end="\n\n", flush=True)
    recut = partial(other_windows, *asked, trial, workers=workers, ray=ray)
    if found.shortfall:
        print(found.shortfall)
    elif problem := obstacle(chosen, found.reading.windows, found.reading.water.land, recut):
        print(f"Too little data for a benchmark. {problem}")
    else:
        print("Every split has enough windows for `maritad build`.")
