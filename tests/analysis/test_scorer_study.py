import json
import re
import shlex

import numpy as np
import pytest
from matplotlib.image import imread
from scipy.stats import pearsonr

from maritad_bench.analysis.scorer_study import (
    StudyPlan,
    agreement,
    chosen_hours,
    jaccard_among,
    named_scorers,
    run_study,
)
from maritad_bench.analysis.scorer_study_output import study_tables, write_study
from maritad_bench.errors import MaritadError
from maritad_bench.release.load import open_release
from maritad_bench.support.draws import Draws
from tests.plausibility.stand_in import saying, serving, well
from tests.support import ROOT, maritad

TWO_PEAKS = [0.9, 0.1, 0.2, 0.1, 0.6, 0.7, 0.5, 0.0, 0.1, 0.1, 0.1, 1.0]


@pytest.fixture
def server(monkeypatch):
    with serving(monkeypatch) as stand_in:
        yield stand_in


def test_agreement_is_pearsons_r_and_the_overlap_of_the_k_highest_hours():
    first = np.array([[0.9, 0.8, 0.1, 0.0], [0.1, 0.2, 0.3, 0.4], [np.nan] * 4, [0, 1, 0, 0]])
    second = np.array([[0.9, 0.1, 0.8, 0.0], [0.0, 0.1, 0.2, 0.9], [0, 1, 0, 0], [0.5] * 4])
    found = agreement(first, second, np.array([2, 1, 1, 1]), Draws.of(0, "abcd"))
    assert found["windows"] == 2
    assert found["pearson"] == pytest.approx(pearsonr(first[:2].ravel(), second[:2].ravel())[0])
    assert found["jaccard"] == pytest.approx((1 / 3 + 1) / 2)


def test_repeats_are_compared_in_every_pair():
    chosen = np.array([[1, 1, 0, 0], [1, 1, 0, 0], [0, 1, 1, 0]], bool)
    assert jaccard_among(chosen) == pytest.approx((1 + 1 / 3 + 1 / 3) / 3)
    assert jaccard_among(chosen[:1]) is None


@pytest.mark.parametrize(
    ("anomaly", "hours"), [("a1", [0, 5, 11]), ("a2", [4, 5, 6]), ("a3", [4, 5, 6])]
)
def test_hours_are_chosen_as_a_build_would(anomaly, hours):
    chosen = chosen_hours(anomaly, np.array([TWO_PEAKS]), np.array([3]), Draws.of(0, "a"))
    assert np.flatnonzero(chosen).tolist() == hours


def test_a_bad_model_is_measured_and_not_stopped(server, demo_release, tmp_path):
    def by_type(body, number):
        task = body["messages"][1]["content"]
        if "for A1" in task:
            return saying(json.dumps({"scores": [0.5] * 12}))
        return saying("Ahoy!") if "for A2" in task and "K = 9" in task else well(body)

    server.behave = by_type
    scorers = named_scorers(["server", "kinematic"], [r"cheap $\x$"])
    plan = StudyPlan(windows=33, repeats=2, temperatures=(0.3,))
    study = run_study(open_release(demo_release), scorers, plan, tmp_path)
    shares = [(row["constant"], row["invalid"]) for row in study.replies()]
    assert shares == [(1, 0), (0, 1 / 3)] + [(0, 0)] * 4
    assert len(server.asked) == 3 * (33 + 2)
    assert [row["windows"] for row in study.agreements()] == [0, 22, 33]
    assert re.search(r"a1 +33 +100.0% +0.0%", study_tables(study))
    summary, *_ = write_study(study, tmp_path)
    assert json.loads(summary.read_text())["agreement"][0]["pearson"] is None


def test_one_prompt_is_repeated_at_each_temperature_and_kept(server, demo_release, tmp_path):
    steady = saying(json.dumps({"scores": TWO_PEAKS}))
    server.behave = lambda body, number: steady if body["temperature"] < 0.5 else well(body)
    plan = StudyPlan(windows=1, repeats=10, temperatures=(0.1, 1.0))
    for _ in range(2):
        scorers = named_scorers(["server"], ["stand-in"])
        study = run_study(open_release(demo_release), scorers, plan, tmp_path)
    assert len(server.asked) == len({body["seed"] for body in server.asked}) == 3 * (1 + 2 * 10)
    hot = [body for body in server.asked if body["temperature"] == 1]
    assert len({body["messages"][1]["content"] for body in hot}) == 3
    cold, warm = study.repeatability()[:2]
    assert np.flatnonzero(cold["chosen"]).tolist() == [0, 5, 11]
    assert cold["jaccard"] == 1
    assert warm["jaccard"] < 0.5
    assert sum(warm["chosen"]) == pytest.approx(3)


def test_each_llm_is_taken_with_each_model():
    scorers = named_scorers(["omtad-qwen3", "random", "random"], ["Qwen/Qwen3-8B", "Qwen/Qwen3-4B"])
    assert list(scorers) == ["vllm Qwen/Qwen3-8B", "vllm Qwen/Qwen3-4B", "random", "random (2)"]
    assert [each.revision is None for each in scorers.values()] == [False, True, True, True]


@pytest.mark.parametrize(
    ("names", "models", "words"),
    [
        (["kinematik"], [], "nearest are: kinematic"),
        (["vllm"], [], "needs a model"),
        (["kinematic"], ["a/b"], "--model is for an LLM"),
        (["absent.toml"], [], "no recipe file"),
    ],
)
def test_scorers_that_make_no_sense_are_refused(names, models, words):
    with pytest.raises(MaritadError, match=words):
        named_scorers(names, models)


def test_the_documented_command_finds_no_agreement_with_chance(demo_release, tmp_path):
    doc = (ROOT / "docs/llm-scoring.md").read_text()
    (line,) = re.findall(r"^maritad scorer-study .*--scorer random$", doc, re.MULTILINE)
    arguments = [demo_release if each == "maritad" else each for each in shlex.split(line)[1:]]
    assert "(simulated)" in maritad(*arguments, cwd=tmp_path).stdout
    out = tmp_path / "maritad-scorer-study"
    agreements = json.loads((out / "study.json").read_text())["agreement"]
    assert [abs(row["pearson"]) < 0.05 for row in agreements] == [True] * 3
    for name in "scores.png", "repeats.png":
        assert imread(out / name).std() > 0.1
    assert not (out / "replies").exists()
