import json
import shutil
import subprocess
from pathlib import Path

import pytest
from typer.testing import CliRunner

from maritad_bench import MaritadError
from maritad_bench.board.boards import FROZEN, STRESS, VOYAGES
from maritad_bench.board.entrants import read_board
from maritad_bench.cli.main import app
from maritad_bench.entries import ci
from maritad_bench.entries.grading import LIMITS, entry_of
from maritad_bench.entries.secret_seed import SECRET_VARIABLE, entry_seed, read_entry_seed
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
STRESS_DATA = made_up.release(name="omtad-stress-2", fingerprint="ef" * 32, percents=(5,))
REAL_DATA = made_up.real_release()
CLAIMED_REAL = made_up.data_of(
    {
        name: each.model_copy(update={"labels": "real"})
        for name, each in made_up.release().attributes.items()
    }
)
PASSED = SecretSeedCheck(configs=[], public=0.5, secret=0.49, interval=(-0.02, 0.04), flagged=False)
GRADED, RESULTS = Path("graded"), FROZEN.results


def git(*arguments):
    identity = ["-c", "user.name=Test", "-c", "user.email=test@example.invalid"]
    subprocess.run(["git", *identity, *arguments], check=True, capture_output=True)


def commit():
    git("add", "--all")
    git("commit", "--message", "Change")


def baseline(name="iforest", **fields):
    return made_up.result(name, lambda *_: 0.5, **{"limits": LIMITS} | fields)


def graded(name, **fields):
    submission = read_submission(SUBMISSIONS / name)
    official = {
        "builtin": False,
        "entry": entry_of(submission),
        "code_hash": submission.code_hash,
        "command": f"maritad grade submissions/{name} --data maritad",
        "secret_seed": PASSED,
        "confined": True,
    }
    return baseline(name, **official | fields)


def on_stress(name, **fields):
    return graded(name, data=STRESS_DATA, **fields)


def on_voyages(name, **fields):
    """Real labels have no check under a secret seed."""
    return graded(name, **{"data": REAL_DATA, "secret_seed": None} | fields)


def due(*rerun):
    return tuple([run.artifact for run in runs] for runs in ci.due(rerun))


def everywhere(name):
    return [f"{board}-{name}" for board in ("frozen", "stress", "voyages")]


def accepted(*names):
    return [name for name in names if ci.accept(ci.Run(name, FROZEN), GRADED, LOCK, confined=True)]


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
    made_up.saved(STRESS.results, on_stress("old"), on_stress("other"))
    made_up.saved(VOYAGES.results, on_voyages("old"), on_voyages("other"))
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
        lambda: (STRESS.results / "other.json").unlink(),
        lambda: (VOYAGES.results / "other.json").unlink(),
    ],
    ids=["edit", "add", "remove", "move", "stress", "voyages"],
)
def test_a_pull_request_that_touches_a_result_fails(change):
    change()
    commit()
    with pytest.raises(MaritadError, match=r"changes leaderboard/\w+/\w+\.json"):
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
    changed = [*everywhere("new"), *everywhere("old")]
    assert due() == (changed, [])
    again = [*changed, *everywhere("other")]
    assert due("other", "lof") == (again, everywhere("lof"))
    made_up.saved(RESULTS, baseline("cpa", needs_pairs=True))
    assert due("cpa") == (changed, ["frozen-cpa", "stress-cpa"])
    (STRESS.results / "other.json").unlink()
    assert due() == ([*changed, "stress-other"], [])
    with pytest.raises(MaritadError, match=r"Unknown .* 'iforrest'.*iforest"):
        ci.due(["iforrest"])


def test_only_planned_results_are_accepted(capsys):
    for name in ("new", "failed", "lost"):
        entry(SUBMISSIONS, name)
    failed = graded("failed", secret_seed=None, failure="It did not install.")
    before = (RESULTS / "other.json").read_text()
    made_up.saved(GRADED, graded("new"), failed, baseline("lof"), graded("other", cpu=1.0))
    assert accepted("failed", "lost", "new", "lof") == ["failed", "new", "lof"]
    assert (RESULTS / "other.json").read_text() == before
    assert (
        "lost was not accepted on the frozen board: its job left no result"
        in capsys.readouterr().err
    )
    assert due() == ([*everywhere("failed")[1:], *everywhere("lost"), *everywhere("new")[1:]], [])


