"""docs/baselines.md says what the code does and what the result files hold."""

import inspect
import re
import shlex

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

import maritad_bench as mb
from maritad_bench.harness.results import read_result
from scripts.results_page.paper import PAPER
from tests.baselines.networks import NEURAL, REGISTERED, UNSUPERVISED
from tests.support import ROOT, maritad

PAGE = (ROOT / "docs/baselines.md").read_text()
BUILT_IN = [each.name for each in REGISTERED if each.module.startswith("maritad_bench.")]
PAPERS_SIXTEEN = ["lof", "ocsvm", "iforest", *UNSUPERVISED]


def table(header):
    """The cells of each row, by the name in its first."""
    lines = PAGE[PAGE.index(header) :].split("\n\n")[0].splitlines()[2:]
    rows = [[cell.strip() for cell in line.strip("|").split("|")] for line in lines]
    return {row[0].strip("`"): row[1:] for row in rows}


def recorded(name):
    return read_result(ROOT / f"docs/reference-check/{name}.json")


def block(language):
    return re.search(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)[1]


def test_the_examples_run(demo_release, tmp_path):
    (tmp_path / "maritad").symlink_to(demo_release)
    assert "a2-t12-r05" in maritad(*shlex.split(block("sh"))[1:], cwd=tmp_path).stdout


def test_every_built_in_detector_is_described():
    assert [name for name in BUILT_IN if f"`{name}`" not in PAGE] == []


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_settings_are_the_constructors(name):
    common = {key: row[0].strip("`") for key, row in table("| Setting | Default |").items()}
    own = dict(re.findall(r"`(\w+)=(.+?)`", table("| Name | Settings |").get(name, [""])[0]))
    parameters = inspect.signature(REGISTERED[name].load()).parameters
    defaults = {key: str(each.default).lower() for key, each in parameters.items()}
    assert defaults.pop("seed", "0") == "0"
    assert (common if name in NEURAL else {}) | own == defaults


@pytest.mark.parametrize("name", PAPERS_SIXTEEN)
def test_each_of_the_sixteen_is_at_most_5_points_under_the_paper(name):
    result = recorded(name)
    [row] = result.results
    assert (result.detector.name, result.detector.settings, row.seed) == (name, {}, 0)
    assert result.data.fingerprint == recorded("lstm").data.fingerprint
    assert 100 * row.auroc >= PAPER["baselines"]["a2"][name]["12"][0] - 5


def test_a_recorded_result_can_be_reproduced(shared):
    frame = mb.evaluate("dlinear", data=shared / "reference")
    assert frame.auroc[0] == pytest.approx(recorded("dlinear").results[0].auroc, abs=0.002)


def test_repeating_the_hour_before_scores_as_stated(shared):
    folder = shared / "reference/5pct/slice_12_a2/seed_2"
    with np.load(folder / "train.npz") as train, np.load(folder / "test.npz") as test:
        normal, values, labels = train["X_seq"][~train["y"].any(1)], test["X_seq"], test["y"]
    unit = normal.std((0, 1), dtype=np.float64)
    usual, errors = (((np.diff(x, axis=1) / unit) ** 2).mean(-1) for x in (normal, values))
    scores = np.pad(errors, [(0, 0), (1, 0)], constant_values=np.median(usual))
    assert f"has an AUROC of {100 * roc_auc_score(labels.ravel(), scores.ravel()):.1f}." in PAGE
