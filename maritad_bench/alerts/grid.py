"""How traffic is put on even steps, and which step suits it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from maritad_bench.ais.settings import WindowSettings
from maritad_bench.ais.tracks import Tracks
from maritad_bench.geo import Floats

# Half of what a release asks of a window's mean: a ship that creeps or drifts is under way too.
UNDER_WAY_KN = 1.0
# A ship at rest reports every three minutes, so a shorter gap would cut a track as it stops.
SHORTEST_GAP_MINUTES = 10
_STEPS_IN_A_GAP = 3
_ROUND_STEPS_MINUTES = (1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 360, 720, 1440)
# Hourly reports come a little over an hour apart.
_LATENESS = 1.1


@dataclass(frozen=True)
class Grid:
    """`length` is a window's steps. A track is cut where it is silent for over `gap_hours`."""

    step_minutes: int
    gap_hours: float
    length: int

    @classmethod
    def of(cls, step_minutes: int, windows: WindowSettings, length: int | None = None) -> "Grid":
        """A recipe's gap is kept if the recipe chose it. Its trim and `underway_only` are not."""
        gap_hours = windows.gap_hours
        if gap_hours == _STEPS_IN_A_GAP * windows.step_minutes / 60:
            gap_hours = max(_STEPS_IN_A_GAP * step_minutes, SHORTEST_GAP_MINUTES) / 60
        return cls(step_minutes, gap_hours, length or windows.lengths[0])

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
