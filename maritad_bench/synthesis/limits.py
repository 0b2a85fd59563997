"""What no synthetic ship may do, and drawing again until it does not."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from maritad_bench import geo
from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.windows import Texts, Windows, under_way

# Whether each latitude and longitude is on land.
Land: TypeAlias = Callable[[ArrayLike, ArrayLike], Bools]

TOP_SPEED_KN = 25.0
# More than rounding can move a position.
ROUNDING_NM = 0.002
_PARTS_PER_LEG = 8


@dataclass(frozen=True, eq=False)
class Injection:
    """N altered windows with their (N, T) labels.

    `passed` (N,) is false where every draw broke a limit; that window holds its last draw.
    """

    windows: Windows
    labels: Bools
    passed: Bools
    redraws: int
    columns: Mapping[str, Texts] = field(default_factory=dict)


def can_take_anomaly(clean: Windows, land: Land = geo.on_land) -> Bools:
    """(N,)."""
    return np.asarray(under_way(clean) & ~land(clean.lat, clean.lon).any(axis=1))


def top_speed_kn(clean: Windows) -> Floats:
    """(N, 1): the fastest that a synthetic ship may sail in each window."""
    return np.maximum(clean.sog.max(axis=1, keepdims=True), TOP_SPEED_KN)


def within_limits(synthetic: Windows, clean: Windows, land: Land) -> Bools:
    """(N,): at sea, at a possible speed."""
    possible = (synthetic.sog >= 0) & (synthetic.sog <= top_speed_kn(clean))
    at_sea = (abs(synthetic.lat) < 90) & ~land(synthetic.lat, synthetic.lon)
    return np.asarray((possible & at_sea).all(axis=1))


def can_be_sailed(synthetic: Windows, clean: Windows, land: Land) -> Bools:
    """(N,): within the limits between the reports too. A1, a sensor's fault, need not be."""
    fastest = np.maximum(_legs_kn(clean), top_speed_kn(clean)) + 1e-9
    sailable = within_limits(synthetic, clean, land) & (_legs_kn(synthetic) <= fastest).all(axis=1)
    track = synthetic.position[sailable]
    lat, lon = track[:, :-1, 0], track[:, :-1, 1]
    north, east = np.diff(track[..., 0]), geo.wrap_degrees(np.diff(track[..., 1]))
    along = np.arange(1, _PARTS_PER_LEG) / _PARTS_PER_LEG
    ashore = [land(lat + part * north, lon + part * east).any(axis=1) for part in along]
    sailable[sailable] = ~np.any(ashore, axis=0)
    return np.asarray(sailable)


def _legs_kn(windows: Windows) -> Floats:
    track = windows.position
    return geo.distance_nm(track[:, :-1], track[:, 1:]) / windows.step_hours


def first_passing(
    draw: Callable[[Ints, int], tuple[Windows, Bools]], labels: Bools, attempts: int
) -> Injection:
    """Call `draw(rows, attempt)` for all rows, then again for those that did not pass."""
    windows, passed = draw(np.arange(len(labels)), 0)
    redraws = 0
    for attempt in range(1, attempts):
        rows = np.flatnonzero(~passed)
        if not len(rows):
            break
        again, passed[rows] = draw(rows, attempt)
        windows = windows.replaced(rows, again)
        redraws += len(rows)
    return Injection(windows, labels, passed, redraws)
