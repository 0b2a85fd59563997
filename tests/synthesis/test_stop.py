import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from maritad_bench.support.draws import Draws
from maritad_bench.synthesis import stop
from maritad_bench.windows import rounded
from tests.synthesis import tracks
from tests.synthesis.tracks import at, east_north_nm, velocity


def stopped(padded, seed=0):
    k = np.resize([2, 3, 4], len(padded))
    offer = tracks.offer(padded, None, k, Draws.of(seed, map(str, range(len(padded)))))
    return offer.clean, k, stop.inject(offer)


@pytest.mark.parametrize("shape", tracks.SHAPES)
@settings(max_examples=8)
@given(st.integers(0, 10_000), st.sampled_from([8, 12, 24]))
def test_a_ship_drifts_and_then_sails_on_late(shape, seed, length):
    clean, ks, made = stopped(tracks.padded_tracks(shape, length, seed), seed)
    ship = made.windows
    assert made.passed.sum() >= 4
    for row in np.flatnonzero(made.passed):
        k, start = ks[row], made.labels[row].argmax()
        assert list(np.flatnonzero(made.labels[row])) == list(range(start, start + k))
        assert 0 < start < length - k
        assert 0.29 < ship.sog[row, start] < 1.51
        drift = velocity(ship, row, start)
        for hour in range(length):
            if hour < start:
                assert at(ship, row, hour) == at(clean, row, hour)
            elif hour >= start + k:
                moved = east_north_nm(at(clean, row, hour - k), at(ship, row, hour))
                assert moved == pytest.approx(k * drift, abs=0.005)
                assert ship.sog[row, hour] == clean.sog[row, hour - k]
            elif hour > start:
                moved = east_north_nm(at(ship, row, hour - 1), at(ship, row, hour))
                assert moved == pytest.approx(drift, abs=0.005)
        legs = [east_north_nm(at(ship, row, h - 1), at(ship, row, h)) for h in (start, start + k)]
        real = east_north_nm(at(clean, row, start - 1), at(clean, row, start))
        assert sum(legs) == pytest.approx(real + drift, abs=0.05)


def test_a_ship_that_lies_still_cannot_lose_way():
    still = np.zeros((12, 14))
    assert not stopped(rounded(still - 30, still + 85, still + 2.5, still))[2].passed.any()


def test_every_last_digit_of_the_drift_is_as_likely():
    padded = tracks.padded_tracks("straight", 12, 0)[np.zeros(5000, int)]
    made = stopped(padded)[2]
    tenths = np.rint(10 * made.windows.sog[np.arange(5000), made.labels.argmax(axis=1)]).astype(int)
    assert set(tenths) == set(range(3, 16))
    assert np.bincount(tenths % 10) == pytest.approx([500] * 10, abs=80)
