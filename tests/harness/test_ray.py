import importlib.util
import socket
import subprocess
import sys

import pytest

import maritad_bench as mb
from maritad_bench.harness.results import read_result
from maritad_bench.harness.run import run
from maritad_bench.release.building.build import build
from maritad_bench.release.manifest import read_manifest
from maritad_bench.release.recipe import load_recipe
from tests.ais.conftest import my_files as my_files
from tests.harness.detectors import Speed
from tests.harness.helpers import DETECTORS, ONE, numbers, on_linux, with_signals
from tests.harness.local_ray import cluster
from tests.support import ROOT, maritad


@pytest.fixture(scope="module")
def address():
    if not importlib.util.find_spec("ray"):
        pytest.skip("needs the 'ray' extra")
    with cluster() as address:
        yield address


def interrupted(address, release, folder, times):
    command = ["evaluate", f"{DETECTORS}:Interrupted", "--data", release, "--configs", "a2-*"]
    command += ["--set", f"log={folder}", "--set", f"times={times}", "--out", folder / "out.json"]
    return maritad(*command, "--ray", address, check=False), read_result(folder / "out.json")


@with_signals
def test_results_equal_the_serial_ones_though_a_worker_is_lost(address, demo_release, tmp_path):
    done, result = interrupted(address, demo_release, tmp_path, times=1)
    assert done.returncode == 0, done.stderr
    assert [(tmp_path / f"fits-{length}").read_text() for length in (12, 24)] == [".", ".."]
    assert numbers(result) == numbers(run(Speed, demo_release, configs="a2-*"))


@with_signals
def test_a_fit_that_loses_every_worker_loses_no_finished_result(address, demo_release, tmp_path):
    done, result = interrupted(address, demo_release, tmp_path, times=4)
    assert done.returncode == 1 and "Ray could not finish this fit" in done.stderr
    assert [row.status for row in result.results] == ["ok"] * 4 + ["error"] * 4
    done, again = interrupted(address, demo_release, tmp_path, times=4)
    assert done.returncode == 0, done.stderr
    assert again.results[:4] == result.results[:4] and len(again.finished()) == 8


def losing_a_node(address, begun, *command):
    script = [sys.executable, "-m", "tests.harness.losing_a_node", address, begun, *command]
    done = subprocess.run(script, cwd=ROOT, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0 and "The node was killed." in done.stdout, done.stdout + done.stderr


@on_linux
def test_a_node_that_dies_in_a_fit_changes_no_figure(address, demo_release, tmp_path):
    begun, out = tmp_path / "begun", tmp_path / "out.json"
    options = ["--data", demo_release, "--configs", ONE, "--set", f"begun={begun}", "--out", out]
    losing_a_node(address, begun, "evaluate", f"{DETECTORS}:Stalls", *options)
    assert numbers(read_result(out)) == numbers(run(Speed, demo_release, configs=ONE))


@on_linux
def test_a_node_that_dies_with_the_reports_changes_no_fingerprint(address, my_files, tmp_path):
    options = ["--recipe", "custom", "--source", my_files, "--out", tmp_path / "there"]
    losing_a_node(address, tmp_path / "no fit", "build", *options)
    there = read_manifest(tmp_path / "there/manifest.json")
    here = build(load_recipe("custom"), tmp_path / "here", [my_files])
    assert (there.fingerprint, there.source) == (here.fingerprint, here.source)


def test_an_address_where_nothing_listens_fails_at_once(demo_release):
    pytest.importorskip("ray")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(mb.MaritadError, match="Could not join a Ray cluster at 127"):
            run(Speed, demo_release, configs=ONE, ray=f"127.0.0.1:{deaf.getsockname()[1]}")


def test_without_ray_the_message_names_the_extra(demo_release, monkeypatch):
    monkeypatch.setitem(sys.modules, "ray", None)
    with pytest.raises(mb.MaritadError, match="needs the 'ray' extra"):
        run(Speed, demo_release, configs=ONE, ray="never-tried")
