import numpy as np
import pytest
from hypothesis import given, settings

from maritad_bench.synthesis import deviation
from maritad_bench.windows import differs, rounded
from tests.synthesis import tracks
from tests.synthesis.tracks import at, east_north_nm, short_way, velocity


@pytest.mark.parametrize("shape", tracks.SHAPES)
@settings(max_examples=8)
@given(tracks.cases)
def test_the_highest_run_leaves_by_the_equation_and_comes_back(shape, case):
    seed, length = case
    padded = tracks.padded_tracks(shape, length, seed)
    clean = padded.hours(slice(1, -1))
    scores, k, draws = tracks.scores_k_draws(length, seed)
    result = deviation.inject(tracks.offer(padded, scores, k, draws))
    bent = result.windows

    # Getting under way makes the mean change, and so the offsets, more than a ship can sail.
    assert result.passed.all() or shape == "stopped for a while"
    for row in np.flatnonzero(result.passed):
        run = np.flatnonzero(result.labels[row])
        assert list(run) == list(range(run[0], run[0] + k[row]))
        totals = np.convolve(scores[row], np.ones(k[row]), "valid")
        assert totals[run[0]] == pytest.approx(totals.max(), abs=1e-5)
        assert (differs(clean, bent)[row] == result.labels[row]).all()
        assert 0 <= bent.sog[row].min() <= bent.sog[row].max() <= 25

        leaving = run[: round(2 * k[row] / 3)]
        for name, floor in (("sog", 0.1), ("cog", 0.5)):
            was, now = getattr(clean, name)[row], getattr(bent, name)[row]
            mean = max(np.mean([abs(short_way(step)) for step in np.diff(was)]), floor)
            change = np.array([short_way(now[t] - was[t]) for t in leaving])
            assert len(set(np.sign(change))) == 1
            assert abs(change) == pytest.approx(2 * (1 + scores[row, leaving]) * mean, abs=0.051)

        displacement, earlier = np.zeros(2), np.zeros(2)
        for hour in run:
            extra = velocity(bent, row, hour) - velocity(clean, row, hour)
            displacement, earlier = displacement + (earlier + extra) / 2, extra
            moved = east_north_nm(at(clean, row, hour), at(bent, row, hour))
            assert moved == pytest.approx(displacement, abs=0.3 if hour > leaving[-1] else 0.002)
        if k[row] > 1:
            assert displacement + earlier / 2 == pytest.approx([0, 0], abs=0.35)


def test_a_straight_track_deviates_by_the_floors():
    # Due north at 10 kn. With a = 1 the offsets are 2 * 2 * 0.1 kn and 2 * 2 * 0.5 degrees.
    hours, same = np.arange(14)[None], np.ones((1, 14))
    padded = rounded(-30 + hours / 6, 85 * same, 10 * same, 0 * same)
    scores = np.float32([[0, 0, 0, 1, 1, 1, 0, 0, 0, 0, 0, 0]])
    draws = tracks.scores_k_draws(12, 0)[2][:1]
    bent = deviation.inject(tracks.offer(padded, scores, np.array([3]), draws)).windows
    assert abs(bent.sog[0, 3:5] - 10) == pytest.approx(0.4, abs=1e-5)
    assert [abs(short_way(course)) for course in bent.cog[0, 3:5]] == [2, 2]
    assert bent.sog[0, 5] - 10 == pytest.approx(-2 * (bent.sog[0, 3] - 10), abs=0.051)


def test_all_four_pairs_of_signs_occur():
    signs = set()
    for seed in range(3):
        padded = tracks.padded_tracks("straight", 12, seed)
        result = deviation.inject(tracks.offer(padded, *tracks.scores_k_draws(12, seed)))
        first = np.arange(tracks.WINDOWS), result.labels.argmax(axis=1)
        faster = result.windows.sog[first] > padded.sog[:, 0]
        signs |= set(zip(faster, result.windows.cog[first] < 180, strict=True))
    assert len(signs) == 4


def test_no_draw_passes_where_either_sign_breaks_the_speed_limit():
    padded = tracks.padded_tracks("straight", 12, 0)
    result = deviation.inject(tracks.offer(padded, *tracks.scores_k_draws(12, 0), theta_speed=200))
    assert not result.passed.any()
    assert result.redraws == 3 * tracks.WINDOWS
