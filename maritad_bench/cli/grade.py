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
        Path | None,
        Option(
            metavar="FILE",
            help="By default NAME.json in the folder of the release's board, under leaderboard/, "
            "or in graded/RELEASE if it has no board.",
        ),
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace a result for other data or another detector.")
    ] = False,
    workers: Annotated[int, Option(help="Fits to run at once.")] = 1,
    ray: Annotated[str | None, Option(metavar="ADDRESS", help="Fit on this Ray cluster.")] = None,
    fit_seconds: Annotated[float | None, Option(help="For one fit.  [default: 3600]")] = None,
    score_seconds: Annotated[float | None, Option(help="For one split.  [default: 600]")] = None,
    memory_gib: Annotated[float | None, Option(help="For one fit.  [default: 8]")] = None,
    total_seconds: Annotated[
        float | None, Option(help="For the whole grading.  [default: 18000]")
    ] = None,
    confine: Annotated[
        bool | None,
        Option(
            "--confine/--no-confine",
            help="Insist on bubblewrap's sandbox, or do without.  [default: use it if it works]",
            show_default=False,
        ),
    ] = None,
    seed_file: Annotated[
        Path | None, Option(metavar="FILE", help="The secret seed, from `maritad ci seed`.")
    ] = None,
) -> None:
    """Give an entry its official run: install, check, all configs, three seeds, a secret seed.

    The secret seed comes from --seed-file or MARITAD_SECRET_SEED, or else is random; real labels
    have no such test. Run it again to resume. It needs Linux.
    """
    from maritad_bench.entries import grading, secret_seed
    from maritad_bench.entries.submission import read_submission
    from maritad_bench.harness import options, summary
    from maritad_bench.release.load import open_release

    grading.require_linux()
    entry, release = read_submission(submission), open_release(data)
    # Taken out, so that no process started from here inherits it.
    secret = os.environ.pop(secret_seed.SECRET_VARIABLE, None)
    entry_seed = secret_seed.entry_seed(secret, entry.code_hash) if secret else None
    out = out or grading.default_out(entry.name, release.manifest)
    result = grading.grade(
        entry,
        release,
        out=out,
        entry_seed=secret_seed.read_entry_seed(seed_file) if seed_file else entry_seed,
        total_seconds=grading.TOTAL_SECONDS if total_seconds is None else total_seconds,
        confine=confine,
        limits=options.chosen_limits(
            fit_seconds=fit_seconds, score_seconds=score_seconds, memory_gib=memory_gib
        ),
        workers=workers,
        ray=ray,
        overwrite=overwrite,
    )
    if finished := result.finished():
        print(summary.table(result, finished))
    if verdict := secret_seed.verdict(result):
        print(verdict)
    print(f"The result is in {out}. Leave it out of a pull request: CI writes the official one.")
    if objection := grading.objection(result):
        raise MaritadError(objection)
