"""A3, close approaches: a second ship passes the untouched first one.

Safe and dangerous partners come from one generator and differ only in the distance at which they
pass, so that nothing else about a partner is its label.
"""

import numpy as np

from maritad_bench import geo
from maritad_bench.geo import Bools, Floats, Ints, Vectors
from maritad_bench.support.draws import Draws
from maritad_bench.synthesis import checks, limits, placement
from maritad_bench.synthesis.kind import AnomalyType, Faults, Offer, Placement, SafePairs, Stored
from maritad_bench.synthesis.limits import ROUNDING_NM
from maritad_bench.windows import Texts, Windows, differs, rounded

LABELLED_HOURS = 3
SLOWEST_PASS_KN = 1.0
# The paper's risk levels, by the distance in NM at which each begins.
RISK_LEVELS = {"CRITICAL": 0.0, "DANGEROUS": 0.1, "CLOSE": 0.3, "WATCH": 0.5, "MONITOR": 1.0}
FARTHEST_NM = 6.0
# Of CLOSE, WATCH and MONITOR.
SAFE_SHARES = (0.05, 0.15, 0.80)

# Degrees off the own ship's course: overtaking, crossing, head-on.
_ENCOUNTERS = np.array([[0.0, 20.0], [20.0, 170.0], [170.0, 180.0]])
_MOST_BEND_DEGREES = 2.0
_ATTEMPTS = 24


def dangerous(offer: Offer) -> limits.Injection:
    """Pairs that pass at 0.1 to 0.3 NM, labelled at the anchor and the hours beside it."""
    scores = offer.scores
    anchor = placement.highest_interior_hour(scores, offer.draws)
    labels = abs(np.arange(scores.shape[1]) - anchor[:, None]) <= 1
    distance = dangerous_distance_nm(scores, anchor)
    return _pairs(offer, scores, anchor, distance, labels, "a3/dangerous")


def safe(offer: Offer) -> limits.Injection:
    """Pairs that pass at 0.3 to 6 NM. Each borrows a row of the offer's scores, here (M, T)."""
    draws = offer.draws
    scores = offer.scores[draws.integers("a3/safe/profile", len(offer.scores))]
    anchor = placement.highest_interior_hour(scores, draws)
    labels = np.zeros(scores.shape, bool)
    return _pairs(offer, scores, anchor, _safe_distance_nm(draws), labels, "a3/safe")


def dangerous_distance_nm(scores: Floats, anchor: Ints) -> Floats:
    """(N,): D, which falls across its band as the scores beside the anchor rise."""
    near, far = RISK_LEVELS["DANGEROUS"] + ROUNDING_NM, RISK_LEVELS["CLOSE"] - ROUNDING_NM
    return np.asarray(far - (far - near) * _beside(scores, anchor).mean(axis=1))


def dcpa_nm(own: Windows, partner: Windows) -> Floats:
    """(N,) float32: the least range between the tracks as they are stored, to 0.0001 NM."""
    return as_stored(geo.distance_nm(own.position, partner.position).min(axis=1))


def as_stored(distance_nm: Floats) -> Floats:
    return (np.rint(distance_nm * 1e4) / 1e4).astype(np.float32)


def risk_level(distance_nm: Floats) -> Texts:
    """(N,)."""
    band = np.searchsorted(list(RISK_LEVELS.values()), distance_nm, side="right") - 1
    return np.array(list(RISK_LEVELS))[band]


def _safe_distance_nm(draws: Draws) -> Floats:
    edges = np.array([*list(RISK_LEVELS.values())[2:], FARTHEST_NM])
    band = np.searchsorted(np.cumsum(SAFE_SHARES[:-1]), draws.uniform("a3/safe/band"), "right")
    near, far = edges[band] + ROUNDING_NM, edges[band + 1] - ROUNDING_NM
    along = draws.uniform("a3/safe/distance")
    return np.where(band == 2, near * (far / near) ** along, near + (far - near) * along)


def _beside(scores: Floats, anchor: Ints) -> Floats:
    """(N, 2): the scores before and after the anchor."""
    hours = np.column_stack([anchor - 1, anchor + 1])
    return np.take_along_axis(scores, hours, axis=1).astype(np.float64)


def _pairs(
    offer: Offer, scores: Floats, anchor: Ints, distance_nm: Floats, labels: Bools, purpose: str
) -> limits.Injection:
    padded, draws, fleet_kn = offer.padded, offer.draws, offer.fleet_kn
    clean, length = offer.clean, scores.shape[1]
    # Over the window: a partner that had a usual speed at the anchor only would show the anchor.
    own_kn = clean.velocity_kn.mean(axis=1)
    own_cog = geo.course_degrees(own_kn)
    steps = np.arange(-1, length + 1) - anchor[:, None]
    # A steady rate of turn: a bend that peaked at the anchor would show it too.
    bend = np.radians(_MOST_BEND_DEGREES) * np.diff(_beside(scores, anchor)) * steps / length

    def draw(rows: Ints, attempt: int) -> tuple[Windows, Bools]:
        speed, kind, angle, turn, side = draws[rows].uniforms(f"{purpose}/{attempt}", 5).T
        least, most = _ENCOUNTERS[(kind * len(_ENCOUNTERS)).astype(int)].T
        course = own_cog[rows] + np.where(turn < 0.5, -1, 1) * (least + (most - least) * angle)
        velocity = geo.velocity_kn(fleet_kn[(speed * len(fleet_kn)).astype(int)], course)
        relative = velocity - own_kn[rows]
        abeam_nm = np.where(side < 0.5, -1, 1) * distance_nm[rows]
        apart = _passing_nm(relative, abeam_nm, steps[rows] * padded.step_hours, bend[rows])
        partner = _ship_along(geo.destination(padded[rows].position, apart), padded.step_hours)
        own = clean[rows]
        passes = geo.length(relative) >= SLOWEST_PASS_KN
        return own.paired_with(partner), passes & limits.can_be_sailed(partner, own, offer.land)

    return limits.first_passing(draw, labels, _ATTEMPTS)


