"""A2, route deviations: the ship changes speed and course, then regains its track.

`A2` follows the paper's equation, and `DEVIATION` has a set size.
"""

from dataclasses import replace

import numpy as np

from maritad_bench import geo
from maritad_bench.geo import Bools, Floats, Ints, Vectors
from maritad_bench.synthesis import checks, limits, placement
from maritad_bench.synthesis.kind import AnomalyType, Faults, Offer, Placement, Stored, quarters
from maritad_bench.windows import UNDER_WAY_KN, Texts, Windows, differs, rounded

SPEED_CHANGE_FLOOR_KN = 0.1
COURSE_CHANGE_FLOOR_DEGREES = 0.5
_WIDEST_DEVIATION_DEGREES = 90
_SPEED_IN_RESERVE_KN = 5
MANNERS = np.array(["speed", "course", "both"])
_FITTING_ROUNDS = 6
_FITTED = 0.01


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


def inject(offer: Offer) -> limits.Injection:
    """Bend the highest-scored run of K hours of each window."""
    clean, scores, k, draws = offer.clean, offer.scores, offer.k, offer.draws
    thetas = offer.scale * offer.settings.theta_speed, offer.scale * offer.settings.theta_course
    leaving, recovery = phases(placement.highest_run(scores, k, draws), k, clean.shape[1])
    labels = leaving | (recovery > 0)
    speed_offset, course_offset = offsets(clean, scores, *thetas)
    # An offset of 350 degrees would be stored as one of 10, the other way.
    onward = np.asarray(((course_offset < 180) | ~leaving).all(axis=1))
    first_signs = draws.integers("a2/signs", 4)

    def draw(rows: Ints, attempt: int) -> tuple[Windows, Bools]:
        own, signs = clean[rows], (first_signs[rows] ^ attempt)[:, None]
        sog = own.sog + np.where(signs & 1, 1, -1) * speed_offset[rows] * leaving[rows]
        cog = own.cog + np.where(signs & 2, 1, -1) * course_offset[rows] * leaving[rows]
        deviated = sailed(own, rounded(own.lat, own.lon, sog, cog), recovery[rows], labels[rows])
        passed = onward[rows] & is_seamanlike(deviated, own, offer.land)
        if offer.scale:
            passed &= (differs(deviated, own) == labels[rows]).all(axis=1)
        return deviated, passed

    return limits.first_passing(draw, labels, attempts=4)


def sailed(own: Windows, away: Windows, recovery: Floats, labels: Bools) -> Windows:
    """The track of a ship that leaves at the SOG and COG of `away`, then makes good its loss."""
    extra = away.velocity_kn - own.velocity_kn
    making_good = -recovery[..., None] * extra.sum(axis=1, keepdims=True)
    steers = geo.length(making_good) > 0
    velocity = own.velocity_kn + making_good
    moved = geo.shifted(own.position, displacement_nm(extra + making_good, own.step_hours))
    lat, lon = np.moveaxis(np.where(labels[..., None], moved, own.position), -1, 0)
    sog = np.where(steers, geo.length(velocity), away.sog)
    cog = np.where(steers, geo.course_degrees(velocity), away.cog)
    return rounded(lat, lon, sog, cog, own.step_hours)


def is_seamanlike(deviated: Windows, own: Windows, land: limits.Land) -> Bools:
    """(N,): the ship keeps the limits, and neither turns back nor finds a speed that it lacks."""
    onward = abs(geo.wrap_degrees(deviated.cog - own.cog)) <= _WIDEST_DEVIATION_DEGREES
    in_reserve = deviated.sog <= own.sog.max(axis=1, keepdims=True) + _SPEED_IN_RESERVE_KN
    return np.asarray((onward & in_reserve).all(axis=1) & limits.can_be_sailed(deviated, own, land))


def stored_phases(labels: Bools) -> tuple[Bools, Floats]:
    return phases(labels.argmax(axis=1), labels.sum(axis=1), labels.shape[1])


def _faults_of_any_deviation(stored: Stored, slack_kn: Floats | float = 0.0) -> Faults:
    """`slack_kn` is (N, 1): how far the leaving hours' true velocities, in sum, may be from the
    stored ones."""
    clean, deviated, labels = stored.clean, stored.windows, stored.labels
    leaving, recovery = stored_phases(labels)
    totals = placement.run_totals(stored.scores, labels.sum(axis=1))
    extra = deviated.velocity_kn - clean.velocity_kn
    making_good = -recovery[..., None] * (extra * leaving[..., None]).sum(axis=1, keepdims=True)
    exact = np.where(leaving[..., None], extra, making_good)
    expected = geo.shifted(clean.position, displacement_nm(exact, clean.step_hours))
    allowed_nm = limits.ROUNDING_NM + slack_kn * clean.step_hours
    misplaced = geo.distance_nm(expected, deviated.position) > allowed_nm
    not_undone = geo.length(extra - exact) > checks.rounding_kn(deviated.sog) + slack_kn
    highest = checks.at(totals, labels.argmax(axis=1)) == totals.max(axis=1)
    return checks.of_changes(clean, deviated, labels) | {
        "the labels are not one run": (labels != (leaving | (recovery > 0))).any(axis=1),
        "the run is not the highest-scored": ~highest,
        "the way back does not undo the deviation": not_undone.any(axis=1),
        "a position does not follow from the velocities": (misplaced & labels).any(axis=1),
        "no ship could sail the deviation": ~is_seamanlike(deviated, clean, stored.land),
    }


