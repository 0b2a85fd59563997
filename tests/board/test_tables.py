import re

import pytest

from maritad_bench.board.boards import read_boards
from maritad_bench.board.captions import PAPER
from maritad_bench.board.tables import plain_ranking, readme, summary
from maritad_bench.harness.results import Entry
from tests.board.made_up import (
    FINGERPRINT,
    MARKUP,
    failing,
    on_stress,
    release,
    result,
    saved,
    stress_release,
)
from tests.board.reading import rendered, tables


def test_rows_show_ranks_scores_chance_and_the_command(tmp_path):
    saved(
        tmp_path,
        result("good", (0.2, 0.3, 0.4)),
        result("close", (0.199, 0.1, 0.2), own_noise=0.01),
        failing(result("slow", (0.9, 0.9, 0.9))),
    )
    text = readme(read_boards(tmp_path))
    overall, a1, _, _, unranked = tables(text)
    assert overall[1] == {
        "Rank": "2",
        "Detector": "close",
        "Skill": "48.7",
        "95 % interval": overall[1]["95 % interval"],
        "A1 AUPRC (chance 2.75)": "19.90 (2≈)",
        "A2 AUPRC (chance 2.75)": "10.00 (2)",
        "A3 AUPRC (chance 2.75)": "20.00 (2)",
        "CPU": "52 s",
        "Command": "maritad evaluate close --seeds 0,1,2",
    }
    shown = [a1[0][key] for key in ("Detector", "AUPRC", "Chance", "AUROC")]
    assert shown == ["good", "20.00", "2.75", "80.00"]
    low, high = map(float, overall[1]["95 % interval"].split("\N{EN DASH}"))
    assert low < 48.7 < high
    assert [(row["Detector"], row["Status"]) for row in unranked] == [("slow", "failed")]
    assert all(fact in text for fact in ("omtad", "kinematic", FINGERPRINT))
    assert "simulated" not in text


@pytest.mark.parametrize("render", [readme, plain_ranking])
def test_simulated_tracks_and_unofficial_seeds_are_marked(tmp_path, render):
    saved(tmp_path, result("a", [0.2] * 3, data=release(simulated=True), seeds=(0,)))
    text = render(read_boards(tmp_path))
    assert "These tracks are simulated" in text
    assert "Every entry is ranked on seed 0." in text


def test_an_entrants_text_stays_text(tmp_path):
    data = release(name=MARKUP, scorer=MARKUP)
    entry = Entry(name=MARKUP, authors=[MARKUP], paper="javascript:alert(1)")
    saved(
        tmp_path,
        result("a", [0.2] * 3, data=data, entry=entry, command=MARKUP),
        failing(result("b", [0.2] * 3, data=data), message=f"one\n\n# two\x1b[2J {MARKUP}"),
    )
    board = read_boards(tmp_path)
    for text in (readme(board), summary(sorted(tmp_path.glob("*.json")))):
        page = rendered(text)
        assert not {"img", "script", "b", "em"} & {node.tag for node in page.iter()}
        assert {link.get("href") for link in page.iter("a")} <= {"index.html", PAPER}
        first, last = tables(text)[0][0], tables(text)[-1][0]
        assert (first["Detector"], first["Command"]) == (f"{MARKUP} ({MARKUP})", MARKUP)
        assert last.get("Reason", last["Status"]).endswith(f"one # two [2J {MARKUP}")
    assert "\x1b" not in plain_ranking(board)


def test_a_summary_gives_each_files_scores_and_status_without_a_rank(tmp_path):
    saved(tmp_path, result("a", (0.2, 0.3, 0.4)), failing(result("b", (0.2, 0.3, 0.4))))
    (whole,), (failed,) = tables(summary([tmp_path / "a.json", tmp_path / "b.json"]))
    assert whole["Status"] == "complete"
    assert whole["A2 AUPRC (chance 2.75)"].startswith("30.00 (2")
    assert "Rank" not in whole
    assert "timeout: fit took over 3600 s" in failed["Status"]
    assert failed["A1 AUPRC (chance 2.75)"] == "\N{EN DASH}"


