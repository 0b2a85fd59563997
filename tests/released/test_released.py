"""What version 0.1.0 promised: its files still open, and a program written for it still runs.

That version wrote everything in `stored/`, from a simulated fleet. The model behind the score
stores was a stand-in that answered with seeded noise, and now and then with no scores.
"""

import hashlib
import json
import shutil
import subprocess
import sys
from pathlib import Path

import datasets
import pytest

import maritad_bench as mb
from tests.released.users_program import STORED, maritad, read

SHA256 = "31ab5519547ab3b39965e4c57657ba5adfae2f75f238d5bb784a53efb7809480"
METRICS = ["auroc", "auprc", "best_f1", "f1"]


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "stored"))
    monkeypatch.setattr(sys, "argv", sys.argv)


def figures(rows):
    return [row[metric] for row in rows for metric in METRICS]


def content_hash(folder):
    files = [path for path in folder.rglob("*") if "__pycache__" not in path.parts]
    content = b"".join(path.read_bytes() for path in sorted(files, key=str) if path.is_file())
    return hashlib.sha256(content).hexdigest()


def test_the_stored_files_are_never_written_again():
    assert content_hash(STORED) == SHA256


def test_the_recipe_builds_what_its_lock_holds():
    maritad("build --recipe small.toml --out again")
    assert read("again/manifest.json")["fingerprint"] == read("small.lock.json")["fingerprint"]


def test_the_release_verifies_loads_and_is_drawn(tmp_path):
    maritad("verify release --lock small.lock.json")
    maritad("publish release --repo ORG/NAME --dry-run")
    maritad("report release --gallery 0")
    test = mb.load("a3-t12-r10", data="release")
    rows = datasets.load_dataset("release", "a3-t12-r10", split="test", cache_dir=tmp_path / "hf")
    assert list(rows["label"]) == test.labels.tolist()
    assert list(rows["partner_sog"]) == test.windows.partner.sog.tolist()
    assert test.id[0] in mb.plot("a3-t12-r10", test.id[0], "release").get_suptitle()


@pytest.mark.parametrize("store", ["served-scores", "working-store"])
def test_a_score_store_replays_to_its_lock(store):
    maritad(f"build --recipe served.toml --scores {store} --out again")
    assert read("again/manifest.json")["fingerprint"] == read("served.lock.json")["fingerprint"]


def test_a_result_is_resumed_with_its_rows_kept():
    before = read("speed-jump.json")["results"]
    line = "evaluate speed_jump.py:SpeedJump --data release --configs 'a2-*' --out speed-jump.json"
    assert f"{100 * before[0]['auprc']:.1f}" in maritad(f"{line} --set power=2")
    maritad(f"{line} --set power=3", fails=True)
    (after,) = read("speed-jump.json")["results"]
    assert {key: after[key] for key in before[0]} == before[0]


def test_old_results_share_a_board_with_a_new_one():
    maritad("evaluate constant --data release --seeds 0,1,2 --out board/results/constant.json")
    printed = maritad("leaderboard --results board/results --out board --lock small.lock.json")
    assert all(name in printed for name in ("dead-reckoning", "my-net", "constant"))
    auprc = read("board/results/my-net.json")["results"][0]["auprc"]
    assert f"{100 * auprc:.2f}" in Path("board/README.md").read_text()


def test_the_submission_keeps_its_hash_and_its_figures():
    shutil.copytree("board", "leaderboard")
    assert f"entries={json.dumps([])}" in maritad("ci due")
    maritad("check submissions/my-net")
    frame = mb.evaluate("submissions/my-net", "release")
    graded = [row for row in read("board/results/my-net.json")["results"] if row["seed"] == 0]
    assert figures(frame.to_dict("records")) == pytest.approx(figures(graded), abs=1e-6)


def test_a_users_program_still_runs(tmp_path):
    (tmp_path / "empty").mkdir()
    command = [sys.executable, STORED.with_name("users_program.py"), tmp_path / "empty"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Everything worked" in done.stdout
