"""Made-up windows for `maritad check`, which must work without a release."""

import numpy as np

from maritad_bench import geo
from maritad_bench.geo import Floats, Ints
from maritad_bench.windows import Windows, rounded


def sample(
    count: int, length: int, pairs: bool, anomalous: bool, seed: int
) -> tuple[Windows, Ints]:
    """Windows and their (N, T) labels. As in real data, one ship is stopped, one sails dead
    straight and one turns through north. With `anomalous`, every fourth has three odd hours."""
    random = np.random.default_rng(seed)

    def wandering(low: float, high: float, step: float) -> Floats:
        steps = random.normal(0, step, (count, length))
        return random.uniform(low, high, (count, 1)) + steps.cumsum(axis=1)

    sog, cog = np.abs(wandering(8, 16, 0.3)), wandering(0, 360, 2)
    sog[:2], cog[:2], cog[2] = [[0], [12]], 0, np.linspace(-10, 10, length)
    from_middle = np.arange(length) - random.integers(1, length - 1, (count, 1))
    chosen = anomalous & (np.arange(count)[:, None] % 4 == 3)
    labels = chosen & (np.abs(from_middle) <= 1)
    start = geo.points(*random.uniform([-30, 108], [-18, 112], (count, 2)).T)[:, None]
    track = geo.shifted(start, geo.velocity_kn(sog, cog).cumsum(axis=1))
    if not pairs:
        track = geo.shifted(track, labels[..., None] * random.normal(0, 3, (count, length, 2)))
        return _ship(track, sog + 4 * labels, cog + 25 * labels), labels.astype(np.int8)
    bearing, closing_kn = random.uniform(0, 360, (count, 1)), random.uniform(2, 20, (count, 1))
    abeam_nm = np.where(chosen, 0.2, random.uniform(1, 6, (count, 1)))
    relative = geo.velocity_kn(closing_kn, bearing)
    apart = geo.velocity_kn(abeam_nm, bearing + 90) + relative * from_middle[..., None]
    velocity = geo.velocity_kn(sog, cog) + relative
    partner = _ship(geo.shifted(track, apart), geo.length(velocity), geo.course_degrees(velocity))
    return _ship(track, sog, cog).paired_with(partner), labels.astype(np.int8)


def _ship(track: geo.Points, sog: Floats, cog: Floats) -> Windows:
    return rounded(track[..., 0], track[..., 1], sog, cog)
