import csv
import io
import re
import shlex

import numpy as np
import pytest

import maritad_bench as mb
from maritad_bench.board import comparison
from maritad_bench.board.comparison_formats import formatted
from maritad_bench.harness.results import Entry
from tests.board.made_up import MARKUP, failing, on_real, on_stress, release, result, saved
from tests.board.reading import rendered, tables
from tests.support import ROOT, maritad


def files(folder, *results):
    saved(folder, *results)
    return [folder / f"{each.detector.name}.json" for each in results]


def only(made, *configs):
    made.configs, made.results = list(configs), made.finished(configs)
    return made


def test_one_shared_config_is_enough_and_the_difference_is_paired(tmp_path):
    first = only(result("first", [0.30] * 3), "a1-t12-r01", "a2-t12-r10")
    second = only(result("second", [0.31] * 3, seeds=(0,)), "a2-t12-r10", "a3-t12-r10")
    frame = mb.compare(*files(tmp_path, first, second))
    assert frame[["config", "detector", "seeds"]].values.tolist() == [
        ["a2-t12-r10", "first", 3],
        ["a2-t12-r10", "second", 1],
    ]
    base, other = frame.iloc
    assert np.isnan(base.auprc_diff)
    assert (other.auprc, other.auprc_diff, other.auroc_diff) == pytest.approx((0.31, 0.01, -0.01))
    one, two = (each.finished(["a2-t12-r10"])[0].replicates["auprc"] for each in (first, second))
    paired = np.percentile(two.values(200) - one.values(200), [2.5, 97.5])
    assert (other.auprc_diff_low, other.auprc_diff_high) == pytest.approx(paired)
    assert other.auprc_low < base.auprc and other.auprc_diff_low > 0
    assert "Left out of first, as not every result has them: a1-t12-r01." in frame.attrs["notes"]


def test_each_difference_is_from_the_first_and_means_follow_the_configs(tmp_path):
    made = [result(name, (each, 0.5, 0.5)) for name, each in {"c": 0.3, "a": 0.1, "b": 0.4}.items()]
    paths = files(tmp_path, *made)
    frame = mb.compare(paths)
    assert list(frame.level.value_counts()[["config", "type", "overall"]]) == [36, 9, 3]
    means = mb.compare(paths, by="type").set_index(["config", "detector"])
    assert list(means.index[:4]) == [*(("a1 mean", name) for name in "cab"), ("a2 mean", "c")]
    assert list(means.loc["a1 mean"].auprc_diff[1:]) == pytest.approx([-0.2, 0.1])
    assert means.skill_diff["overall", "a"] == pytest.approx(100 * np.log(3) / np.log(0.0275) / 3)


def test_a_config_with_more_seeds_weighs_no_more_and_failed_runs_are_told(tmp_path):
    data = release(lengths=(12,), types=("a1",))
    made = failing(result("x", lambda config, seed: 0.1 if "r01" in config else 0.5, data=data))
    frame = mb.compare(*files(tmp_path, made), by="type")
    assert (frame.auprc[0], frame.seeds[0]) == pytest.approx((0.3, 2))
    assert frame.attrs["notes"] == ["1 of the 6 runs of x failed, and are left out."]


def test_one_file_gives_its_table_with_its_own_intervals(tmp_path):
    frame = mb.compare(*files(tmp_path, on_stress("x")))
    (rows,) = tables(formatted(frame, "markdown"))
    assert [row["Config"] for row in rows[:4]] == [
        *(f"spike-{n}nm" for n in (1, 4, 16)),
        "spike mean",
    ]
    assert (rows[2]["AUPRC"], rows[3]["Size found"][:11]) == ("80.00", "8.00 NM (7.")
    low, high = map(float, rows[2]["95 % interval of AUPRC"].split(" to "))
    assert low < 80 < high
    assert not any("difference" in heading for heading in rows[0])


def test_a_metric_that_one_result_lacks_is_left_empty(tmp_path):
    old, new = result("old", [0.3] * 3, recall=False), result("new", [0.4] * 3)
    frame = mb.compare(files(tmp_path, old, new), by="type")
    assert frame.recall_at_1pct_diff.isna().all()
    (rows,) = tables(formatted(frame, "markdown", "auroc"))
    assert [row["Recall at 1 %"] for row in rows[:2]] == ["\N{EN DASH}", "40.00"]
    assert rows[1]["AUROC difference"] == "-10.00"


