"""`mb.detect`: alerts for a script or a notebook."""

import os
import warnings
from collections.abc import Mapping
from typing import Any

import pandas as pd

from maritad_bench.alerts.events import Events
from maritad_bench.alerts.run import ALERT_RATE, Request, run
from maritad_bench.alerts.traffic import Sources
from maritad_bench.harness import options


def detect(
    detector: Any,
    traffic: Sources = (),
    *,
    recipe: str | os.PathLike[str] = "custom",
    fit_on: Sources | None = None,
    config: str | None = None,
    step_minutes: int | None = None,
    alert_rate: float = ALERT_RATE,
    pairs: bool = False,
    range_nm: float | None = None,
    events: Events | None = None,
    tolerance_minutes: float | None = None,
    out: str | os.PathLike[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    seed: int = 0,
    workers: int | None = None,
    ray: str | None = None,
    threads: int | None = None,
    fit_seconds: float | None = None,
    score_seconds: float | None = None,
    memory_gib: float | None = None,
) -> pd.DataFrame:
    """Run a detector on unlabelled traffic: a row per alert, the rarest first.

    `detector` is anything that `evaluate` takes. `traffic` and `fit_on` are a path, a DataFrame of
    AIS reports, or a list of them; `events` is a path or a DataFrame. The other arguments are the
    options of `maritad detect`. A threshold set on too little traffic gives a warning.

    `attrs` holds `step_minutes`, `ship_days`, `steps_scored`, `not_scored` and `notes`. With
    `events`, `pd.DataFrame(alerts.attrs["found"])` is the table of `found.csv`.

    The alerts are for research, and not for navigation.
    """
    request = Request.of(
        recipe=recipe,
        config=config,
        step_minutes=step_minutes,
        alert_rate=alert_rate,
        pairs=pairs,
        range_nm=range_nm,
        tolerance_minutes=tolerance_minutes,
        out=out,
        seed=seed,
        workers=workers,
        ray=ray,
    )
    limits = options.chosen_limits(
        threads=threads, fit_seconds=fit_seconds, score_seconds=score_seconds, memory_gib=memory_gib
    )
    detection = run(
        detector, traffic, request, fit_on=fit_on, events=events, settings=settings, limits=limits
    )
    for doubt in detection.doubts:
        warnings.warn(doubt, RuntimeWarning, stacklevel=2)
    alerts, found = detection.alerts, detection.found
    alerts.attrs = detection.figures
    if found is not None:
        # Not a DataFrame, which pandas cannot compare when it joins two tables' attrs.
        alerts.attrs["found"] = found.astype(object).where(found.notna(), None).to_dict("records")
    return alerts
