"""Where `roaring-landmask` has no wheel, MariTAD is installed without it."""

import tomllib

import numpy as np
import pytest
from packaging.requirements import Requirement

from maritad_bench import geo
from tests.support import ROOT, maritad, refusal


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


def test_the_table_of_open_sea_changes_no_answer():
    pytest.importorskip("roaring_landmask")
    rng = np.random.default_rng(0)
    lat, lon = rng.uniform(-89.9, 89.9, 2_000_000), rng.uniform(-180, 180, 2_000_000)
    lat[:1000], lon[1000:2000] = np.round(lat[:1000] * 0.99), np.floor(lon[1000:2000])
    assert np.array_equal(geo.on_land(lat, lon), geo.in_land_cell(lat, lon))
    # Saint-Paul and Christmas Island, each far from any other land.
    assert geo.on_land([-38.725, -10.49], [77.515, 105.63]).all()
    assert not geo.on_land(-30, 85)
