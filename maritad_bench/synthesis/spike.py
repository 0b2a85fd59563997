"""A1, position spikes: positions jump across the track while SOG and COG stay as they were."""

import numpy as np

from maritad_bench import geo
from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.support.draws import Draws
from maritad_bench.synthesis import limits, placement
from maritad_bench.windows import Windows, rounded

PED_FLOOR_NM = 50 / geo.METRES_PER_NM
# More than rounding to 1e-5 degrees, and then to float32, can take back.
_ROUNDING_NM = 2 / geo.METRES_PER_NM
_ATTEMPTS = 8


def required_ped_nm(clean: Windows, scores: Floats, theta: float) -> Floats:
    """(N, T): theta (1 + a) mean PED."""
    track = clean.position
    mean_ped = geo.cross_track_nm(track[:, :-2], track[:, 1:-1], track[:, 2:]).mean(axis=1)
    return theta * (1 + scores.astype(np.float64)) * np.maximum(mean_ped, PED_FLOOR_NM)[:, None]


def inject(
    padded: Windows, scores: Floats, k: Ints, draws: Draws, theta: float
) -> limits.Injection:
    """Move the K highest-scored positions of each window. `padded` is (N, T + 2)."""
    clean, track = padded.hours(slice(1, -1)), padded.position
    before, point, after = track[:, :-2], track[:, 1:-1], track[:, 2:]
    labels = placement.highest_hours(scores, k, draws)
    required = required_ped_nm(clean, scores, theta)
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
        return spiked, far_enough & limits.within_limits(spiked, own)

    return limits.first_passing(draw, labels, _ATTEMPTS)
