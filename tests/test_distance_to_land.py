import hashlib
import subprocess
import sys

import numpy as np
import pytest

from maritad_bench import geo


def test_point_nemo_is_2688_km_from_three_small_islands():
    assert geo.distance_to_land_nm(-48.8767, -123.3933) == pytest.approx(2688 / 1.852, abs=2)


def test_it_is_zero_on_land():
    # Alice Springs, Saint-Paul, Wrangel Island on each side of 180, and the South Pole.
    lat, lon = [-23.7, -38.725, 71.2, 71.2, -90], [133.9, 77.515, 179.9, -179.9, 0]
    assert not geo.distance_to_land_nm(lat, lon).any()


def test_the_north_pole_is_as_far_from_greenland_at_every_longitude():
    found = geo.distance_to_land_nm(90, np.arange(-180, 181, 20))
    assert found == pytest.approx((90 - 83.65) * 60, abs=3)


def test_it_does_not_jump_at_the_antimeridian():
    west, east = geo.distance_to_land_nm(np.arange(-75, 90, 0.1), [[179.9999], [-179.9999]])
    assert np.abs(west - east).max() < 0.75
    assert geo.distance_to_land_nm(-20, 181) == geo.distance_to_land_nm(-20, -179)


def test_it_keeps_the_shape_and_gives_nan_for_no_position():
    found = geo.distance_to_land_nm([[np.nan], [-30]], [85, np.inf, 86])
    assert np.isfinite(found).tolist() == [[False] * 3, [True, False, True]]
    assert geo.distance_to_land_nm([], []).shape == (0,)
    assert geo.distance_to_land_nm(-30, 85).shape == ()


def test_it_agrees_with_a_search_of_the_full_raster_off_san_francisco():
    pytest.importorskip("roaring_landmask")
    lat, lon = np.mgrid[37 : 38.6 : 1 / 240, -123.8 : -121.8 : 1 / 240] + 1 / 480
    land = geo.points(lat, lon)[geo.on_land(lat, lon)]
    places = np.random.default_rng(0).uniform([37.5, -123.2], [38.1, -122.2], (60, 2))
    expected = [geo.distance_nm(place, land).min() for place in places]
    assert geo.distance_to_land_nm(*places.T) == pytest.approx(expected, abs=0.6)


def test_its_answers_never_change_and_need_no_wheel():
    """The lock of `voyages` rests on them."""
    program = (
        "import sys; sys.modules['roaring_landmask'] = None\n"
        "import numpy as np; from maritad_bench import geo\n"
        "n = np.arange(100_000)\n"
        "found = geo.distance_to_land_nm(n * 7919 % 18000 / 100 - 90, n * 0.37)\n"
        "sys.stdout.buffer.write(found.astype('<f8').tobytes())"
    )
    found = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True).stdout
    assert hashlib.sha256(found).hexdigest()[:16] == "a2e658c670d21f66"
