"""`mb.evaluate`: the harness for a script or a notebook."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from maritad_bench.harness import options, summary
from maritad_bench.harness.results import ALL_METRICS, Row
from maritad_bench.harness.run import run
from maritad_bench.release.load import Location


def evaluate(
    detector: Any,
    data: Location = "maritad",
    configs: str | Sequence[str] = "*",
    seeds: int | Iterable[int] = (0,),
    *,
    settings: Mapping[str, Any] | None = None,
    split: str = "test",
    out: Location | None = None,
    overwrite: bool = False,
    revision: str | None = None,
    workers: int = 1,
    ray: str | None = None,
    threads: int | None = None,
    fit_seconds: float | None = None,
    score_seconds: float | None = None,
    memory_gib: float | None = None,
) -> pd.DataFrame:
    """Score a detector: a row per config and seed, with metrics as fractions.

    `detector` is a class, or anything that `maritad evaluate` takes, and the other arguments are
    that command's options. `settings` go to the constructor. A row that failed has a `status`, a
    `message` and NaN metrics, and gives a warning. `attrs` holds the result's provenance.
    """
    seeds = options.chosen_seeds(seeds)
    result = run(
        detector,
        data,
        configs=configs,
        seeds=seeds,
        settings=settings,
        split=split,
        out=None if out is None else Path(out).expanduser(),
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
    rows = summary.asked_for(result, options.chosen_configs(configs, result.data.configs), seeds)
    if failures := summary.failures(rows):
        warnings.warn(failures, RuntimeWarning, stacklevel=2)
    frame = pd.DataFrame(map(_record, rows)).assign(split=result.split)
    numbers = frame.columns.difference(["config", "seed", "status", "message", "split"])
    frame = frame.astype(dict.fromkeys(numbers, float))
    frame.attrs = result.model_dump(mode="json", exclude={"results"})
    return frame


def _record(row: Row) -> dict[str, Any]:
    record = row.model_dump(
        exclude={"message", "traceback", "intervals", "replicates", "training_set"}
    )
    for metric in ALL_METRICS:
        record[f"{metric}_low"], record[f"{metric}_high"] = row.intervals.get(metric, (None, None))
    return record | {"message": row.message}
