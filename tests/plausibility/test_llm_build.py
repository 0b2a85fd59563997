"""Whole builds with the server scorer, and the commands of docs/llm-scoring.md."""

import json
import re
import shlex
import shutil
import subprocess
import sys
import threading
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

from maritad_bench.plausibility.settings import ScorerSettings
from maritad_bench.release.building.build import build
from maritad_bench.release.load import open_release
from maritad_bench.release.lock import write_lock
from maritad_bench.release.recipe import load_recipe
from maritad_bench.release.verifying.verify import verify
from tests.plausibility.stand_in import KEY, SMALL_RECIPE, saying, serving, well
from tests.support import ROOT, maritad

DOC = (ROOT / "docs/llm-scoring.md").read_text()


def now_and_then_badly(body, number=None):
    return saying(f"Is {KEY} yours?") if body["seed"] % 4 == 0 else well(body)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("llm-build")
    recipe, release = folder / "small-llm.toml", folder / "maritad-qwen3"
    recipe.write_text(SMALL_RECIPE + "attempts = 2\nmax_passed_over = 0.2\n")
    with pytest.MonkeyPatch.context() as patch, serving(patch) as server:
        server.behave = now_and_then_badly
        done = maritad("build", "--recipe", recipe, "--out", release)
    return SimpleNamespace(
        folder=folder,
        recipe=recipe,
        release=open_release(release),
        asked=server.asked,
        log=done.stdout + done.stderr,
    )


def test_only_the_windows_needed_are_scored_and_once_for_all_ratios(built):
    manifest = built.release.manifest
    counts = manifest.counts[12]
    anomalous = sum(
        manifest.configs[f"{anomaly}-t12-r10"].splits[split].anomalous_windows
        for anomaly in ("a1", "a2", "a3")
        for split in ("train_labeled", "validation", "test")
    )
    unscored = sum(count for name, count in counts.items() if name.endswith("by_scorer"))
    unfit = sum(count for name, count in counts.items() if name.endswith("by_limits"))
    times_asked = Counter(body["messages"][1]["content"] for body in built.asked)
    assert len(times_asked) == manifest.scorer["windows"] == anomalous + unscored + unfit
    assert manifest.scorer["passed_over"] == unscored > 0
    assert manifest.scorer["replies"] == len(built.asked)
    assert len({body["seed"] for body in built.asked}) == len(built.asked)
    assert f"{anomalous} requests to make" in built.log


def test_each_anomaly_has_the_scores_that_the_model_gave_its_window(built):
    _, *lines = built.release.fetch("scores/replies.jsonl").read_text().splitlines()
    said = {each["window"]: each["scores"] for each in map(json.loads, lines) if "scores" in each}
    split = built.release.split("a2-t12-r10", "train_labeled")
    anomalous = split.labels.any(axis=1)
    raw = np.array([said[window] for window in split.id[anomalous]])
    expected = (raw - raw.min(axis=1, keepdims=True)) / np.ptp(raw, axis=1, keepdims=True)
    np.testing.assert_allclose(split.plausibility[anomalous], expected, atol=6e-5)
    assert verify(built.release).labelled_hours > 0


def test_the_key_is_in_no_file_and_no_message(built):
    files = [path for path in built.folder.rglob("*") if path.is_file()]
    assert sum(b"Is [key] yours?" in path.read_bytes() for path in files) == 2
    assert not [path for path in files if KEY.encode() in path.read_bytes()]
    assert KEY not in built.log


def test_a_killed_build_resumes_and_asks_for_no_answered_window_again(built, server, tmp_path):
    recipe, out = tmp_path / "small-llm.toml", tmp_path / "out"
    recipe.write_text(built.recipe.read_text() + "concurrency = 1\n")
    reached, killed = threading.Event(), threading.Event()

    def hang_at_the_fiftieth(body, number):
        if number == 49:
            reached.set()
            killed.wait(300)
        return now_and_then_badly(body)

    server.behave = hang_at_the_fiftieth
    command = [sys.executable, "-m", "maritad_bench", "build", "--recipe", recipe, "--out", out]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        reached.wait(300)
        process.kill()
    killed.set()
    assert not out.exists()
    manifest = build(load_recipe(recipe), out)
    seeds = Counter(body["seed"] for body in server.asked)
    assert [seed for seed in seeds if seeds[seed] > 1] == [server.asked[49]["seed"]]
    assert manifest.fingerprint == built.release.manifest.fingerprint
    assert manifest.attachments == built.release.manifest.attachments


def test_the_documented_commands_replay_a_locked_release_and_start_its_board(built, tmp_path):
    shutil.copytree(built.release.location, tmp_path / "maritad-qwen3")
    write_lock(tmp_path / "maritad-qwen3.lock.json", built.release.manifest)
    section = DOC.partition("## Use the finished release")[2]
    commands = re.search(r"```sh\n(.*?)```", section, re.DOTALL)[1].replace("\\\n", "")
    for line in commands.splitlines():
        _, *arguments = shlex.split(line, comments=True)
        maritad(*arguments, cwd=tmp_path, env={"OPENAI_BASE_URL": ""})
    manifest = built.release.manifest
    assert open_release(tmp_path / "maritad-qwen3-replay").manifest == manifest
    board = (tmp_path / "qwen3-board/README.md").read_text()
    for name in manifest.fingerprint[:8], "server", "reckoning":
        assert name in board


def test_another_model_than_the_locked_one_is_named_and_is_no_error(built, server, tmp_path):
    recipe = shutil.copy(built.recipe, tmp_path / "locked.toml")
    write_lock(tmp_path / "locked.lock.json", built.release.manifest)
    done = maritad("build", "--recipe", recipe, "--model", "another", cwd=tmp_path)
    assert "not the locked" in done.stdout and done.stdout.count("its model is another") == 1


def test_the_docs_list_every_setting():
    assert [name for name in ScorerSettings.model_fields if f"| `{name}` |" not in DOC] == []


def test_the_documented_server_build_runs(server, tmp_path):
    (line,) = re.findall(r"^maritad build .*--scorer server.*$", DOC, re.MULTILINE)
    (tmp_path / "small.toml").write_text(SMALL_RECIPE.partition("[scorer]")[0])
    maritad(*shlex.split(line)[1:], "--recipe", "small.toml", cwd=tmp_path)
    assert {body["model"] for body in server.asked} == {"Qwen/Qwen3-8B"}
