"""Speeds, courses and positions in other units, and files that state no speed or course."""

import math
import re
import tomllib
from datetime import timedelta

import numpy as np
import pytest

from maritad_bench.errors import MaritadError
from tests.ais.voyages import PLAIN, content, fleet, in_order, read, save, table, voyage


def scaled(rows, **factors):
    return [row | {name: row[name] * by for name, by in factors.items()} for row in rows]


def eastwards():
    """12 kn along the equator, where a degree is 60 NM."""
    return [row | {"lat": 0.5, "lon": row["lat"], "cog": 90.0} for row in voyage()]


def followed(reading, rows):
    """Read with the settings that the first refusal gives."""
    with pytest.raises(MaritadError) as refused:
        reading(rows)
    advised = "\n".join(re.findall(r'source\.[\w.]+ = "[^"]+"', str(refused.value)))
    return reading(rows, **tomllib.loads(advised)["source"])


@pytest.mark.parametrize(
    ("heading", "per_knot"),
    [
        ("Speed (km/h)", 1.852),
        ("sog_kmh", 1.852),
        ("speed_mps", 1852 / 3600),
        ("SOG [m/s]", 1852 / 3600),
        ("SPEED (KNOTSx10)", 10),
        ("sog (0.1 kn)", 10),
        ("speedMph", 1852 / 1609.344),
    ],
)
def test_a_unit_in_the_heading_is_used(reading, clean_fleet, heading, per_knot):
    found = reading(table(scaled(fleet(), sog=per_knot), [*PLAIN[:4], heading, "cog"]))
    assert (content(found), found.caveats) == (clean_fleet, [])


def test_the_unit_in_a_heading_that_the_recipe_names_is_used(reading, clean_fleet):
    text = table(scaled(fleet(), sog=1.852), [*PLAIN[:4], "Fart (km/h)", "cog"])
    found = reading(text, columns={"sog": "Fart (km/h)"})
    assert (content(found), found.caveats) == (clean_fleet, [])


@pytest.mark.parametrize(
    ("column", "factor", "unit"),
    [
        ("sog", 10, "0.1 kn"),
        ("sog", 1.852, "km/h"),
        ("sog", 1852 / 3600, "m/s"),
        ("cog", 10, "0.1 deg"),
        ("cog", math.pi / 180, "rad"),
    ],
)
def test_the_positions_show_a_unit_that_nothing_names(reading, column, factor, unit):
    found = reading(scaled(eastwards(), **{column: factor}))
    assert content(found) == content(reading(eastwards()))
    assert f"were read in {unit}, as the positions show" in found.caveats[0]


def test_a_slow_ship_in_tenths_does_not_sail_at_40_kn(reading):
    slow = [row | {"lat": 10 + (row["lat"] - 10) / 3, "sog": 4.0} for row in voyage(2)]
    found = reading(scaled(voyage(1) + slow, sog=10))
    assert set(found.windows[4].padded.sog.ravel()) == {4, 12}


def test_each_file_has_its_own_unit(tmp_path, clean_fleet):
    save(tmp_path / "a.csv", fleet()[:60])
    save(tmp_path / "b.csv", scaled(fleet()[60:], sog=10))
    assert content(read(tmp_path)) == clean_fleet


def test_a_unit_that_only_the_files_together_show_is_an_error_whose_advice_works(
    tmp_path, clean_fleet
):
    for moment in range(60):
        save(tmp_path / f"{moment}.csv", scaled(fleet()[moment::60], sog=10))
    assert content(followed(lambda _, **source: read(tmp_path, **source), None)) == clean_fleet


def test_the_recipes_unit_holds_and_a_note_doubts_it(reading):
    found = reading(scaled(voyage(), sog=1.852), speed_unit="kn")
    assert found.windows[4].padded.sog.max() == pytest.approx(22.2)
    assert "source.speed_unit" in found.caveats[0]


