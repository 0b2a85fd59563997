import numpy as np
import pytest

from maritad_bench.plausibility.kinematic import KinematicScorer
from maritad_bench.plausibility.scorer import RandomScorer, ScoreRequest, normalised
from maritad_bench.windows import CleanWindows, rounded

COUNT = 600


def steady_but_for(hour, *, off_track=0.0, turn=0.0):
    """Northbound at 12 kn, with one position off the track or one turn."""
    hours = np.tile(np.arange(-1, 13), (COUNT, 1))
    lat = -30 + hours / 5 + off_track * (hours == hour)
    padded = rounded(lat, 85 + 0 * hours, 12 + 0 * hours, turn * (hours > hour))
    names = np.arange(COUNT).astype(str)
    return CleanWindows(names, names, names, np.zeros(COUNT, "datetime64[s]"), padded)


def score(anomaly, clean, scorer=None):
    request = ScoreRequest(anomaly, clean, np.full(len(clean), 3), seed=1)
    return (scorer or KinematicScorer()).score(request)


def peaks(scores):
    edged = np.pad(scores, ((0, 0), (1, 1)), constant_values=-1)
    return ((scores > edged[:, :-2]) & (scores >= edged[:, 2:])).sum(axis=1)


def test_a1_has_scattered_peaks_that_lean_to_where_positions_disagree_with_speed():
    scores = score("a1", steady_but_for(5, off_track=0.02))
    assert peaks(scores).mean() > 3
    assert set(np.argsort(scores.mean(axis=0))[-2:]) == {4, 6}


def test_a2_has_one_hill_that_leans_to_the_manoeuvre():
    scores = score("a2", steady_but_for(7, turn=20))
    assert (peaks(scores) == 1).all()
    assert scores.mean(axis=0).argmax() in (7, 8)


def test_a3_has_one_peak_at_any_interior_hour():
    scores = score("a3", steady_but_for(5))
    assert (peaks(scores) == 1).all()
    assert set(scores.argmax(axis=1)) == set(range(1, 11))


@pytest.mark.parametrize("scorer", [KinematicScorer(), RandomScorer()])
@pytest.mark.parametrize("anomaly", ["a1", "a2", "a3"])
def test_a_window_scores_the_same_alone_and_within_bounds(anomaly, scorer):
    clean = steady_but_for(5, turn=5)
    scores = score(anomaly, clean, scorer)
    assert (score(anomaly, clean[[17]], scorer) == scores[17]).all()
    assert scores.min() >= 0 and scores.max() <= 1


def test_scores_are_normalised_in_their_window_and_a_constant_row_is_passed_over():
    scores = normalised(np.array([[0.2, 0.6, 0.3], [0.5, 0.5, 0.5]]))
    assert list(scores[0]) == [0, 1, 0.25] and np.isnan(scores[1]).all()
