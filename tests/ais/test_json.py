"""JSON, JSON Lines and GeoJSON."""

# The tables of cases read best with one to a line.
# ruff: noqa: E501

import json
import tracemalloc
from collections import Counter

import pytest

from maritad_bench.ais.parsing import json_records
from maritad_bench.ais.parsing.inputs import File, Input
from maritad_bench.errors import MaritadError
from tests.ais.messages import aisstream, digitraffic, flat
from tests.ais.voyages import content, fleet, read, save


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def by_vessel(rows):
    return [
        {"mmsi": mmsi, "track": [flat(row) | {"mmsi": None} for row in rows if row["mmsi"] == mmsi]}
        for mmsi in sorted({row["mmsi"] for row in rows})
    ]


def nested(row):
    position = {"lat": row["lat"], "lon": row["lon"], "time": {"$date": flat(row)["timestamp"]}}
    return {
        "receiver": {"lat": 55.0, "lon": 12.0},
        "vessel": {"id": str(row["mmsi"])},
        "position": position | {"speed": {"value": row["sog"]}, "course": row["cog"]},
        "heard_by": [{"lat": 56.0, "lon": 11.0}, {"lat": 57.0, "lon": 10.0}],
    }


FLAT, FEATURES = [*map(flat, fleet())], [*map(digitraffic, fleet())]
SAVED = {
    "a list": json.dumps(FLAT),
    "indented, UTF-16": json.dumps(FLAT, indent=2).encode("utf-16"),
    "BOM and NaN": json.dumps([row | {"rot": float("nan")} for row in FLAT]).encode("utf-8-sig"),
    "lines": lines(FLAT),
    "lines, with separators": lines(FEATURES).replace('{"mmsi', '\x1e{"mmsi', 1).replace("\n", "\r\n\n"),
    "one after another": "".join(json.dumps(row, indent=1) for row in FLAT),
    "numbers as text": json.dumps([{name: str(cell) for name, cell in row.items()} for row in FLAT]),
    "in an envelope": json.dumps({"timestamp": "2030-01-01 00:00", "data": {"rows": FLAT}, "n": 180}),
    "after a status": json.dumps([{"ERROR": False}, FLAT]),
    "by vessel": json.dumps({"vessels": by_vessel(fleet())}),
    "nested": lines(map(nested, fleet())),
    "features": json.dumps(FEATURES, indent=4),
    "a collection": json.dumps({"type": "FeatureCollection", "features": FEATURES}),
    "a collection on each line": lines({"features": FEATURES[n::3]} for n in range(3)),
    "aisstream": lines(map(aisstream, fleet())),
    "aisstream as a list": json.dumps([*map(aisstream, fleet())]),
}  # fmt: skip


@pytest.mark.parametrize("piece", [10_000, 50], ids=["whole", "in pieces"])
@pytest.mark.parametrize("way", SAVED)
def test_json_gives_the_windows_of_the_plain_table(reading, clean_fleet, monkeypatch, way, piece):
    monkeypatch.setattr(json_records, "_VALUES_A_PIECE", piece)
    monkeypatch.setattr(json_records, "_VALUES_AN_INNER_PIECE", 4 * piece)
    found = reading(SAVED[way])
    assert content(found) == clean_fleet
    assert (found.counts["reports_read"], found.caveats) == (180, [])


def test_aisstreams_other_messages(reading, clean_fleet, monkeypatch):
    monkeypatch.setattr(json_records, "_SAMPLED_REPORTS", 20)
    rows = fleet()
    records = [*map(aisstream, rows[:120])]
    records += [aisstream(row, "StandardClassBPositionReport") for row in rows[120:]]
    records += [
        aisstream(rows[5], "ShipStaticData", Type=70, Eta={"Day": 3}),
        aisstream(rows[125], "StaticDataReport", ReportB={"ShipType": 36}),
        aisstream(rows[70] | {"lat": 12.0}, "BaseStationReport"),
    ]
    found = reading(lines(records))
    assert content(found) == clean_fleet
    assert set(found.windows[4].vessel_type) == {"cargo", "unknown", "pleasure"}
    assert (found.counts["dropped_no_position"], found.counts["dropped_not_a_ship"]) == (2, 1)


def test_a_broken_line_costs_only_itself(reading, clean_fleet):
    found = reading('og": 1}\n' + lines(FLAT[:90]) + '{"mmsi": 21\n' + lines(FLAT[90:]) + '{"mm')
    assert content(found) == clean_fleet
    assert found.counts["dropped_broken_message"] == 3


def projected():
    point = [{"type": "Point", "coordinates": [1.1e7 + n, -3.5e6]} for n in range(9)]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    return {"crs": crs, "features": [FEATURES[0] | {"geometry": each} for each in point]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (json.dumps(FLAT)[:-30], "truncated, or is not valid JSON"),
        (lines({"Message": aisstream(row)["Message"]} for row in fleet()), "second of the minute"),
        (json.dumps(projected()), "CRS urn:ogc:def:crs:EPSG::3857"),
        ('{"a":' * 33 + "1" + "}" * 33, "nested more than 32 levels"),
        ("[]", "no column for"),
    ],
    ids=["truncated", "no MetaData", "projected", "deep", "empty"],
)
def test_json_that_cannot_be_used_is_refused_with_the_cause(reading, text, cause):
    with pytest.raises(MaritadError, match=f"ais.csv.*{cause}"):
        reading(text)


def test_json_in_a_folder_that_holds_no_reports_is_left_out(tmp_path, clean_fleet):
    save(tmp_path / "day.geojson", SAVED["a collection"])
    save(tmp_path / "metadata.json", '{"provider": "us", "rows": 180}')
    found = read(tmp_path)
    assert (content(found), list(found.files)) == (clean_fleet, ["day.geojson"])
    assert "metadata.json" in found.caveats[0]
    with pytest.raises(MaritadError, match=r"metadata.json has no column"):
        read(tmp_path / "day.geojson", tmp_path / "metadata.json")


def test_memory_does_not_grow_with_the_file(tmp_path):
    def peak(copies):
        path = save(tmp_path / "big.json", json.dumps({"features": FEATURES * copies}))
        records = json_records.Dialect(None, lines=False).records(Input(File(path, "")), Counter())
        tracemalloc.start()
        assert sum(1 for _ in records) == 180 * copies
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(32) < 1.3 * peak(8)


def test_a_real_answer_of_digitraffic(shared):
    path = shared / "ais-samples" / "digitraffic.json"
    assert read(path).counts["reports_read"] == len(json.loads(path.read_text()))
