"""Position reports in the one form that every source is brought to."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from maritad_bench import geo
from maritad_bench.ais.columns import COLUMNS, CORE, EXTRAS_BY_REPORT
from maritad_bench.ais.settings import VESSEL_TYPES, Region
from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.windows import Rows

MAX_SPEED_KN = 50.0
# Just under 102.3 and 360, because -49.6 + 409.6 is not exact.
SPEED_NOT_AVAILABLE, COURSE_NOT_AVAILABLE = 102.2, 359.9995
# How far a fix wanders.
POSITION_NOISE_NM = 0.1
# In place of a speed or course for which the table has no column.
TO_DERIVE = np.inf
MS_PER_HOUR = 3_600_000
TICKS_PER_DEGREE = 10_000_000
UNKNOWN_TYPE = VESSEL_TYPES.index("unknown")
# The key of an empty name, and the time of a report without one.
NO_KEY = NO_TIME = 0
# AIS did not exist before this; a time outside the range is a placeholder or a misreading.
EARLIEST_MS, LATEST_MS = np.array(["1990", "2100"], "datetime64[ms]").astype(np.int64).tolist()

SCHEMA = pa.schema({name: column.dtype for name, column in (CORE | EXTRAS_BY_REPORT).items()})


def keys_of(names: Iterable[str]) -> NDArray[np.int64]:
    """A 64-bit hash of each name, so that reports sort and travel as numbers."""
    digests = (
        hashlib.blake2b(name.encode(), digest_size=8).digest() if name else bytes(8)
        for name in names
    )
    return np.frombuffer(b"".join(digests), "<i8").astype(np.int64)


@dataclass(frozen=True, eq=False)
class Reports:
    """`(N,)` arrays. `vessel` and `track` are keys, `vessel_type` indexes `VESSEL_TYPES`, and a
    missing number is NaN. Until cleaning, a row with `NO_TIME` only states its vessel's type.
    `extras` holds those of `EXTRAS_BY_REPORT` that are known."""

    vessel: Ints
    track: Ints
    time_ms: Ints
    lat: Floats
    lon: Floats
    sog: Floats
    cog: Floats
    vessel_type: Ints
    extras: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.vessel)

    def __getitem__(self, rows: Rows) -> "Reports":
        extras = {name: values[rows] for name, values in self.extras.items()}
        return Reports(**{name: getattr(self, name)[rows] for name in CORE}, extras=extras)

    def column(self, name: str) -> NDArray[Any]:
        """Any column of `SCHEMA`."""
        if name in CORE:
            return np.asarray(getattr(self, name))
        if name in self.extras:
            return self.extras[name]
        return np.full(len(self), EXTRAS_BY_REPORT[name].unknown, EXTRAS_BY_REPORT[name].dtype)

    def without(self, dropped: Bools) -> "Reports":
        return self[~dropped] if dropped.any() else self

    def packed(self) -> pa.Table:
        """In `SCHEMA`. Values snap to a grid finer than AIS's own, so that 349.0 and -60.6 + 409.6
        are one course, and 190 and -170 one longitude."""
        columns = {name: self.column(name) for name in SCHEMA.names}
        columns |= {name: np.rint(columns[name] * TICKS_PER_DEGREE) for name in ("lat", "lon")}
        columns |= {name: np.rint(columns[name] * 1000) / 1000 + 0.0 for name in ("sog", "cog")}
        typed = [columns[name].astype(COLUMNS[name].dtype, copy=False) for name in SCHEMA.names]
        return pa.table(typed, schema=SCHEMA)

    @classmethod
    def unpacked(cls, columns: dict[str, NDArray[Any]]) -> Self:
        """From the columns of `SCHEMA`."""
        core = {name: columns[name] for name in CORE}
        core |= {name: columns[name] / TICKS_PER_DEGREE for name in ("lat", "lon")}
        return cls(**core, extras={name: columns[name] for name in EXTRAS_BY_REPORT})


def screened(
    reports: Reports, not_a_ship: Bools, region: Region | None, counts: Counter[str]
) -> Reports:
    """Apply the rules that need one report only. Each drop is counted under its first reason.
    Speeds and courses stay as stated, to be judged against the positions."""
    lat, lon, time_ms = reports.lat, reports.lon, reports.time_ms
    placed = (np.abs(lat) <= 90) & (lon >= -180) & (lon <= 360) & ((lat != 0) | (lon != 0))
    lon = geo.wrap_degrees(np.where(placed, lon, 0))
    reasons = {
        "dropped_not_a_ship": not_a_ship,
        "dropped_no_position": ~placed,
        "dropped_no_time": (time_ms < EARLIEST_MS) | (time_ms >= LATEST_MS),
        "dropped_no_vessel_id": reports.vessel == NO_KEY,
    }
    if region is not None:
        past_west, before_east = lon >= region.west, lon <= region.east
        across = past_west & before_east if region.west < region.east else past_west | before_east
        reasons["dropped_outside_region"] = ~(
            across & (lat >= region.south) & (lat <= region.north)
        )
    dropped = np.zeros(len(reports), bool)
    for reason, rows in reasons.items():
        counts[reason] += int((rows & ~dropped).sum())
        dropped |= rows
    counts["reports_read"] += len(reports)

    kept = replace(reports, lon=lon).without(dropped)
    counts["stated_sog"] += int((kept.sog < SPEED_NOT_AVAILABLE).sum())
    counts["stated_cog"] += int((kept.cog < COURSE_NOT_AVAILABLE).sum())
    return kept
