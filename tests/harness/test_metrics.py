import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics as reference

import maritad_bench as mb
from maritad_bench.harness.datasets import LabelledSplit
from maritad_bench.harness.figures import (
    Scored,
    bootstrap,
    figures,
    interval,
    resampled_recall,
    weights,
)
from maritad_bench.harness.results import Replicates
from maritad_bench.release.attributes import Attributes


def drawn(seed, levels, windows=40):
    """With few levels, most scores are tied."""
    random = np.random.default_rng(seed)
    labels = (random.random((windows, 6)) < 0.2).astype(np.int8)
    labels[0, :2] = 0, 1
    lift = np.where(labels, levels // 3, 0)
    return labels, (random.integers(0, levels, labels.shape) + lift) / 7 - 1


def by_scikit_learn(labels, scores, weight=None):
    pair = labels.ravel(), scores.ravel()
    precision, recall, _ = reference.precision_recall_curve(*pair, sample_weight=weight)
    return [
        reference.roc_auc_score(*pair, sample_weight=weight),
        reference.average_precision_score(*pair, sample_weight=weight),
        (2 * precision * recall / np.maximum(precision + recall, 1e-30)).max(),
    ]


@given(st.integers(0, 10**6), st.sampled_from([1, 2, 5, 30, 10**9]))
def test_metrics_equal_scikit_learns_ties_included(seed, levels):
    labels, scores = drawn(seed, levels)
    found = mb.metrics.pointwise(labels, scores)
    assert [found.auroc, found.auprc, found.best_f1] == pytest.approx(
        by_scikit_learn(labels, scores), abs=1e-12
    )
    alarms = scores >= found.best_threshold
    assert reference.f1_score(labels.ravel(), alarms.ravel()) == pytest.approx(found.best_f1)


@pytest.mark.parametrize("levels", [1, 4, 10**9])
def test_each_replicate_is_the_metric_with_whole_vessels_weighted(levels):
    labels, scores = drawn(0, levels)
    vessels = np.array([f"ship {row % 9}" for row in range(len(labels))])
    threshold = np.median(scores)
    _, found = bootstrap(labels, scores, vessels, threshold, resamples=60)
    weight = weights(tuple(vessels.tolist()), 60).repeat(6, axis=0)
    for b in (0, 24, 25, 59):
        alarms = scores.ravel() >= threshold
        f1 = reference.f1_score(labels.ravel(), alarms, sample_weight=weight[:, b])
        expected = [*by_scikit_learn(labels, scores, weight[:, b]), f1]
        assert [values[b] for values in found.values()] == pytest.approx(expected)


@pytest.mark.parametrize("levels", [1, 40, 10**9])
def test_each_replicate_of_recall_has_the_threshold_of_its_own_resample(levels):
    anomalous, normal = drawn(0, levels)[1], drawn(1, levels, windows=90)[1]
    theirs, others = (np.arange(40) % 9).astype(str), (100 + np.arange(90) % 11).astype(str)
    found = resampled_recall((anomalous, theirs), (normal, others), 10, 60)
    for b in (0, 19, 20, 59):
        own, other = (weights(tuple(each), 60)[:, b].repeat(6) for each in (theirs, others))
        hits = [np.average(normal.ravel() >= at, weights=other) <= 0.1 for at in anomalous.flat]
        assert found[b] == pytest.approx(np.average(hits, weights=own))


def row_of(labels, scores):
    """With the same windows as validation and as test."""
    names = np.arange(len(labels)).astype(str)
    stated = Attributes(anomaly="a1", length=labels.shape[1], percent=10)
    scored = Scored(LabelledSplit(None, labels, names, names), scores, stated)
    return figures({"validation": scored, "test": scored}, "test", 50)


def test_the_neighbours_of_an_anomaly_do_not_set_the_threshold_of_recall():
    labels, scores = np.zeros((200, 6), np.int8), np.random.default_rng(0).random((200, 6))
    labels[:20, 2], scores[:20, 1:4] = 1, [3, 2, 3]
    row = row_of(labels, scores)
    assert (row["recall_at_1pct"], row["intervals"]["recall_at_1pct"]) == (1, (1, 1))
    assert mb.metrics.false_alarm_threshold(labels, scores) > 2


def test_there_is_no_recall_if_every_window_of_validation_has_a_label():
    labels, scores = drawn(0, 30)
    labels[:, 0] = 1
    row = row_of(labels, scores)
    assert row["status"] == "ok" and "f1" in row and "recall_at_1pct" not in row


def test_a_vessel_has_the_same_weights_whichever_others_are_there():
    assert (weights(("a", "b", "c"), 50)[1] == weights(("b", "z"), 50)[0]).all()
    many = weights(tuple(map(str, range(200))), 500)
    assert (many.mean(), many.var()) == pytest.approx((1, 1), abs=0.03)


def test_more_windows_of_the_same_vessels_do_not_narrow_the_interval():
    labels, scores = drawn(1, 30)
    vessels = np.arange(40).astype(str)
    copies = [np.repeat(each, 9, axis=0) for each in (labels, scores, vessels)]
    once = interval(bootstrap(labels, scores, vessels, None, 500)[1]["auroc"])
    assert interval(bootstrap(*copies, None, 500)[1]["auroc"]) == pytest.approx(once)
    low, high = interval(bootstrap(*copies[:2], np.arange(360).astype(str), None, 500)[1]["auroc"])
    assert high - low == pytest.approx((once[1] - once[0]) / 3, rel=0.25)


def test_intervals_cover_the_true_auroc_about_95_times_in_100():
    # Unit normal scores, one apart: AUROC is Phi(1 / sqrt 2). Half the variance is the vessel's.
    random, covered = np.random.default_rng(0), 0
    for _ in range(100):
        labels = (np.arange(120)[:, None] % 3 == 0).repeat(4, axis=1).astype(np.int8)
        noise = (random.normal(size=(120, 1)) + random.normal(size=(120, 4))) / 2**0.5
        found = bootstrap(labels, labels + noise, np.arange(120).astype(str), None, 200)[1]
        low, high = interval(found["auroc"])
        covered += low <= 0.76025 <= high
    assert 88 <= covered <= 99


def test_stored_replicates_keep_their_order_and_lose_little():
    values = np.random.default_rng(0).normal(0.3, 0.02, 500)
    assert np.abs(Replicates.of(values).values(500) - values).max() < 0.02 / 50
    assert Replicates.of(np.full(500, 0.5)).values(500).tolist() == [0.5] * 500


@pytest.mark.parametrize(
    ("labels", "scores", "words"),
    [
        ([0, 1, 0], [0.1, 0.2], "shape"),
        ([0.3, 0.9], [0, 1], "must be 0 or 1"),
        ([0, 1], ["a", "b"], "not finite numbers"),
        ([], [], "one class"),
    ],
)
def test_bad_arguments_are_named(labels, scores, words):
    with pytest.raises(mb.MaritadError, match=words):
        mb.metrics.pointwise(labels, scores)


@given(st.integers(0, 10**6), st.sampled_from([1, 2, 30, 200, 10**9]))
def test_the_false_alarm_threshold_flags_as_much_as_one_percent_allows(seed, levels):
    labels, scores = drawn(seed, levels, windows=100)
    normal = scores[labels == 0]
    allowed = [scores > at for at in np.unique(scores) if (normal > at).mean() <= 0.01]
    assert ((scores >= mb.metrics.false_alarm_threshold(labels, scores)) == allowed[0]).all()
    assert allowed[0].any() or levels < 200
