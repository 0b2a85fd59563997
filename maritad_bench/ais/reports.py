"""Position reports in the one form that every source is brought to."""

import hashlib
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from maritad_bench import geo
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

SCHEMA = pa.schema(
    [
        ("vessel", pa.int64()),
        ("track", pa.int64()),
        ("time_ms", pa.int64()),
        ("lat", pa.int32()),
        ("lon", pa.int32()),
        ("sog", pa.float32()),
        ("cog", pa.float32()),
        ("vessel_type", pa.int8()),
    ]
)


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
    missing number is NaN. Until cleaning, a row with `NO_TIME` only states its vessel's type."""

    vessel: Ints
    track: Ints
    time_ms: Ints
    lat: Floats
    lon: Floats
    sog: Floats
    cog: Floats
    vessel_type: Ints

    def __len__(self) -> int:
        return len(self.vessel)

    def __getitem__(self, rows: Rows) -> "Reports":
        return Reports(*(getattr(self, field.name)[rows] for field in fields(self)))

    def without(self, dropped: Bools) -> "Reports":
        return self[~dropped] if dropped.any() else self

    def packed(self) -> pa.Table:
        """In `SCHEMA`. Values snap to a grid finer than AIS's own, so that 349.0 and -60.6 + 409.6
        are one course, and 190 and -170 one longitude."""
        position = [np.rint(degrees * TICKS_PER_DEGREE) for degrees in (self.lat, self.lon)]
        motion = [np.rint(values * 1000) / 1000 + 0.0 for values in (self.sog, self.cog)]
        columns = [self.vessel, self.track, self.time_ms, *position, *motion, self.vessel_type]
        typed = [
            column.astype(kind.to_pandas_dtype(), copy=False)
            for column, kind in zip(columns, SCHEMA.types, strict=True)
        ]
        return pa.table(typed, schema=SCHEMA)

    @classmethod
    def unpacked(cls, columns: dict[str, NDArray[Any]]) -> Self:
        """From the columns of `SCHEMA`."""
        return cls(**columns | {name: columns[name] / TICKS_PER_DEGREE for name in ("lat", "lon")})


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
