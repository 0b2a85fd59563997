import json
import shutil
import subprocess
from pathlib import Path

import pytest
from typer.testing import CliRunner

from maritad_bench import MaritadError
from maritad_bench.cli.main import app
from maritad_bench.entries import ci
from maritad_bench.entries.grading import LIMITS, RESULTS, entry_of
from maritad_bench.entries.submission import read_submission
from maritad_bench.harness.locating import SUBMISSIONS
from maritad_bench.harness.results import Bootstrap, Entry, Limits, SecretSeedCheck
from maritad_bench.release.lock import Lock
from tests.board import made_up
from tests.entries.entries import edit, entry

LOCK = Lock(
    name="omtad",
    fingerprint=made_up.FINGERPRINT,
    seed=0,
    scorer="kinematic",
    sources="",
    configs=dict.fromkeys(made_up.release().configs, ""),
)
PASSED = SecretSeedCheck(configs=[], public=0.5, secret=0.49, interval=(-0.02, 0.04), flagged=False)
GRADED = Path("graded")


def git(*arguments):
    identity = ["-c", "user.name=Test", "-c", "user.email=test@example.invalid"]
    subprocess.run(["git", *identity, *arguments], check=True, capture_output=True)


def commit():
    git("add", "--all")
    git("commit", "--message", "Change")


def baseline(name="iforest", **fields):
    return made_up.result(name, [0.5] * 3, **{"limits": LIMITS} | fields)


def graded(name, **fields):
    submission = read_submission(SUBMISSIONS / name)
    official = {
        "builtin": False,
        "entry": entry_of(submission),
        "code_hash": submission.code_hash,
        "command": f"maritad grade submissions/{name} --data maritad",
        "secret_seed": PASSED,
    }
    return baseline(name, **official | fields)


