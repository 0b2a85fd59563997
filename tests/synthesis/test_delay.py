"""Stops and turn-backs."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from maritad_bench import MaritadError
from maritad_bench.support.draws import Draws
from maritad_bench.synthesis.kind import Stored
from maritad_bench.synthesis.stop import STOP
from maritad_bench.synthesis.turn_back import TURN_BACK
from maritad_bench.windows import rounded
from tests.synthesis import tracks
from tests.synthesis.tracks import at, east_north_nm, short_way, velocity


def offered(padded, seed=0, **synthesis):
    k, draws = np.resize([2, 3, 4], len(padded)), Draws.of(seed, map(str, range(len(padded))))
    return tracks.offer(padded, None, k, draws, **synthesis)


def stopped(padded, seed=0, drift="steady"):
    offer = offered(padded, seed, drift=drift)
    return offer.clean, offer.k, STOP.inject(offer)


def faults(kind, offer, made):
    stored = Stored(offer.padded, made.windows, made.labels, None, offer.settings)
    return [fault for fault, rows in kind.check(stored).items() if rows[made.passed].any()]


def leg_nm(ship, row, hour):
    return east_north_nm(at(ship, row, hour - 1), at(ship, row, hour))


def many(length=12, step_hours=1.0):
    return tracks.padded_tracks("noisy", length, 0, step_hours=step_hours)[np.arange(3000) % 12]


@pytest.mark.parametrize("shape", tracks.SHAPES)
@settings(max_examples=8)
@given(st.integers(0, 10_000), st.sampled_from([8, 12, 24]))
def test_a_steady_drift_is_followed_by_the_late_track(shape, seed, length):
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


@pytest.mark.parametrize("kind", [STOP, TURN_BACK], ids=lambda kind: kind.name)
@pytest.mark.parametrize("shape", tracks.SHAPES)
@settings(max_examples=8)
@given(tracks.cases, st.sampled_from([1 / 30, 0.25, 1.0, 2.0]))
def test_at_any_step_and_length_the_ship_sails_on_along_its_real_legs(kind, shape, case, hours):
    seed, length = case
    offer = offered(tracks.padded_tracks(shape, length, seed, step_hours=hours), seed)
    clean, made = offer.clean, kind.inject(offer)
    ship = made.windows
    assert made.passed.any() and not faults(kind, offer, made)
    for row in np.flatnonzero(made.passed):
        run = np.flatnonzero(made.labels[row])
        start, k = run[0], len(run)
        assert start > 0 and run[-1] == start + k - 1 and length / 6 <= k <= 2 * length / 3
        assert all(at(ship, row, hour) == at(clean, row, hour) for hour in range(start))
        assert list(ship.cog[row, start + k :]) == list(clean.cog[row, start : length - k])
        for hour in range(start + k + 1, length):
            assert leg_nm(ship, row, hour) == pytest.approx(leg_nm(clean, row, hour - k), abs=0.003)
        for hour in run:
            if kind is STOP:
                assert 0.29 < ship.sog[row, hour] < 1.51
            else:
                assert ship.sog[row, hour] - 0.6 * clean.sog[row, start - 1] > -0.06
                assert ship.sog[row, hour] <= clean.sog[row, start - 1]
                assert abs(short_way(ship.cog[row, hour] - clean.cog[row, start - 1])) > 89.99
        for hour in run[1:]:
            reckoned = hours * (velocity(ship, row, hour - 1) + velocity(ship, row, hour)) / 2
            assert np.hypot(*(leg_nm(ship, row, hour) - reckoned)) < 1.3 * hours


@pytest.mark.parametrize("kind", [STOP, TURN_BACK], ids=lambda kind: kind.name)
def test_runs_are_of_every_length_and_some_last_to_the_end(kind):
    made = kind.inject(offered(many(24, 0.25)))
    assert set(made.labels[made.passed].sum(axis=1)) == set(range(4, 17))
    assert made.labels[made.passed, -1].any()


@pytest.mark.parametrize("kind", [STOP, TURN_BACK], ids=lambda kind: kind.name)
@pytest.mark.parametrize("channel", ["lat", "sog"])
def test_a_change_to_any_one_report_is_a_fault(kind, channel):
    offer = offered(tracks.padded_tracks("noisy", 12, 0))
    made = kind.inject(offer)
    for hour in range(12):
        by = {"lat": 0.05, "sog": 2.0}[channel] * np.float32(np.arange(12) == hour)
        ship = replace(made.windows, **{channel: getattr(made.windows, channel) + by})
        stored = Stored(offer.padded, ship, made.labels, None)
        assert np.any(list(kind.check(stored).values()), axis=0).all()


def test_a_drift_wanders_as_omtads_slow_ships_do():
    """The expected quartiles are of the training vessels' legs at 0.3 to 1.5 kn."""
    made = stopped(many(), drift="wandering")[2]
    ahead, across, faster, turn = made.windows.leg_residuals[
        made.labels[:, 1:] & made.labels[:, :-1]
    ].T
    assert np.mean(faster == 0) == pytest.approx(0.235, abs=0.04)
    assert np.percentile(abs(turn), [25, 50, 75]) == pytest.approx([5.1, 12.8, 40.1], rel=0.25)
    miss = np.hypot(ahead, across)
    assert np.percentile(miss, [25, 50, 75]) == pytest.approx([0.10, 0.22, 0.40], rel=0.25)


def test_a_turn_back_repeats_no_turn_that_its_window_shows():
    made = TURN_BACK.inject(offered(tracks.padded_tracks("noisy", 24, 0)))
    for labels, cog in zip(made.labels, made.windows.cog, strict=True):
        turns = [round(short_way(turn), 1) for turn in np.diff(cog)]
        threes = list(zip(turns, turns[1:], turns[2:], strict=False))
        assert threes.count(threes[labels.argmax()]) == 1


@pytest.mark.parametrize("kind", [STOP, TURN_BACK], ids=lambda kind: kind.name)
def test_a_ship_that_lies_still_cannot_lose_way(kind):
    still = np.zeros((12, 14))
    assert not kind.inject(
        offered(rounded(still - 30, still + 85, still + 2.5, still))
    ).passed.any()


def test_a_steady_drift_needs_a_longer_window():
    with pytest.raises(MaritadError, match="needs windows of 8 reports or more"):
        stopped(tracks.padded_tracks("noisy", 4, 0))


@pytest.mark.parametrize("drift", ["steady", "wandering"])
def test_every_last_digit_of_the_drift_is_as_likely(drift):
    padded = tracks.padded_tracks("straight", 12, 0)[np.zeros(5000, int)]
    made = stopped(padded, drift=drift)[2]
    tenths = np.rint(10 * made.windows.sog[np.arange(5000), made.labels.argmax(axis=1)]).astype(int)
    assert set(tenths) == set(range(3, 16))
    assert np.bincount(tenths % 10) == pytest.approx([500] * 10, abs=80)
