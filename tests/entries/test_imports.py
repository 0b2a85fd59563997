import re
from functools import cache
from importlib.metadata import packages_distributions, version

import pytest

from maritad_bench import MaritadError, check
from maritad_bench.entries import imports
from maritad_bench.entries.imports import findings
from tests.entries.entries import entry
from tests.support import ROOT

SKLEARN = f"scikit-learn=={version('scikit-learn')}"
listed_once = cache(packages_distributions)


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(imports, "packages_distributions", listed_once)


def faults(folder):
    return " ".join(finding.message for finding in findings(folder) if not finding.passed)


def made(tmp_path, code, requirements="", **files):
    folder = entry(tmp_path, requirements=requirements)
    for name, text in ({"detector": code} | files).items():
        path = folder / f"{name.replace('__IN__', '/')}.py"
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
    return folder


@pytest.mark.parametrize(
    ("code", "files", "place"),
    [
        ("import os\nimport sklearn.svm", {}, "detector.py, line 2"),
        ("def fit():\n    from sklearn import svm", {}, "detector.py, line 2"),
        ("import helper", {"helper": "import detector, sklearn"}, "helper.py, line 1"),
        (
            "from nets import big",
            {"nets__IN__big": "from . import small", "nets__IN__small": "import sklearn"},
            "nets/small.py, line 1",
        ),
        ("try: import sklearn\nexcept ImportError: raise SystemExit", {}, "detector.py, line 1"),
        ("from maritad_bench import wrap", {}, "detector.py, line 1"),
        ("import maritad_bench as mb\nNet = mb.wrap(Mine())", {}, "detector.py, line 2"),
        ("from maritad_bench.baselines.iforest import IForest", {}, "detector.py, line 1"),
    ],
)
def test_a_missing_pin_is_named_with_the_line_to_add(tmp_path, code, files, place):
    assert (
        f"{place} needs sklearn, which requirements.txt does not pin. Add the line {SKLEARN} there."
    ) in faults(made(tmp_path, code, **files))


@pytest.mark.parametrize(
    ("code", "requirements", "files"),
    [
        ("import numpy, json\nfrom maritad_bench import Windows, geo", "", {}),
        ("import sklearn, scipy", "Scikit_Learn==1.6.0", {}),
        ("import named_unlike_its_package", "not-installed-here==1", {}),
        ("try: import sklearn\nexcept ImportError: pass", "", {}),
        ("if typing.TYPE_CHECKING: import sklearn", "", {}),
        ("if __name__ == '__main__': import sklearn", "", {}),
        ("", "", {"train": "import sklearn"}),
        ("import vendored", "", {"lib__IN__vendored": ""}),
        ("import (", "", {}),
        (f"from {'.' * 30} import above", "", {}),
    ],
)
def test_what_grading_can_run_needs_no_further_pin(tmp_path, code, requirements, files):
    assert faults(made(tmp_path, code, requirements, **files)) == ""


@pytest.mark.parametrize(
    ("code", "requirements", "fault"),
    [
        ("import sklearn", "scikit-learn", "not an exact pin"),
        ("import sklearn", f"{SKLEARN}; sys_platform == 'darwin'", "needs sklearn"),
        ("import sklearn", "not-installed-here==1", "needs sklearn"),
        ("import nowhere", "", "needs nowhere, .* as name==version"),
    ],
)
def test_a_line_that_would_not_install_the_import_is_no_pin(tmp_path, code, requirements, fault):
    assert re.search(fault, faults(made(tmp_path, code, requirements)))


@pytest.mark.parametrize("track", ["unsupervised", "supervised"])
def test_training_on_the_benchmarks_equations_is_supervised(tmp_path, track):
    folder = entry(tmp_path, track=track)
    (folder / "train.py").write_text("from maritad_bench import geo, synthesis")
    told = "train.py, line 1 imports maritad_bench.synthesis" in faults(folder)
    assert told == (track == "unsupervised")


def test_the_check_fails_an_entry_that_runs_only_in_its_authors_environment(tmp_path):
    with pytest.raises(MaritadError, match=r"1 of \d+ checks failed.*needs yaml.*PyYAML=="):
        check(entry(tmp_path, code="import yaml"))


def test_only_a_submission_is_judged():
    assert findings("iforest") == findings("net.py:Net") == findings(object) == []
    assert [finding.passed for finding in findings(ROOT / "submissions/kalman-smoother")] == [
        True
    ] * 2
