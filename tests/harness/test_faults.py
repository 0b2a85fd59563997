"""Faults that users of other benchmarks reported, one test for each."""

import shlex
from dataclasses import replace

import numpy as np
import pytest

import maritad_bench as mb
from maritad_bench.harness.check import check
from maritad_bench.harness.results import read_result
from maritad_bench.harness.run import run
from maritad_bench.release.load import Release, open_release
from tests.harness.detectors import Speed, Spy, seen
from tests.harness.helpers import DETECTORS, ONE, npz_arrays, numbers, write_npz
from tests.support import maritad


def with_test_split(folder, change):
    """The release, with `change` applied to each test split as it is read."""

    class Changed(Release):
        def split(self, config, split):
            found = super().split(config, split)
            return change(found) if split == "test" else found

    return Changed(**vars(open_release(folder)))


def spied(data, log):
    (row,) = run(Spy, data, configs=ONE, settings={"log": str(log)}).results
    return row, seen(log, "fit"), seen(log, "score")


def test_one_hit_in_a_run_of_ten_is_recall_one_tenth():
    labels, scores = np.zeros(100), np.zeros(100)
    labels[40:50], scores[45] = 1, 1
    assert mb.metrics.at_threshold(labels, scores, 1).recall == 0.1
    # Precision 1 at recall 0.1, then the prevalence for the other 0.9. Adjusted, both would be 1.
    found = mb.metrics.pointwise(labels, scores)
    assert (found.auprc, found.best_f1) == pytest.approx((0.1 + 0.9 * 0.1, 2 / 11))


def test_permuting_test_labels_leaves_the_scores_the_same(demo_release, tmp_path):
    def permuted(split):
        return replace(split, labels=np.random.default_rng(0).permutation(split.labels))

    row, _, scored = spied(demo_release, tmp_path / "a")
    other_row, _, other = spied(with_test_split(demo_release, permuted), tmp_path / "b")
    np.testing.assert_equal(other, scored)
    assert other_row.auroc < row.auroc
    assert scored[1]["fields"].tolist() == ["cog", "lat", "lon", "partner", "sog", "step_hours"]


def test_changing_test_data_leaves_the_fit_and_the_threshold_the_same(demo_release, tmp_path):
    def faster(split):
        return replace(split, windows=replace(split.windows, sog=split.windows.sog + 100))

    row, fitted, _ = spied(demo_release, tmp_path / "a")
    other_row, other, _ = spied(with_test_split(demo_release, faster), tmp_path / "b")
    np.testing.assert_equal(other, fitted)
    assert fitted[0]["labels"].size == 0
    # Every hour is now above the threshold that validation chose.
    assert other_row.f1 == pytest.approx(2 * row.prevalence / (1 + row.prevalence))
    assert other_row.best_f1 > other_row.f1


def test_scores_that_depend_on_the_batch_are_caught():
    class BatchScaled(Speed):
        def score(self, windows):
            return super().score(windows) / windows.sog.max()

    failed = [finding.name for finding in check(BatchScaled) if not finding.passed]
    assert failed == ["a window scores the same alone as among others"]


@pytest.mark.parametrize("count", [1, 33, 1025])
def test_exactly_n_times_t_points_are_scored(count, tmp_path):
    test = npz_arrays(count, seed=9)
    data = write_npz(tmp_path / "data", test=test)
    (row,) = run(Spy, data, settings={"log": str(tmp_path / "log")}).results
    assert (row.points, row.prevalence) == (count * 12, test["y"].mean())
    given = seen(tmp_path / "log", "score")[1]["sog"]
    assert sorted(given.tolist()) == sorted(test["X_seq"][..., 0].tolist())


def test_a_constant_scores_half_and_the_prevalence(demo_release):
    frame = mb.evaluate("constant", demo_release)
    assert len(frame) == 24
    assert not frame.recall_at_1pct.any()
    assert frame.auroc.tolist() == pytest.approx([0.5] * 24)
    prevalence = [mb.load(config, data=demo_release).labels.mean() for config in frame.config]
    assert frame.auprc.tolist() == pytest.approx(prevalence)


@pytest.mark.parametrize("split", ["valid", "test"])
def test_one_class_only_is_a_named_error(split, tmp_path):
    normal = npz_arrays(20, 0) | {"y": np.zeros((20, 12), np.int8)}
    (row,) = run("constant", write_npz(tmp_path, **{split: normal})).results
    assert (row.status, row.auroc) == ("error", None)
    assert row.message.startswith(f"The {split}") and "no hour is anomalous" in row.message


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_score_that_is_not_finite_is_a_named_error(value, demo_release):
    class Holed(Speed):
        def score(self, windows):
            scores = super().score(windows)
            scores[2, 5] = value
            return scores

    (row,) = run(Holed, demo_release, configs=ONE).results
    assert (row.status, row.auprc) == ("error", None)
    assert "Holed.score returned 1 of" in row.message and "at hour 5" in row.message
    with pytest.raises(mb.MaritadError, match="not finite"):
        mb.metrics.pointwise([0, 1], [0, value])


def test_one_changed_value_changes_the_fingerprint_and_cannot_join_a_result(tmp_path):
    test, out = npz_arrays(60, 2), tmp_path / "result.json"
    first = run("constant", write_npz(tmp_path / "a", test=test), out=out)
    assert run("constant", write_npz(tmp_path / "b")).data.fingerprint == first.data.fingerprint
    test["X_seq"][7, 3, 0] += 0.1
    with pytest.raises(mb.MaritadError, match="holds results with other data"):
        run("constant", write_npz(tmp_path / "c", test=test), out=out, seeds=[1])


def test_the_recorded_command_reproduces_the_result(demo_release, tmp_path):
    (tmp_path / "my release").symlink_to(demo_release)
    (tmp_path / "mine.py").write_text(DETECTORS.read_text())
    options = ["--configs", "a1-*-r10", "--seeds", "3,1", "--set", "power=0.5", "--out", "a.json"]
    maritad("evaluate", tmp_path / "mine.py:Speed", "--data", "my release", *options, cwd=tmp_path)
    first = read_result(tmp_path / "a.json")
    assert str(tmp_path) not in (tmp_path / "a.json").read_text()
    maritad(*shlex.split(first.command)[1:], "--out", "b.json", cwd=tmp_path)
    assert len(first.finished()) == 4
    assert numbers(read_result(tmp_path / "b.json")) == numbers(first)
