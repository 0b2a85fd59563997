"""Clean tracks to windows at even steps of UTC.

Only sums, products and quotients touch a value, so every processor gives the same bits.
"""

import hashlib
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maritad_bench import geo
from maritad_bench.ais.columns import COLUMNS, EXTRAS_BY_REPORT
from maritad_bench.ais.reports import LATEST_MS, MS_PER_HOUR
from maritad_bench.ais.settings import VESSEL_TYPES, WindowSettings
from maritad_bench.ais.tally import Tally
from maritad_bench.ais.tracks import Tracks, spread
from maritad_bench.ais.traffic import Traffic
from maritad_bench.ais.water import SailedWater, wakes_ashore
from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.windows import CHANNELS, CleanWindows, Windows, rounded, under_way

# What can be asked of each step besides its channels. `gap_minutes` is the time between the
# reports around it, and 0 on a report. The rest are of the latest report at or before it, with
# the latest speed and course known by then, or NaN. `latest_motion_age_s` is the age of the
# older of those two, or the largest int32. Ages are rounded up.
STEP_EXTRAS = (
    *EXTRAS_BY_REPORT,
    "gap_minutes",
    *(f"latest_{name}" for name in ("age_s", "motion_age_s", *CHANNELS)),
)
# Of the steps, those far from any report. Reports as sparse as the default gap allows give this.
MOST_FAR_SHARE = 1 / 3


@dataclass(frozen=True, eq=False)
class Cut:
    """Windows of one length that still go by keys. `padded` is `(N, T + 2)`, rounded. `far_steps`
    counts each one's steps that are more than a step from any report."""

    vessel: Ints
    track: Ints
    vessel_type: Ints
    start_ms: Ints
    far_steps: Ints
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

    def waits_ms(self) -> tuple[Ints, Ints]:
        """(S,) each: the time since the last report, and until the next. Both are 0 on one."""
        before = self._reported[self._latest]
        after = self._reported[self._latest + (before < self._wanted)]
        return self._wanted - before, after - self._wanted

    def values(self, name: str) -> NDArray[Any]:
        """(S,): a column of the reports at each step, or one of `STEP_EXTRAS`."""
        if name.startswith("latest_"):
            return self._of_latest_report(name.removeprefix("latest_"))
        if name == "gap_minutes":
            return np.asarray(np.add(*self.waits_ms()) / 60_000, np.float32)
        values, how = self._reports.column(name), COLUMNS[name].resampled
        if how in ("line", "angle"):
            return interpolated(self._reported, values, self._wanted, self._gap_ms, how == "angle")
        return values[self._latest]

    def _of_latest_report(self, name: str) -> NDArray[Any]:
        if name == "age_s":
            return self._age_s(self._latest)
        if name == "motion_age_s":
            return self._age_s(np.minimum(self._latest_with("sog"), self._latest_with("cog")))
        rows = self._latest_with(name) if name in ("sog", "cog") else self._latest
        values = np.where(rows >= 0, self._reports.column(name)[rows], np.nan)[None]
        return np.asarray(getattr(rounded(values, values, values, values), name)[0])

    def _latest_with(self, name: str) -> Ints:
        """(S,): the last report of the piece whose speed or course was known by then, or -1."""
        rows = np.flatnonzero(~np.isnan(self._reports.column(name)))
        since = np.maximum.accumulate((self._era + self._known_ms)[rows])
        rows = np.append(-1, rows)[np.searchsorted(since, self._wanted, side="right")]
        return np.where(self._era[rows] == self._era[self._latest], rows, -1)

    def _age_s(self, rows: Ints) -> Ints:
        seconds = -((self._reported[rows] - self._wanted) // 1000)
        return np.where(rows >= 0, seconds, np.iinfo(np.int32).max).astype(np.int32)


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
    is_far = np.minimum(*even.waits_ms()) > step_ms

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
            is_far[rows[kept, 1:-1]].sum(axis=1),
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


def joined_windows(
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
    cuts = cuts or [Cut(no_keys, no_keys, no_keys, no_keys, no_keys, empty, {})]
    vessel, track, vessel_type, start_ms, far_steps = (
        np.concatenate([getattr(cut, name) for cut in cuts])
        for name in ("vessel", "track", "vessel_type", "start_ms", "far_steps")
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
    if settings.least_land_nm and len(order):
        kept = clean.windows[order]
        near = geo.distance_to_land_nm(kept.lat, kept.lon).min(axis=1) < settings.least_land_nm
        counts[f"t{length}_dropped_near_land"] += int(near.sum())
        order = order[~near]
    counts[f"t{length}_windows"] = len(order)
    counts[f"t{length}_steps"] = len(order) * length
    counts[f"t{length}_far_steps"] = int(far_steps[order].sum())
    return clean[order]


def far_shares(counts: Mapping[str, int]) -> dict[int, float]:
    """By length, the share of the windows' steps that are more than a step from any report.
    The `counts` of a release from before these were kept give none."""
    lengths = [int(found[1]) for name in counts if (found := re.fullmatch(r"t(\d+)_steps", name))]
    return {
        length: counts.get(f"t{length}_far_steps", 0) / steps
        for length in sorted(lengths)
        if (steps := counts[f"t{length}_steps"])
    }


def is_made_up(counts: Mapping[str, int]) -> bool:
    return any(share > MOST_FAR_SHARE for share in far_shares(counts).values())


def on_interpolation(counts: Mapping[str, int]) -> str:
    """A sentence for a build's output and its card, or "" if `far_shares` has none."""
    shares = ", ".join(f"{share:.1%} at T={n}" for n, share in far_shares(counts).items())
    return shares and f"Steps that are more than one step from any report: {shares}."


@dataclass(frozen=True, eq=False)
class Cutting:
    """What some `settings` make of the traffic. `windows` is by length."""

    settings: WindowSettings
    windows: dict[int, CleanWindows]
    water: SailedWater
    tally: Tally
    extras: Sequence[str]

    def vessels(self, length: int) -> int:
        return len(np.unique(self.windows[length].vessel))


def cutting_of(traffic: Traffic, settings: WindowSettings, extras: Sequence[str] = ()) -> Cutting:
    batches: list[tuple[dict[int, Cut], Ints, Counter[str]]] = []
    tally = traffic.sweep(settings.gap_hours, partial(_cut, settings, extras), batches.append)
    for *_, counts in batches:
        tally.counts.update(counts)
    water = SailedWater.of_wakes([wakes for _, wakes, _ in batches], settings.sailed_water)
    tally.counts["sailed_water_cells"] = len(water)
    windows = {}
    for length in settings.lengths:
        cuts = [by_length.pop(length) for by_length, *_ in batches]
        windows[length] = joined_windows(cuts, length, tally.names, settings, water, tally.counts)
    return Cutting(settings, windows, water, tally, extras)


def _cut(
    settings: WindowSettings, extras: Sequence[str], tracks: Tracks
) -> tuple[dict[int, Cut], Ints, Counter[str]]:
    counts: Counter[str] = Counter()
    wakes = wakes_ashore(tracks) if settings.sailed_water else SailedWater().cells
    return cut_windows(tracks, settings, counts, extras), wakes, counts
