"""`maritad evaluate`."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from maritad_bench.errors import MaritadError
from maritad_bench.support.progress import say

_DETECTORS = "A name such as iforest, file.py:Class, module:Class, or a submission folder."
DetectorArgument = Annotated[str, typer.Argument(metavar="DETECTOR", help=_DETECTORS)]
SettingsOption = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="An argument of the constructor. May be repeated."),
]


def evaluate(
    detector: Annotated[
        str,
        typer.Argument(
            metavar="DETECTOR",
            help=f"{_DETECTORS} Or scores made elsewhere: a .csv or .parquet file with the columns "
            "config, id, hour, score and, if it has several, seed.",
        ),
    ],
    data: Annotated[
        str,
        Option(
            metavar="DIR|REPO", help="A release, ORG/NAME on the Hub, or the authors' NPZ files."
        ),
    ] = "maritad",
    revision: Annotated[str | None, Option(help="A tag or commit of the Hub repository.")] = None,
    configs: Annotated[str, Option(metavar="GLOB", help="Such as 'a2-*' or 'a1-*,*-r10'.")] = "*",
    seeds: Annotated[
        str | None, Option(metavar="0,1,2", help="Each is a fit of its own.  [default: 0]")
    ] = None,
    settings: SettingsOption = None,
    split: Annotated[
        str, Option(metavar="test|validation", help="Tune on validation, which never opens test.")
    ] = "test",
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write JSON here, keeping its finished results.")
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the results in --out.")] = False,
    keep_scores: Annotated[
        Path | None, Option(metavar="FILE", help="Write every hour's score, as .csv or .parquet.")
    ] = None,
    debug: Annotated[
        bool, Option("--debug", help="Run in this process, for breakpoint(). Writes nothing.")
    ] = False,
    track: Annotated[
        str | None,
        Option(metavar="supervised", help="Say that a file of scores was made with labels."),
    ] = None,
    workers: Annotated[int, Option(help="Fits to run at once.")] = 1,
    ray: Annotated[str | None, Option(metavar="ADDRESS", help="Fit on this Ray cluster.")] = None,
    threads: Annotated[int | None, Option(help="Threads for each fit.  [default: 1]")] = None,
    fit_seconds: Annotated[float | None, Option(help="For one fit.  [default: 3600]")] = None,
    score_seconds: Annotated[float | None, Option(help="For one split.  [default: 600]")] = None,
    memory_gib: Annotated[float | None, Option(help="For one fit.  [default: 8]")] = None,
) -> None:
    """Score a detector on the benchmark."""
    given = dict(locals())
    from maritad_bench.harness import options, run, summary

    with showing_tracebacks(debug):
        given["settings"] = options.parse_settings(settings or [])
        found = run.evaluate(options.EvaluationRequest.of(**given))
    if finished := [row for row in found.rows if row.status == "ok"]:
        print(summary.table(found.result, finished), flush=True)
    if out and not debug:
        print(f"The results are in {out}.")
    if keep_scores and finished and not debug:
        print(f"The scores are in {keep_scores}.")
    for warning in found.warnings:
        say(f"Warning: {warning}")
    if failures := summary.failures(found.rows):
        if raised := summary.traceback(found.rows):
            say(raised)
        raise MaritadError(failures)


@contextmanager
def showing_tracebacks(debug: bool = False) -> Iterator[None]:
    """`main` prints an error as one sentence. A detector's traceback goes before it."""
    from bdb import BdbQuit

    try:
        yield
    except BdbQuit:
        raise typer.Exit(1) from None
    except (MaritadError, OSError, EOFError) as error:
        if raised := traceback.format_exc() if debug else getattr(error, "traceback", ""):
            say(raised)
        raise