def test_every_mark_is_explained_above_the_tables(tmp_path):
    saved(
        tmp_path,
        result("first", [0.3] * 3),
        result("second", (0.299, 0.3, 0.03), own_noise=0.01, builtin=False),
        result("elsewhere", [0.2] * 3, builtin=False, self_reported=True),
        result("pairs", [0.2] * 3, needs_pairs=True),
    )
    above, below = readme(read_boards(tmp_path)).split("\n| Rank", 1)
    assert "The labels are synthetic" in above
    for mark in "Skill", "≈", "at chance", "needs pairs", "not graded", "self-reported":
        assert f"- **{mark}**: " in above
        assert mark in below.split("## How it is scored")[0]
    assert "Tied with" not in below


@pytest.mark.parametrize("render", [readme, plain_ranking])
def test_a_self_reported_result_is_marked(tmp_path, render):
    saved(tmp_path, result("mine", [0.2] * 3, builtin=False, self_reported=True))
    assert "mine (self-reported)" in render(read_boards(tmp_path))


def test_a_stress_board_gives_sizes_found_and_each_step_of_a_curve(tmp_path):
    saved(tmp_path, on_stress("good"), on_stress("weak", 0.5), on_stress("old", 0.9, recall=False))
    overall, spike, _, stop, warning = tables(readme(read_boards(tmp_path)))
    # Recall is 0.2 at 4 NM and 0.8 at 16: one half lies midway in log size.
    low, high = re.fullmatch(r"8.00 NM \((.*) to (.*) NM\)", spike[0]["Size found"]).groups()
    # Recall's noise of 0.02 is 0.13 octaves, 1.96 times each way.
    assert (float(low), float(high)) == pytest.approx((7.3, 8.8), abs=0.25)
    assert [(row["Detector"], row["Spike size found"]) for row in overall] == [
        ("good", spike[0]["Size found"]),
        ("old", "\N{EN DASH}"),
        ("weak", "over 16 NM"),
    ]
    assert [spike[0][f"Recall at 1 %: {size} NM"] for size in (1, 4, 16)] == [
        "10.00",
        "20.00",
        "80.00",
    ]
    assert [warning[0][f"AUPRC: {lead} h"] for lead in (1, 2, 3)] == ["60.00", "30.00", "20.00"]
    assert stop[0]["AUROC"] == "60.00"
    assert "8.00 NM" in plain_ranking(read_boards(tmp_path))


@pytest.mark.parametrize(
    ("old", "heading", "shown"),
    [("ab", "Recall at 1 % (old rule): 1 NM", "ab"), ("a", "Recall at 1 %: 1 NM", "bc")],
)
def test_a_board_keeps_to_the_rule_of_recall_that_most_follow(tmp_path, old, heading, shown):
    rules = dict.fromkeys("abc", "unlabelled_windows") | dict.fromkeys(old, "normal_hours")
    saved(tmp_path, *(on_stress(name, recall_rule=rule) for name, rule in rules.items()))
    text = readme(read_boards(tmp_path))
    overall, spike, *_ = tables(text)
    for rows, column in (spike, heading), (overall, "Spike size found"):
        assert "".join(row["Detector"] for row in rows if row[column] != "\N{EN DASH}") == shown
    (dashed,) = set(rules) - set(shown)
    assert len({row["Skill"] for row in overall}) == 1 and f"a dash for {dashed}, which ran" in text


@pytest.mark.parametrize("render", [readme, plain_ranking])
def test_results_on_the_superseded_stress_suite_make_a_board_that_says_so(tmp_path, render):
    data = stress_release(name="omtad-stress")
    saved(tmp_path, on_stress("mine", data=data, recall_rule="normal_hours"))
    text = render(read_boards(tmp_path))
    assert all(words in text for words in ("8.00 NM", "superseded", "the old rule"))


def test_a_types_wording_stays_text(tmp_path):
    data = stress_release()
    for name, stated in data.attributes.items():
        data.attributes[name] = stated.model_copy(update={"short": MARKUP, "title": MARKUP})
    text = readme(read_boards(saved(tmp_path, on_stress("a", data=data))))
    assert not {"img", "script", "b", "em"} & {node.tag for node in rendered(text).iter()}
    assert f"{MARKUP} size found" in tables(text)[0][0]
