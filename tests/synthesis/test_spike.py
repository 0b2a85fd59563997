import numpy as np
import pytest
from hypothesis import given, settings

from maritad_bench import geo
from maritad_bench.synthesis import spike
from maritad_bench.windows import differs
from tests.synthesis import tracks
from tests.synthesis.tracks import at, ped_nm


@pytest.mark.parametrize("shape", tracks.SHAPES)
@settings(max_examples=8)
@given(tracks.cases)
def test_the_highest_scored_positions_move_as_far_as_the_equation_asks(shape, case):
    seed, length = case
    padded = tracks.padded_tracks(shape, length, seed)
    clean = padded.hours(slice(1, -1))
    scores, k, draws = tracks.scores_k_draws(length, seed)
    result = spike.inject(tracks.offer(padded, scores, k, draws))

    assert result.passed.all()
    assert (differs(clean, result.windows) == result.labels).all()
    assert not differs(clean, result.windows, ("sog", "cog")).any()
    assert (abs(result.windows.lon) <= 180).all()
    for row, labels in enumerate(result.labels):
        assert sorted(scores[row, labels]) == sorted(scores[row])[-k[row] :]
        triplets = [[at(clean, row, t + i) for i in range(3)] for t in range(length - 2)]
        mean = max(np.mean([ped_nm(*triplet) for triplet in triplets]), 50 / 1852)
        for hour in np.flatnonzero(labels):
            before, was, after = (at(padded, row, hour + i) for i in range(3))
            due = 3 * (1 + float(scores[row, hour])) * mean
            found = ped_nm(before, at(result.windows, row, hour), after)
            assert due <= found <= due + ped_nm(before, was, after) + 0.003


def test_spikes_go_to_both_sides():
    padded = tracks.padded_tracks("straight", 24, 0)
    result = spike.inject(tracks.offer(padded, *tracks.scores_k_draws(24, 0)))
    east = (result.windows.lon > padded.lon[:, 1:-1])[result.labels]
    assert 0.35 < east.mean() < 0.65


def test_tied_scores_do_not_favour_early_hours():
    scores, k, draws = tracks.scores_k_draws(24, 0)
    result = spike.inject(tracks.offer(tracks.padded_tracks("noisy", 24, 0), scores * 0, k, draws))
    assert 0.35 < result.labels[:, :12].sum() / result.labels.sum() < 0.65


def test_a_spike_that_would_land_is_drawn_again_or_does_not_pass():
    # Northbound, 15 NM off Western Australia, with spikes of 25 NM and more.
    padded = tracks.padded_tracks("straight", 4, 0, start=(-33.2, 115.25))
    result = spike.inject(tracks.offer(padded, *tracks.scores_k_draws(4, 0), theta_position=900))
    ashore = geo.on_land(result.windows.lat, result.windows.lon).any(axis=1)
    assert result.redraws > 0 and result.passed.any()
    assert (ashore == ~result.passed).all()
