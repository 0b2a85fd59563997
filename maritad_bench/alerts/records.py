"""Alerts and other rows as structured arrays, and how they wait on disk."""

import tempfile
from collections.abc import Callable, Iterator, Mapping
from enum import IntEnum
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from maritad_bench.ais.reports import NO_KEY
from maritad_bench.ais.settings import VESSEL_TYPES
from maritad_bench.errors import MaritadError
from maritad_bench.geo import Bools, Floats, Ints

Records: TypeAlias = NDArray[Any]

ROWS_PER_BATCH = 300_000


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


def records(dtype: np.dtype[Any], size: int, **columns: ArrayLike) -> Records:
    """A structured array. A column that is not given is zero."""
    rows = np.zeros(size, dtype)
    for name, values in columns.items():
        rows[name] = values
    return rows


class RowsOnDisk:
    """Its files are inside `scratch`, which the caller removes."""

    def __init__(self, scratch: Path, dtype: np.dtype[Any]) -> None:
        self._folder, self.dtype = Path(tempfile.mkdtemp(dir=scratch)), dtype
        self._files: list[Path] = []

    def __iter__(self) -> Iterator[Records]:
        """Small batches come joined, since each costs the detector a call for every length."""
        held: list[Records] = []
        for file in self._files:
            held.append(np.load(file))
            if sum(map(len, held)) >= ROWS_PER_BATCH or file is self._files[-1]:
                yield _joined_batches(held, self.dtype)
                held = []

    def add(self, rows: Records) -> None:
        if not len(rows):
            return
        file = self._folder / f"{len(self._files)}.npy"
        try:
            np.save(file, rows)
        except OSError as error:
            raise MaritadError(
                f"Could not keep the tracks in {tempfile.gettempdir()}: "
                f"{error.strerror or error}. Set TMPDIR to a folder with more room."
            ) from error
        self._files.append(file)

    def where(self, wanted: Callable[[Records], Bools]) -> Records:
        """The wanted rows of every batch, in their order."""
        batches = (np.load(file, mmap_mode="r") for file in self._files)
        return _joined_batches([rows[wanted(rows)] for rows in batches], self.dtype)

    def by_vessel(self, vessels: Ints, clock: str, since: Ints, until: Ints) -> list[Records]:
        """For each vessel, its rows between two times of the column `clock`, in order of time."""
        parts: list[list[Records]] = [[np.zeros(0, self.dtype)] for _ in vessels]
        for rows in self if len(vessels) else ():
            rows = rows[np.isin(rows["vessel"], vessels)]
            rows = rows[np.argsort(rows["vessel"], kind="stable")]
            keys = np.ascontiguousarray(rows["vessel"])
            first, last = (np.searchsorted(keys, vessels, side) for side in ("left", "right"))
            for at in np.flatnonzero(first < last):
                own = rows[first[at] : last[at]]
                parts[at].append(own[(own[clock] >= since[at]) & (own[clock] <= until[at])])
        joined = map(np.concatenate, parts)
        return [rows[np.argsort(rows[clock], kind="stable")] for rows in joined]


def _joined_batches(batches: list[Records], dtype: np.dtype[Any]) -> Records:
    """As bytes, which NumPy copies many times faster than fields."""
    return np.concatenate([np.zeros(0, "u1"), *(rows.view("u1") for rows in batches)]).view(dtype)
