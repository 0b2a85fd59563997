import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import maritad_bench as mb
from maritad_bench.harness.results import Limits, read_result, write_result
from maritad_bench.harness.resume import sole_writer
from maritad_bench.harness.run import run
from tests.harness.detectors import Range, Speed, Spy, seen
from tests.harness.helpers import DETECTORS, ONE, numbers, with_signals
from tests.support import maritad

VERSION_1 = Path(__file__).with_name("result-v1.json")


def test_more_seeds_and_configs_only_add(demo_release, tmp_path):
    options = {"settings": {"log": str(tmp_path / "log")}, "out": tmp_path / "out.json"}
    first = run(Spy, demo_release, configs="a2-t12-*", **options)
    run(Spy, demo_release, configs="a2-*", seeds=[0, 1], **options)
    stored = read_result(options["out"])
    assert len(seen(tmp_path / "log", "fit")) == 4
    assert stored.finished(first.configs, [0]) == first.results
    assert numbers(stored) == numbers(run(Speed, demo_release, configs="a2-*", seeds=[0, 1]))
    assert "--seeds 0,1 " in stored.command
    before = options["out"].read_bytes()
    assert len(mb.evaluate(Spy, demo_release, ONE, **options)) == 1
    assert options["out"].read_bytes() == before


@with_signals
def test_a_killed_run_keeps_its_finished_fits(demo_release, tmp_path):
    out = tmp_path / "out.json"
    command = ["evaluate", f"{DETECTORS}:Interrupted", "--data", demo_release, "--out", out]
    command += ["--configs", "a2-*", "--set", f"log={tmp_path}"]
    assert maritad(*command, check=False).returncode == -9
    assert [row.config[:6] for row in read_result(out).finished()] == ["a2-t12"] * 4
    assert "a2 mean" in maritad(*command).stdout
    assert (tmp_path / "fits-12").read_text() == "."
    assert numbers(read_result(out)) == numbers(run(Speed, demo_release, configs="a2-*"))


def test_failed_rows_are_tried_again(demo_release, tmp_path):
    options = {"configs": "a2-*-r10", "out": tmp_path / "out.json"}

    class Needy(Speed):
        def fit(self, windows):
            assert windows.shape[1] == 12 or (tmp_path / "ready").exists()
            super().fit(windows)

    assert [row.status for row in run(Needy, demo_release, **options).results] == ["ok", "error"]
    (tmp_path / "ready").touch()
    assert [row.status for row in run(Needy, demo_release, **options).results] == ["ok", "ok"]


@pytest.fixture
def out(demo_release, tmp_path):
    run(Speed, demo_release, configs="a3-t12-r10", out=tmp_path / "out.json")
    return tmp_path / "out.json"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"detector": Range}, "another detector"),
        ({"settings": {"power": 2}}, "other settings"),
        ({"limits": Limits(threads=2)}, "another number of threads"),
        ({"code_hash": "abc"}, "another submission hash"),
    ],
)
def test_another_experiment_needs_overwrite(change, words, demo_release, out):
    before = out.read_bytes()
    options = {
        "detector": Speed,
        "data": demo_release,
        "configs": "a3-t24-r10",
        "out": out,
    } | change
    with pytest.raises(mb.MaritadError, match=f"{words}.*--overwrite"):
        run(**options)
    assert out.read_bytes() == before
    run(**options, overwrite=True)
    assert [row.config for row in read_result(out).results] == ["a3-t24-r10"]


def test_rows_of_two_library_versions_are_not_mixed(demo_release, out):
    stored = read_result(out)
    stored.versions["numpy"] = "1.0"
    write_result(out, stored)
    assert run(Speed, demo_release, configs="a3-t12-r10", out=out) == stored
    with pytest.raises(mb.MaritadError, match="another version of numpy"):
        run(Speed, demo_release, configs=ONE, out=out)


