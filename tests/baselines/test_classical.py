"""The baselines that need no torch, and `wrap`."""

import numpy as np
import pytest
from sklearn.covariance import EllipticEnvelope
from sklearn.decomposition import PCA
from sklearn.ensemble import IsolationForest
from sklearn.linear_model import LogisticRegression, SGDOneClassSVM
from sklearn.mixture import GaussianMixture
from sklearn.neighbors import LocalOutlierFactor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import OneClassSVM

import maritad_bench as mb
from maritad_bench.baselines.controls import Random, WindowCentre
from maritad_bench.baselines.dead_reckoning import DeadReckoning
from maritad_bench.baselines.iforest import IForest
from maritad_bench.baselines.kinematic_gbm import KinematicGBM
from maritad_bench.baselines.lof import LOF
from maritad_bench.baselines.ocsvm import OCSVM
from maritad_bench.harness.check import check, sample

CONTROLS = ["random", "constant", "window-centre", "dead-reckoning", "speed-jump", "cpa"]


def fitted(detector, pairs=False, count=100):
    detector.fit(sample(count, 12, pairs, anomalous=False, seed=0)[0])
    return detector


def auroc_on_speeding(detector):
    windows, labels = sample(60, 12, pairs=False, anomalous=True, seed=1)
    speeding = mb.Windows(windows.lat, windows.lon, windows.sog + 30 * labels, windows.cog)
    return mb.metrics.pointwise(labels, fitted(detector).score(speeding)).auroc


@pytest.mark.parametrize(
    "name", [*CONTROLS, "iforest", "lof", "lof-motion", "ocsvm", "kinematic-gbm"]
)
def test_each_passes_the_check(name):
    assert [finding.message for finding in check(name) if not finding.passed] == []


def test_random_is_uniform_and_follows_its_seed():
    windows, _ = sample(500, 12, pairs=False, anomalous=False, seed=0)
    first, second = (Random(seed).score(windows).ravel() for seed in (0, 1))
    assert np.histogram(first, 4, (0, 1))[0] == pytest.approx([1500] * 4, rel=0.1)
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.05


def test_window_centre_peaks_in_the_middle():
    windows = mb.Windows(*np.zeros((4, 1, 4)))
    assert WindowCentre().score(windows).tolist() == [[-1.5, -0.5, -0.5, -1.5]]


def test_dead_reckoning_measures_the_miss_across_the_antimeridian():
    # East along the equator at 6 kn, with one position 3 NM to the north.
    lon, lat = [[179.75, 179.85, 179.95, -179.95, -179.85, -179.75]], [[0, 0, 0, 0.05, 0, 0]]
    windows = mb.Windows(lat, lon, np.full((1, 6), 6.0), np.full((1, 6), 90.0))
    assert DeadReckoning().score(windows)[0] == pytest.approx([0, 0, 1.5, 3, 1.5, 0], abs=1e-4)


def test_dead_reckoning_holds_each_neighbours_speed():
    # North at 6 kn, with one report of 10 kn: from there, both neighbours are missed by 4 NM.
    lat, still = np.arange(5)[None] / 10, np.zeros((1, 5))
    windows = mb.Windows(lat, still, [[6, 6, 10, 6, 6]], still)
    assert DeadReckoning().score(windows)[0] == pytest.approx([0, 2, 0, 2, 0], abs=1e-9)


def test_the_closest_approach_rule_solves_a3(demo_release):
    windows, labels = mb.load("a3-t12-r10", data=demo_release)
    assert mb.metrics.pointwise(labels, DeadReckoning().score(windows)).auprc > 0.95


@pytest.mark.parametrize("pairs", [False, True])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [(LOF, LocalOutlierFactor(novelty=True)), (OCSVM, OneClassSVM(nu=0.05))],
    ids=["lof", "ocsvm"],
)
def test_the_shortcuts_give_scikit_learns_scores(ours, theirs, pairs):
    view = "relative" if pairs else "single"
    train, test = (sample(count, 12, pairs, False, seed)[0] for count, seed in [(100, 0), (30, 1)])
    rows = [each.features(view).reshape(len(each) * 12, -1).astype(float) for each in (train, test)]
    expected = -make_pipeline(StandardScaler(), theirs).fit(rows[0]).score_samples(rows[1])
    np.testing.assert_allclose(fitted(ours(), pairs).score(test).ravel(), expected, rtol=1e-7)


def test_the_subsample_and_the_view_are_settings():
    assert fitted(LOF(hours=300), pairs=True).tree.data.shape == (300, 2)
    assert fitted(LOF(hours=None, view="concat"), pairs=True).tree.data.shape == (1200, 10)
    with pytest.raises(mb.MaritadError, match="The nearest are: relative"):
        IForest(view="relativ")
    with pytest.raises(mb.MaritadError, match="hours must be a whole number"):
        LOF(hours=0)


@pytest.mark.parametrize("config", ["a1-t12-r10", "a2-t24-r10", "a3-t12-r10"])
def test_kinematic_gbm_learns_each_type(config, demo_release):
    detector = KinematicGBM()
    detector.fit(*mb.load(config, "train_labeled", demo_release))
    windows, labels = mb.load(config, "validation", demo_release)
    assert mb.metrics.pointwise(labels, detector.score(windows)).auroc > 0.85


@pytest.mark.parametrize(
    "estimator",
    [
        IsolationForest(),
        LocalOutlierFactor(),
        OneClassSVM,
        EllipticEnvelope(),
        GaussianMixture(2),
        make_pipeline(PCA(5), LocalOutlierFactor()),
    ],
    ids=str,
)
def test_wrap_gets_the_sign_of_scikit_learn_right(estimator):
    assert auroc_on_speeding(mb.wrap(estimator)()) > 0.75


@pytest.mark.parametrize("model", ["knn.KNN", "iforest.IForest", "gmm.GMM"])
def test_wrap_gets_the_sign_of_pyod_right(model):
    module, name = model.split(".")
    estimator = getattr(pytest.importorskip(f"pyod.models.{module}"), name)()
    assert auroc_on_speeding(mb.wrap(estimator)()) > 0.75
    assert auroc_on_speeding(mb.wrap(make_pipeline(StandardScaler(), estimator))()) > 0.75


def test_wrap_seeds_only_what_the_user_left_unseeded():
    assert mb.wrap(SGDOneClassSVM())(seed=3).estimator.random_state == 3
    assert mb.wrap(SGDOneClassSVM(random_state=8))(seed=3).estimator.random_state == 8


def test_a_wrapped_estimator_runs_in_the_harness_with_settings(demo_release):
    options = {"data": demo_release, "configs": "a3-t12-r10", "seeds": [2]}
    ours = mb.evaluate("iforest", settings={"trees": 9}, **options)
    wrapped = mb.evaluate(mb.wrap(IsolationForest()), settings={"n_estimators": 9}, **options)
    assert wrapped.auprc[0] == ours.auprc[0]


def test_a_wrapped_pyod_estimator_gives_the_same_row_as_scikit_learns(demo_release):
    theirs = pytest.importorskip("pyod.models.iforest").IForest(n_estimators=9)
    pyod, ours = (
        mb.evaluate(mb.wrap(estimator), demo_release, "a3-t12-r10").auprc[0]
        for estimator in (theirs, IsolationForest(n_estimators=9))
    )
    assert pyod == pytest.approx(ours)


@pytest.mark.parametrize("other", [LogisticRegression(), StandardScaler(), "iforest"], ids=str)
def test_wrap_refuses_what_is_no_outlier_estimator(other):
    with pytest.raises(mb.MaritadError, match="estimator"):
        mb.wrap(other)
