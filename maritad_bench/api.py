"""`mb.evaluate` and `mb.check`: the harness for a script or a notebook."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from maritad_bench.entries import imports
from maritad_bench.harness import check as conformance
from maritad_bench.harness import run, summary
from maritad_bench.harness.isolation.protocol import DetectorFailure
from maritad_bench.harness.options import EvaluationRequest
from maritad_bench.harness.results import ALL_METRICS, Row
from maritad_bench.release.load import Location


def evaluate(
    detector: Any,
    data: Location = "maritad",
    configs: str | Sequence[str] = "*",
    seeds: int | Iterable[int] | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    split: str = "test",
    out: Location | None = None,
    overwrite: bool = False,
    keep_scores: Location | None = None,
    debug: bool = False,
    track: str | None = None,
    revision: str | None = None,
    workers: int = 1,
    ray: str | None = None,
    threads: int | None = None,
    fit_seconds: float | None = None,
    score_seconds: float | None = None,
    memory_gib: float | None = None,
) -> pd.DataFrame:
    """Score a detector: a row per config and seed, with metrics as fractions.

    - `detector` is a class, an instance, a DataFrame of scores, or anything that
      `maritad evaluate` takes. The other arguments are that command's options.
    - `settings` go to the constructor. `seeds` defaults to 0, or to all that a table of scores has.
    - `split="validation"` is for tuning, and never opens `test`.
    - `keep_scores` names a CSV or Parquet file for every hour's score.
    - `debug=True` runs the detector in this process, catches nothing, and writes nothing.

    A row that failed has a `status`, a `message`, a `traceback` and NaN metrics, and gives a
    warning. `attrs` holds the result's provenance.
    """
    found = run.evaluate(EvaluationRequest.of(**locals()))
    failures = "\n".join(
        filter(None, [summary.failures(found.rows), summary.traceback(found.rows)])
    )
    for text in filter(None, [*found.warnings, failures]):
        warnings.warn(text, RuntimeWarning, stacklevel=2)
    frame = pd.DataFrame(map(_record, found.rows))
    numbers = frame.columns.difference(["config", "seed", "status", "message", "traceback"])
    frame = frame.astype(dict.fromkeys(numbers, float)).assign(split=found.result.split)
    frame.attrs = found.result.model_dump(mode="json", exclude={"results"})
    return frame


def check(detector: Any, settings: Mapping[str, Any] | None = None) -> None:
    """Check that a detector keeps the contract, as `maritad check` does. It needs no release.

    `detector` is a class, an instance, or anything that the command takes. This prints a line for
    each rule, and raises `MaritadError`, with how to mend it, if one is broken.
    """
    of_the_source = imports.findings(detector)
    try:
        verdicts = [*conformance.check(detector, settings=settings), *of_the_source]
    except DetectorFailure as failure:
        if all(verdict.passed for verdict in of_the_source):
            raise
        # A package that is not pinned is often not installed either.
        unloaded = conformance.Verdict("it loads", False, str(failure), failure.traceback)
        verdicts = [unloaded, *of_the_source]
    for verdict in verdicts:
        print(f"{'ok' if verdict.passed else 'FAILED':8}{verdict.name}", flush=True)
    conformance.require(verdicts)


def _record(row: Row) -> dict[str, Any]:
    record = row.model_dump(
        exclude={"message", "traceback", "intervals", "replicates", "training_set"}
    )
    for metric in ALL_METRICS:
        record[f"{metric}_low"], record[f"{metric}_high"] = row.intervals.get(metric, (None, None))
    return record | {"message": row.message, "traceback": row.traceback}
