"""What a user is told of a detector that is wrong, and how they look inside it."""

import functools
import linecache
import os
import subprocess
import sys

import numpy as np
import pytest
from sklearn.base import BaseEstimator

import maritad_bench as mb
from maritad_bench.harness import summary
from maritad_bench.harness.datasets import LabelledSplit
from maritad_bench.harness.figures import Scored, figures
from maritad_bench.harness.results import Data, Detector, Result, Row
from maritad_bench.harness.run import run
from maritad_bench.release.attributes import Attributes
from tests.harness.detectors import Net, Range, Speed
from tests.harness.helpers import ONE
from tests.support import maritad

DEEP = """import copy

def prepared(values):
    return copy.deepcopy(iter(each for each in values))

class Deep:
    def fit(self, windows):
        self.kept = prepared(windows.sog)
    score = fit
"""


def in_order(text, *parts):
    places = [text.index(part) for part in parts]
    return places == sorted(places)


def test_the_traceback_goes_through_the_users_code_and_not_the_harness(tmp_path):
    (tmp_path / "deep.py").write_text(DEEP)
    said = maritad("check", "deep.py:Deep", cwd=tmp_path, check=False).stderr
    assert in_order(said, '"deep.py", line 8, in fit', "line 4, in prepared", "copy.py", "Error: 4")
    assert "(deep.py, line 4)" in said
    assert "maritad_bench" not in said and str(tmp_path) not in said


def test_a_notebooks_traceback_shows_its_lines(demo_release, monkeypatch):
    cell, session = "/nowhere/ipykernel_1/2.py", {"__name__": "__main__"}
    monkeypatch.setitem(linecache.cache, cell, (len(DEEP), None, DEEP.splitlines(True), cell))
    exec(compile(DEEP, cell, "exec"), session)
    with pytest.warns(RuntimeWarning, match=r"self.kept = prepared\(windows.sog\)"):
        frame = mb.evaluate(session["Deep"], demo_release, ONE)
    assert "return copy.deepcopy" in frame.traceback[0]


def test_an_import_that_raises_has_its_traceback_too(demo_release, tmp_path):
    (tmp_path / "early.py").write_text("def f(): return 1 / 0\nf()\n")
    with pytest.raises(mb.MaritadError, match="Importing Early raised") as caught:
        mb.evaluate(f"{tmp_path}/early.py:Early", demo_release)
    assert in_order(caught.value.__notes__[0], "line 2, in <module>", "line 1, in f")


def test_debug_stops_at_a_breakpoint_and_writes_nothing(demo_release, tmp_path):
    (tmp_path / "stops.py").write_text(
        "class Stops:\n  def fit(self, windows):\n    breakpoint()\n    pass\n"
        "  def score(self, windows): return windows.sog\n"
    )
    command = [sys.executable, "-m", "maritad_bench", "evaluate", "stops.py:Stops", "--debug"]
    command += ["--data", demo_release, "--configs", ONE, "--out", "a.json"]
    command += ["--keep-scores", "a.csv"]
    typed = "p 'T is', windows.shape[1]\nc\n"
    done = subprocess.run(command, cwd=tmp_path, input=typed, capture_output=True, text=True)
    assert done.returncode == 0 and in_order(done.stdout, "('T is', 12)", ONE), done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["stops.py"]
    (row,) = run(f"{tmp_path}/stops.py:Stops", demo_release, configs=ONE).results
    assert "--debug" in row.message


def test_debug_gives_the_same_figures_and_lets_exceptions_through(demo_release):
    class Here(Speed):
        def fit(self, windows):
            raise KeyError(os.getpid())

    with pytest.raises(KeyError, match=str(os.getpid())):
        mb.evaluate(Here, demo_release, ONE, debug=True)
    instance = Speed(power=2)
    debugged, usual = (mb.evaluate(instance, demo_release, ONE, debug=d) for d in (True, False))
    assert debugged.auprc[0] == usual.auprc[0] and not hasattr(instance, "usual")


