"""`builders/paper-release.sh`. tests/plausibility/test_real_vllm.py runs it with a real model."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.plausibility.stand_in import SMALL_RECIPE, failing, serving, well
from tests.support import ROOT

STEPS = ["build", "verify", "audit", "lock", "build", "verify"]
# Each prints its arguments. `python` makes an environment of copies of itself.
PROGRAM = """#!/bin/sh
printf "%s|" "${0##*/}" "$@"; echo
[ "$1" != "$FAILING" ] || exit 3
[ "$2" != venv ] || { mkdir -p "$3/bin"; cp "$0" "$3/bin/pip"; cp "$0" "$3/bin/maritad"; }
"""


@pytest.fixture
def on_a_new_machine(tmp_path):
    """Runs the script in a clone, on a machine whose programs only print their arguments."""
    shutil.copytree(ROOT / "builders", tmp_path / "builders")
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    programs = tmp_path / "bin"
    programs.mkdir()
    for name in "bash", "cat", "cksum", "cp", "dirname", "mkdir", "mktemp", "rm":
        (programs / name).symlink_to(shutil.which(name))
    for name in "python3", "nvidia-smi":
        (programs / name).write_text(PROGRAM)
        (programs / name).chmod(0o755)

    def run(*arguments, failing=""):
        done = subprocess.run(
            ["builders/paper-release.sh", *arguments],
            cwd=tmp_path,
            env={"PATH": str(programs), "FAILING": failing},
            capture_output=True,
            text=True,
        )
        return done, [line.split("|")[:-1] for line in done.stdout.splitlines() if "|" in line]

    return run


def steps_of(calls):
    return [call[1] for call in calls if call[0] == "maritad"]


def test_it_installs_once_and_goes_from_the_papers_recipe_to_its_replay(on_a_new_machine, tmp_path):
    done, calls = on_a_new_machine(failing="install")
    assert (done.returncode, steps_of(calls)) == (3, [])
    done, (_, pip, *calls) = on_a_new_machine()
    assert done.returncode == 0
    assert pip == ["pip", "install", "vllm==0.32.0", "--editable", f"{tmp_path}[llm]"]
    assert steps_of(calls) == STEPS
    assert calls[0][2:] == ["--recipe", "omtad-qwen3", "--out", "maritad-qwen3"]
    assert calls[4][2:6] == ["--recipe", "omtad-qwen3", "--scores", "maritad-qwen3"]
    assert calls[5][2:] == [calls[4][-1], "--lock", "maritad-qwen3.lock.json"]
    assert {call[0] for call in on_a_new_machine()[1]} == {"maritad"}


def test_it_publishes_last_and_as_asked(on_a_new_machine):
    done, calls = on_a_new_machine("--repo", "a/b", "--tag", "v2", "--out", "my release/")
    assert (done.returncode, steps_of(calls)) == (0, [*STEPS, "report", "publish"])
    assert calls[-1][2:] == ["--tag", "v2", "my release", "--repo", "a/b"]


def test_it_can_install_and_stop(on_a_new_machine):
    done, calls = on_a_new_machine("--install-only")
    assert (done.returncode, calls[-1][0]) == (0, "pip")


def test_without_a_gpu_it_installs_nothing(on_a_new_machine):
    done, calls = on_a_new_machine(failing="-L")
    assert (done.returncode, calls) == (2, [])
    assert "finds no GPU" in done.stderr


@pytest.mark.parametrize("step", ["build", "verify", "audit", "lock"])
def test_a_failed_step_is_the_last(on_a_new_machine, step):
    done, calls = on_a_new_machine("--repo", "a/b", failing=step)
    assert (done.returncode, steps_of(calls)) == (3, STEPS[: STEPS.index(step) + 1])


def test_an_option_for_publishing_needs_a_repository(on_a_new_machine):
    done, calls = on_a_new_machine("--public")
    assert (done.returncode, calls) == (2, [])


def test_it_resumes_and_never_replaces_its_release(tmp_path, monkeypatch):
    (tmp_path / "small.toml").write_text(SMALL_RECIPE + "concurrency = 1\nhttp_retries = 0\n")
    monkeypatch.setenv("MARITAD", str(Path(sys.executable).with_name("maritad")))

    def run(*arguments):
        command = [ROOT / "builders/paper-release.sh", "--recipe", "small.toml", *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    with serving(monkeypatch) as server:
        server.behave = lambda body, number: failing(503) if number == 20 else well(body)
        assert "stopped at `maritad build`" in run().stderr
        done = run()
        assert done.returncode == 0, done.stdout + done.stderr
        written = (tmp_path / "maritad-qwen3/manifest.json").read_bytes()
        manifest = json.loads(written)
        lock = json.loads((tmp_path / "maritad-qwen3.lock.json").read_text())
        assert (lock["fingerprint"], lock["model"]) == (manifest["fingerprint"], "stand-in")

        shutil.rmtree(tmp_path / ".maritad-qwen3.scores")
        assert "model is 'stand-in' in the store and 'other' here" in run("--model", "other").stderr
        assert len(server.asked) == manifest["scorer"]["replies"] + 1
    assert (tmp_path / "maritad-qwen3/manifest.json").read_bytes() == written
