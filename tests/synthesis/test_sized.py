"""Spikes and deviations of a set size."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from maritad_bench.synthesis.deviation import DEVIATION
from maritad_bench.synthesis.spike import SPIKE
from tests.synthesis import tracks
from tests.synthesis.tracks import at, east_north_nm, range_nm

sizes = st.sampled_from([0.1, 1, 4, 16])


def injected(kind, shape, seed, length, k, size_nm):
    padded = tracks.padded_tracks(shape, length, seed)
    scores, _, draws = tracks.scores_k_draws(length, seed)
    offer = tracks.offer(padded, scores, np.full(tracks.WINDOWS, k), draws, size_nm)
    return offer, kind.inject(offer)


@pytest.mark.parametrize("shape", tracks.SHAPES)
@settings(max_examples=8)
@given(tracks.cases, sizes)
def test_a_spike_lies_its_size_across_the_track(shape, case, size_nm):
    seed, length = case
    offer, made = injected(SPIKE, shape, seed, length, length // 4, size_nm)
    assert made.passed.all()
    assert (made.labels.sum(axis=1) == length // 4).all()
    assert np.array_equal(made.windows.sog, offer.clean.sog)
    for row, hour in np.ndindex(made.labels.shape):
        was, now = at(offer.clean, row, hour), at(made.windows, row, hour)
        if not made.labels[row, hour]:
            assert was == now
            continue
        assert range_nm(was, now) == pytest.approx(size_nm, rel=0.02)
        chord = east_north_nm(at(offer.padded, row, hour), at(offer.padded, row, hour + 2))
        assert abs(east_north_nm(was, now) @ chord) <= 0.02 * size_nm * np.hypot(*chord)


@pytest.mark.parametrize("shape", tracks.SHAPES)
@settings(max_examples=8)
@given(st.integers(0, 10_000), st.sampled_from([12, 24]), st.sampled_from([1, 4, 8]))
def test_a_deviation_reaches_its_size_in_its_manner(shape, seed, length, size_nm):
    offer, made = injected(DEVIATION, shape, seed, length, length // 2, size_nm)
    clean, bent = offer.clean, made.windows
    assert made.passed.sum() >= 6
    assert list(made.columns["manner"][:3]) == ["speed", "course", "both"]
    for row in np.flatnonzero(made.passed):
        away = [range_nm(at(clean, row, hour), at(bent, row, hour)) for hour in range(length)]
        assert max(away) == pytest.approx(size_nm, rel=0.02)
        # A ship at rest can turn without moving.
        turned = (clean.sog[row] == 0) & (bent.cog[row] != clean.cog[row])
        assert np.array_equal((np.array(away) > 0) | turned, made.labels[row])
        leaving = np.flatnonzero(made.labels[row])[: length // 3]
        manner = made.columns["manner"][row]
        assert (bent.sog[row, leaving] != clean.sog[row, leaving]).any() == (manner != "course")
        assert (bent.cog[row, leaving] != clean.cog[row, leaving]).any() == (manner != "speed")


def test_a_size_that_no_ship_could_reach_is_refused():
    _, made = injected(DEVIATION, "straight", 0, 12, 6, 90)
    assert not made.passed.any()
