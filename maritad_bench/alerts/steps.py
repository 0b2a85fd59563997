"""Clean tracks at even steps of time, and which step suits them.

A step is to be scored if the ship is under way then, or was within one window before. The steps
around those are kept too, to fill their windows, and longer rests are left out.
"""

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from maritad_bench.ais.columns import CORE
from maritad_bench.ais.reports import MAX_SPEED_KN, TO_DERIVE, Reports, keys_of
from maritad_bench.ais.resample import Steps
from maritad_bench.ais.settings import VESSEL_TYPES, WindowSettings
from maritad_bench.ais.tracks import Tracks, changes, with_derived_motion
from maritad_bench.alerts.records import Records, records
from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.windows import CHANNELS, CleanWindows, rounded

# Half of what a release asks of a window's mean: a ship that creeps or drifts is under way too.
UNDER_WAY_KN = 1.0
# A ship at rest reports every three minutes, so a shorter gap would cut a track as it stops.
SHORTEST_GAP_MINUTES = 10
# A track with fewer reports or fewer steps shows no usual motion to depart from.
SHORTEST_TRACK = 6
_STEPS_IN_A_GAP = 3
_ROUND_STEPS_MINUTES = (1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 360, 720, 1440)
# Hourly reports come a little over an hour apart.
_LATENESS = 1.1
# `step` counts from 1970. `behind` and `ahead` count the unbroken steps on each side.
STEP = np.dtype(
    [
        ("vessel", "i8"),
        ("vessel_type", "i1"),
        ("step", "i8"),
        *((name, "f4") for name in CHANNELS),
        ("behind", "i4"),
        ("ahead", "i4"),
        ("under_way", "?"),
        ("to_score", "?"),
    ]
)


@dataclass(frozen=True)
class Grid:
    """`length` is a window's steps. A track is cut where it is silent for over `gap_hours`."""

    step_minutes: int
    gap_hours: float
    length: int

    @classmethod
    def of(
        cls,
        step_minutes: int,
        windows: WindowSettings,
        length: int | None = None,
        window_minutes: float | None = None,
    ) -> "Grid":
        """A gap or a length that the recipe states is kept. Its trim and `underway_only` are not.
        `length` is that of a release, and `window_minutes` what the detector asks to see."""
        stated, gap_hours, usual = windows.model_fields_set, windows.gap_hours, windows.lengths[0]
        if "gap_hours" not in stated:
            gap_hours = max(_STEPS_IN_A_GAP * step_minutes, SHORTEST_GAP_MINUTES) / 60
        if window_minutes and "lengths" not in stated:
            usual = max(usual, 4 * math.ceil(window_minutes / step_minutes / 4))
        return cls(step_minutes, gap_hours, length or usual)

    @property
    def step_ms(self) -> int:
        return self.step_minutes * 60_000

    @property
    def gap_ms(self) -> int:
        return round(self.gap_hours * 3_600_000)

    @property
    def step_hours(self) -> float:
        return self.step_minutes / 60

    @property
    def step_days(self) -> float:
        return self.step_minutes / 1440


def usual_intervals_minutes(tracks: Tracks) -> Floats:
    """The median time between two reports of each vessel while it is under way."""
    reports = tracks.reports
    sailing = ~(reports.sog < UNDER_WAY_KN)
    sailing[tracks.starts] = False
    end = np.flatnonzero(sailing)
    minutes = pd.Series((reports.time_ms[end] - reports.time_ms[end - 1]) / 60_000)
    return np.asarray(minutes.groupby(reports.vessel[end]).median())


def step_for(interval_minutes: float) -> int:
    """The shortest round step that usually holds a report."""
    enough = (step for step in _ROUND_STEPS_MINUTES if step * _LATENESS >= interval_minutes)
    return next(enough, _ROUND_STEPS_MINUTES[-1])


def pieces_under_way(tracks: Tracks) -> Bools:
    """For each piece of track, whether a step of it may be under way."""
    return np.logical_or.reduceat(~(tracks.reports.sog < UNDER_WAY_KN - 0.05), tracks.starts)


