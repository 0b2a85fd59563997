"""Whatever the tracks, what `build` writes, `verify` accepts."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from maritad_bench import geo
from maritad_bench.plausibility.kinematic import KinematicScorer
from maritad_bench.release.building.build import write_release
from maritad_bench.release.labels import materials
from maritad_bench.release.load import open_release
from maritad_bench.release.manifest import Source
from maritad_bench.release.recipe import recipe_of
from maritad_bench.release.verifying.verify import verify
from maritad_bench.windows import CleanWindows, rounded

SHIPS, LENGTH = 900, 8
# Where it sails, its speed, the spread of its changes of speed and course, and its share of stops.
FLEETS = {
    "fishing across the antimeridian": ((62.0, 179.9), 5, 2.0, 70, 0.1),
    "harbour tugs": ((-32.05, 115.66), 6, 3.0, 50, 0.2),
    "stopped ships": ((-30.0, 85.0), 9, 0.1, 3, 0.6),
    "wild courses in the Arctic": ((84.0, 0.0), 14, 1.0, 400, 0.0),
}


def fleet(name, step_hours, seed):
    """A third of it sails steadily, or there would be too few windows to build from."""
    home, speed, surge, swing, stopped = FLEETS[name]
    rng, shape = np.random.default_rng(seed), (SHIPS, LENGTH + 2)
    wild = rng.choice([0.005, 0.5, 1], (SHIPS, 1))
    sog = abs(speed + wild * rng.normal(0, surge, shape)) * (rng.random(shape) >= wild * stopped)
    cog = rng.uniform(0, 360, (SHIPS, 1)) + np.cumsum(wild * rng.normal(0, swing, shape), axis=1)
    # A receiver's course need not be the way that the ship goes.
    sailed = geo.velocity_kn(sog, cog + wild * rng.normal(0, 20, shape)) * step_hours
    start = rng.normal(0, 2, (SHIPS, 1, 2)) - [40 * step_hours, 0]
    track = geo.shifted(np.array(home), start + np.cumsum(sailed, axis=1))
    ids = np.array([f"{row:016x}" for row in range(SHIPS)])
    padded = rounded(track[..., 0], track[..., 1], sog, cog, step_hours)
    return CleanWindows(ids, ids, np.full(SHIPS, "tug"), np.zeros(SHIPS, "datetime64[s]"), padded)


@pytest.mark.parametrize("name", FLEETS)
@settings(max_examples=3)
@given(seed=st.integers(0, 10_000), minutes=st.sampled_from([1, 5, 60]))
def test_a_release_of_an_erratic_fleet_verifies(tmp_path_factory, name, seed, minutes):
    synthesis = {
        "types": ["a1", "a2", "a3", "spike", "deviation", "stop"],
        "percents": [3],
        "teaching_percent": 3,
        "sizes_nm": [max(minutes / 60, 0.02)],
    }
    windows = {"lengths": [LENGTH], "step_minutes": minutes}
    recipe = recipe_of(
        {"name": "erratic", "seed": seed, "windows": windows, "synthesis": synthesis}, "It"
    )
    folder, clean = tmp_path_factory.mktemp("erratic"), {LENGTH: fleet(name, minutes / 60, seed)}
    source = Source(name=name, files={}, counts={})
    manifest = write_release(
        folder, materials(recipe, clean, geo.on_land), source, KinematicScorer()
    )
    assert verify(open_release(folder)).configs == 6
    # The equations themselves agree with their checks: the last resort was not needed.
    assert not [name for name in manifest.counts[LENGTH] if "their_check" in name]