def accept_as_the_workflow_does(*rerun):
    for board, data in ("stress", STRESS_DATA), ("voyages", REAL_DATA):
        described = {"name": data.name, "fingerprint": data.fingerprint}
        lock = LOCK.model_copy(update=described | {"configs": dict.fromkeys(data.configs, "")})
        Path(f"{board}.lock").write_text(lock.model_dump_json())
    Path("frozen.lock").write_text(LOCK.model_dump_json())
    planned = outputs("due", "--rerun", " ".join(rerun))
    runs = [f"--runs={json.dumps(planned[kind])}" for kind in ("gradings", "evaluations")]
    locks = [
        "--lock",
        "frozen.lock",
        "--stress-lock",
        "stress.lock",
        "--lock-of=voyages=voyages.lock",
    ]
    return printed("accept", "graded", *runs, "--confined", *locks)


def test_failing_the_stress_suite_costs_no_rank_on_the_frozen_board():
    entry(SUBMISSIONS, "new")
    made_up.saved(GRADED / "frozen-new", graded("new"))
    made_up.saved(GRADED / "stress-new", on_stress("new", failure="Too slow.", secret_seed=None))
    made_up.saved(GRADED / "voyages-new", on_voyages("new"))
    made_up.saved(GRADED / "stress-lof", baseline("lof", data=STRESS_DATA))
    accept_as_the_workflow_does("lof")
    frozen, stress = (read_board(board.results).ranked for board in (FROZEN, STRESS))
    assert [entrant.name for entrant in frozen] == ["iforest", "new", "old", "other"]
    assert [entrant.name for entrant in stress] == ["lof", "old", "other"]
    real = read_board(VOYAGES.results).ranked
    assert {entrant.name: entrant.remarks for entrant in real} == {
        "new": [],
        "old": [],
        "other": [],
    }
    assert "not tested" in printed("summary", "leaderboard/voyages/new.json")
    assert due() == ([], [])


def test_a_result_is_taken_from_its_own_artifact_only():
    entry(SUBMISSIONS, "new"), entry(SUBMISSIONS, "rival")
    forged = graded("rival", secret_seed=None, failure="Forged.")
    for folder in (GRADED, GRADED / "frozen-new", GRADED / "frozen-new/frozen-rival"):
        made_up.saved(folder, graded("new"), forged)
    made_up.saved(GRADED / "stress-new", graded("new"))
    assert accept_as_the_workflow_does() == "Accepted the result of new on the frozen board.\n"
    assert not (RESULTS / "rival.json").exists()


def test_a_flat_folder_goes_to_the_frozen_board():
    entry(SUBMISSIONS, "new")
    made_up.saved(GRADED, graded("new", confined=False), baseline("lof"))
    Path("lock").write_text(LOCK.model_dump_json())
    printed("accept", "graded", '--entries=["new"]', '--baselines=["lof"]', "--lock", "lock")
    assert (RESULTS / "new.json").exists() and (RESULTS / "lof.json").exists()