@pytest.mark.parametrize(
    ("rows", "note"),
    [
        (scaled(voyage(reports=120), sog=1.15), '"mph"'),
        (fleet() + scaled(voyage(9, reports=120), sog=10), "ten times"),
    ],
)
def test_a_unit_that_cannot_be_acted_on_gets_a_note(reading, rows, note):
    assert note in " ".join(reading(rows).caveats)


@pytest.mark.parametrize("per_degree", [600_000, 10**6, 10**7])
def test_positions_in_whole_units_get_advice_that_works(reading, clean_fleet, per_degree):
    rows = scaled(fleet(), lat=per_degree, lon=per_degree, sog=10, cog=10)
    rows = [row | {name: round(row[name]) for name in PLAIN[2:]} for row in rows]
    assert content(followed(reading, rows)) == clean_fleet


def test_swapped_positions_get_advice_that_works(reading):
    rows = voyage(lon=120.0)
    swapped = [row | {"lat": row["lon"], "lon": row["lat"]} for row in rows]
    assert content(followed(reading, swapped)) == content(reading(rows))


@pytest.mark.parametrize(
    "text",
    [
        table(eastwards(), PLAIN[:4], lambda row: [*row.values()][:4]),
        table([row | {"sog": "", "cog": ""} for row in eastwards()]),
        table([row | {"sog": 102.3, "cog": 360} for row in eastwards()]),
    ],
    ids=["no columns", "empty", "not available"],
)
def test_speed_and_course_are_derived_where_none_are_stated(reading, text):
    found = reading(text)
    assert content(found) == content(reading(eastwards()))
    assert found.counts["derived_speed"] == found.counts["derived_course"] == 60
    assert re.match("Derived from the positions.*flatters dead reckoning", found.caveats[0])


def test_a_stated_speed_is_kept_and_heading_is_not_course(reading):
    rows = [row | {"sog": 11.5, "cog": 77} for row in eastwards()]
    found = reading(table(rows, [*PLAIN[:5], "heading"]))
    own = found.windows[4].padded
    assert (set(own.sog.ravel()), set(own.cog.ravel())) == ({11.5}, {90})
    assert "derived_speed" not in found.counts


def test_derived_motion_stops_with_the_ship_and_crosses_no_jump(reading):
    rows = [row | {"lon": min(row["lon"], 11), "sog": "", "cog": ""} for row in eastwards()]
    own = in_order(reading(rows[:45] + [row | {"lat": 9.0} for row in rows[45:]])).padded
    # It stops at 05:00, so the report then has one leg of 12 kn and one of none.
    np.testing.assert_allclose(own.sog[0], [12, 12, 12, 12, 12, 6], atol=0.05)
    assert not own.sog[1:, 2:].any()
    assert set(own.cog.ravel()) == {90}


@pytest.mark.parametrize(("ships", "degrees_apart"), [(2, 0.5), (3, 0.5), (2, 0.01)])
def test_legs_between_ships_that_share_an_id_show_no_unit(reading, ships, degrees_apart):
    rows = [
        row | {"timestamp": row["timestamp"] + timedelta(minutes=2 * ship), "sog": 2, "cog": 9}
        for ship in range(ships)
        for row in voyage(reports=600, minutes=2 * ships, lon=-40 + ship * degrees_apart)
    ]
    rows = [row | {"lat": 10 + (row["lat"] - 10) / 60} for row in rows]
    assert reading(rows).caveats == []


@pytest.mark.parametrize(
    ("cells", "setting"),
    [({"sog": 45}, 'speed_unit = "0.1 kn"'), ({"cog": 2705}, 'course_unit = "0.1 deg"')],
)
def test_a_snapshot_that_may_be_in_tenths_gets_a_note(reading, cells, setting):
    plain = [voyage(219000001 + ship, reports=1)[0] for ship in range(5)]
    rows = [row | cells for row in plain]
    assert setting in reading(rows).caveats[-1]
    assert reading(rows, **tomllib.loads(setting)).caveats == reading(plain).caveats == []
