"""What the workflows promise about trust, and that they call commands which exist."""

import re
import shlex

import pytest
import typer
import yaml

from maritad_bench.cli.main import app
from tests.support import ROOT

WORKFLOWS = {
    path.stem: yaml.safe_load(path.read_text()) for path in (ROOT / ".github/workflows").iterdir()
}
JOBS = {
    f"{file}/{name}": {"permissions": workflow["permissions"]} | job
    for file, workflow in WORKFLOWS.items()
    for name, job in workflow["jobs"].items()
}


def scripts(job):
    return "\n".join(step.get("run", "") for step in job["steps"])


def jobs_where(holds):
    return {name for name, job in JOBS.items() if holds(job)}


def test_no_job_that_runs_a_detector_can_write():
    running = jobs_where(lambda job: re.search("maritad (grade|evaluate|check)", scripts(job)))
    writing = jobs_where(lambda job: "write" in job["permissions"].values())
    assert running == {"pull-request/grade", "leaderboard/grade", "leaderboard/baseline"}
    assert writing == {"leaderboard/publish", "leaderboard/deploy"}


def test_only_grading_on_main_gets_a_secret():
    assert jobs_where(lambda job: "secrets." in str(job)) == {"leaderboard/grade"}
    # YAML reads the key `on` as true.
    assert list(WORKFLOWS["pull-request"][True]) == ["pull_request"]
    assert WORKFLOWS["leaderboard"][True].keys() == {"push", "workflow_dispatch"}
    assert WORKFLOWS["leaderboard"][True]["push"] == {"branches": ["main"]}


def test_every_pull_request_is_guarded_and_every_push_tested():
    assert WORKFLOWS["pull-request"][True]["pull_request"] is None
    assert "maritad ci guard" in scripts(JOBS["pull-request/plan"])
    assert WORKFLOWS["tests"][True]["push"] is None
    assert "make test" in scripts(JOBS["tests/test"])


@pytest.mark.parametrize(
    "line",
    sorted({*re.findall("^maritad (.*)", "\n".join(map(scripts, JOBS.values())), re.MULTILINE)}),
)
def test_each_command_takes_the_options_that_it_is_given(line):
    words, command = shlex.split(line.partition(">>")[0]), typer.main.get_command(app)
    while hasattr(command, "commands"):
        command = command.commands[words.pop(0)]
    assert command.make_context("maritad", words).args == []