def test_runs_of_one_detector_are_told_apart_even_under_one_file_name(tmp_path):
    paths = [files(tmp_path / run, result("net", [0.3] * 3))[0] for run in ("small", "large")]
    names = mb.compare(paths).detector.unique()
    assert len(names) == 2 and "small" in names[0] and "large" in names[1]
    assert mb.compare(paths[0], paths[0]).auprc_diff_high[1] == 0


@pytest.mark.parametrize("form", ["markdown", "latex", "csv"])
def test_validation_and_self_reported_results_say_so(tmp_path, form):
    made = result("x", [0.3] * 3, split="validation", self_reported=True)
    text = formatted(mb.compare(*files(tmp_path, made)), form)
    assert "validation" in text
    assert ("validation,True" if form == "csv" else "x (self-reported)") in text


@pytest.mark.parametrize(
    ("other", "fault"),
    [
        (lambda: result("b", [0.3] * 3, data=release(fingerprint="cd")), "different data"),
        (lambda: result("b", [0.3] * 3, split="validation"), "different splits"),
        (lambda: only(result("b", [0.3] * 3), "a2-t12-r01"), r"b\.json has a2-t12-r01"),
        (lambda: result("b", [0.3] * 3, seeds=()), r"b\.json has no finished run"),
    ],
)
def test_results_that_form_no_pairs_are_refused(tmp_path, other, fault):
    with pytest.raises(mb.MaritadError, match=fault):
        mb.compare(files(tmp_path, only(result("a", [0.3] * 3), "a1-t12-r01"), other()))


def test_slips_are_named(tmp_path):
    frame = mb.compare(*files(tmp_path, result("a", [0.3] * 3, recall=False)))
    for slip, message in [
        (mb.compare, "at least one result file"),
        (lambda: mb.compare(frame), "not a DataFrame.*out="),
        (lambda: mb.compare(tmp_path / "b.json"), r"Could not read .*b\.json"),
        (lambda: mb.compare(tmp_path / "a.json", by="types"), "Unknown grouping"),
        (lambda: formatted(frame, "markdown", "aurpc"), "Unknown metric"),
        (lambda: formatted(frame, "latex", label="a}b"), "A label holds"),
        (lambda: formatted(frame, "markdown", caption="Ours."), "are for --format latex"),
        (lambda: formatted(frame, "latex", "recall_at_1pct"), "None of these results has"),
    ]:
        with pytest.raises(mb.MaritadError, match=message):
            slip()


def named(folder, name):
    made = result("a", [0.3] * 3, data=release(name=name), entry=Entry(name=name))
    other = result("b", [0.2] * 3, data=made.data)
    return mb.compare(files(folder, made, other), by="type")


def test_a_name_stays_text_in_markdown_and_in_a_spreadsheet(tmp_path):
    text = formatted(named(tmp_path, MARKUP), "markdown")
    assert tables(text)[0][0]["Detector"] == MARKUP
    assert not {"img", "script", "b", "em", "a"} & {node.tag for node in rendered(text).iter()}
    first, second, *_ = csv.DictReader(io.StringIO(formatted(named(tmp_path, '=f("a",1)'), "csv")))
    assert first["detector"] == '\'=f("a",1)'
    assert float(second["auprc_diff"]) == pytest.approx(-0.1)


def test_latex_uses_booktabs_and_escapes_names(tmp_path):
    text = formatted(named(tmp_path, r"a_b & 5% $x^2$ #1 {~} \input--<|>"), "latex")
    escaped = (
        r"a\_b \& 5\% \$x\textasciicircum{}2\$ \#1 \{\textasciitilde{}\} "
        r"\textbackslash{}input-{}-\textless{}\textbar{}\textgreater{}"
    )
    # In its row, and in the caption.
    assert text.count(escaped) == 2
    assert re.findall(r"\\(\w+)rule", text) == ["top", "mid", "bottom"]
    columns = len(re.search(r"{tabular}{@{}(\w+)@{}}", text)[1])
    rows = [line for line in text.splitlines() if line.endswith(r" \\")]
    assert [len(row.split(" & ")) for row in rows] == [columns] * 3
    assert r"\label{tab:a-b-5-x-2-1-input}" in text and text.isascii()


