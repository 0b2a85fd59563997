"""A detector of what ships do: losing way, drifting, stopping dead, circling and turning back."""

import numpy as np

from maritad_bench import geo
from maritad_bench.geo import Floats
from maritad_bench.windows import Windows


class Lookout:
    """The way that a ship has lost against its cruising speed, weighed by its sea room."""

    window_minutes = 96

    def fit(self, windows: Windows) -> None:
        pass

    def score(self, windows: Windows) -> Floats:
        position = windows.position
        legs = geo.length(geo.offset_nm(position[:, :-1], position[:, 1:])) / windows.step_hours
        legs = np.pad(legs, [(0, 0), (1, 1)], mode="edge")
        around = np.stack([legs[:, :-1], legs[:, 1:], windows.sog])
        cruising = np.maximum.accumulate(around.min(axis=0), axis=1)
        room = geo.distance_to_land_nm(windows.lat, windows.lon)
        return np.maximum(cruising - around.max(axis=0), 0) * (room + 0.2) / (room + 3)
