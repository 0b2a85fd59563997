import re

import numpy as np
import pytest

from maritad_bench.board.scores import Score
from maritad_bench.errors import MaritadError
from scripts.results_page import findings, paper, scorer, sea
from scripts.results_page.baselines import read_baselines
from scripts.results_page.charts import Lines
from scripts.results_page.command import pages, update
from scripts.results_page.paper import PAPER
from tests.board.made_up import failing, on_real, on_stress, release, result, saved
from tests.support import ROOT

DATA = release(percents=(1, 3, 5, 10))
CONTROL = release(percents=(1, 3, 5, 10), scorer="random", fingerprint="cd" * 32)
NAMES = ["first", "second"]
PAGE = "".join(f"Prose {n}.\n\n<!-- table: {n} -->\nold\n<!-- end of table -->\n" for n in NAMES)
DASH = "\N{EN DASH}"


def rows(markdown, first):
    lines = [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in markdown.splitlines()]
    return [line[1:] for line in lines if line and line[0] == first]


def figures_in(sentence):
    return [float(figure) for figure in re.findall(r"\d+\.\d+", sentence)]


def board(folder, *results):
    return read_baselines(saved(folder, *results))


def agreement(tmp_path, ours, control):
    return scorer.agreement(board(tmp_path / "ours", *ours), board(tmp_path / "control", *control))


def test_the_papers_figures_are_those_of_its_source(shared):
    source = (shared / "paper.tex").read_text(encoding="utf-8")

    def body(label):
        text = source.split(f"\\label{{{label}}}")[1].split("\\bottomrule")[0].split("\\toprule")[1]
        return re.sub(r"\\(inc|dec)\{.*?\}", "", text)

    def figures(text):
        return [float(figure) for figure in re.findall(r"\d+\.\d\d", text)]

    def names(pattern, text):
        return [re.sub(r"\W", "", name.lower()) for name in re.findall(pattern, text, re.MULTILINE)]

    lengths, types = ("12", "24"), PAPER["baselines"].values()
    models = list(PAPER["baselines"]["a1"])
    assert names(r"\\textbf\{(.*)\} \\cite", body("tab:baseline")) == [
        name.replace("-", "") for name in models
    ]
    assert figures(body("tab:baseline")) == [
        x for model in models for each in types for t in lengths for x in each[model][t]
    ]
    by_ratio = [each for models in PAPER["ratios"].values() for each in models.items()]
    assert names(r"^ & ([\w -]+)&", body("tab:ratio_auprc")) == [
        name.replace("-", "") for name, _ in by_ratio
    ]
    assert figures(body("tab:ratio_auprc")) == [
        x for _, model in by_ratio for t in lengths for x in model[t]
    ]
    assert figures(body("tab:a3_exp")) == [
        model[t][r] for r in range(4) for t in lengths for model in PAPER["pairwise"]["a3"].values()
    ]


def test_our_figures_stand_beside_the_papers_for_the_same_config(tmp_path):
    def spelled(config, seed):
        """a2-t12-r05 -> 0.2125, as a mean over seeds."""
        return float(f"0.{config[1]}{config[4:6]}{config[-1]}") + (seed - 1) / 100

    ours = board(
        tmp_path,
        result("iforest", spelled, data=DATA),
        result("stgvad-diff", spelled, data=DATA, track="supervised", needs_pairs=True),
        failing(result("lof", spelled, data=DATA)),
    )
    assert rows(paper.baselines(ours), "iforest")[1] == [
        *("78.75 (85.52)", "21.25 (10.19)", "21.25 (19.93)"),
        *("77.55 (88.81)", "22.45 (13.51)", "22.45 (23.22)"),
    ]
    assert rows(paper.baselines(ours), "lof")[0][0] == f"{DASH} (50.16)"
    assert rows(paper.ratios(ours), "iforest")[2][1:3] == ["31.23 (1.44)", "32.41 (0.23)"]
    assert rows(paper.pairwise(ours), "stgvad-diff")[0][3:5] == ["31.20 (57.54)", "32.41 (6.59)"]


