"""The pages on detectors, experiments and `maritad evaluate` run as written."""

import inspect
import os
import re
import shlex
import subprocess
import sys

import pytest

import maritad_bench as mb
from maritad_bench.cli.evaluate import evaluate
from maritad_bench.harness.results import read_result
from tests.support import ROOT, maritad


def page(name):
    return (ROOT / f"docs/{name}.md").read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


@pytest.mark.parametrize(
    ("name", "result", "rows"),
    [
        ("detectors", "speed-jump", 4),
        ("experiments", "tuned", 1),
        ("evaluate", "dead-reckoning", 8),
    ],
)
def test_the_examples_run(name, result, rows, demo_release, tmp_path):
    if name == "experiments":
        pytest.importorskip("torch")
    (tmp_path / "maritad").symlink_to(demo_release)
    (tmp_path / "speed_jump.py").write_text(blocks("detectors", "python")[0])
    for line in "".join(blocks(name, "sh")).splitlines():
        maritad(*shlex.split(line)[1:], cwd=tmp_path)
    program = "\n".join(blocks(name, "python"))
    script = [sys.executable, "-W", "error::RuntimeWarning", "-c", program]
    variables = os.environ | {"HF_HOME": str(tmp_path / "cache")}
    subprocess.run(script, cwd=tmp_path, env=variables, check=True)
    assert len(read_result(tmp_path / f"{result}.json").finished()) == rows


def test_every_option_is_documented_and_has_its_keyword():
    options = inspect.signature(evaluate).parameters.keys()
    assert options == inspect.signature(mb.evaluate).parameters.keys()
    for name in options - {"detector", "settings"}:
        assert f"`--{name.replace('_', '-')}" in page("evaluate")


def test_every_member_that_the_starter_uses_is_documented():
    starter = (ROOT / "maritad_bench/entries/starter/detector.py.jinja").read_text()
    used = set(re.findall(r"\b(?:windows\.partner\.|windows\.|(?=geo\.))((?:geo\.)?\w+)", starter))
    assert {"position", "geo.length"} <= used
    assert [name for name in used if f"`{name}" not in page("detectors")] == []
