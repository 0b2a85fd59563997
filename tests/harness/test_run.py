import threading

import numpy as np
import pytest
from sklearn.metrics import average_precision_score, f1_score

import maritad_bench as mb
from maritad_bench.harness import options
from maritad_bench.harness.results import Limits
from maritad_bench.harness.run import run
from tests.harness.detectors import Range, Speed, Spy, SupervisedSpy, seen
from tests.harness.helpers import ONE, numbers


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
    assert row.auprc_low < row.auprc < row.auprc_high
    assert min(row.fit_seconds, row.score_seconds, row.score_cpu_seconds, row.peak_memory_mib) > 0
    assert frame.attrs["detector"]["settings"] == {"power": 2}


def test_four_fits_serve_24_configs(demo_release, tmp_path):
    result = run(Spy, demo_release, settings={"log": str(tmp_path)})
    assert len(result.finished()) == 24
    assert (len(seen(tmp_path, "fit")), len(seen(tmp_path, "score"))) == (4, 48)
    assert len({row.training_set for row in result.results}) == 4


def test_rows_are_shuffled_and_differently_for_each_split(demo_release, tmp_path):
    run(Spy, demo_release, configs="a2-t12-r0[13]", settings={"log": str(tmp_path)})
    stored = mb.load("a2-t12-r01", data=demo_release).windows.lat
    _, first, _, second = (call["lat"] for call in seen(tmp_path, "score"))
    assert sorted(first.tolist()) == sorted(stored.tolist())
    assert (first == stored).all(axis=1).mean() < 0.1
    assert (first == second).all(axis=1).mean() < 0.1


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


def test_a_detector_with_threads_is_copied_instead_of_forked(demo_release, capsys):
    class Threaded(Speed):
        def fit(self, windows):
            threading.Thread(target=threading.Event().wait, daemon=True).start()
            super().fit(windows)

        def score(self, windows):
            assert not hasattr(self, "scored")
            self.scored = True
            return super().score(windows)

    found = run(Threaded, demo_release, configs="a2-*-r10")
    assert numbers(found) == numbers(run(Speed, demo_release, configs="a2-*-r10"))
    assert capsys.readouterr().err.count("scored by a deepcopy") == 1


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
