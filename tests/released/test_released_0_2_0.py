"""What version 0.2.0 promised: its files still open, and a program written for it still runs.

That version wrote everything in `stored-0.2.0/`, from a simulated fleet. `my-rule.json` is the
graded entry, and `kept.parquet` holds the scores of `dead-reckoning.json`.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import datasets
import pytest

import maritad_bench as mb
from tests.released.test_released import content_hash
from tests.released.users_program_0_2_0 import STORED, maritad, read

SHA256 = "46957c7131d59b45b6313704fb2463012e2f0ae99d8568f6ba5d0a5b1975641b"
# Not the recall, whose threshold 0.2.0 set wrongly.
METRICS = ["auroc", "auprc", "best_f1", "f1"]


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "stored"))
    monkeypatch.setattr(sys, "argv", sys.argv)


def figures(rows):
    return {
        (row["config"], metric): row[metric]
        for row in rows
        for metric in METRICS
        if row["seed"] == 0
    }


def test_the_stored_files_are_never_written_again():
    assert content_hash(STORED) == SHA256


def test_the_recipe_builds_what_its_lock_holds():
    maritad("build --recipe small-stress.toml --out again --workers 1")
    locked = read("small-stress.lock.json")["fingerprint"]
    assert read("again/manifest.json")["fingerprint"] == locked
    maritad("verify again --lock small-stress.lock.json")


def test_the_release_verifies_loads_and_is_drawn(tmp_path):
    maritad("verify release --lock small-stress.lock.json")
    maritad("publish release --repo ORG/NAME --dry-run")
    maritad("report release --gallery 0 --no-audit")
    for config in ("stop", "warning-1h"):
        test = mb.load(config, data="release")
        rows = datasets.load_dataset("release", config, split="test", cache_dir=tmp_path / "hf")
        assert list(rows["label"]) == test.labels.tolist()
        window = test.id[test.labels.any(axis=1)][0]
        assert window in mb.plot(config, window, "release", scores="kept.parquet").get_suptitle()


def test_kept_scores_give_the_figures_of_their_run():
    frame = mb.evaluate("kept.parquet", "release")
    stored = figures(read("dead-reckoning.json")["results"])
    assert figures(frame.to_dict("records")) == pytest.approx(stored, abs=1e-9)


def test_a_result_is_compared_with_a_new_one():
    maritad("evaluate constant --data release --seeds 0 --out new.json")
    frame = mb.compare("dead-reckoning.json", "new.json").set_index(["detector", "config"])
    stored = figures(read("dead-reckoning.json")["results"])
    assert frame.auprc["dead-reckoning", "stop"] == pytest.approx(stored["stop", "auprc"])
    assert frame.auprc_diff_high["constant", "stop"] < 0


def test_a_graded_result_shares_a_board_with_a_new_one():
    maritad("evaluate constant --data release --seeds 0,1,2 --out results/constant.json")
    shutil.copy("my-rule.json", "results")
    maritad("leaderboard --results results --out board --lock small-stress.lock.json")
    board = Path("board/README.md").read_text()
    auprc = figures(read("my-rule.json")["results"])["stop", "auprc"]
    assert "My rule" in board and "constant" in board and f"{100 * auprc:.2f}" in board


def test_the_submission_keeps_its_hash_and_its_figures():
    Path("leaderboard/results").mkdir(parents=True)
    shutil.copy("my-rule.json", "leaderboard/results")
    outputs = dict(line.split("=", 1) for line in maritad("ci due").splitlines())
    due = {run["board"] for run in json.loads(outputs["gradings"])}
    assert "stress" in due and "frozen" not in due
    maritad("check submissions/my-rule")
    frame = mb.evaluate("submissions/my-rule", "release")
    graded = figures(read("my-rule.json")["results"])
    assert figures(frame.to_dict("records")) == pytest.approx(graded, abs=1e-6)


def test_a_users_program_still_runs(tmp_path):
    (tmp_path / "empty").mkdir()
    command = [sys.executable, STORED.with_name("users_program_0_2_0.py"), tmp_path / "empty"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Everything worked" in done.stdout
