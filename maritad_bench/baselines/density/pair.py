"""How near two ships pass: as seen inside a window, and as forecast beyond its end."""

import numpy as np

from maritad_bench import geo
from maritad_bench.baselines.cpa import closest_point, relative_motion
from maritad_bench.baselines.density.student import StudentNetwork, Training
from maritad_bench.geo import Floats, Vectors
from maritad_bench.windows import Windows

UNIT_KN = 0.3
# About the data's resolution. It keeps the logarithm finite.
MIN_RANGE_NM = 1e-3


class PairDensity:
    """Learns how fast the partner will drift off its straight relative track, on the next leg."""

    def __init__(self, own: Windows, partner: Windows, training: Training) -> None:
        _, relative_kn = relative_motion(own, partner)
        abeam = _abeam(relative_kn)
        drift_kn = (relative_kn[:, 1:] * abeam[:, :-1]).sum(axis=-1, keepdims=True)
        context = _context(own, partner, relative_kn, np.arange(own.shape[1] - 1))
        self.network = StudentNetwork.fitted(context, drift_kn / UNIT_KN, training)

    def score(self, own: Windows, partner: Windows) -> Floats:
        """(N, T): minus the log of the least range in NM, on the legs before and after a report.

        After the last report it is the forecast miss, widened by the forecast's spread.
        """
        apart_nm, relative_kn = relative_motion(own, partner)
        on_legs, _ = closest_point(apart_nm[:, :-1], relative_kn[:, 1:], own.step_hours)
        drift = self.network.predict(_context(own, partner, relative_kn, np.array([-1]))[:, 0])
        offset_nm, velocity_kn = apart_nm[:, -1], relative_kn[:, -1]
        straight_nm, hours = closest_point(offset_nm, velocity_kn)
        centre_nm, spread_nm = (hours * UNIT_KN * x[:, 0] for x in (drift.centre, drift.spread))
        side = np.where((offset_nm * _abeam(velocity_kn)).sum(axis=-1) < 0, -1, 1)
        ahead = np.hypot(side * straight_nm + centre_nm, spread_nm)
        least = np.minimum(np.c_[on_legs[:, :1], on_legs], np.c_[on_legs, ahead])
        return -np.log(least + MIN_RANGE_NM)


def _abeam(velocity: Vectors) -> Vectors:
    return geo.velocity_kn(1.0, geo.course_degrees(velocity) + 90)


def _context(own: Windows, partner: Windows, relative_kn: Vectors, hours: geo.Ints) -> Floats:
    """(N, hours, 13): the recent motion across the relative track, and each ship's steadiness."""
    hours = hours % own.shape[1]
    abeam = _abeam(relative_kn[:, hours])

    def back(vectors: Vectors, steps: int) -> Vectors:
        return vectors[:, np.maximum(hours - steps, 0)]

    def across(vectors: Vectors, steps: int) -> Floats:
        return np.asarray((back(vectors, steps) * abeam).sum(axis=-1))

    velocities = own.velocity_kn, partner.velocity_kn
    columns = [across(velocities[1] - velocities[0], steps) for steps in (0, 1, 2)]
    columns += [across(relative_kn, steps) for steps in (1, 2, 3, 4)]
    for velocity in velocities:
        columns.append(np.abs(across(velocity, 0)) / 10)
        columns += [geo.length(back(velocity, 0) - back(velocity, steps)) for steps in (1, 3)]
    return np.arcsinh(np.stack(columns, axis=-1) / UNIT_KN)
