"""docs/baselines.md says what the code does and what the result files hold."""

import hashlib
import inspect
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

import maritad_bench as mb
from maritad_bench.harness.code_hash import read_source
from maritad_bench.harness.locating import locate
from maritad_bench.harness.results import read_result
from tests.baselines.networks import NEURAL, REGISTERED, UNSUPERVISED
from tests.support import ROOT, maritad

PAGE = (ROOT / "docs/baselines.md").read_text()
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


def test_the_examples_run(demo_release, tmp_path, monkeypatch):
    (tmp_path / "maritad").symlink_to(demo_release)
    assert "a2-t12-r05" in maritad(*shlex.split(block("sh"))[1:], cwd=tmp_path).stdout
    monkeypatch.chdir(tmp_path)
    exec(block("python"), example := {})
    assert example["frame"].status.tolist() == ["ok"]


def test_every_built_in_detector_is_described():
    ours = [each.name for each in REGISTERED if each.module.startswith("maritad_bench.")]
    assert [name for name in ours if f"`{name}`" not in PAGE] == []


@pytest.mark.parametrize("name", NEURAL)
def test_the_settings_are_the_constructors(name):
    common = {key: row[0].strip("`") for key, row in table("| Setting | Default |").items()}
    own = dict(re.findall(r"`(\w+)=(.+?)`", table("| Name | Settings |")[name][0]))
    parameters = inspect.signature(REGISTERED[name].load()).parameters
    defaults = {key: str(each.default).lower() for key, each in parameters.items()}
    assert common | own | {"seed": "0"} == defaults


@pytest.mark.parametrize("name", PAPERS_SIXTEEN)
def test_the_check_shows_the_recorded_result_within_5_points_of_the_paper(name):
    auroc, papers_auroc, difference, auprc, _, best_f1, _ = table("| Name | AUROC |")[name]
    result = recorded(name)
    [row] = result.results
    assert (result.detector.name, result.detector.settings, row.seed) == (name, {}, 0)
    assert result.data.fingerprint == recorded("lstm").data.fingerprint
    assert [auroc, auprc, best_f1] == [
        f"{100 * x:.1f}" for x in (row.auroc, row.auprc, row.best_f1)
    ]
    assert difference == f"{100 * row.auroc - float(papers_auroc):+.1f}"
    assert 100 * row.auroc >= float(papers_auroc) - 5


def test_the_papers_figures_are_the_papers(shared):
    source = (shared / "paper.tex").read_text().partition(r"\label{tab:baseline}")[2]
    rows = re.findall(r"\\textbf\{([\w -]+)\} \\cite\{\w+\}(.*?)\\\\", source, re.DOTALL)[:16]
    papers = {re.sub(r"\W", "", name).lower(): re.findall(r"[\d.]+", row) for name, row in rows}
    for name, row in table("| Name | AUROC |").items():
        assert [row[1], row[4], row[6]] == papers[name.replace("-", "")][6:9]


@pytest.mark.usefixtures("shared")
@pytest.mark.parametrize("name", PAPERS_SIXTEEN)
def test_the_recorded_result_is_of_todays_code(name):
    """Only those who have the reference set can run the check again."""
    file = Path(inspect.getfile(REGISTERED[name].load()))
    code = read_source(file, "maritad_bench.baselines")[0] + locate(name).pickle_hash
    assert recorded(name).detector.source_hash == hashlib.sha256(code.encode()).hexdigest()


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
