"""A2 at a set size: the ship's greatest distance from its clean position is that size."""

from dataclasses import replace

import numpy as np

from maritad_bench import geo
from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.synthesis import checks, deviation, limits, placement
from maritad_bench.synthesis.kind import AnomalyType, Faults, Offer, Placement, Stored
from maritad_bench.windows import UNDER_WAY_KN, Texts, Windows, differs

MANNERS = np.array(["speed", "course", "both"])
_FITTING_ROUNDS = 6
_FITTED = 0.01


def inject(offer: Offer) -> limits.Injection:
    clean, size_nm = offer.clean, offer.scale * offer.size_nm
    start = placement.highest_run(offer.scores, offer.k, offer.draws)
    leaving, recovery = deviation.phases(start, offer.k, clean.shape[1])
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
        deviated = deviation.sailed(own, away, recovery[rows], labels[rows])
        passed = deviation.is_seamanlike(deviated, own, offer.land)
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
        reach = geo.length(deviation.displacement_nm(extra, own.step_hours)).max(axis=1)
        multiple *= size_nm / np.maximum(reach, 1e-9)[:, None]
    return replace(own, sog=own.sog + multiple * speed, cog=own.cog + multiple * course)


def _manner_of(clean: Windows, deviated: Windows, leaving: Bools) -> Texts:
    by_speed, by_course = (
        (differs(clean, deviated, (channel,)) & leaving).any(axis=1) for channel in ("sog", "cog")
    )
    return np.asarray(np.array(["neither", *MANNERS])[by_speed + 2 * by_course])


def check(stored: Stored) -> Faults:
    clean, deviated, labels = stored.clean, stored.windows, stored.labels
    leaving, _ = deviation.stored_phases(labels)
    greatest_nm = geo.distance_nm(clean.position, deviated.position).max(axis=1)
    slack_kn = (checks.rounding_kn(deviated.sog) * leaving).sum(axis=1, keepdims=True)
    return {
        **checks.of_k(labels, [labels.shape[1] // 2]),
        "the deviation is not of its size": checks.off_size(greatest_nm, stored.size_nm),
        "the manner is wrong": _manner_of(clean, deviated, leaving) != stored.columns["manner"],
        **deviation.faults_of_any_deviation(stored, slack_kn),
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
    inject=inject,
    check=check,
    sized=True,
    taught_by=("a1", "a2"),
    columns={"manner": "How a deviating ship leaves: by speed, by course or by both"},
)