def check(stored: Stored) -> Faults:
    clean, deviated, thetas = stored.clean, stored.windows, stored.settings
    leaving, _ = stored_phases(stored.labels)
    speed, course = offsets(clean, stored.scores, thetas.theta_speed, thetas.theta_course)

    def off_by_neither_sign(change: Floats, offset: Floats) -> Bools:
        misses = [(abs(change - sign * offset) > checks.HALF_A_TENTH) & leaving for sign in (1, -1)]
        return np.asarray(misses[0].any(axis=1) & misses[1].any(axis=1))

    turn = geo.wrap_degrees(deviated.cog - clean.cog)
    return {
        **checks.of_k(stored.labels, quarters(clean.shape[1])),
        "SOG is not offset by its equation": off_by_neither_sign(deviated.sog - clean.sog, speed),
        "COG is not offset by its equation": off_by_neither_sign(turn, course),
        **_faults_of_any_deviation(stored),
    }


A2 = AnomalyType(
    name="a2",
    short="A2",
    title="Route deviations",
    summary="Speed is off by {theta_speed:g} (1 + a) and course by {theta_course:g} (1 + a) times "
    "their mean change per step, and positions follow. In the last third the ship returns to its "
    "route",
    labelled="A run of K reports",
    limits=(
        "It scales with a window's own roughness, and the physical limits pass over the windows in "
        "which it would be largest",
    ),
    from_paper=True,
    placement=Placement("a2", hand=1),
    inject=inject,
    check=check,
)


def inject_sized(offer: Offer) -> limits.Injection:
    """The ship's greatest distance from its clean position is the config's size."""
    clean, size_nm = offer.clean, offer.scale * offer.size_nm
    start = placement.highest_run(offer.scores, offer.k, offer.draws)
    leaving, recovery = phases(start, offer.k, clean.shape[1])
    labels, manner = leaving | (recovery > 0), MANNERS[offer.turn]
    # Speed and course get the same knots, so that neither half of "both" rounds away.
    shape_kn = (1 + offer.scores.astype(np.float64)) * leaving
    speed = shape_kn * (manner != "course")[:, None]
    course = np.degrees(shape_kn / np.maximum(clean.sog, UNDER_WAY_KN))
    course *= (manner != "speed")[:, None]
    first_signs = offer.draws.integers("deviation/signs", 4)

    def draw(rows: Ints, attempt: int) -> tuple[Windows, Bools]:
        own, signs = clean[rows], (first_signs[rows] ^ attempt)[:, None]
        by_speed = np.where(signs & 1, 1, -1) * speed[rows]
        by_course = np.where(signs & 2, 1, -1) * course[rows]
        away = _fitted(own, by_speed, by_course, recovery[rows], size_nm)
        deviated = sailed(own, away, recovery[rows], labels[rows])
        passed = is_seamanlike(deviated, own, offer.land)
        if size_nm:
            greatest = geo.distance_nm(own.position, deviated.position).max(axis=1)
            passed &= abs(greatest - size_nm) <= _FITTED * size_nm + limits.ROUNDING_NM / 4
            passed &= (abs(away.cog - own.cog) < 180).all(axis=1)
            passed &= (differs(deviated, own) == labels[rows]).all(axis=1)
            passed &= _manner_of(own, deviated, leaving[rows]) == manner[rows]
        return deviated, passed

    return replace(limits.first_passing(draw, labels, attempts=4), columns={"manner": manner})


def _fitted(
    own: Windows, speed: Floats, course: Floats, recovery: Floats, size_nm: float
) -> Windows:
    """SOG and COG under the multiple of these offsets that takes the ship `size_nm` away.

    They are not rounded: tenths of a knot are too coarse to hit 1 NM.
    """
    velocity = own.velocity_kn
    multiple = np.full((len(own), 1), 1e-3)
    for _ in range(_FITTING_ROUNDS):
        extra = geo.velocity_kn(own.sog + multiple * speed, own.cog + multiple * course) - velocity
        extra -= recovery[..., None] * extra.sum(axis=1, keepdims=True)
        reach = geo.length(displacement_nm(extra, own.step_hours)).max(axis=1)
        multiple *= size_nm / np.maximum(reach, 1e-9)[:, None]
    return replace(own, sog=own.sog + multiple * speed, cog=own.cog + multiple * course)


def _manner_of(clean: Windows, deviated: Windows, leaving: Bools) -> Texts:
    by_speed, by_course = (
        (differs(clean, deviated, (channel,)) & leaving).any(axis=1) for channel in ("sog", "cog")
    )
    return np.asarray(np.array(["neither", *MANNERS])[by_speed + 2 * by_course])


def check_sized(stored: Stored) -> Faults:
    clean, deviated, labels = stored.clean, stored.windows, stored.labels
    leaving, _ = stored_phases(labels)
    greatest_nm = geo.distance_nm(clean.position, deviated.position).max(axis=1)
    slack_kn = (checks.rounding_kn(deviated.sog) * leaving).sum(axis=1, keepdims=True)
    return {
        **checks.of_k(labels, [labels.shape[1] // 2]),
        "the deviation is not of its size": checks.off_size(greatest_nm, stored.size_nm),
        "the manner is wrong": _manner_of(clean, deviated, leaving) != stored.columns["manner"],
        **_faults_of_any_deviation(stored, slack_kn),
    }


DEVIATION = AnomalyType(
    name="deviation",
    short="Deviation",
    title="Route deviations of a set size",
    summary="The ship leaves by speed, by course or by both, gets as far from its clean position "
    "as the config's size, and returns to its route",
    labelled="A run of T/2 reports",
    limits=(
        "A window must take every size, so slow ships and ships near land are passed over. At the "
        "largest sizes a ship may be too slow to catch up, and then leaves by speeding up",
    ),
    placement=Placement("a2", hand=1, k=lambda length: (length // 2,) * 3),
    inject=inject_sized,
    check=check_sized,
    sized=True,
    taught_by=("a1", "a2"),
    columns={"manner": "How a deviating ship leaves: by speed, by course or by both"},
)