def test_an_estimator_whose_scores_depend_on_the_batch_is_named_as_the_cause(demo_release):
    class LikeEcod(BaseEstimator):
        def __init__(self, contamination=0.1):
            self.contamination = contamination

        def fit(self, rows):
            pass

        def score_samples(self, rows):
            return rows[:, 0].argsort().argsort() / len(rows)

    ecod = mb.wrap(LikeEcod(), hours=300)
    with pytest.raises(mb.MaritadError, match="estimator's scores depend on the batch") as caught:
        mb.check(ecod)
    assert "eval mode" not in str(caught.value)
    with pytest.warns(RuntimeWarning, match="estimator's scores depend on the batch"):
        frame = mb.evaluate(ecod, demo_release, ONE)
    assert frame.status[0] == "ok" and frame.attrs["detector"]["defaults"]["contamination"] == 0.1


def test_a_run_warns_of_scores_that_depend_on_the_batch_only_for_pairs(demo_release, capsys):
    class Scaled(Speed):
        def score(self, windows):
            return windows.sog / (windows.sog.std() if windows.partner else 1)

    run(Scaled, demo_release, configs="*-r10")
    assert capsys.readouterr().err.count("depend on the batch") == 1


@pytest.mark.parametrize(
    ("turn", "words"),
    [(np.negative, "upside down"), (np.zeros_like, "constant on test (a3)"), (np.exp, None)],
)
def test_wrong_scores_get_one_line_of_advice(turn, words, demo_release, capsys):
    class Turned(Range):
        def score(self, windows):
            return turn(super().score(windows))

    run(Turned, demo_release, configs="*-r10")
    lines = [line for line in capsys.readouterr().err.splitlines() if "scores of" in line]
    assert [words in line for line in lines] == ([True] if words else [])


def test_one_type_that_does_not_suit_a_working_detector_gets_no_advice():
    stated = {name: Attributes(anomaly=name, length=2, percent=5) for name in ("a1", "a2", "a3")}
    data = Data(kind="npz", name="", fingerprint="", configs=[*stated], attributes=stated)
    result = Result(detector=Detector(name="Mine"), command=None, data=data, seeds=[], configs=[])

    def look(anomaly, lift):
        labels = np.tile(np.int8([0, 1]), (2000, 1))
        scores = np.random.default_rng(0).normal(lift * labels)
        split = LabelledSplit(None, labels, (np.arange(2000) % 200).astype(str), None)
        found = figures({"test": Scored(split, scores, stated[anomaly])}, "test", 500)
        result.record([Row(config=anomaly, seed=0, **found)])
        return summary.hint(result, result.results)

    assert "upside down" in look("a1", -0.4)
    assert look("a2", 2) is None
    assert "on a3, where chance is 50" in look("a3", -2)


def test_noise_gets_no_advice(demo_release, capsys):
    run("random", demo_release, configs="*-t12-r01", seeds=range(4))
    assert "upside down" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("made", "defaults", "unrecorded"),
    [
        (Net(np.int64(3)), {"depth": 2}, ["width"]),
        (lambda: Net(3), {"depth": 2}, ["width"]),
        (functools.partial(Net, 3), {"depth": 2, "width": 8}, []),
    ],
)
def test_settings_made_in_a_session_are_recorded_or_said_not_to_be(
    made, defaults, unrecorded, demo_release, capsys
):
    detector = run(made, demo_release, configs=ONE).detector
    assert (detector.settings, detector.defaults) == ({"k": 3}, defaults)
    assert detector.unrecorded_settings == unrecorded
    assert ("cannot record these settings" in capsys.readouterr().err) == bool(unrecorded)


def test_check_takes_a_class_and_prints_its_findings(capsys):
    assert mb.check(Speed, {"power": 2}) is None
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == ["ok"] * 7
