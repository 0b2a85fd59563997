"""Which senders are ships, and of what type."""

# The tables of cases read best with one to a line.
# ruff: noqa: E501

import pytest

from maritad_bench.ais.parsing.cells import vessel_type_of
from maritad_bench.ais.settings import VESSEL_TYPES
from tests.ais.voyages import PLAIN, fleet, read, save, table, voyage


def types(reading):
    clean = reading.windows[4]
    return dict(zip(clean.vessel.tolist(), clean.vessel_type.tolist(), strict=True))


@pytest.mark.parametrize(
    "mmsi", ["002190064", 2190064, "2190064.0", 111219501, 970010001, 974010001, 992191234]
)
def test_an_id_that_is_no_ships_is_dropped(reading, mmsi):
    found = reading(voyage() + voyage(mmsi, lon=-45.0))
    assert set(types(found)) == {"219000001"}
    assert found.counts["dropped_not_a_ship"] == 60


@pytest.mark.parametrize("ids", [(1, 2, 3), (2190001, 2190002, 2190003), (7, 8, 2190064)])
def test_an_anonymised_files_short_ids_are_ships(reading, ids):
    assert len(types(reading([row for each in ids for row in voyage(each)]))) == 3


@pytest.mark.parametrize(
    ("heading", "ship", "other"),
    [("Message_ID", 1, 4), ("msg_type", 18, 21), ("MessageType", "PositionReport", "BaseStationReport")],
)  # fmt: skip
def test_the_kind_of_message_shows_a_station_under_a_ships_id(reading, heading, ship, other):
    rows = voyage(kind=ship) + voyage(219000002, kind=other)
    assert set(types(reading(table(rows, [*PLAIN, heading])))) == {"219000001"}


@pytest.mark.parametrize("timed", [True, False])
def test_a_type_that_only_static_rows_state_is_kept(reading, timed):
    rows = [row | {"kind": ""} for row in fleet()]
    blank = dict.fromkeys(rows[0], "") | ({"timestamp": rows[0]["timestamp"]} if timed else {})
    rows += [blank | {"mmsi": 219000001, "kind": 70}, blank | {"mmsi": 219000002, "kind": 84}]
    rows += [blank | {"mmsi": 219000009, "kind": 70}]
    found = reading(table(rows, [*PLAIN, "ship_type"]), vessel_types=["cargo", "tanker"])
    assert types(found) == {"219000001": "cargo", "219000002": "tanker"}
    counts = found.counts
    assert (counts["vessels"], counts["dropped_no_position"], counts["reports_read"]) == (2, 3, 183)


def test_a_list_of_vessels_gives_types_to_other_files(tmp_path):
    save(tmp_path / "dynamic.csv", fleet())
    save(tmp_path / "static.csv", "sourcemmsi,shipname,shiptype\n219000003,ANNA,52\n")
    found = read(tmp_path)
    assert types(found)["219000003"] == "tug"
    assert found.caveats == ["static.csv has no positions, and gives only vessels' types."]


@pytest.mark.parametrize(
    ("heading", "cell", "kind"),
    [("AISTYPE", 70, "cargo"), ("SHIPTYPE", 8, "tanker"), ("vessel_type_code", 60, "passenger")],
)
def test_a_type_in_another_column_or_coding(reading, heading, cell, kind):
    found = reading(table(voyage(kind=cell), [*PLAIN, heading]))
    assert (types(found), found.caveats) == ({"219000001": kind}, [])


@pytest.mark.parametrize("code", [2, 8010, "Lasteskip"])
def test_a_coding_that_is_not_known_gets_a_note(reading, code):
    found = reading(table(voyage(kind=code), [*PLAIN, "shiptype"]))
    assert types(found) == {"219000001": "other"}
    assert f"not AIS's own, such as '{code}'" in found.caveats[0]


def test_a_column_called_type_may_be_the_messages(reading):
    assert types(reading(table(voyage(kind=1), [*PLAIN, "type"]))) == {"219000001": "unknown"}


@pytest.mark.parametrize(
    ("words", "kind"),
    [("LNG Carrier", "tanker"), ("Vehicles Carrier", "cargo"), ("Ro-Ro/Passenger", "passenger")],
)
def test_a_type_in_words(words, kind):
    assert VESSEL_TYPES[vessel_type_of(words)] == kind


def test_a_real_export_of_every_kind_of_message(shared):
    counts = read(shared / "ais-samples" / "exactearth.csv").counts
    # 19 reports of base stations, 13 of aids and 1 of an aircraft, and more by their ids alone.
    assert counts["dropped_not_a_ship"] > 33
    assert counts["vessels_cargo"] > 0