def test_latex_sets_tracks_apart_with_the_best_in_bold_and_the_spread_over_seeds(tmp_path):
    paths = files(
        tmp_path,
        result("gbm", [0.9] * 3, track="supervised"),
        result("lucky", lambda config, seed: 0.1 * (seed + 1)),
        result("once", (0.1, 0.3, 0.1), seeds=(0,)),
    )
    options = "--format=latex", "--metric=auprc", "--caption=At 5 %.", "--label=tab:ours"
    text = maritad("compare", *paths, *options).stdout
    rows = [
        line.removesuffix(r" \\").split(" & ") for line in text.splitlines() if line[-1] == "\\"
    ]
    assert [row[:3] for row in rows] == [
        ["Detector", "A1", "A2"],
        [r"\multicolumn{5}{l}{\emph{Unsupervised}}"],
        ["lucky", r"\textbf{20.00}{\tiny$\pm$10.00}", r"20.00{\tiny$\pm$10.00}"],
        ["once", "10.00", r"\textbf{30.00}"],
        [r"\multicolumn{5}{l}{\emph{Supervised}}"],
        ["gbm", *[r"90.00{\tiny$\pm$0.00}"] * 2],
    ]
    assert r"\caption{At 5 \%. AUPRC" in text and r"\label{tab:ours}" in text
    assert "AUROC" not in text
    wide = formatted(mb.compare(paths, by="type"), "latex", "auroc,skill")
    assert wide.count("Detector & AUROC & Skill & AUROC & Skill ") == 2 and "AUPRC" not in wide


def test_a_table_holds_one_rule_of_recall(tmp_path):
    old, new = files(tmp_path, on_stress("old", recall_rule="normal_hours"), on_stress("new"))
    frame = mb.compare(old, new)
    assert list(frame.dropna(subset="recall_at_1pct").detector.unique()) == ["new"]
    assert list(frame.dropna(subset="size_found").detector.unique()) == ["new"]
    assert frame.attrs["notes"][0].startswith("The recall of old is left out")
    assert "old rule" in formatted(mb.compare(old), "markdown")


def test_a_name_finds_the_boards_result_on_the_same_release(tmp_path, monkeypatch):
    clone, elsewhere = tmp_path / "clone", tmp_path / "elsewhere"
    saved(clone / "leaderboard/results", result("rival", [0.3] * 3))
    saved(clone / "leaderboard/voyages", on_real("rival", 0.2))
    (mine,) = files(clone / "work", on_real("mine", 0.25))
    (demo,) = files(elsewhere, result("mine", [0.3] * 3, data=release(name="demo")))
    monkeypatch.chdir(clone / "work")
    assert mb.compare("mine.json", "rival").auprc_diff.iloc[-1] == pytest.approx(-0.05)
    assert mb.compare("rival").attrs["data"]["name"] == "omtad"
    with pytest.raises(mb.MaritadError, match=r"'rivl'\. The nearest are: rival"):
        mb.compare(mine, "rivl")
    with pytest.raises(mb.MaritadError, match="no board has results on the release 'demo'"):
        mb.compare(demo, "rival")
    monkeypatch.chdir(elsewhere)
    monkeypatch.setattr(comparison, "__file__", str(elsewhere / "maritad_bench/board/installed.py"))
    with pytest.raises(mb.MaritadError, match=r"take leaderboard/voyages/rival\.json from one"):
        mb.compare(mine, "rival")


def test_the_docs_commands_run(tmp_path, demo_release):
    page = (ROOT / "docs" / "comparing.md").read_text(encoding="utf-8")
    build, *commands = re.search(r"```sh\n(.*?)```", page, re.DOTALL)[1].splitlines()
    assert build == "maritad build --recipe demo --out maritad-demo"
    (tmp_path / "maritad-demo").symlink_to(demo_release)
    *_, printed = [maritad(*shlex.split(line)[1:], cwd=tmp_path).stdout for line in commands]
    (shown, *_), (rows,) = tables(page), tables(printed)
    assert rows == shown
