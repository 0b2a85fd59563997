"""A release from one's own files: the manual's examples, the commented recipe, every command."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib

import pytest

import maritad_bench as mb
from maritad_bench.ais.settings import Columns, SourceSettings, WindowSettings
from maritad_bench.release.recipe import recipe_of
from tests.support import ROOT, maritad

RECIPE = ROOT / "builders" / "my-waters.toml"
MANUAL = (ROOT / "docs" / "your-own-ais.md").read_text()


def examples(language):
    return re.findall(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL)


def test_the_manuals_commands_work_on_a_release_with_its_own_step_and_lengths(my_files, tmp_path):
    shutil.copytree(my_files, tmp_path / "my-files")
    # The files report about once an hour.
    recipe = RECIPE.read_text()
    for old, new in [
        ("step_minutes = 10", "step_minutes = 90"),
        ("gap_hours = 0.5", "gap_hours = 3"),
        ("lengths = [12, 24]", "lengths = [8, 16]"),
        ("percents = [1, 3, 5, 10]", "percents = [10]"),
    ]:
        assert old in recipe
        recipe = recipe.replace(old, new)
    (tmp_path / "my-waters.toml").write_text(recipe)
    (commands,) = [block for block in examples("sh") if "maritad leaderboard" in block]
    for command in commands.splitlines():
        maritad(*shlex.split(command)[1:], cwd=tmp_path)

    test = mb.load("a2-t16-r10", split="test", data=tmp_path / "my-waters")
    assert (test.windows.shape[1], test.windows.step_hours) == (16, 1.5)
    assert test.labels.any()
    assert "dead-reckoning" in (tmp_path / "my-board" / "README.md").read_text()


def test_the_commented_recipe_builds_from_noaa_style_files(tmp_path):
    generate = [ROOT / "benchmarks" / "scale.py", "--step", "generate", "--millions", "0.3"]
    subprocess.run([sys.executable, *generate, "--folder", tmp_path], check=True)
    done = maritad("build", "--recipe", RECIPE, "--source", tmp_path, "--out", tmp_path / "out")
    assert "Wrote 24 configs" in done.stdout
    assert mb.load("a1-t24-r01", data=tmp_path / "out").windows.step_hours == pytest.approx(1 / 6)


def test_every_example_in_the_recipe_and_the_manual_is_a_valid_setting():
    uncommented = re.sub(r"(?m)^# (\w+ = )", r"\1", RECIPE.read_text())
    assert recipe_of(tomllib.loads(uncommented), "it").source.columns.sog == "Fart"
    for text in examples("toml"):
        assert recipe_of({"name": "example"} | tomllib.loads(text), "it").source.kind == "files"


def test_the_manual_names_every_setting():
    names = [*SourceSettings.model_fields, *Columns.model_fields, *WindowSettings.model_fields]
    pages = MANUAL + (ROOT / "docs" / "ais-formats.md").read_text()
    assert [name for name in names if f"`{name}`" not in pages] == []
