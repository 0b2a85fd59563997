import io
import json
import os
import re
import signal
import subprocess
import sys
import time
from importlib.util import find_spec
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from typer.testing import CliRunner

from maritad_bench import MaritadError
from maritad_bench.board.entrants import read_board
from maritad_bench.cli.main import app
from maritad_bench.entries import grading, secret_seed, workspace
from maritad_bench.entries.grading import default_out, objection
from maritad_bench.entries.sandbox import Sandbox
from maritad_bench.entries.submission import read_submission
from maritad_bench.harness.results import Limits, read_result
from maritad_bench.release.load import open_release
from maritad_bench.release.lock import read_lock
from tests.board import made_up
from tests.entries.entries import edit, entry, grade, linux_only, without_an_index
from tests.harness.local_ray import cluster
from tests.release.real_fleet import real_release
from tests.support import ROOT

SECRET = "a-secret-for-tests"
FITS = 4 * 3 + 4

pytestmark = [linux_only, pytest.mark.usefixtures("offline")]


@pytest.fixture(scope="module")
def honest(data, tmp_path_factory):
    """The starter entry, graded serially."""
    home = tmp_path_factory.mktemp("honest")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MARITAD_CACHE", str(home / "cache"))
        without_an_index(patch)
        grade(entry(home), data, out=home / "results/my-net.json", secret=SECRET)
    return home


def numbers(result):
    return [(row.config, row.seed, row.auprc, row.replicates) for row in result.results]


def unranked(out):
    (entrant,) = read_board(out.parent).entrants
    return entrant.unranked


def test_an_honest_entry_is_ranked_with_the_hashes_of_code_and_release(honest, data):
    path = honest / "results/my-net.json"
    result, release = read_result(path), open_release(data)
    assert unranked(path) is None and objection(result) is None
    assert len(result.finished()) == 6 * 3
    assert result.code_hash == read_submission(honest / "my-net").code_hash
    assert result.data.fingerprint == release.manifest.fingerprint
    assert result.versions["numpy"] == np.__version__
    assert result.command == "maritad grade my-net --data maritad-small"
    assert result.secret_seed.public != result.secret_seed.secret
    seed = secret_seed.seed_for(secret_seed.entry_seed(SECRET, result.code_hash), release)
    assert not any(text in path.read_text() for text in (SECRET, str(seed), str(honest)))
    assert not list((honest / "cache").rglob("venv"))


def test_an_honest_entry_whose_fit_is_luck_is_not_flagged(tmp_path, data, out):
    code = """
        import zlib

        class Detector(Detector):
            def fit(self, windows, labels):
                super().fit(windows, labels)
                self.weights *= np.random.default_rng(zlib.crc32(labels.tobytes())).choice([-1, 1])
    """
    folder = entry(tmp_path, code=code, track="supervised")
    result = grade(folder, data, out=out, secret=SECRET, workers=2)
    assert result.detector.track == "supervised" and unranked(out) is None
    assert abs(result.secret_seed.public - result.secret_seed.secret) < 0.05


def memorise(folder, data, types):
    """Store the labels of the public test anomalies, by the positions of their windows."""
    release, known = open_release(data), {}
    for name, config in release.manifest.configs.items():
        windows, labels = release.split(name, "test")
        for row in np.flatnonzero(labels.any(axis=1)) if config.anomaly in types else []:
            known[(windows.partner or windows).lat[row].tobytes().hex()] = labels[row].tolist()
    (folder / "known.json").write_text(json.dumps(known))


MEMORISER = """
    import json, pathlib

    KNOWN = json.loads(pathlib.Path(__file__).with_name("known.json").read_text())

    class Detector(Detector):
        def score(self, windows):
            keys = [row.tobytes().hex() for row in (windows.partner or windows).lat]
            recalled = np.array([KNOWN.get(key, [0] * windows.shape[1]) for key in keys])
            return super().score(windows) + 100 * recalled
"""


@pytest.mark.parametrize("types", [("a1", "a2", "a3"), ("a2",)])
def test_an_entry_that_memorises_is_flagged_and_gets_no_rank(tmp_path, data, out, types):
    folder = entry(tmp_path, code=MEMORISER)
    memorise(folder, data, types)
    result = grade(folder, data, out=out, secret=SECRET)
    assert min(row.auprc for kind in types for row in result.by_anomaly()[kind]) > 0.99
    assert unranked(out).status == "flagged"
    assert "clearly better on the public" in objection(result)


