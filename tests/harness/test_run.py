import shutil
import sys

import numpy as np
import pytest
from sklearn.metrics import average_precision_score, f1_score

import maritad_bench as mb
from maritad_bench.harness import options, summary
from maritad_bench.harness.results import Limits, read_result
from maritad_bench.harness.run import run
from tests.harness.detectors import Range, Speed, Spy, SupervisedSpy, seen
from tests.harness.helpers import ONE, numbers, on_linux


def test_a_row_equals_the_same_steps_done_by_hand(demo_release):
    train, validation, test = (
        mb.load(ONE, split, demo_release) for split in ("train", "validation", "test")
    )
    detector = Speed(power=2, seed=5)
    detector.fit(train.windows)
    tried, scores = (detector.score(split.windows).ravel() for split in (validation, test))
    truth = validation.labels.ravel()
    threshold = max(
        tried[truth == 1],
        key=lambda at: (tried[truth == 1] >= at).sum() / ((tried >= at).sum() + truth.sum()),
    )
    frame = mb.evaluate(Speed, demo_release, ONE, seeds=[5], settings={"power": np.int64(2)})
    (row,) = frame.itertuples()
    assert row.auprc == pytest.approx(average_precision_score(test.labels.ravel(), scores), 1e-3)
    assert row.f1 == pytest.approx(f1_score(test.labels.ravel(), scores >= threshold))
    at_most = np.sort(tried[truth == 0])[::-1][(truth == 0).sum() // 100]
    assert row.recall_at_1pct == pytest.approx((scores[test.labels.ravel() == 1] > at_most).mean())
    assert row.auprc_low < row.auprc < row.auprc_high
    assert min(row.fit_seconds, row.score_seconds, row.peak_memory_mib) > 0
    # Windows counts it in steps of 16 ms.
    assert row.score_cpu_seconds > 0 or sys.platform == "win32"
    assert frame.attrs["detector"]["settings"] == {"power": 2}


def test_four_fits_serve_24_configs(demo_release, tmp_path):
    result = run(Spy, demo_release, settings={"log": str(tmp_path)})
    assert len(result.finished()) == 24
    # Two splits of each config, and a smaller batch of lone ships and of pairs.
    assert (len(seen(tmp_path, "fit")), len(seen(tmp_path, "score"))) == (4, 50)
    assert len({row.training_set for row in result.results}) == 4


def test_rows_are_shuffled_and_differently_for_each_split(demo_release, tmp_path):
    run(Spy, demo_release, configs="a2-t12-r0[13]", settings={"log": str(tmp_path)})
    stored = mb.load("a2-t12-r01", data=demo_release).windows.lat
    _, first, _, second, _ = (call["lat"] for call in seen(tmp_path, "score"))
    assert sorted(first.tolist()) == sorted(stored.tolist())
    assert (first == stored).all(axis=1).mean() < 0.1
    assert (first == second).all(axis=1).mean() < 0.1


@on_linux
def test_no_split_and_no_fit_can_leave_anything_for_the_next(demo_release):
    class Remembers(Speed):
        def fit(self, windows):
            assert not hasattr(np, "fitted")
            np.fitted = True
            super().fit(windows)

        def score(self, windows):
            assert not hasattr(self, "scored") and not hasattr(np, "scored")
            self.scored = np.scored = True
            return super().score(windows)

    assert len(run(Remembers, demo_release, configs="a2-*-r0[13]", seeds=[0, 1]).finished()) == 8


def test_a_supervised_detector_gets_each_configs_training_labels(demo_release, tmp_path):
    configs = ["a2-t12-r05", "a2-t12-r10"]
    result = run(SupervisedSpy, demo_release, configs=configs, settings={"log": str(tmp_path)})
    assert result.detector.track == "supervised"
    for config, fit in zip(configs, seen(tmp_path, "fit"), strict=True):
        windows, labels = mb.load(config, "train_labeled", demo_release)
        given = np.hstack([fit["sog"], fit["labels"][0]])
        assert sorted(given.tolist()) == sorted(np.hstack([windows.sog, labels]).tolist())


def test_a_detector_that_needs_pairs_runs_on_a3_only(demo_release):
    result = run(Range, demo_release)
    assert {kind: len(rows) for kind, rows in result.by_anomaly().items()} == {"a3": 8}
    assert result.configs == result.applicable_configs and "--configs" not in result.command
    with pytest.raises(mb.MaritadError, match="Range needs pairs"):
        run(Range, demo_release, configs="a1-*")


def test_the_numbers_depend_on_the_seed_and_not_on_the_workers(demo_release):
    class Unseeded(Speed):
        def __init__(self):
            super().__init__(seed=np.random.randint(10**6))  # noqa: NPY002

    serial = run(Unseeded, demo_release, configs="*-r10", seeds=[0, 1])
    spread = run(Unseeded, demo_release, configs="*-r10", seeds=[0, 1], workers=3)
    assert numbers(spread) == numbers(serial)
    assert serial.results[0].auroc != serial.results[1].auroc


def test_the_thread_count_is_the_runs_and_not_the_callers(demo_release, monkeypatch):
    class Counts(Speed):
        def fit(self, windows):
            import os

            raise RuntimeError(os.environ["OMP_NUM_THREADS"])

    monkeypatch.setenv("OMP_NUM_THREADS", "7")
    for threads, limits in [(1, None), (2, Limits(threads=2))]:
        (row,) = run(Counts, demo_release, configs=ONE, limits=limits).results
        assert f"RuntimeError: {threads} " in row.message


def test_validation_is_scored_without_opening_test(demo_release, tmp_path):
    data = shutil.copytree(demo_release, tmp_path / "data")
    for file in data.glob("data/*/test.parquet"):
        file.unlink()
    out = tmp_path / "out.json"
    frame = mb.evaluate(Speed, data, ONE, split="validation", out=out)
    detector = Speed()
    detector.fit(mb.load(ONE, "train", data).windows)
    windows, labels = mb.load(ONE, "validation", data)
    expected = average_precision_score(labels.ravel(), detector.score(windows).ravel())
    assert frame.auprc[0] == pytest.approx(expected, 1e-3)
    result = read_result(out)
    assert frame.split[0] == result.split == "validation" and "--split validation" in result.command
    assert "on the validation split" in summary.table(result, result.results)
    with pytest.raises(mb.MaritadError, match="holds results with another split"):
        mb.evaluate(Speed, demo_release, ONE, out=out)


def test_the_description_is_the_docstrings_first_paragraph(demo_release):
    told = type("Told", (Speed,), {"__doc__": "Two\n    lines\x1b.\n\n    And more."})
    assert run(told, demo_release, configs=ONE).detector.description == "Two lines ."


def test_defaults_are_recorded_beside_the_settings(demo_release):
    detector = run(Speed, demo_release, configs=ONE).detector
    assert (detector.settings, detector.defaults) == ({}, {"power": 1.0})


def test_settings_on_the_command_line_have_types():
    given = ["a=1", "b=1e-3", "c=true", "d=None", "e=diff", "f=[1,2]", 'g="7"', "h=", "i=x=y"]
    expected = [1, 0.001, True, None, "diff", [1, 2], "7", "", "x=y"]
    assert list(options.parse_settings(given).values()) == expected


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"configs": "a2-t12-r5"}, "Unknown config 'a2-t12-r5'. The nearest are: a2-t12-r05"),
        ({"seeds": "0,x"}, "Seeds are whole numbers"),
        ({"seeds": [-1]}, "Seeds are whole numbers"),
        ({"seeds": []}, "Seeds are whole numbers"),
        ({"split": "train"}, "validation or test"),
        ({"track": "supervised"}, "is for a table of scores"),
        ({"keep_scores": "scores.json"}, "ends in .csv or .parquet"),
        ({"workers": 0}, "at least 1"),
        ({"memory_gib": 0}, "memory_gib: Input should be greater than 0"),
        ({"settings": {"powr": 2}}, "setting 'powr'. The nearest are: power"),
        ({"settings": {"seed": 2}}, "Use --seeds"),
        ({"settings": {"power": len}}, "cannot be recorded"),
    ],
)
def test_a_bad_request_is_refused_before_any_fit(options, words, demo_release):
    with pytest.raises(mb.MaritadError, match=words):
        mb.evaluate(Speed, demo_release, **options)