def test_an_entrys_seed_is_derived_without_running_it(monkeypatch):
    folder = entry(SUBMISSIONS, "new", code="open('ran', 'w')")
    monkeypatch.setenv(SECRET_VARIABLE, "the master")
    said = printed("seed", "submissions/new", "--out", "seed")
    seed = read_entry_seed(Path("seed"))
    assert seed == entry_seed("the master", read_submission(folder).code_hash)
    assert seed.hex() not in said and not Path("ran").exists()

    # GitHub passes a secret that was never set as an empty variable.
    monkeypatch.setenv(SECRET_VARIABLE, "")
    for name in ("a", "b"):
        printed("seed", "submissions/new", "--out", name)
    assert read_entry_seed(Path("a")) != read_entry_seed(Path("b"))
    Path("empty").touch()
    for name in ("empty", "missing"):
        with pytest.raises(MaritadError, match="holds no entry's seed"):
            read_entry_seed(Path(name))


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({"code_hash": "0" * 64}, "another version of the code"),
        ({"data": made_up.release(fingerprint="cd" * 32)}, "not from the locked"),
        ({"data": made_up.release(percents=(10,))}, "not from the locked"),
        ({"seeds": [0]}, "not the official ones"),
        ({"limits": Limits(memory_gib=64)}, "not the official ones"),
        ({"secret_seed": None}, "no check under the secret seed"),
        ({"secret_seed": None, "data": CLAIMED_REAL}, "no check under the secret seed"),
        ({"confined": False}, "was not confined"),
        ({"confined": None}, "was not confined"),
        ({"split": "validation"}, "not from a run on the test split"),
        ({"self_reported": True}, "not from a run on the test split"),
        ({"builtin": True}, "as its metadata does"),
        ({"track": "supervised"}, "as its metadata does"),
        ({"entry": Entry(name="Unreviewed text")}, "as its metadata does"),
        ({"command": "maritad grade submissions/new --data x; id"}, "its command"),
    ],
)
def test_a_result_that_does_not_fit_is_refused(fields, fault, capsys):
    entry(SUBMISSIONS, "new")
    made_up.saved(GRADED, graded("new", **fields))
    assert accepted("new") == []
    assert fault in capsys.readouterr().err
    assert not (RESULTS / "new.json").exists()


def test_a_result_under_other_settings_is_refused():
    edit(entry(SUBMISSIONS, "new") / "submission.toml", "[settings]", "[settings]\ndepth = 3")
    for depth, taken in ((9, []), (3, ["new"])):
        result = graded("new")
        result.detector.settings = {"depth": depth}
        made_up.saved(GRADED, result)
        assert accepted("new") == taken


def test_an_entry_cannot_pass_for_a_baseline_nor_junk_for_a_result(capsys):
    made_up.saved(GRADED, lof=graded("old"), ocsvm=baseline("ocsvm", builtin=False))
    (GRADED / "old.json").write_text('{"format": "maritad-result", "format_version": "\\n::x::"}')
    assert accepted("old", "lof", "ocsvm") == []
    lines = capsys.readouterr().err.splitlines()
    assert len(lines) == 3 and all(line.startswith("::warning::") for line in lines)


def test_a_result_does_not_outlive_its_code():
    assert ci.withdraw_outdated() == []
    shutil.rmtree(SUBMISSIONS / "old")
    edit(SUBMISSIONS / "other/detector.py", "0.01", "0.02")
    assert [path.stem for path in ci.withdraw_outdated()] == ["old", "other"] * 3
    assert [path.name for path in RESULTS.iterdir()] == ["iforest.json"]


def printed(*arguments):
    return CliRunner().invoke(app, ["ci", *arguments], catch_exceptions=False).stdout


def outputs(*arguments):
    lines = (line.split("=") for line in printed(*arguments).splitlines())
    return {name: json.loads(text) for name, text in lines}


def test_commands_print_what_github_reads():
    entry(SUBMISSIONS, "new", authors=["<b>Ann</b> | x"])
    planned = outputs("due", "--rerun", "lof")
    assert (planned["entries"], planned["baselines"]) == (["new"], ["lof"])
    assert [list(cell.values()) for cell in planned["gradings"]] == [
        ["new", "frozen", "omtad", "maritad", "frozen-new"],
        ["new", "stress", "omtad-stress-2", "maritad-stress", "stress-new"],
        ["new", "voyages", "voyages", "maritad-voyages", "voyages-new"],
    ]
    (STRESS.results / "old.json").unlink()
    planned = outputs("due")
    assert (planned["entries"], planned["seeds"]) == (["new"], ["new", "old"])
    assert "stopped before it had a result" in printed("summary", "graded/new.json")
    made_up.saved(GRADED, graded("new"))
    summary = printed("summary", "graded/new.json")
    assert "| new (" in summary and "Ann" in summary and "<b>" not in summary
    assert "passed. Mean AUPRC is 50.00 on the public anomalies and 49.00 on secret" in summary