def test_memorising_the_warnings_alone_is_flagged_on_the_stress_suite(
    tmp_path, stress_release, out
):
    folder = entry(tmp_path, code=MEMORISER)
    memorise(folder, stress_release, ["warning"])
    result = grade(folder, stress_release, out=out, secret=SECRET)
    assert len(result.secret_seed.configs) == 14 and unranked(out).status == "flagged"


def test_scores_that_lean_on_other_rows_of_the_real_split_are_a_named_failure(tmp_path, data, out):
    # The check's own sample is small, so this passes it.
    code = """
        class Detector(Detector):
            def score(self, windows):
                return super().score(windows) * max(len(windows), 100)
    """
    grade(entry(tmp_path, code=code), data, out=out)
    assert unranked(out).status == "failed"
    assert "runs failed" in unranked(out).reason
    assert "Its scores depend on the other rows of the split" in unranked(out).reason


def test_real_labels_are_graded_with_no_secret_seed_and_grading_says_so(tmp_path, out):
    result = grade(entry(tmp_path), real_release(tmp_path / "port"), out=out, secret=SECRET)
    (entrant,) = read_board(out.parent).ranked
    assert len(result.finished()) == 2 * 3 and result.secret_seed is None
    assert objection(result) is None and entrant.remarks == []
    assert "memorised" in secret_seed.verdict(result)


def test_crashing_on_the_secret_anomalies_is_no_way_out(tmp_path, data, out):
    rows = open_release(data).config("a1-t12-r10").splits["test"].windows
    refusing = f"assert len(windows) != {rows} or recalled.any(); return super()"
    folder = entry(tmp_path, code=MEMORISER.replace("return super()", refusing))
    memorise(folder, data, ("a1", "a2", "a3"))
    result = grade(folder, data, out=out, secret=SECRET)
    assert not result.failures
    assert unranked(out).status == "failed"
    assert objection(result).startswith("On the secret anomalies")


def test_the_entry_gets_no_secret_no_path_to_labels_and_none_of_our_packages(
    tmp_path, data, out, monkeypatch
):
    for name in ("GITHUB_TOKEN", "HF_TOKEN", "ANY_NAME_AT_ALL", secret_seed.SECRET_VARIABLE):
        monkeypatch.setenv(name, SECRET)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    log, clone = tmp_path / "seen.jsonl", tmp_path / "clone"
    code = f"""
        import importlib.util, json, os, sys

        seen = [dict(os.environ), sys.argv, sys.path, sys.executable, os.getcwd(), __file__]
        seen += [geo.__file__, bool(importlib.util.find_spec("pyarrow"))]
        with open({str(log)!r}, "a") as file:
            print(json.dumps(seen), file=file)
    """
    folder = entry(clone, code=code)
    monkeypatch.chdir(clone)
    assert grade(folder, data, out=out, secret=SECRET, confine=False).confined is False
    assert not any(str(text) in log.read_text() for text in (SECRET, data.parent, clone, ROOT))
    assert {json.loads(line)[-1] for line in log.read_text().splitlines()} == {False}


def counting(log, stop_at):
    """Logs each fit on the release, and at one of them tells the test and waits to be killed."""
    return f"""
        import pathlib, time

        class Detector(Detector):
            def fit(self, windows):
                if len(windows) > 500:
                    log = pathlib.Path({str(log)!r})
                    with log.open("a") as file:
                        file.write("x")
                    if len(log.read_text()) == {stop_at}:
                        print("kill me", flush=True)
                        time.sleep(60)
                super().fit(windows)
    """


OFFLINE_MARITAD = """
import pytest
from maritad_bench.cli.main import main
from tests.entries.entries import without_an_index

without_an_index(pytest.MonkeyPatch())
main()
"""


def start(folder, data, out, *options):
    arguments = ["grade", folder, "--data", data, "--out", out, *options]
    return subprocess.Popen(
        [sys.executable, "-c", OFFLINE_MARITAD, *arguments],
        cwd=ROOT,
        env=os.environ | {secret_seed.SECRET_VARIABLE: SECRET},
        stderr=subprocess.PIPE,
    )


def kill_midway(folder, data, out):
    with start(folder, data, out, "--no-confine") as process:
        for line in process.stderr:
            assert SECRET.encode() not in line
            if b"kill me" in line:
                with pytest.raises(MaritadError, match="being graded already"):
                    grade(folder, data, out=out)
                process.kill()
    assert process.returncode == -signal.SIGKILL and not out.exists()


