"""Clean tracks to windows at even steps of UTC.

Only sums, products and quotients touch a value, so every processor gives the same bits.
"""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maritad_bench import geo
from maritad_bench.ais.columns import COLUMNS, EXTRAS_BY_REPORT
from maritad_bench.ais.reports import LATEST_MS, MS_PER_HOUR
from maritad_bench.ais.settings import VESSEL_TYPES, WindowSettings
from maritad_bench.ais.tracks import Tracks, spread
from maritad_bench.ais.water import SailedWater
from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.windows import CHANNELS, CleanWindows, Windows, rounded, under_way

# What can be asked of each step besides its channels. `gap_minutes` is the time between the
# reports around it, and 0 on a report. The rest are of the latest report at or before it, with
# the latest speed and course known by then, or NaN.
STEP_EXTRAS = (
    *EXTRAS_BY_REPORT,
    "gap_minutes",
    *(f"latest_{name}" for name in ("age_s", *CHANNELS)),
)


@dataclass(frozen=True, eq=False)
class Cut:
    """Windows of one length that still go by keys. `padded` is `(N, T + 2)`, rounded."""

    vessel: Ints
    track: Ints
    vessel_type: Ints
    start_ms: Ints
    padded: Windows
    extras: dict[str, NDArray[Any]]


