"""A3, close approaches: a second ship passes the untouched first one.

Safe and dangerous partners come from one generator and differ only in the distance at which they
pass, so that nothing else about a partner is its label.
"""

import numpy as np

from maritad_bench import geo
from maritad_bench.geo import Bools, Floats, Ints, Vectors
from maritad_bench.support.draws import Draws
from maritad_bench.synthesis import limits, placement
from maritad_bench.windows import Texts, Windows, rounded

LABELLED_HOURS = 3
SLOWEST_PASS_KN = 1.0
# The paper's risk levels, by the distance in NM at which each begins.
RISK_LEVELS = {"CRITICAL": 0.0, "DANGEROUS": 0.1, "CLOSE": 0.3, "WATCH": 0.5, "MONITOR": 1.0}
# Distances keep this far inside their band, which is more than rounding can move them.
ROUNDING_NM = 0.002

_FARTHEST_NM = 6.0
_SAFE_SHARES = (0.05, 0.15, 0.80)
# Degrees off the own ship's course: overtaking, crossing, head-on.
_ENCOUNTERS = np.array([[0.0, 20.0], [20.0, 170.0], [170.0, 180.0]])
_MOST_BEND_DEGREES = 2.0
_ATTEMPTS = 24


def dangerous(padded: Windows, scores: Floats, draws: Draws, fleet_kn: Floats) -> limits.Injection:
    """Pairs that pass at 0.1 to 0.3 NM, labelled at the anchor and the hours beside it."""
    anchor = placement.highest_interior_hour(scores, draws)
    labels = abs(np.arange(scores.shape[1]) - anchor[:, None]) <= 1
    distance = dangerous_distance_nm(scores, anchor)
    return _pairs(padded, scores, anchor, distance, labels, draws, fleet_kn, "a3/dangerous")


def safe(padded: Windows, profiles: Floats, draws: Draws, fleet_kn: Floats) -> limits.Injection:
    """Pairs that pass at 0.3 to 6 NM. Each borrows its scores from one of `profiles`, (M, T)."""
    scores = profiles[draws.integers("a3/safe/profile", len(profiles))]
    anchor = placement.highest_interior_hour(scores, draws)
    labels = np.zeros(scores.shape, bool)
    distance = _safe_distance_nm(draws)
    return _pairs(padded, scores, anchor, distance, labels, draws, fleet_kn, "a3/safe")


def dangerous_distance_nm(scores: Floats, anchor: Ints) -> Floats:
    """(N,): D, which falls across its band as the scores beside the anchor rise."""
    near, far = RISK_LEVELS["DANGEROUS"] + ROUNDING_NM, RISK_LEVELS["CLOSE"] - ROUNDING_NM
    return np.asarray(far - (far - near) * _beside(scores, anchor).mean(axis=1))


def dcpa_nm(own: Windows, partner: Windows) -> Floats:
    """(N,) float32: the least range between the tracks as they are stored, to 0.0001 NM."""
    least = geo.distance_nm(own.position, partner.position).min(axis=1)
    return (np.rint(least * 1e4) / 1e4).astype(np.float32)


def risk_level(distance_nm: Floats) -> Texts:
    """(N,)."""
    band = np.searchsorted(list(RISK_LEVELS.values()), distance_nm, side="right") - 1
    return np.array(list(RISK_LEVELS))[band]


def _safe_distance_nm(draws: Draws) -> Floats:
    edges = np.array([*list(RISK_LEVELS.values())[2:], _FARTHEST_NM])
    band = np.searchsorted(np.cumsum(_SAFE_SHARES[:-1]), draws.uniform("a3/safe/band"), "right")
    near, far = edges[band] + ROUNDING_NM, edges[band + 1] - ROUNDING_NM
    along = draws.uniform("a3/safe/distance")
    return np.where(band == 2, near * (far / near) ** along, near + (far - near) * along)


def _beside(scores: Floats, anchor: Ints) -> Floats:
    """(N, 2): the scores before and after the anchor."""
    hours = np.column_stack([anchor - 1, anchor + 1])
    return np.take_along_axis(scores, hours, axis=1).astype(np.float64)


def _pairs(
    padded: Windows,
    scores: Floats,
    anchor: Ints,
    distance_nm: Floats,
    labels: Bools,
    draws: Draws,
    fleet_kn: Floats,
    purpose: str,
) -> limits.Injection:
    clean, length = padded.hours(slice(1, -1)), scores.shape[1]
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
        passed = (geo.length(relative) >= SLOWEST_PASS_KN) & limits.can_be_sailed(partner, own)
        return own.paired_with(partner), passed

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
