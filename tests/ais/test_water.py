"""Rivers and channels, which the coastline has as land."""

import numpy as np
import pytest

from maritad_bench import geo
from maritad_bench.ais.settings import WindowSettings
from maritad_bench.ais.water import SailedWater
from tests.ais.voyages import voyage

# Through the Sahara, a few hundred metres apart.
RIVER = [
    row for ship in range(3) for row in voyage(ship + 1, 200, 2, lat=20.0, lon=10 + ship * 0.002)
]
ALONE = voyage(9, 200, 2, lat=20.0, lon=11.0)


def settings(ships):
    return WindowSettings(lengths=[4], step_minutes=10, underway_only=True, sailed_water=ships)


@pytest.mark.parametrize(("ships", "kept"), [(0, ""), (2, "123"), (3, "123"), (4, "")])
def test_water_is_also_where_several_ships_sailed(reading, ships, kept):
    assert set(reading(RIVER + ALONE, windows=settings(ships)).windows[4].vessel) == set(kept)


def test_the_banks_are_still_land_and_the_table_keeps_the_water(reading):
    water = SailedWater.of_table(reading(RIVER + ALONE, windows=settings(3)).water.table())
    lat, lon = np.array([[20.503, 10.002], [20.5, 10.015], [20.5, 11], [22, 10], [10, -40]]).T
    assert water.land(lat, lon).tolist() == [False, True, True, True, False]
    assert SailedWater().land(lat, lon).tolist() == geo.on_land(lat, lon).tolist()


def test_one_ships_many_passes_and_moored_ships_make_no_water(reading):
    passes = [row | {"mmsi": 1, "lat": 20 + n % 20 / 150} for n, row in enumerate(RIVER[:200])]
    moored = [row | {"lat": 20.0, "lon": 10.0, "sog": 0} for row in RIVER[200:]]
    assert not len(reading(passes + moored, windows=settings(2)).water)


def test_a_long_leg_makes_no_water_of_what_it_cuts_across(reading):
    sparse = WindowSettings(lengths=[4], sailed_water=3)
    water = reading([row for n, row in enumerate(RIVER) if n % 200 % 30 == 0], windows=sparse).water
    assert water.land([20.2, 20.3], [10.002, 10.002]).tolist() == [False, True]
