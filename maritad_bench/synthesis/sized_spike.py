"""A1 at a set size: each labelled position lies that far across the track from its clean one."""

import numpy as np

from maritad_bench import geo
from maritad_bench.geo import Bools, Ints
from maritad_bench.synthesis import checks, limits, placement, spike
from maritad_bench.synthesis.kind import AnomalyType, Faults, Offer, Placement, Stored
from maritad_bench.windows import Windows, rounded


def inject(offer: Offer) -> limits.Injection:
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

    return limits.first_passing(draw, labels, spike.ATTEMPTS)


def check(stored: Stored) -> Faults:
    track, spiked, labels = stored.padded.position, stored.windows.position, stored.labels
    moved_nm = geo.distance_nm(track[:, 1:-1], spiked)
    chord = geo.offset_nm(track[:, :-2], track[:, 2:])
    along = abs((geo.offset_nm(track[:, 1:-1], spiked) * chord).sum(axis=-1))
    askew = along > checks.SIZE_TOLERANCE * stored.size_nm * geo.length(chord)
    return {
        **checks.of_k(labels, [labels.shape[1] // 4]),
        **spike.faults_of_any_spike(stored),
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
    inject=inject,
    check=check,
    sized=True,
    taught_by=("a1", "a2"),
)
