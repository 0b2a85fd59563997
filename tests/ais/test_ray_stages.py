"""Reading on a real local Ray. Through the command, since Ray reads its settings on import."""

import importlib.util
import socket

import pytest

from maritad_bench.release.building.build import build
from maritad_bench.release.manifest import read_manifest
from maritad_bench.release.recipe import load_recipe
from tests.ais.voyages import fleet, save
from tests.harness.local_ray import cluster
from tests.support import maritad, refusal

pytestmark = pytest.mark.skipif(not importlib.util.find_spec("ray"), reason="needs the 'ray' extra")


@pytest.fixture(scope="module")
def address():
    with cluster() as address:
        yield address


def test_ray_gives_the_same_release(address, my_files, tmp_path):
    here = build(load_recipe("custom"), tmp_path / "here", [my_files])
    # A relative path, which means nothing in the workers' folder.
    options = ["--recipe", "custom", "--source", my_files.name, "--out", tmp_path / "there"]
    maritad("build", *options, "--ray", address, cwd=my_files.parent)
    there = read_manifest(tmp_path / "there" / "manifest.json")
    assert there.fingerprint == here.fingerprint
    assert there.source == here.source


def test_a_fault_found_on_a_node_is_named(address, tmp_path):
    path = save(tmp_path / "ais.csv", [row | {"cog": -60.6} for row in fleet()])
    said = refusal("inspect", path, "--ray", address)
    assert f"On a Ray node: {path}: column 'cog' has negative courses" in said


def test_an_address_with_no_cluster_is_refused(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        said = refusal("inspect", save(tmp_path / "ais.csv", fleet()), "--ray", address)
    assert f"Could not reach Ray at {address}" in said