def steps_of_tracks(tracks: Tracks, grid: Grid, counts: Counter[str]) -> Records:
    """Every step from each piece's first report to its last, less the long rests."""
    reports = tracks.reports
    if not len(reports):
        return np.zeros(0, STEP)
    first = -(-reports.time_ms[tracks.starts] // grid.step_ms)
    size = reports.time_ms[tracks.ends] // grid.step_ms - first + 1
    too_short = np.minimum(size, tracks.ends - tracks.starts + 1) < SHORTEST_TRACK
    _count_unscored(tracks, too_short, counts)
    # Most ships lie still all day, and are spared the work.
    used = pieces_under_way(tracks) & ~too_short
    even = Steps(tracks, used, first[used], size[used], grid.step_ms, grid.gap_ms)
    step, begins = first[used][even.piece] + even.place, even.place == 0
    columns = {name: even.values(name) for name in CORE} | {"time_ms": step * grid.step_ms}
    stated = Reports(**columns, extras={})
    filled = _with_missing_motion(stated, begins)
    values = rounded(filled.lat[None], filled.lon[None], filled.sog[None], filled.cog[None])
    steps = records(
        STEP,
        len(step),
        vessel=stated.vessel,
        vessel_type=stated.vessel_type,
        step=step,
        **{name: getattr(values, name)[0] for name in CHANNELS},
    )
    derived = np.isnan(stated.sog + stated.cog) & (steps["sog"] >= UNDER_WAY_KN)
    counts["steps_with_derived_motion"] += int(derived.sum())
    return _without_long_rests(steps, begins, grid.length)


def steps_of_windows(clean: CleanWindows, grid: Grid) -> Records:
    """A release's windows, joined up again where one follows another."""
    keys, windows = keys_of(clean.vessel.tolist()), clean.windows
    order, length = np.lexsort([clean.start, keys]), windows.shape[1]
    first = clean.start[order].astype("datetime64[ms]").astype(np.int64) // grid.step_ms
    types = [VESSEL_TYPES.index(name) for name in clean.vessel_type[order].tolist()]
    steps = records(
        STEP,
        len(order) * length,
        vessel=np.repeat(keys[order], length),
        vessel_type=np.repeat(types, length),
        step=(first[:, None] + np.arange(length)).ravel(),
        **{name: getattr(windows, name)[order].ravel() for name in CHANNELS},
    )
    return _without_long_rests(steps, run_begins(steps["step"], steps["vessel"]), grid.length)


def run_begins(step: Ints, *keys: Ints) -> Bools:
    """(N,): the rows that do not follow the row before by one step, under the same keys."""
    return changes(step - np.arange(len(step)), *keys)


def _count_unscored(tracks: Tracks, too_short: Bools, counts: Counter[str]) -> None:
    reports, later = tracks.reports, tracks.starts[1:]
    sailing = reports.sog >= UNDER_WAY_KN
    counts["short_tracks"] += int(np.logical_or.reduceat(sailing, tracks.starts)[too_short].sum())
    same_track = ~changes(reports.vessel, reports.track)[later]
    counts["breaks_under_way"] += int((same_track & sailing[later] & sailing[later - 1]).sum())


def _with_missing_motion(steps: Reports, begins: Bools) -> Reports:
    """From the positions. A ship at rest often states no course, and keeps its last."""
    sog, cog = (np.nan_to_num(stated, nan=TO_DERIVE) for stated in (steps.sog, steps.cog))
    derived, _ = with_derived_motion(replace(steps, sog=sog, cog=cog), begins)
    sog = np.where(np.isnan(steps.sog), np.nan_to_num(derived.sog, nan=MAX_SPEED_KN), steps.sog)
    cog = np.where(np.isnan(steps.cog), derived.cog, steps.cog)
    steered = ~np.isnan(steps.cog) | (sog >= UNDER_WAY_KN) | begins
    return replace(steps, sog=sog, cog=cog[_latest_marked(steered)])


def _latest_marked(marked: Bools) -> Ints:
    """(N,): the last marked row up to each row, or -1."""
    return np.maximum.accumulate(np.where(marked, np.arange(len(marked)), -1))


def _soon_after(steps: int, marked: Bools, begins: Bools) -> Bools:
    """(N,): the rows at most so many steps after a marked row of their own run."""
    latest = _latest_marked(marked)
    return (latest >= _latest_marked(begins)) & (np.arange(len(marked)) - latest <= steps)


def _without_long_rests(steps: Records, begins: Bools, length: int) -> Records:
    steps["under_way"] = under_way = steps["sog"] >= UNDER_WAY_KN
    steps["to_score"] = _soon_after(length, under_way, begins)
    ends = np.roll(begins, -1)
    leading = _soon_after(length, under_way[::-1], ends[::-1])[::-1]
    kept = leading | _soon_after(length + length // 2, under_way, begins)
    begins = (begins | ~np.roll(kept, 1))[kept]
    steps, rows = steps[kept], np.arange(kept.sum())
    steps["behind"] = rows - _latest_marked(begins)
    steps["ahead"] = (rows - _latest_marked(np.roll(begins, -1)[::-1]))[::-1]
    return steps
