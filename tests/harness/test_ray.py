import importlib.util
import socket
import sys

import pytest

import maritad_bench as mb
from maritad_bench.harness.results import read_result
from maritad_bench.harness.run import run
from tests.harness.detectors import Speed
from tests.harness.helpers import DETECTORS, ONE, numbers, with_signals
from tests.harness.local_ray import cluster
from tests.support import maritad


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