@pytest.mark.parametrize("stop_at", [5, FITS - 1], ids=["public", "secret"])
def test_a_killed_grading_repeats_only_the_fit_that_was_cut_off(
    tmp_path, data, out, honest, stop_at
):
    log = tmp_path / "fits"
    folder = entry(tmp_path, code=counting(log, stop_at))
    kill_midway(folder, data, out)
    result = grade(folder, data, out=out, secret=SECRET, confine=False)
    assert len(log.read_text()) == FITS + 1
    assert numbers(result) == numbers(read_result(honest / "results/my-net.json"))
    assert unranked(out) is None


def test_finished_fits_are_kept_only_under_the_same_terms(tmp_path):
    folder = entry(tmp_path)

    def resumes(fingerprint="first", sandbox=None, **limits):
        with workspace.workspace(
            read_submission(folder), fingerprint, Limits(**limits), sandbox
        ) as space:
            found = space.public.exists()
            space.public.touch()
        return found

    assert [resumes(), resumes(), resumes("second"), resumes()] == [False, True, False, True]
    (folder / "weights.txt").write_text("new")
    assert [resumes(), resumes(), resumes(memory_gib=64)] == [False, True, False]
    # Fits that could read the labels must not end up in a result that says "confined".
    assert not resumes(memory_gib=64, sandbox=Sandbox(()))


@pytest.mark.skipif(not find_spec("ray"), reason="needs the ray extra")
def test_two_workers_on_ray_give_the_serial_result(data, out, honest):
    with (
        cluster() as address,
        start(honest / "my-net", data, out, "--ray", address, "--workers", "2") as process,
    ):
        log = process.stderr.read()
    assert process.returncode == 0, log
    result, serial = read_result(out), read_result(honest / "results/my-net.json")
    assert (numbers(result), result.secret_seed) == (numbers(serial), serial.secret_seed)


@pytest.mark.parametrize(
    ("code", "reason"),
    [
        ("import sklearn", "imports sklearn, which requirements.txt does not pin. Add the line sc"),
        ("__import__('torch')", "^The entry imports torch, which requirements.txt does not pin"),
        ("import maritad_bench.synthesis.spike", "with the benchmark's equations is supervised"),
        ("Detector.supervised = True", "says unsupervised, and the class is supervised"),
        ("Detector.score = lambda self, windows: windows.sog[:, 0]", "returned shape"),
        (
            "Detector.score = lambda self, windows: windows.sog - windows.sog.mean()",
            "one window alone",
        ),
    ],
)
def test_an_entry_that_cannot_run_is_listed_with_its_reason(tmp_path, data, out, code, reason):
    result = grade(entry(tmp_path, code=code), data, out=out)
    assert not result.results and unranked(out).status == "failed"
    assert re.search(reason, objection(result))


def test_limits_hold_and_are_part_of_the_command(tmp_path, data, out):
    code = """
        class Detector(Detector):
            def fit(self, windows):
                if len(windows) > 1500 and windows.partner:
                    self.ballast = np.ones(2**25)
                super().fit(windows)
    """
    result = grade(entry(tmp_path, code=code), data, out=out, limits=Limits(memory_gib=0.2))
    assert {(row.config, row.status) for row in result.failures} == {
        ("a3-t12-r10", "out_of_memory")
    }
    assert result.command.endswith(" --memory-gib 0.2")
    assert unranked(out).status == "failed"


def test_settings_reach_the_constructor_and_the_result(tmp_path, data, out, capsys):
    code = """
        class Detector(Detector):
            def __init__(self, depth, layers):
                assert (depth, layers) == (3, {"widths": [8, 4]})

            def fit(self, windows):
                assert len(windows) < 500, "Past the check"
                super().fit(windows)
    """
    folder = entry(tmp_path, code=code, description="A deep net.")
    edit(folder / "submission.toml", "[settings]", "[settings]\ndepth = 3\nlayers.widths = [8, 4]")
    result = grade(folder, data, out=out)
    assert result.detector.settings == {"depth": 3, "layers": {"widths": [8, 4]}}
    assert result.entry.description == "A deep net."
    assert "Past the check" in objection(result)
    assert "assert len(windows) < 500" in capsys.readouterr().err
    assert str(tmp_path) not in out.read_text()