def test_findings_quote_default_built_ins_and_pair_their_differences(tmp_path):
    tuned = result("usad", [0.8] * 3, data=DATA)
    tuned.detector.settings = {"epochs": 100}
    ours = board(
        tmp_path,
        result(
            "motion-density",
            lambda config, seed: (
                {"1": 0.5, "2": 0.1, "3": 0.2}[config[1]] + (config[-6:] == "12-r05") * 0.08
            ),
            data=DATA,
        ),
        result("dead-reckoning", (0.21, 0.21, 0.21), data=DATA),
        result("kinematic-gbm", (0.7, 0.7, 0.7), data=DATA, track="supervised"),
        result("lof", (0.21, 0.1, 0.1), data=DATA),
        result("lstm", (0.1, 0.15, 0.2), data=DATA),
        result("dlinear", [0.8] * 3, data=DATA, builtin=False),
        tuned,
    )
    overview = findings.overview(ours)
    assert figures_in(overview.sentence) == [51, 11, 21, 21, 15, 20]
    assert overview.chart.names == ["motion-density", "dead-reckoning", "lstm", "lof"]
    gains = [rows(findings.ceiling(ours).details, anomaly)[0] for anomaly in ("A1", "A2", "A3")]
    assert [(each[2], each[4]) for each in gains] == [
        ("+30.0", "better"),
        ("-10.0", "worse"),
        ("+0.0", "tied"),
    ]
    with pytest.raises(MaritadError, match="quote geotracknet on omtad"):
        findings.field(ours)


def test_the_stress_findings_give_sizes_leads_and_the_agreement_of_the_orders(tmp_path):
    scales = {"motion-density": 1.0, "lof": 0.4, "lstm": 0.5, "dlinear": 0.3}
    stress = board(
        tmp_path / "stress",
        *(on_stress(name, scale) for name, scale in scales.items()),
        on_stress("cpa", 0.9, needs_pairs=True),
    )
    # Recall is 0.2 at 4 NM and 0.8 at 16 NM, so one half at 8 NM.
    sizes = findings.sizes(stress).sentence
    assert re.findall(r"\d+", sizes)[:2] == ["4", "1"]
    found = rows(sizes, "motion-density")[0]
    assert [bool(re.fullmatch(r"8.00 NM \(7.* to 8.*\)", each)) for each in found] == [True] * 2
    assert figures_in(findings.unsized(stress).sentence) == [2.5, 40, 20, 16]
    assert figures_in(findings.leads(stress).sentence) == [60, 30, 20, 54, 27, 18, 30, 15, 10, 2.5]
    values = zip(scales, (0.5, 0.4, 0.3, 0.2), strict=True)
    frozen = board(tmp_path / "frozen", *(result(name, [value] * 3) for name, value in values))
    # One swap among four, and among three.
    assert figures_in(findings.agreement(frozen, stress).sentence) == [0.8, 0.67, 0.5, 0.33]


def test_real_events_name_their_leaders_and_the_place_of_the_frozen_boards(tmp_path):
    scores = {"kinematic-gbm": 0.9, "slowness": 0.3, "usad": 0.2, "lof": 0.1, "lstm": 0.05}
    real = board(tmp_path / "real", *(on_real(name, each) for name, each in scores.items()))
    frozen = {"kinematic-gbm": 0.9, "lof": 0.5, "usad": 0.2}
    frozen = board(tmp_path / "frozen", *(result(name, [x] * 3) for name, x in frozen.items()))
    found = findings.real_events(real, frozen)
    assert figures_in(found.sentence) == [1, 30, 20, 10] * 2
    assert found.details.startswith("`lof` leads the frozen board. Here it is number 3 of 4 ")
    assert found.chart.names == list(scores)


