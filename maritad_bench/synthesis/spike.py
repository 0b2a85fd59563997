"""A1, position spikes: positions jump across the track while SOG and COG stay as they were.

`A1` follows the paper's equation, and `SPIKE` has a set size.
"""

import numpy as np

from maritad_bench import geo
from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.synthesis import checks, limits, placement
from maritad_bench.synthesis.kind import AnomalyType, Faults, Offer, Placement, Stored, quarters
from maritad_bench.windows import Windows, differs, rounded

PED_FLOOR_NM = 50 / geo.METRES_PER_NM
# More than rounding to 1e-5 degrees, and then to float32, can take back.
_ROUNDING_NM = 2 / geo.METRES_PER_NM
ATTEMPTS = 8


def required_ped_nm(clean: Windows, scores: Floats, theta: float) -> Floats:
    """(N, T): theta (1 + a) mean PED."""
    track = clean.position
    mean_ped = geo.cross_track_nm(track[:, :-2], track[:, 1:-1], track[:, 2:]).mean(axis=1)
    return theta * (1 + scores.astype(np.float64)) * np.maximum(mean_ped, PED_FLOOR_NM)[:, None]


def inject(offer: Offer) -> limits.Injection:
    """Move the K highest-scored positions of each window."""
    clean, track, draws = offer.clean, offer.padded.position, offer.draws
    before, point, after = track[:, :-2], track[:, 1:-1], track[:, 2:]
    labels = placement.highest_hours(offer.scores, offer.k, draws)
    required = required_ped_nm(clean, offer.scores, offer.scale * offer.settings.theta_position)
    reach = required + np.minimum(_ROUNDING_NM, required / 50)
    offset, starboard = geo.cross_track(before, point, after)
    at_lat = (before[..., 0] + after[..., 0]) / 2

    def draw(rows: Ints, attempt: int) -> tuple[Windows, Bools]:
        own, was = clean[rows], offset[rows]
        side = np.where(draws[rows].uniforms(f"a1/side/{attempt}", own.shape[1]) < 0.5, -1, 1)
        # Sent to the other side, the apex of a real turn would end up nearer the line than it was.
        side = np.where(abs(was) > reach[rows], np.sign(was), side)
        move = side * (np.maximum(side * was, 0) + reach[rows]) - was
        moved = geo.shifted(point[rows], move[..., None] * starboard[rows], at_lat[rows])
        lat, lon = np.moveaxis(np.where(labels[rows, :, None], moved, point[rows]), -1, 0)
        spiked = rounded(lat, lon, own.sog, own.cog, own.step_hours)
        ped = geo.cross_track_nm(before[rows], spiked.position, after[rows])
        far_enough = ((ped >= required[rows]) | ~labels[rows]).all(axis=1)
        return spiked, far_enough & limits.within_limits(spiked, own, offer.land)

    return limits.first_passing(draw, labels, ATTEMPTS)


def _faults_of_any_spike(stored: Stored) -> Faults:
    clean, labels, scores = stored.clean, stored.labels, stored.scores
    lowest_chosen = np.where(labels, scores, np.inf).min(axis=1, keepdims=True)
    return checks.of_changes(clean, stored.windows, labels) | {
        "the labels are not at the highest scores": (~labels & (scores > lowest_chosen)).any(1),
        "SOG or COG changed": differs(clean, stored.windows, ("sog", "cog")).any(axis=1),
    }


def check(stored: Stored) -> Faults:
    track, labels = stored.padded.position, stored.labels
    ped = geo.cross_track_nm(track[:, :-2], stored.windows.position, track[:, 2:])
    short = ped < required_ped_nm(stored.clean, stored.scores, stored.settings.theta_position)
    return {
        **checks.of_k(labels, quarters(labels.shape[1])),
        **_faults_of_any_spike(stored),
        "a spike is nearer the track than its equation": (short & labels).any(axis=1),
    }


A1 = AnomalyType(
    name="a1",
    short="A1",
    title="Position spikes",
    summary="Positions jump sideways while speed and course stay as reported. Each lands at least "
    "{theta_position:g} (1 + a) times the window's mean cross-track distance from the line through "
    "its clean neighbours",
    labelled="The K reports with the highest a. K is a quarter, a half or three quarters of T",
    limits=("It scales with a window's own roughness, so on a steady passage it is small",),
    from_paper=True,
    placement=Placement("a1", hand=0),
    inject=inject,
    check=check,
)


def inject_sized(offer: Offer) -> limits.Injection:
    """Each labelled position lies the config's size across the track from its clean one."""
    clean, track, draws = offer.clean, offer.padded.position, offer.draws
    point = track[:, 1:-1]
    labels = placement.highest_hours(offer.scores, offer.k, draws)
    _, starboard = geo.cross_track(track[:, :-2], point, track[:, 2:])

    def draw(rows: Ints, attempt: int) -> tuple[Windows, Bools]:
        own = clean[rows]
        side = np.where(draws[rows].uniforms(f"spike/side/{attempt}", own.shape[1]) < 0.5, -1, 1)
        move = offer.scale * offer.size_nm * side[..., None] * starboard[rows]
        moved = np.where(labels[rows, :, None], geo.shifted(point[rows], move), point[rows])
        spiked = rounded(moved[..., 0], moved[..., 1], own.sog, own.cog, own.step_hours)
        return spiked, limits.within_limits(spiked, own, offer.land)

    return limits.first_passing(draw, labels, ATTEMPTS)


def check_sized(stored: Stored) -> Faults:
    track, spiked, labels = stored.padded.position, stored.windows.position, stored.labels
    moved_nm = geo.distance_nm(track[:, 1:-1], spiked)
    chord = geo.offset_nm(track[:, :-2], track[:, 2:])
    along = abs((geo.offset_nm(track[:, 1:-1], spiked) * chord).sum(axis=-1))
    askew = along > checks.SIZE_TOLERANCE * stored.size_nm * geo.length(chord)
    return {
        **checks.of_k(labels, [labels.shape[1] // 4]),
        **_faults_of_any_spike(stored),
        "a spike is not of its size": (checks.off_size(moved_nm, stored.size_nm) & labels).any(1),
        "a spike is not across the track": (askew & labels).any(axis=1),
    }


SPIKE = AnomalyType(
    name="spike",
    short="Spike",
    title="Position spikes of a set size",
    summary="Positions jump across the track by the config's size, while speed and course stay as "
    "reported",
    labelled="The T/4 reports with the highest a",
    placement=Placement("a1", hand=0, k=lambda length: (length // 4,) * 3),
    inject=inject_sized,
    check=check_sized,
    sized=True,
    taught_by=("a1", "a2"),
)