def _passing_nm(relative_kn: Vectors, abeam_nm: Floats, hours: Floats, bend: Floats) -> Vectors:
    """d(t) n(t): a straight pass, d^2 = D^2 + (|u| t)^2, turned by `bend` radians."""
    ahead_nm = geo.length(relative_kn)[:, None] * hours
    heading = np.arctan2(relative_kn[:, :1], relative_kn[:, 1:]) + bend
    sin, cos, abeam = np.sin(heading), np.cos(heading), abeam_nm[:, None]
    return np.stack([ahead_nm * sin + abeam * cos, ahead_nm * cos - abeam * sin], axis=-1)


def _ship_along(track: geo.Points, step_hours: float) -> Windows:
    """A ship whose SOG and COG are its track's central differences. (N, T + 2, 2) -> (N, T)."""
    unknown = np.zeros(track.shape[:2])
    stored = rounded(track[..., 0], track[..., 1], unknown, unknown)
    velocity = geo.central_velocity_kn(stored.position, step_hours)
    lat, lon = stored.lat[:, 1:-1], stored.lon[:, 1:-1]
    return rounded(lat, lon, geo.length(velocity), geo.course_degrees(velocity), step_hours)


def check_pair(stored: Stored) -> Faults:
    own, partner = stored.windows, stored.windows.partner
    assert partner is not None
    implied = geo.central_velocity_kn(partner.position, partner.step_hours)
    reported = partner.hours(slice(1, -1))
    unfounded = geo.length(implied - reported.velocity_kn) > checks.rounding_kn(reported.sog)
    too_near, labelled = dcpa_nm(own, partner) < RISK_LEVELS["CLOSE"], stored.labels.any(axis=1)
    return {
        "the own ship changed": differs(stored.clean, own).any(axis=1),
        "a dangerous pass has no label": too_near & ~labelled,
        "a safe pass has a label": ~too_near & labelled,
        "the partner's SOG and COG do not follow from its track": unfounded.any(axis=1),
    }


def check(stored: Stored) -> Faults:
    own, partner = stored.windows, stored.windows.partner
    assert partner is not None
    labels, scores, length = stored.labels, stored.scores, own.shape[1]
    anchor = np.clip(labels.argmax(axis=1) + 1, 1, length - 2)
    steps = np.arange(length) - anchor[:, None]
    ranges = geo.distance_nm(own.position, partner.position)
    distance = dangerous_distance_nm(scores, anchor)
    farthest = checks.at(ranges, abs(steps).argmax(axis=1))
    nm_per_step = np.sqrt(abs(farthest**2 - distance**2)) / abs(steps).max(axis=1)
    expected = np.sqrt(distance[:, None] ** 2 + (nm_per_step[:, None] * steps) ** 2)
    slowest_nm = SLOWEST_PASS_KN * own.step_hours - 2 * ROUNDING_NM
    highest = checks.at(scores, anchor) == scores[:, 1:-1].max(axis=1)
    return {
        "the labels are not three hours in a row": (labels != (abs(steps) <= 1)).any(axis=1),
        "the anchor is not the highest score": ~highest,
        "the range does not follow its equation": (abs(ranges - expected) > 2 * ROUNDING_NM).any(1),
        "no ship could sail the partner's track": ~limits.can_be_sailed(partner, own, stored.land),
        "the ships pass at under 1 kn": nm_per_step < slowest_nm,
    }


A3 = AnomalyType(
    name="a3",
    short="A3",
    title="Close approaches",
    summary="A synthetic partner passes the untouched ship at 0.1 to 0.3 NM. Normal rows have a "
    "partner too, which passes further off",
    labelled="The nearest report and the one on each side",
    limits=(
        "Every partner is synthetic, and neither ship gives way. The label is a function of the "
        "two tracks, so a rule on their range all but solves it",
        "A normal row for which no draw passes keeps its last partner, which may be on land. The "
        "build counts these as safe partners outside limits",
        "A partner is in the shipping lanes when it passes a real ship, and off them hours later, "
        "so its position hints at when it passes. The audit reports that, and fails only if the "
        "partner alone, as it passes, tells a dangerous pass from a safe one",
    ),
    from_paper=True,
    placement=Placement("a3", hand=2, k=lambda _: (LABELLED_HOURS,) * 3),
    inject=dangerous,
    check=check,
    safe_pairs=SafePairs(safe, check_pair),
)