def test_rank_agreement_is_taken_on_the_shared_seed_and_the_unsupervised_baselines(tmp_path):
    def on_seed_0(value):
        return lambda config, seed: value if seed == 0 else 0.9 - value

    ours = {"a": 0.4, "b": 0.3, "c": 0.2, "d": 0.1, "here-only": 0.5}
    control = {
        "a": (0.4, 0.1, 0.3),
        "b": (0.3, 0.2, 0.4),
        "c": (0.2, 0.3, 0.2),
        "d": (0.1, 0.4, 0.1),
    }
    found = agreement(
        tmp_path,
        [
            *(result(name, on_seed_0(value), data=DATA) for name, value in ours.items()),
            result("gbm", [0.9] * 3, data=DATA, track="supervised"),
        ],
        [
            *(result(name, each, data=CONTROL, seeds=(0,)) for name, each in control.items()),
            result("gbm", [0.8] * 3, data=CONTROL, seeds=(0,), track="supervised"),
        ],
    )
    # One swap among four: rho is 1 - 6 * 2 / 60, and tau is (5 - 1) / 6.
    assert [rows(found, anomaly)[0] for anomaly in ("A1", "A2", "A3")] == [
        ["4", "1.00", "1.00"],
        ["4", "-1.00", "-1.00"],
        ["4", "0.80", "0.67"],
    ]
    assert rows(found, "a") == [["40.00 (40.00)", "40.00 (10.00)", "40.00 (30.00)"]]
    assert rows(found, "gbm") == [["90.00 (80.00)"] * 3]


@pytest.mark.parametrize(
    ("data", "seeds", "cause"),
    [
        (DATA, (0,), "'random' scorer"),
        (release(scorer="random"), (0,), "more than their scorer"),
        (CONTROL, (5,), "common seed"),
    ],
)
def test_a_control_that_cannot_be_compared_is_refused(tmp_path, data, seeds, cause):
    ours, control = (
        result("a", [0.2] * 3, data=DATA),
        result("a", [0.2] * 3, data=data, seeds=seeds),
    )
    with pytest.raises(MaritadError, match=cause):
        agreement(tmp_path, [ours], [control])


def test_tau_counts_pairs_and_its_interval_allows_for_few_detectors():
    def scores(*values):
        return {str(n): Score(each, np.full(500, each)) for n, each in enumerate(values)}

    # One swap among four: five pairs agree, and one does not.
    tau = sea.tau(scores(1, 2, 3, 4), scores(1, 2, 4, 3))
    assert tau.value == pytest.approx(4 / 6)
    assert tau.interval[0] <= 0 and tau.interval[1] == pytest.approx(1)


def test_only_the_markers_are_filled_and_check_sees_a_new_figure(tmp_path):
    def made(value):
        chart = Lines("A line", {"": {"lof": {1: 5, 2: value}}}, "x", "y")
        return {"page.md": {"first": "A table.", "second": findings.Finding("So.", chart)}}

    page, picture = tmp_path / "page.md", tmp_path / "images/results-second.png"
    page.write_text(PAGE)
    update(tmp_path, made(50.0), check=False)
    second = "\n\nSo.\n\n![A line](images/results-second.png)\n\n"
    assert page.read_text() == PAGE.replace("\nold\n", "\n\nA table.\n\n", 1).replace(
        "\nold\n", second
    )
    update(tmp_path, made(50.000000001), check=True)
    drawn = picture.read_bytes()
    with pytest.raises(MaritadError, match=r"not what the result files give: results-second\.png"):
        update(tmp_path, made(51.0), check=True)
    assert picture.read_bytes() == drawn


@pytest.mark.parametrize(
    "text", [PAGE.replace("<!-- end of table -->", "", 1), PAGE.replace("first", "frist")]
)
def test_a_lost_or_misspelt_marker_costs_no_prose(tmp_path, text):
    page = tmp_path / "page.md"
    page.write_text(text)
    with pytest.raises(MaritadError, match="once for each of"):
        update(tmp_path, {"page.md": {"first": "new", "second": "new"}}, check=False)
    assert page.read_text() == text


def test_the_docs_show_what_the_committed_results_give():
    docs = ROOT / "docs"
    update(docs, pages(ROOT / "leaderboard", docs / "reference-check"), check=True)