def margin_steps(settings: WindowSettings) -> int:
    """The steps left out at each end of a track. One at least, for a window's margin."""
    return max(1, -(-round(settings.trim_hours * 60) // settings.step_minutes))


class Steps:
    """Even steps along some pieces of track: `counts` of them in each of the `pieces`, from the
    step `first`, which counts from 1970. `piece` and `place` say whose each step is, and which."""

    def __init__(
        self, tracks: Tracks, pieces: Bools, first: Ints, counts: Ints, step_ms: int, gap_ms: int
    ) -> None:
        sizes = tracks.ends - tracks.starts + 1
        used = np.repeat(pieces, sizes)
        self._reports, self._gap_ms = tracks.reports.without(~used), gap_ms
        self.piece, self.place = spread(counts)
        # One time axis for all, on which each piece has an era of its own.
        era = np.arange(len(counts)) * 2 * LATEST_MS
        self._era, self._known_ms = np.repeat(era, sizes[pieces]), tracks.motion_known_ms[used]
        self._reported = self._era + self._reports.time_ms
        self._wanted = era[self.piece] + (first[self.piece] + self.place) * step_ms

    @cached_property
    def _latest(self) -> Ints:
        return np.searchsorted(self._reported, self._wanted, side="right") - 1

    def values(self, name: str) -> NDArray[Any]:
        """(S,): a column of the reports at each step, or one of `STEP_EXTRAS`."""
        if name.startswith("latest_"):
            return self._of_latest_report(name.removeprefix("latest_"))
        if name == "gap_minutes":
            before = self._reported[self._latest]
            after = self._reported[self._latest + (before < self._wanted)]
            return np.asarray((after - before) / 60_000, np.float32)
        values, how = self._reports.column(name), COLUMNS[name].resampled
        if how in ("line", "angle"):
            return interpolated(self._reported, values, self._wanted, self._gap_ms, how == "angle")
        return values[self._latest]

    def _of_latest_report(self, name: str) -> NDArray[Any]:
        if name == "age_s":
            return np.asarray((self._wanted - self._reported[self._latest]) // 1000, np.int32)
        values = self._reports.column(name)
        if name in ("lat", "lon"):
            values = values[self._latest]
        else:
            known = ~np.isnan(values)
            since = np.maximum.accumulate((self._era + self._known_ms)[known])
            count = np.searchsorted(since, self._wanted, side="right")
            in_piece = np.append(-1, self._era[known])[count] == self._era[self._latest]
            values = np.where(in_piece, np.append(np.nan, values[known])[count], np.nan)
        return np.asarray(getattr(rounded(*[values[None]] * 4), name)[0])  # type: ignore[arg-type]


def cut_windows(
    tracks: Tracks, settings: WindowSettings, counts: Counter[str], extras: Sequence[str] = ()
) -> dict[int, Cut]:
    reports, step_ms = tracks.reports, settings.step_minutes * 60_000
    trim = margin_steps(settings)
    first = -(-reports.time_ms[tracks.starts] // step_ms) + trim
    steps = reports.time_ms[tracks.ends] // step_ms - trim - first + 1
    long_enough = steps >= min(settings.lengths)
    counts["pieces_too_short"] += int((~long_enough).sum())

    origin, first, steps = tracks.starts[long_enough], first[long_enough], steps[long_enough]
    gap_ms = round(settings.gap_hours * MS_PER_HOUR)
    even = Steps(tracks, long_enough, first - 1, steps + 2, step_ms, gap_ms)
    grid = {name: even.values(name) for name in (*CHANNELS, *extras)}

    cuts = {}
    for length in settings.lengths:
        owner, number = spread(steps // length)
        start = np.flatnonzero(even.place == 0)[owner] + number * length
        rows = start[:, None] + np.arange(length + 2)
        lat, lon, sog, cog = (grid[name][rows] for name in CHANNELS)
        padded = rounded(lat, lon, sog, cog, settings.step_hours)
        kept = np.flatnonzero(~np.isnan(sog + cog).any(axis=1))
        counts[f"t{length}_dropped_no_speed_or_course"] += len(start) - len(kept)
        if settings.underway_only:
            moving = kept[under_way(padded[kept].hours(slice(1, -1)))]
            counts[f"t{length}_dropped_not_under_way"] += len(kept) - len(moving)
            kept = moving
        report = origin[owner[kept]]
        cuts[length] = Cut(
            reports.vessel[report],
            reports.track[report],
            reports.vessel_type[report],
            (first[owner] + number * length)[kept] * step_ms,
            padded[kept],
            {name: grid[name][rows[kept]] for name in extras},
        )
    return cuts


def interpolated(times: Ints, values: Floats, wanted: Ints, gap_ms: int, angle: bool) -> Floats:
    """Linear between the nearest known values; NaN where those are more than a gap apart."""
    known = ~np.isnan(values)
    if not known.all():
        times, values = times[known], values[known]
    if not len(times):
        return np.full(len(wanted), np.nan)
    before = np.maximum(np.searchsorted(times, wanted, side="right") - 1, 0)
    after = np.minimum(before + (times[before] < wanted), len(times) - 1)
    span = times[after] - times[before]
    start = values[before].astype(np.float64)
    change = geo.wrap_degrees(values[after] - start) if angle else values[after] - start
    value = start + change * ((wanted - times[before]) / np.maximum(span, 1))
    return np.where(
        (times[before] <= wanted) & (wanted <= times[after]) & (span <= gap_ms), value, np.nan
    )


def gathered(
    cuts: Sequence[Cut],
    length: int,
    names: Mapping[int, str],
    settings: WindowSettings,
    water: SailedWater,
    counts: Counter[str],
) -> CleanWindows:
    """The cuts of one length as one set, named and in order of id."""
    no_keys, no_values = np.zeros(0, np.int64), np.zeros((0, length + 2), np.float32)
    empty = Windows(no_values, no_values, no_values, no_values)
    cuts = cuts or [Cut(no_keys, no_keys, no_keys, no_keys, empty, {})]
    vessel, track, vessel_type, start_ms = (
        np.concatenate([getattr(cut, name) for cut in cuts])
        for name in ("vessel", "track", "vessel_type", "start_ms")
    )
    lat, lon, sog, cog = (
        np.concatenate([getattr(cut.padded, name) for cut in cuts]) for name in CHANNELS
    )
    identity = np.stack(
        np.broadcast_arrays(vessel, track, start_ms, length, settings.step_minutes), axis=1
    ).astype("<i8")
    ids = np.array([hashlib.blake2b(row, digest_size=8).hexdigest() for row in identity], "U16")
    vessels, which = np.unique(vessel, return_inverse=True)
    clean = CleanWindows(
        ids,
        np.array([names[key] for key in vessels.tolist()], str)[which],
        np.array(VESSEL_TYPES)[vessel_type],
        (start_ms // 1000).astype("datetime64[s]"),
        Windows(lat, lon, sog, cog, settings.step_hours),
        {name: np.concatenate([cut.extras[name] for cut in cuts]) for name in cuts[0].extras},
    )
    order = np.argsort(ids)
    if settings.underway_only and len(clean):
        # Here and not with the other rules, so that only one process loads the coastline.
        ashore = np.asarray(water.land(clean.windows.lat, clean.windows.lon).any(axis=1))
        counts[f"t{length}_dropped_on_land"] += int(ashore.sum())
        order = order[~ashore[order]]
    counts[f"t{length}_windows"] = len(order)
    return clean[order]
