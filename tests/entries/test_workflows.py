"""What the workflows promise about trust, and that they call commands which exist."""

import re
import shlex

import pytest
import typer
import yaml

from maritad_bench.board.boards import FROZEN
from maritad_bench.cli.main import app
from maritad_bench.entries.ci import Run
from maritad_bench.entries.grading import LIMITS, TOTAL_SECONDS
from tests.support import ROOT

WORKFLOWS = {
    path.stem: yaml.safe_load(path.read_text()) for path in (ROOT / ".github/workflows").iterdir()
}
JOBS = {
    f"{file}/{name}": {"permissions": workflow["permissions"]} | job
    for file, workflow in WORKFLOWS.items()
    for name, job in workflow["jobs"].items()
}
GRADING = {"pull-request/grade", "leaderboard/grade"}


def scripts(job):
    """With those of the project's own actions."""
    return "\n".join(
        scripts(action(step["uses"])) if "$/" in step.get("uses", "") else step.get("run", "")
        for step in job["steps"]
    )


def action(reference):
    return yaml.safe_load((ROOT / reference.removeprefix("$/") / "action.yml").read_text())["runs"]


def jobs_where(holds):
    return {name for name, job in JOBS.items() if holds(job)}


def parsed(line):
    words, command = shlex.split(line.partition(">>")[0]), typer.main.get_command(app)
    while hasattr(command, "commands"):
        command = command.commands[words.pop(0)]
    return command.make_context("maritad", words)


def test_no_job_that_runs_a_detector_can_write():
    running = jobs_where(lambda job: re.search("maritad (grade|evaluate|check)", scripts(job)))
    writing = jobs_where(lambda job: "write" in job["permissions"].values())
    assert running == GRADING | {"leaderboard/baseline", "tests/elsewhere"}
    assert writing == {"leaderboard/publish", "leaderboard/deploy"}


def test_only_a_job_on_main_that_runs_no_detector_gets_the_secret():
    assert jobs_where(lambda job: "secrets." in str(job)) == {"leaderboard/seed"}
    assert jobs_where(lambda job: job.get("environment") == "grading") == {"leaderboard/seed"}
    # YAML reads the key `on` as true.
    assert list(WORKFLOWS["pull-request"][True]) == ["pull_request"]
    assert WORKFLOWS["leaderboard"][True].keys() == {"push", "workflow_dispatch"}
    assert WORKFLOWS["leaderboard"][True]["push"] == {"branches": ["main"]}


def test_every_pull_request_is_guarded_and_every_push_tested():
    assert WORKFLOWS["pull-request"][True]["pull_request"] is None
    assert "maritad ci guard" in scripts(JOBS["pull-request/plan"])
    assert WORKFLOWS["tests"][True]["push"] is None
    assert "make test" in scripts(JOBS["tests/test"])


@pytest.mark.parametrize("name", sorted(GRADING))
def test_grading_is_confined_and_fits_its_runner(name):
    job = JOBS[name]
    (line,) = re.findall("^maritad (grade .*)", scripts(job), re.MULTILINE)
    options = parsed(line).params
    assert options["confine"] is True and "apparmor_restrict_unprivileged_userns=0" in scripts(job)
    assert options["workers"] * LIMITS.memory_gib < 15
    assert options["total_seconds"] is None
    assert TOTAL_SECONDS / 60 + 30 <= job["timeout-minutes"] <= 360


def test_only_confined_results_from_their_own_artifacts_are_published():
    assert "--confined" in scripts(JOBS["leaderboard/publish"])
    assert not jobs_where(lambda job: "merge-multiple" in str(job) or "'pattern'" in str(job))


def test_a_waiting_run_is_not_cancelled():
    concurrency = WORKFLOWS["leaderboard"]["concurrency"]
    assert (concurrency["queue"], concurrency["cancel-in-progress"]) == ("max", False)


def test_every_job_that_builds_has_the_sources_cached_by_their_checksums():
    sources = "$/.github/actions/sources"
    for name in jobs_where(lambda job: 'maritad build --recipe "$RECIPE"' in scripts(job)):
        assert scripts(JOBS[name]).index("ci download") < scripts(JOBS[name]).index("maritad build")
    assert jobs_where(lambda job: "'fill'" in str(job)) == {"leaderboard/plan", "pull-request/plan"}
    key = action(sources)["steps"][0]["with"]["key"]
    pins = ROOT.glob(re.search(r"hashFiles\('(.*)'\)", key)[1])
    assert {path.stem for path in pins} == {"omtad", "voyages"}


def test_a_job_asks_its_matrix_only_for_what_the_plan_gives():
    asked = set(
        re.findall(
            r"matrix\.(\w+)", str([JOBS[name] for name in JOBS.keys() - {"tests/elsewhere"}])
        )
    )
    assert asked == Run("my-net", FROZEN).for_matrix().keys()


def test_the_manual_is_built_strictly_and_deployed_beside_the_board():
    assert "mkdocs build --strict" in scripts(JOBS["tests/docs"])
    assert "--strict --site-dir leaderboard/docs" in scripts(JOBS["leaderboard/site"])
    assert JOBS["leaderboard/site"]["steps"][-1]["with"] == {"path": "leaderboard"}


@pytest.mark.parametrize(
    "line",
    sorted({*re.findall("^ *maritad (.*)", "\n".join(map(scripts, JOBS.values())), re.MULTILINE)}),
)
def test_each_command_takes_the_options_that_it_is_given(line):
    assert parsed(line).args == []
