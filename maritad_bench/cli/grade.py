"""`maritad grade`."""

import os
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from maritad_bench.errors import MaritadError


def grade(
    submission: Annotated[Path, Argument(help="A folder that `maritad new` made.")],
    data: Annotated[
        str, Option(metavar="DIR|REPO", help="A release, or ORG/NAME[@REVISION] on the Hub.")
    ] = "maritad",
    out: Annotated[
        Path | None, Option(metavar="FILE", help="[default: leaderboard/results/NAME.json]")
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace a result for other data or another detector.")
    ] = False,
    workers: Annotated[int, Option(help="Fits to run at once.")] = 1,
    ray: Annotated[str | None, Option(metavar="ADDRESS", help="Fit on this Ray cluster.")] = None,
    fit_seconds: Annotated[float | None, Option(help="For one fit.  [default: 3600]")] = None,
    score_seconds: Annotated[float | None, Option(help="For one split.  [default: 600]")] = None,
    memory_gib: Annotated[float | None, Option(help="For one fit.  [default: 8]")] = None,
) -> None:
    """Give an entry its official run: install, check, all configs, three seeds, a secret seed.

    The secret seed comes from MARITAD_SECRET_SEED, or else is random. Run it again to resume.
    """
    from maritad_bench.entries import grading, secret_seed
    from maritad_bench.harness import options, summary

    out = out or grading.RESULTS / f"{submission.resolve().name}.json"
    result = grading.grade(
        submission,
        data,
        out=out,
        # Taken out, so that no process started from here inherits it.
        secret=os.environ.pop(secret_seed.SECRET_VARIABLE, None),
        limits=options.chosen_limits(
            fit_seconds=fit_seconds, score_seconds=score_seconds, memory_gib=memory_gib
        ),
        workers=workers,
        ray=ray,
        overwrite=overwrite,
    )
    if finished := result.finished():
        print(summary.table(result, finished))
    if result.secret_seed:
        print(secret_seed.verdict(result.secret_seed))
    print(f"The result is in {out}. Leave it out of a pull request: CI writes the official one.")
    if objection := grading.objection(result):
        raise MaritadError(objection)
