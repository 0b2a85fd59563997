"""An alert: a run of flagged moments, known by its peak."""

from collections.abc import Mapping
from enum import IntEnum

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from maritad_bench.ais.reports import NO_KEY
from maritad_bench.ais.settings import VESSEL_TYPES
from maritad_bench.alerts.spool import Records, records
from maritad_bench.geo import Bools, Floats, Ints


class Kind(IntEnum):
    """The first two are a detector's, and the others are found by cleaning."""

    MOTION = 1
    ENCOUNTER = 2
    JUMP = 3
    SHARED_ID = 4

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", "-")


ALERT = np.dtype(
    [
        *((name, "i8") for name in ("vessel", "partner", "start_ms", "end_ms", "peak_ms")),
        *((name, "i1") for name in ("kind", "vessel_type")),
        *((name, "f8") for name in ("lat", "lon", "score", "rate")),
    ]
)


def alerts_of_runs(
    begins: Bools, time_ms: Ints, score: Floats, **columns: NDArray[np.generic]
) -> Records:
    """One alert for each run of rows. It takes `columns` from its first row of highest score."""
    first = np.flatnonzero(begins)
    last = np.append(first, len(begins))[1:] - 1
    peak = np.lexsort([-score, np.cumsum(begins)])[first]
    return records(
        ALERT,
        len(first),
        start_ms=time_ms[first],
        end_ms=time_ms[last],
        peak_ms=time_ms[peak],
        score=score[peak],
        **{name: values[peak] for name, values in columns.items()},
    )


def by_importance(alerts: Records) -> Records:
    """The detector's alerts, rarest first; then those of cleaning, longest jump first."""
    ties = [alerts[name] for name in ("lon", "lat", "kind", "partner", "vessel", "peak_ms")]
    return alerts[
        np.lexsort([*ties, -alerts["score"], alerts["rate"], alerts["kind"] >= Kind.JUMP])
    ]


def utc(time_ms: Ints) -> pd.DatetimeIndex:
    return pd.to_datetime(time_ms, unit="ms", utc=True)


def alert_table(alerts: Records, names: Mapping[int, str]) -> pd.DataFrame:
    """The alerts as a user gets them."""

    def named(keys: Ints) -> pd.Series:
        return pd.Series([None if key == NO_KEY else names[key] for key in keys], dtype="string")

    return pd.DataFrame(
        {
            "vessel": named(alerts["vessel"]),
            "kind": pd.Series([Kind(kind).label for kind in alerts["kind"]], dtype="string"),
            **{name: utc(alerts[f"{name}_ms"]) for name in ("start", "end", "peak")},
            "lat": alerts["lat"].round(5),
            "lon": alerts["lon"].round(5),
            "score": alerts["score"],
            "rate": alerts["rate"],
            "partner": named(alerts["partner"]),
            "vessel_type": pd.Series(np.take(VESSEL_TYPES, alerts["vessel_type"]), dtype="string"),
        }
    )
