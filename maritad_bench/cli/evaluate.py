"""`maritad evaluate`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from maritad_bench.errors import MaritadError

DetectorArgument = Annotated[
    str,
    typer.Argument(
        metavar="DETECTOR",
        help="A name such as iforest, file.py:Class, module:Class, or a submission folder.",
    ),
]
SettingsOption = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="An argument of the constructor. May be repeated."),
]


def evaluate(
    detector: DetectorArgument,
    data: Annotated[
        str,
        Option(
            metavar="DIR|REPO", help="A release, ORG/NAME on the Hub, or the authors' NPZ files."
        ),
    ] = "maritad",
    revision: Annotated[str | None, Option(help="A tag or commit of the Hub repository.")] = None,
    configs: Annotated[str, Option(metavar="GLOB", help="Such as 'a2-*' or 'a1-*,*-r10'.")] = "*",
    seeds: Annotated[str, Option(metavar="0,1,2", help="Each is a fit of its own.")] = "0",
    settings: SettingsOption = None,
    split: Annotated[
        str, Option(metavar="test|validation", help="Tune on validation, which never opens test.")
    ] = "test",
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write JSON here, keeping its finished results.")
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the results in --out.")] = False,
    workers: Annotated[int, Option(help="Fits to run at once.")] = 1,
    ray: Annotated[str | None, Option(metavar="ADDRESS", help="Fit on this Ray cluster.")] = None,
    threads: Annotated[int | None, Option(help="Threads for each fit.  [default: 1]")] = None,
    fit_seconds: Annotated[float | None, Option(help="For one fit.  [default: 3600]")] = None,
    score_seconds: Annotated[float | None, Option(help="For one split.  [default: 600]")] = None,
    memory_gib: Annotated[float | None, Option(help="For one fit.  [default: 8]")] = None,
) -> None:
    """Score a detector on the benchmark."""
    from maritad_bench.harness import options, summary
    from maritad_bench.harness.run import run

    result = run(
        detector,
        data,
        configs=configs,
        seeds=seeds,
        settings=options.parse_settings(settings or []),
        split=split,
        out=out,
        overwrite=overwrite,
        revision=revision,
        workers=workers,
        ray=ray,
        limits=options.chosen_limits(
            threads=threads,
            fit_seconds=fit_seconds,
            score_seconds=score_seconds,
            memory_gib=memory_gib,
        ),
    )
    chosen = options.chosen_configs(configs, result.data.configs)
    rows = summary.asked_for(result, chosen, options.chosen_seeds(seeds))
    if finished := [row for row in rows if row.status == "ok"]:
        print(summary.table(result, finished))
    if out:
        print(f"The results are in {out}.")
    if failures := summary.failures(rows):
        raise MaritadError(failures)