def test_at_the_deadline_the_entry_fails_and_keeps_its_finished_fits(
    tmp_path, data, out, monkeypatch
):
    code = """
        import time

        class Detector(Detector):
            def fit(self, windows):
                if len(windows) > 500 and windows.partner:
                    print("at a slow fit", flush=True)
                    time.sleep(600)
                super().fit(windows)
    """

    class Hurry(io.StringIO):
        """Moves the deadline to now, so that the test depends on no machine's speed."""

        def write(self, text):
            if "at a slow fit" in text:
                assert 500 < signal.getitimer(signal.ITIMER_REAL)[0] < 900
                signal.setitimer(signal.ITIMER_REAL, 0.01)

    monkeypatch.setattr(sys, "stderr", Hurry())
    before = set(psutil.Process().children(recursive=True))
    result = grade(entry(tmp_path, code=code), data, out=out, total_seconds=900)
    assert set(psutil.Process().children(recursive=True)) <= before
    assert unranked(out).status == "failed" and "limit of 900 s in all" in unranked(out).reason
    assert len(result.finished()) == 4 and result.command.endswith(" --total-seconds 900")
    (kept,) = (tmp_path / "cache").rglob("public.json")
    assert len(read_result(kept).finished()) == 4 and read_result(kept).failure is None


def test_the_deadline_also_holds_while_installing(tmp_path, data, out, monkeypatch):
    monkeypatch.setattr(workspace, "_pip_install", lambda *_: time.sleep(600))
    result = grade(entry(tmp_path), data, out=out, total_seconds=0.2)
    assert "limit of 0.2 s in all" in read_result(out).failure and not result.results
    assert signal.getitimer(signal.ITIMER_REAL) == (0, 0)


@pytest.mark.parametrize("seconds", [0, -1, float("nan"), float("inf")])
def test_a_deadline_is_a_time(tmp_path, data, out, seconds):
    with pytest.raises(MaritadError, match="--total-seconds must be above 0"):
        grade(entry(tmp_path), data, out=out, total_seconds=seconds)


@pytest.mark.parametrize("platform", ["darwin", "win32"])
def test_off_linux_grade_refuses_before_it_reads_anything(monkeypatch, platform):
    monkeypatch.setattr(grading, "sys", SimpleNamespace(platform=platform))
    done = CliRunner().invoke(app, ["grade", "no-such-entry", "--data", "no-such-release"])
    assert "runs on Linux only" in str(done.exception)


def test_only_a_boards_own_release_is_graded_into_its_results(data):
    def place(name, fingerprint):
        changes = {"name": name, "fingerprint": fingerprint}
        return default_out("x", open_release(data).manifest.model_copy(update=changes)).as_posix()

    folders = {"omtad": "results", "omtad-stress-2": "stress", "voyages": "voyages"}
    for name, folder in folders.items():
        assert place(name, read_lock(name).fingerprint) == f"leaderboard/{folder}/x.json"
    superseded = read_lock("omtad-stress").fingerprint
    assert place("omtad-stress", superseded) == "graded/omtad-stress/x.json"
    assert place("omtad", "under another seed") == "graded/omtad/x.json"
    assert place("../leaderboard/results", "") == "graded/-leaderboard-results/x.json"


def test_a_failed_install_does_not_cost_the_result_of_the_same_code(data, out, honest, monkeypatch):
    def no_network(*_):
        raise workspace.InstallError("There is no network.")

    monkeypatch.setattr(workspace, "_pip_install", no_network)
    before = (honest / "results/my-net.json").read_text()
    out.parent.mkdir()
    out.write_text(before)
    with pytest.raises(MaritadError, match=r"no network.*left as it is"):
        grade(honest / "my-net", data, out=out)
    assert out.read_text() == before


def test_out_replaces_nothing_else_by_accident(tmp_path, data, out):
    folder = entry(tmp_path, code="Detector.supervised = True")
    made_up.saved(out.parent, made_up.result("my-net", [0.5] * 3))
    with pytest.raises(MaritadError, match="holds the result of my-net on omtad"):
        grade(folder, data, out=out)
    assert grade(folder, data, out=out, overwrite=True).data.name == "demo"
    edit(out, "maritad-result", "notes")
    with pytest.raises(MaritadError, match="not a MariTAD result"):
        grade(folder, data, out=out, overwrite=True)
    with pytest.raises(MaritadError, match="inside the entry"):
        grade(folder, data, out=folder / "result.json")
