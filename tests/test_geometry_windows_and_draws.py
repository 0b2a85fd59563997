"""Geometry, windows, draws and files."""

import copy
import subprocess
import sys

import numpy as np
import pytest

from maritad_bench import MaritadError, Windows, geo
from maritad_bench.support.draws import Draws
from maritad_bench.support.files import replacing
from maritad_bench.windows import rounded


def ship(lat, lon, sog=10.0, cog=90.0):
    return Windows(*(np.full((1, 2), value) for value in (lat, lon, sog, cog)))


def test_distances_are_short_across_the_antimeridian():
    west, east = geo.points(60, 179.9), geo.points(60, -179.9)
    assert geo.distance_nm(west, east) == pytest.approx(6, abs=1e-4)
    assert geo.offset_nm(west, east) == pytest.approx([6, 0])
    assert geo.shifted(west, np.array([6.0, 0])) == pytest.approx(east)


def test_land_is_told_from_sea():
    assert list(geo.on_land([-25, -30, 48.85], [130, 100, 2.35])) == [True, False, True]


def test_views_of_a_pair_across_the_antimeridian():
    pair = ship(0, 179.9).paired_with(ship(0, -179.9, cog=270))
    assert pair.features("single")[0, 0] == pytest.approx([10, 1, 0, 179.9, 0], abs=1e-4)
    assert pair.features("concat").shape == (1, 2, 10)
    assert pair.features("diff")[0, 0] == pytest.approx([0, 2, 0, -0.2, 0], abs=1e-4)
    assert np.exp(pair.features("relative")[0, 0]) == pytest.approx([12, 20], rel=1e-4)


def test_a_view_of_pairs_says_so_on_single_ships():
    with pytest.raises(MaritadError, match="needs pairs"):
        ship(0, 0).features("diff")


def test_windows_and_their_copies_are_read_only():
    for windows in ship(0, 0), copy.deepcopy(ship(0, 0)), ship(0, 0)[0]:
        with pytest.raises(ValueError, match="read-only"):
            windows.sog[0, 0] = 1


def test_rounding_wraps_angles_and_leaves_no_negative_zero():
    stored = rounded([[-1e-7]], [[179.999999]], [[12.34]], [[359.97]])
    assert (stored.lon, stored.sog, stored.cog) == (-180, np.float32(12.3), 0)
    assert not np.signbit(stored.lat).any()


def test_a_draw_depends_on_its_seed_name_and_purpose_alone():
    among_others = Draws.of(1, ["a", "b", "c"]).uniform("side")
    assert Draws.of(1, ["c"]).uniform("side") == among_others[2]
    assert Draws.of(2, ["c"]).uniform("side") != among_others[2]
    assert Draws.of(1, ["c"]).uniform("sign") != among_others[2]


def test_draws_are_uniform_and_unrelated():
    draws = Draws.of(0, map(str, range(20_000)))
    values = np.column_stack([draws.uniforms("one", 2), draws.uniform("other")])
    assert np.histogram(values, 10, (0, 1))[0] == pytest.approx(6000, rel=0.05)
    assert np.corrcoef(values.T) == pytest.approx(np.eye(3), abs=0.03)


def test_a_failed_write_leaves_the_earlier_file(tmp_path):
    (tmp_path / "file").write_text("earlier")
    with pytest.raises(MaritadError, match="No space"), replacing(tmp_path / "file") as draft:
        draft.write_text("half")
        raise OSError(28, "No space left on device")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_the_package_and_its_command_load_nothing_heavy():
    program = "import sys, maritad_bench.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"numpy", "pandas", "torch", "vllm", "ray"} & set(loaded)
