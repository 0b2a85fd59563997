"""A2, route deviations: the ship changes speed and course, then regains its track."""

import numpy as np

from maritad_bench import geo
from maritad_bench.geo import Bools, Floats, Ints, Vectors
from maritad_bench.support.draws import Draws
from maritad_bench.synthesis import limits, placement
from maritad_bench.windows import Windows, differs, rounded

SPEED_CHANGE_FLOOR_KN = 0.1
COURSE_CHANGE_FLOOR_DEGREES = 0.5
_WIDEST_DEVIATION_DEGREES = 90
_SPEED_IN_RESERVE_KN = 5


def offsets(
    clean: Windows, scores: Floats, theta_speed: float, theta_course: float
) -> tuple[Floats, Floats]:
    """(N, T) knots and degrees: theta (1 + a) mean |change|."""
    speed_change = abs(np.diff(clean.sog.astype(np.float64))).mean(axis=1, keepdims=True)
    turn = abs(geo.wrap_degrees(np.diff(clean.cog.astype(np.float64)))).mean(axis=1, keepdims=True)
    severity = 1 + scores.astype(np.float64)
    return (
        theta_speed * severity * np.maximum(speed_change, SPEED_CHANGE_FLOOR_KN),
        theta_course * severity * np.maximum(turn, COURSE_CHANGE_FLOOR_DEGREES),
    )


def phases(start: Ints, k: Ints, length: int) -> tuple[Bools, Floats]:
    """(N, T) each: the run's first two thirds, and each later hour's share of the way back."""
    recovering = ((k + 1) // 3)[:, None]
    hour = np.arange(length) - start[:, None]
    into_recovery = hour - (k[:, None] - recovering)
    arch = np.maximum((into_recovery + 1) * (recovering - into_recovery), 0)
    return (hour >= 0) & (into_recovery < 0), arch / np.maximum(arch.sum(axis=1, keepdims=True), 1)


def displacement_nm(extra_kn: Vectors, step_hours: float) -> Vectors:
    """(N, T, 2): the integral of the difference in velocity, by the trapezoid rule.

    Positions are never dead-reckoned from SOG and COG themselves: real tracks disagree a little
    with their own speed, and one that does not gives itself away.
    """
    return (extra_kn.cumsum(axis=1) - extra_kn / 2) * step_hours


def inject(
    padded: Windows, scores: Floats, k: Ints, draws: Draws, theta_speed: float, theta_course: float
) -> limits.Injection:
    """Bend the highest-scored run of K hours of each window. `padded` is (N, T + 2)."""
    clean = padded.hours(slice(1, -1))
    leaving, recovery = phases(placement.highest_run(scores, k, draws), k, clean.shape[1])
    labels = leaving | (recovery > 0)
    speed_offset, course_offset = offsets(clean, scores, theta_speed, theta_course)
    first_signs = draws.integers("a2/signs", 4)

    def draw(rows: Ints, attempt: int) -> tuple[Windows, Bools]:
        own, signs = clean[rows], (first_signs[rows] ^ attempt)[:, None]
        sog = own.sog + np.where(signs & 1, 1, -1) * speed_offset[rows] * leaving[rows]
        cog = own.cog + np.where(signs & 2, 1, -1) * course_offset[rows] * leaving[rows]
        deviated = _sailed(own, sog, cog, recovery[rows], labels[rows])
        passed = limits.can_be_sailed(deviated, own) & is_seamanlike(deviated, own)
        if theta_speed or theta_course:  # The audit's sham build changes nothing, by design.
            passed &= (differs(deviated, own) == labels[rows]).all(axis=1)
        return deviated, passed

    return limits.first_passing(draw, labels, attempts=4)


def _sailed(own: Windows, sog: Floats, cog: Floats, recovery: Floats, labels: Bools) -> Windows:
    """The track of a ship that leaves at `sog` and `cog`, then makes good what it lost."""
    away = rounded(own.lat, own.lon, sog, cog)
    extra = away.velocity_kn - own.velocity_kn
    making_good = -recovery[..., None] * extra.sum(axis=1, keepdims=True)
    steers = geo.length(making_good) > 0
    velocity = own.velocity_kn + making_good
    moved = geo.shifted(own.position, displacement_nm(extra + making_good, own.step_hours))
    lat, lon = np.moveaxis(np.where(labels[..., None], moved, own.position), -1, 0)
    sog = np.where(steers, geo.length(velocity), away.sog)
    cog = np.where(steers, geo.course_degrees(velocity), away.cog)
    return rounded(lat, lon, sog, cog, own.step_hours)


def is_seamanlike(deviated: Windows, own: Windows) -> Bools:
    """(N,): the ship neither turns back nor finds a speed that it does not have."""
    onward = abs(geo.wrap_degrees(deviated.cog - own.cog)) <= _WIDEST_DEVIATION_DEGREES
    in_reserve = deviated.sog <= own.sog.max(axis=1, keepdims=True) + _SPEED_IN_RESERVE_KN
    return np.asarray((onward & in_reserve).all(axis=1))
