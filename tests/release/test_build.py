"""Building: the same release every time, and never at the cost of an earlier one."""

import resource
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest

from maritad_bench import MaritadError
from maritad_bench.release import folder
from maritad_bench.release.building.build import build
from maritad_bench.release.load import open_release
from maritad_bench.release.lock import read_lock
from maritad_bench.release.recipe import load_recipe
from maritad_bench.release.verifying.verify import verify
from tests.support import maritad, refusal

SMALL = '[source]\nkind = "simulated"\nvessels = 80\n[windows]\nlengths = [12]\n'
SMALL += "[synthesis]\npercents = [10]\n"


@pytest.fixture
def earlier(demo_release, tmp_path):
    """A release in the way. It must be as it was after the test."""
    out = shutil.copytree(demo_release, tmp_path / "maritad")
    before = contents(out)
    yield out
    assert contents(out) == before


@pytest.fixture
def small(tmp_path):
    (tmp_path / "small.toml").write_text(SMALL)
    return tmp_path / "small.toml"


def contents(out):
    return {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}


def test_the_fingerprint_depends_on_no_worker_count_or_processor_feature(tmp_path):
    features = np._core._multiarray_umath
    present = [name for name in features.__cpu_dispatch__ if features.__cpu_features__[name]]
    plain = {"NPY_DISABLE_CPU_FEATURES": " ".join(present), "PYTHONHASHSEED": "7"}
    done = maritad("build", "--recipe", "demo", "--workers", 1, cwd=tmp_path, env=plain)
    assert "It matches the demo lock." in done.stdout
    assert "simulated" in done.stdout
    again = build(load_recipe("demo"), tmp_path / "again", workers=3)
    assert again.fingerprint == read_lock("demo").fingerprint


def test_load_dataset_gives_the_new_rows_after_a_rebuild(demo_release, tmp_path, monkeypatch):
    from datasets import load_dataset

    shutil.copytree(demo_release, tmp_path / "maritad")
    monkeypatch.chdir(tmp_path)
    before = load_dataset("maritad", cache_dir="cache")
    assert list(before) == ["train", "train_labeled", "validation", "test"]
    assert before["test"].config_name == "a2-t12-r05"

    done = maritad("build", "--recipe", "demo", "--seed", 1)
    assert "not the locked demo release: its seed is 1, not 2026" in done.stdout
    after = load_dataset("maritad", cache_dir="cache")["test"]
    assert list(after["id"]) != list(before["test"]["id"])
    assert list(after["label"]) == open_release().split("a2-t12-r05", "test").labels.tolist()


def test_a_killed_build_leaves_the_earlier_release(earlier):
    command = [sys.executable, "-m", "maritad_bench", "build", "--recipe", "demo", "--seed", "1"]
    with subprocess.Popen([*command, "--out", earlier], stderr=subprocess.PIPE) as process:
        assert any(b"T=24" in line for line in process.stderr)
        process.kill()
    assert process.returncode == -signal.SIGKILL


def test_the_next_build_clears_what_a_killed_one_left(small, tmp_path):
    (tmp_path / ".out.build/draft/data").mkdir(parents=True)
    build(load_recipe(small), tmp_path / "out")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "small.toml"]


def test_a_full_disk_leaves_the_earlier_release(earlier, small):
    done = subprocess.run(
        [sys.executable, "-m", "maritad_bench", "build", "--recipe", small, "--out", earlier],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert "File too large" in done.stderr
    assert not list(earlier.parent.glob(".*"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed = ", "not valid TOML"),
        ("sead = 1\n" + SMALL, "sead: there is no such setting"),
        (SMALL.replace("[12]", "[10]"), "multiples of 4"),
        (SMALL + "theta_speed = 0", "theta_speed: Input should be greater than 0"),
        ("format_version = 3\n" + SMALL, "format_version"),
        (SMALL.replace("80", "25").replace("[10]", "[1]"), "1 % needs at least 50 in each split"),
        (SMALL + "theta_speed = 500", "Too few of the .* can take an anomaly of type A2"),
    ],
)
def test_a_bad_recipe_says_why_and_leaves_the_earlier_release(earlier, small, text, message):
    small.write_text(text)
    with pytest.raises(MaritadError, match=message):
        build(load_recipe(small), earlier)


def test_a_recipe_saved_on_windows_reads_the_same(small):
    plain = load_recipe(small)
    small.write_bytes(SMALL.replace("\n", "\r\n").encode("utf-8-sig"))
    assert load_recipe(small) == plain


def test_a_recipe_with_no_source_table_reads_the_users_files(small):
    small.write_text("[windows]\nstep_minutes = 10\n")
    assert load_recipe(small).source == load_recipe("custom").source


def test_an_unknown_recipe_names_the_nearest():
    assert "nearest are: omtad" in refusal("build", "--recipe", "omtda")


@pytest.mark.parametrize("name", ["thesis.tex", "manifest.json"])
def test_a_folder_that_is_no_release_is_never_replaced(small, tmp_path, name):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / name).write_text("{}")
    with pytest.raises(MaritadError, match="not a MariTAD release"):
        build(load_recipe(small), tmp_path / "mine")
    assert contents(tmp_path / "mine") == {tmp_path / "mine" / name: b"{}"}


def test_two_builds_cannot_write_one_folder(earlier, small):
    with pytest.raises(KeyboardInterrupt), folder.replacing_release(earlier) as draft:
        assert "Another build" in refusal("build", "--recipe", small, "--out", earlier)
        assert draft.is_dir()
        raise KeyboardInterrupt


@pytest.mark.parametrize("can_exchange", [True, False])
def test_a_rebuild_drops_old_configs_and_keeps_the_users_files(
    demo_release, small, tmp_path, monkeypatch, can_exchange
):
    if not can_exchange:
        monkeypatch.setattr(folder, "_exchanged", lambda first, second: False)
    out = shutil.copytree(demo_release, tmp_path / "out")
    (out / "notes.txt").write_text("mine")
    build(load_recipe(small).overridden(scorer="random"), out)
    release = open_release(out)
    assert verify(release).configs == 3 and release.manifest.scorer == {"name": "random"}
    assert not (out / "data/a1-t24-r01").exists()
    assert (out / "notes.txt").read_text() == "mine"


def test_a_lock_beside_a_recipe_fails_a_build_that_drifts(small, tmp_path):
    build(load_recipe(small), tmp_path / "maritad")
    maritad("lock", cwd=tmp_path)
    small.write_text(SMALL + "theta_position = 4")
    assert "1 of its 3 configs differ" in refusal("build", "--recipe", small, cwd=tmp_path)
