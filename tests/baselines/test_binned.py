"""GeoTrackNet and TrAISformer keep the mechanisms that they are named for."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from maritad_bench.windows import Windows
from tests.baselines.networks import (
    BINNED,
    BRIEF,
    calls,
    detector,
    fit,
    noise,
    ships,
    torch,
    untrained,
)

# isort: split
from maritad_bench.baselines.geotracknet import CellMap
from maritad_bench.baselines.neural.network import Batch

close = torch.testing.assert_close
both = pytest.mark.parametrize("name", BINNED)
both_lengths = pytest.mark.parametrize("hours", [12, 24])


def reports(count, hours):
    return noise(count, hours, 4).sigmoid()


@both
def test_a_report_is_four_bins_and_nothing_finer(name):
    north, east = np.linspace(-30, -20, 4000), np.linspace(100, 120, 4000)
    train = Windows(*(each.reshape(-1, 4) for each in (north, east, 0 * east, 0 * east)))
    model = fit(detector(name, **BRIEF), train)
    lat, lon = [[-24.95, -24.96, -40, 0]], [[105.1, 105.11, 0, 170]]
    windows = Windows(lat, lon, [[12.2, 12.7, 0, 45]], [[357, 358, 4, 367]])
    assert model.network.bins.indices(model.scaled(windows))[0].tolist() == [
        [50, 25, 12, 71],
        [50, 25, 12, 71],
        [0, 0, 0, 0],
        [99, 99, 29, 1],
    ]
    faster = replace(windows, sog=windows.sog + 0.1)
    np.testing.assert_array_equal(model.score(faster), model.score(windows))


@both
@both_lengths
@torch.no_grad()
def test_an_hours_surprise_comes_from_it_and_from_all_before(name, hours):
    network, values = untrained(name, hours, 4), reports(2, hours)
    changed = values.clone()
    changed[:, 5] = 1 - changed[:, 5]
    moved = (network.scores(changed) != network.scores(values)).all(0)
    assert not moved[:5].any() and moved[5:9].all()


def forecasting(name, probabilities):
    """A network over one channel of four bins, whose forecast is always the same."""
    network = untrained(name, 3, 1, bins=4)
    [head] = network.bins.heads
    head.weight.data.zero_()
    head.bias.data = torch.tensor(probabilities).log()
    return network, torch.tensor([[[0.1], [0.6], [0.9]]])


def test_traisformer_scores_the_true_bin_and_trains_on_its_neighbours_too():
    network, values = forecasting("traisformer", [0.1, 0.2, 0.3, 0.4])
    close(network.scores(values)[0, 1:], -torch.tensor([0.3, 0.4]).log())
    # Blurred, bin 2 has (0.2 + 0.3 + 0.4) / 3, and the last, which repeats, (0.3 + 0.4 + 0.4) / 3.
    expected = -math.log(0.3 * 0.4 * 0.3 * 1.1 / 3) / 2
    assert network.loss(Batch(values, torch.zeros(1, 3))).item() == pytest.approx(expected)


@torch.no_grad()
def test_geotracknets_surprise_is_minus_the_evidence_lower_bound():
    network, values = forecasting("geotracknet", [0.1, 0.2, 0.3, 0.4])
    with calls(network.posterior) as posteriors, calls(network.prior) as priors:
        surprise = network.errors(values)[0]
    mean, std = (torch.cat([seen[1][part] for seen in posteriors[1:]]) for part in (0, 1))
    normal = torch.distributions.Normal
    divergence = torch.distributions.kl_divergence(normal(mean, std), normal(*priors[0][1]))
    close(surprise, divergence[0].sum(-1) - torch.tensor([0.3, 0.4]).log())


@both_lengths
@torch.no_grad()
def test_geotracknets_latent_feeds_the_state_that_gives_the_next_prior(hours):
    network, values = untrained("geotracknet", hours, 4), reports(1, hours)
    with calls(network.prior) as priors:
        network.errors(values)
        network.noise.stored[:, 4] += 1
        network.errors(values)
    before, after = (prior.mean[0] for _, prior in priors)
    # Row h is the prior of hour h + 1.
    assert (before != after).any(1).tolist()[:5] == [False] * 4 + [True]


def test_a_surprise_is_judged_against_its_own_cell():
    lane, anchorage, unseen = 7, -3, 5
    surprise = np.r_[np.tile([1.0, 3], 50_000), np.tile([6.0, 10], 50_000)]
    cells = CellMap(np.repeat([lane, anchorage], 100_000), surprise)
    rarity = cells.rarity(np.array([lane, anchorage, unseen]), np.array([5.0, 5, 5]))
    # Three deviations over the lane's mean, 1.5 under the anchorage's, and at the whole map's.
    assert rarity == pytest.approx(-stats.norm.logsf([3, -1.5, 0]), rel=0.01)


def test_geotracknet_forgives_a_manoeuvre_where_ships_usually_manoeuvre():
    def fleet(lon, erratic, seed):
        turns = np.random.default_rng(seed).uniform(0, 360, (150, 12)) * erratic
        return np.stack([0 * turns - 20.2, 0 * turns + lon, 0 * turns + 12, turns])

    train = Windows(*np.hstack([fleet(110.2, False, 0), fleet(112.2, True, 1)]))
    model = fit(detector("geotracknet", epochs=1, steps_per_epoch=30, batch_size=16), train)
    in_lane, in_anchorage = (Windows(*fleet(lon, True, 2)) for lon in (110.2, 112.2))
    # As rare as 1 in 10 is 2.3.
    assert np.median(model.score(in_anchorage)) < 2.3 < np.median(model.score(in_lane))


@both
def test_a_pair_is_binned_in_the_channels_of_its_view(name):
    model = fit(detector(name, bins=9, **BRIEF), ships(8, 12, pairs=True))
    assert model.network.bins.sizes.tolist() == [9, 9]