@pytest.mark.parametrize("from_table", [False, True])
def test_recalls_under_two_rules_are_not_mixed(from_table, demo_release, tmp_path):
    out, scores = tmp_path / "out.json", tmp_path / "scores.parquet"
    if from_table:
        run(Speed, demo_release, configs="a2-t12-r10,a3-t12-r10", keep_scores=scores)
    detector = scores if from_table else Speed
    mb.evaluate(detector, demo_release, ONE, out=out)
    old = json.loads(out.read_text()) | {"format_version": 2}
    assert old.pop("recall_rule") == "unlabelled_windows"
    out.write_text(before := json.dumps(old))
    assert mb.evaluate(detector, demo_release, ONE, out=out).attrs["recall_rule"] == "normal_hours"
    with pytest.raises(mb.MaritadError, match=r"another rule for recall.*--overwrite"):
        mb.evaluate(detector, demo_release, "a3-t12-r10", out=out)
    assert out.read_text() == before
    write_result(out, read_result(out))
    assert read_result(out).recall_rule == "normal_hours"


def test_a_file_that_is_no_result_is_never_replaced(demo_release, tmp_path):
    (notes := tmp_path / "notes.json").write_text('{"mine": 1}')
    with pytest.raises(mb.MaritadError, match="not a MariTAD result"):
        run(Speed, demo_release, out=notes, overwrite=True)
    assert notes.read_text() == '{"mine": 1}'
    with pytest.raises(mb.MaritadError, match="Could not write"):
        run(Spy, demo_release, settings={"log": str(tmp_path)}, out=notes / "out.json")
    assert not seen(tmp_path, "fit")


def test_two_runs_cannot_write_one_file(demo_release, out):
    with sole_writer(out), pytest.raises(mb.MaritadError, match="Another run is writing"):
        run(Speed, demo_release, out=out)


def test_an_instance_resumes_a_file_that_did_not_record_its_settings(
    demo_release, tmp_path, capsys
):
    options = {"configs": ONE, "out": tmp_path / "out.json"}
    old = run(Speed(power=2), demo_release, **options).model_dump(mode="json")
    old["detector"] |= {"settings": {}, "defaults": {}}
    options["out"].write_text(json.dumps(old | {"format_version": 1}))
    run(Speed(power=2), demo_release, **options)
    assert "Keeping 1 finished" in capsys.readouterr().err
    with pytest.raises(mb.MaritadError, match="holds results with other"):
        run(Speed(power=3), demo_release, **options)


def test_a_file_of_format_1_opens():
    result = read_result(VERSION_1)
    (row,) = result.results
    replicates = result.mean_replicates([row])
    assert (result.detector.name, len(replicates)) == ("dead-reckoning", 500)
    assert (row.recall_at_1pct, result.split, result.self_reported) == (None, "test", False)
    assert [result.data.attributes[name].paired for name in (ONE, "a3-t24-r01")] == [False, True]
    low, high = row.intervals["auprc"]
    assert ((low <= replicates) & (replicates <= high)).mean() == pytest.approx(0.95, abs=0.01)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda file: file.update(format_version=4), "Upgrade MariTAD"),
        (lambda file: file.update(format_version=2), "data.attributes: Field required"),
        (lambda file: file["data"]["configs"].append("stop"), "'stop' has no attributes"),
        (lambda file: file["results"].append(file["results"][0]), "appears twice"),
        (lambda file: file["results"][0].update(auprc=None), "needs every metric"),
        (lambda file: file["results"][0].update(status="timeout"), "a failed row has no metrics"),
        (lambda file: file["results"][0].update(auroc=85.5), "less than or equal to 1"),
        (lambda file: file["bootstrap"].update(resamples=9), "does not have 9 replicates"),
    ],
)
def test_a_spoilt_file_is_refused(spoil, words, tmp_path):
    spoil(content := json.loads(VERSION_1.read_text()))
    (tmp_path / "spoilt.json").write_text(json.dumps(content))
    with pytest.raises(mb.MaritadError, match=words):
        read_result(tmp_path / "spoilt.json")


def test_a_session_class_is_not_resumed_after_its_helper_module_changes(demo_release, tmp_path):
    program = f"""
import maritad_bench as mb
from features import signal

class Mine:
    def fit(self, windows): ...
    def score(self, windows): return signal(windows)

mb.evaluate(Mine, {str(demo_release)!r}, {ONE!r}, out="mine.json")
"""

    def session(channel):
        (tmp_path / "features.py").write_text(f"def signal(windows): return windows.{channel}")
        command = [sys.executable, "-c", program]
        variables = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
        return subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)

    assert session("sog").returncode == 0
    assert "Keeping 1 finished" in session("sog").stderr
    refused = session("cog")
    assert refused.returncode == 1 and "code" in refused.stderr.splitlines()[-1]
