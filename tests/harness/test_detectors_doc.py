"""The pages on detectors, metrics and `maritad evaluate` run as written."""

import inspect
import os
import re
import shlex
import subprocess
import sys

import pytest

import maritad_bench as mb
from maritad_bench.cli.evaluate import evaluate
from maritad_bench.harness.results import ALL_METRICS, read_result
from tests.support import ROOT, maritad


def page(name):
    return (ROOT / f"docs/{name}.md").read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


@pytest.mark.parametrize(
    ("name", "results"),
    [("detectors", {"speed-jump": 4}), ("evaluate", {"dead-reckoning": 8, "tuned": 1})],
)
def test_the_examples_run(name, results, demo_release, tmp_path):
    if name == "evaluate":
        pytest.importorskip("torch")
    (tmp_path / "maritad").symlink_to(demo_release)
    (tmp_path / "speed_jump.py").write_text(blocks("detectors", "python")[0])
    for line in "".join(blocks(name, "sh")).splitlines():
        maritad(*shlex.split(line)[1:], cwd=tmp_path)
    program = "\n".join(blocks(name, "python"))
    script = [sys.executable, "-W", "error::RuntimeWarning", "-c", program]
    variables = os.environ | {"HF_HOME": str(tmp_path / "cache")}
    subprocess.run(script, cwd=tmp_path, env=variables, check=True)
    for result, rows in results.items():
        assert len(read_result(tmp_path / f"{result}.json").finished()) == rows


def test_every_metric_is_defined():
    assert [name for name in ALL_METRICS if f"| `{name}` |" not in page("metrics")] == []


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
