"""Where `roaring-landmask` has no wheel, MariTAD is installed without it."""

import tomllib

import numpy as np
import pytest
from packaging.requirements import Requirement

from maritad_bench import geo
from tests.support import ROOT, maritad, refusal

CELLS_PER_DEGREE = 240


@pytest.fixture
def without(tmp_path):
    """How to run a command on such a machine."""
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['roaring_landmask'] = None")
    return {"cwd": tmp_path, "env": {"PYTHONPATH": str(tmp_path)}}


@pytest.mark.parametrize(
    ("system", "machine", "has_wheel"),
    [
        ("linux", "x86_64", True),
        ("darwin", "arm64", True),
        ("win32", "AMD64", True),
        ("linux", "aarch64", False),
        ("darwin", "x86_64", False),
        ("win32", "ARM64", False),
    ],
)
def test_it_is_required_only_where_it_has_a_wheel(system, machine, has_wheel):
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (marker,) = [each.marker for each in map(Requirement, needed) if "landmask" in each.name]
    assert marker.evaluate({"sys_platform": system, "platform_machine": machine}) == has_wheel


def test_the_quick_start_gives_the_locked_demo_and_scores_on_it(without):
    built = maritad("build", "--recipe", "demo", "--out", "demo", **without)
    assert "It matches the demo lock" in built.stdout
    options = "--data", "demo", "--configs", "*-t12-r10", "--seeds", "0"
    maritad("evaluate", "dead-reckoning", *options, "--out", "result.json", **without)
    assert (without["cwd"] / "result.json").is_file()


def test_a_build_from_real_tracks_says_how_to_get_it(without, shared):
    source = shared / "omtad/2019/tanker"
    assert 'pip install "roaring-landmask' in refusal("build", "--source", source, **without)


def test_no_cell_of_the_coastline_is_in_what_counts_as_open_ocean():
    pytest.importorskip("roaring_landmask")
    south, north, west, east = (round(edge * CELLS_PER_DEGREE) for edge in geo._OPEN_OCEAN)
    lon = (np.arange(west - 1, east + 1) + 0.5) / CELLS_PER_DEGREE
    land = []
    for lat in (np.arange(south - 1, north + 1) + 0.5) / CELLS_PER_DEGREE:
        ashore = geo._landmask().contains_many(lon, np.full_like(lon, lat))
        land += [(lat, each) for each in lon[ashore]]
    assert len(land) > 100
    half = 0.499 / CELLS_PER_DEGREE
    for lat, lon in land:
        for corner in (lat - half, lon - half), (lat + half, lon + half):
            assert any(geo._within(island, *corner) for island in geo._ISLANDS)
        assert geo.on_land(lat, lon) == geo._landmask().contains(lon, lat)