@pytest.fixture(autouse=True)
def repository(tmp_path, monkeypatch):
    """On a branch off a main that has two graded entries and a baseline."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", "/dev/null")
    for name in ("GIT_DIR", "GIT_INDEX_FILE", "GIT_WORK_TREE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(made_up, "RESAMPLES", Bootstrap().resamples)
    git("init", "--initial-branch", "main")
    entry(SUBMISSIONS, "old"), entry(SUBMISSIONS, "other")
    made_up.saved(RESULTS, graded("old"), graded("other"), baseline())
    commit()
    git("switch", "--create", "branch")


def test_a_pull_request_grades_what_it_adds_or_edits():
    entry(SUBMISSIONS, "new")
    (SUBMISSIONS / "old/weights é.bin").touch()
    (SUBMISSIONS / "README.md").touch()
    shutil.rmtree(SUBMISSIONS / "other")
    commit()
    ci.guard("main")
    assert ci.changed_entries("main") == ["new", "old"]


def test_what_main_did_meanwhile_is_not_held_against_a_branch():
    git("switch", "main")
    entry(SUBMISSIONS, "merged")
    made_up.saved(RESULTS, graded("merged"))
    commit()
    git("switch", "branch")
    entry(SUBMISSIONS, "new")
    commit()
    ci.guard("main")
    assert ci.changed_entries("main") == ["new"]

    # As GitHub checks a pull request out: the merge commit, two commits deep.
    git("switch", "--create", "merge", "main")
    git("merge", "--no-ff", "--no-edit", "branch")
    git("clone", "--depth", "2", Path.cwd().as_uri(), "runner")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir("runner")
        ci.guard("HEAD^1")
        assert ci.changed_entries("HEAD^1") == ["new"]


@pytest.mark.parametrize(
    "change",
    [
        lambda: edit(RESULTS / "old.json", '"auprc": 0.5', '"auprc": 0.9'),
        lambda: made_up.saved(RESULTS, baseline("lof")),
        lambda: (RESULTS / "iforest.json").unlink(),
        lambda: (RESULTS / "other.json").rename("rival.json"),
    ],
    ids=["edit", "add", "remove", "move"],
)
def test_a_pull_request_that_touches_a_result_fails(change):
    change()
    commit()
    with pytest.raises(MaritadError, match=r"changes leaderboard/results/\w+\.json"):
        ci.guard("main")


@pytest.mark.parametrize("base", ["no-such-branch", "--output=stolen"])
def test_the_guard_fails_when_it_cannot_compare(base):
    with pytest.raises(MaritadError, match="git cannot compare"):
        ci.guard(base)


@pytest.mark.parametrize("name", ["$(id)", "iforest"])
def test_a_folders_name_reaches_no_job_unless_it_is_safe_and_free(name, capsys):
    shutil.copytree(SUBMISSIONS / "old", SUBMISSIONS / name)
    commit()
    with pytest.raises(MaritadError, match=r"cannot name an entry|built-in"):
        ci.changed_entries("main")
    assert ci.due() == ([], [])
    assert "::warning::Not graded" in capsys.readouterr().err


def test_main_grades_only_code_that_has_no_result():
    assert ci.due() == ([], [])
    entry(SUBMISSIONS, "new")
    edit(SUBMISSIONS / "old/detector.py", "0.01", "0.02")
    assert ci.due() == (["new", "old"], [])
    assert ci.due(["other", "lof"]) == (["new", "old", "other"], ["lof"])
    with pytest.raises(MaritadError, match=r"Unknown .* 'iforrest'.*iforest"):
        ci.due(["iforrest"])


def test_only_planned_results_are_accepted(capsys):
    for name in ("new", "failed", "lost"):
        entry(SUBMISSIONS, name)
    failed = graded("failed", secret_seed=None, failure="It did not install.")
    before = (RESULTS / "other.json").read_text()
    made_up.saved(GRADED, graded("new"), failed, baseline("lof"), graded("other", cpu=1.0))
    accepted = ci.accept(GRADED, ["failed", "lost", "new"], ["lof"], LOCK)
    assert accepted == ["failed", "new", "lof"]
    assert (RESULTS / "other.json").read_text() == before
    assert "lost was not accepted: its job left no result" in capsys.readouterr().err
    assert ci.due() == (["lost"], [])


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({"code_hash": "0" * 64}, "another version of the code"),
        ({"data": made_up.release(fingerprint="cd" * 32)}, "not from the locked"),
        ({"data": made_up.release(percents=(10,))}, "not from the locked"),
        ({"seeds": [0]}, "not the official ones"),
        ({"limits": Limits(memory_gib=64)}, "not the official ones"),
        ({"secret_seed": None}, "no check under the secret seed"),
        ({"builtin": True}, "as its metadata does"),
        ({"track": "supervised"}, "as its metadata does"),
        ({"entry": Entry(name="Unreviewed text")}, "as its metadata does"),
        ({"command": "maritad grade submissions/new --data x; id"}, "its command"),
    ],
)
def test_a_result_that_does_not_fit_is_refused(fields, fault, capsys):
    entry(SUBMISSIONS, "new")
    made_up.saved(GRADED, graded("new", **fields))
    assert ci.accept(GRADED, ["new"], [], LOCK) == []
    assert fault in capsys.readouterr().err
    assert not (RESULTS / "new.json").exists()


def test_an_entry_cannot_pass_for_a_baseline_nor_junk_for_a_result(capsys):
    made_up.saved(GRADED, lof=graded("old"), ocsvm=baseline("ocsvm", builtin=False))
    (GRADED / "old.json").write_text('{"format": "maritad-result", "format_version": "\\n::x::"}')
    assert ci.accept(GRADED, ["old"], ["lof", "ocsvm"], LOCK) == []
    lines = capsys.readouterr().err.splitlines()
    assert len(lines) == 3 and all(line.startswith("::warning::") for line in lines)


def test_a_result_does_not_outlive_its_code():
    assert ci.withdraw_outdated() == []
    shutil.rmtree(SUBMISSIONS / "old")
    edit(SUBMISSIONS / "other/detector.py", "0.01", "0.02")
    assert ci.withdraw_outdated() == ["old", "other"]
    assert [path.name for path in RESULTS.iterdir()] == ["iforest.json"]


def printed(*arguments):
    return CliRunner().invoke(app, ["ci", *arguments], catch_exceptions=False).stdout


def test_commands_print_what_github_reads():
    entry(SUBMISSIONS, "new", authors=["<b>Ann</b> | x"])
    outputs = dict(line.split("=") for line in printed("due", "--rerun", "lof").splitlines())
    assert {name: json.loads(text) for name, text in outputs.items()} == {
        "entries": ["new"],
        "baselines": ["lof"],
    }
    assert "stopped before it had a result" in printed("summary", "graded/new.json")
    made_up.saved(GRADED, graded("new"))
    summary = printed("summary", "graded/new.json")
    assert "| new (" in summary and "Ann" in summary and "<b>" not in summary
    assert "passed. Mean AUPRC is 50.00 on the public anomalies and 49.00 on secret" in summary
