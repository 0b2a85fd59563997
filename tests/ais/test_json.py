"""JSON, JSON Lines and GeoJSON."""

# The tables of cases read best with one to a line.
# ruff: noqa: E501

import json
import random
import tracemalloc
from collections import Counter
from datetime import timedelta

import pandas as pd
import pytest

from maritad_bench.ais.parsing import json_records
from maritad_bench.ais.parsing.inputs import File, Input
from maritad_bench.errors import MaritadError
from tests.ais.messages import aisstream, digitraffic, flat, sentence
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


def ships(rows=FLAT):
    """Each ship's reports, without its id."""
    return {
        mmsi: [{k: v for k, v in row.items() if k != "mmsi"} for row in rows if row["mmsi"] == mmsi]
        for mmsi in sorted({row["mmsi"] for row in rows})
    }


def renamed(row, **names):
    return {names.get(name, name): cell for name, cell in row.items()}


def in_sentences(row):
    return {
        "rxtime": f"{row['timestamp']:%Y%m%d%H%M%S}",
        "mmsi": row["mmsi"],
        "nmea": [sentence(row)],
    }


def in_seoul(row):
    return row | {"timestamp": f"{row['timestamp'] + timedelta(hours=9)}"}


# Each saves every report once.
LAYOUTS = {
    "lines": lambda rows: lines(map(flat, rows)),
    "lines, some joined": lambda rows: lines(map(flat, rows)).replace("3}\n", "3}").replace("}", "}\n", 3) + lines([{"ping": 1}] * 3),
    "keyed by id": lambda rows: json.dumps(ships([*map(flat, rows)])),
    "keyed by id, which is inside too": lambda rows: json.dumps({m: {"track": t, "mmsi": m} for m, t in ships([*map(flat, rows)]).items()}),
    "keyed by URN, in an envelope": lambda rows: json.dumps({"timestamp": "2030-01-01 00:00", "vessels": {f"urn:mrn:imo:mmsi:{m}": {"track": t} for m, t in ships([*map(flat, rows)]).items()}}),
    "keyed by name": lambda rows: json.dumps({f"SHIP {'ABC'[m % 3]}": {"mmsi": m, "track": t} for m, t in ships([*map(flat, rows)]).items()}),
    "keyed by id, then time": lambda rows: json.dumps({m: {r.pop("timestamp"): r for r in t} for m, t in ships([*map(flat, rows)]).items()}),
    "keyed by row": lambda rows: json.dumps(dict(enumerate(map(flat, rows)))),
    "keyed by an id that repeats": lambda rows: "{" + ",".join(json.dumps({row["mmsi"]: flat(row)})[1:-1] for row in rows) + "}",
    "keyed by id on each line": lambda rows: lines({row["mmsi"]: renamed(flat(row), mmsi="x_")} for row in rows),
    "latest and history": lambda rows: json.dumps([{"mmsi": m} | t[-1] | {"history": t[:-1]} for m, t in ships([*map(flat, rows)]).items()]),
    "a station's position around": lambda rows: json.dumps({"lat": 55.5, "lon": 8.1, "timestamp": "2030-01-01 00:00", "msgs": [*map(flat, rows)]}),
    "two spellings": lambda rows: lines(renamed(flat(row), lat="latitude", timestamp="rxtime") if n % 3 else flat(row) for n, row in enumerate(rows)),
    "a stray field of a better name": lambda rows: lines(renamed(flat(row), timestamp="rxtime") | ({"timestamp": "2001-01-01 00:00"} if n == 1 else {}) for n, row in enumerate(rows)),
    "a zone in a field": lambda rows: json.dumps({"timezone": "Asia/Seoul", "rows": [*map(in_seoul, rows)]}),
    "sentences": lambda rows: lines(map(in_sentences, rows)),
    "sentences in an envelope": lambda rows: json.dumps({"time": "20300101000000", "msgs": [*map(in_sentences, rows)]}, indent=1),
}  # fmt: skip


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_record_that_was_written_is_kept_or_counted(reading, monkeypatch, layout):
    draw = random.Random(layout)
    for piece in (10_000, 30):
        monkeypatch.setattr(json_records, "_VALUES_A_PIECE", piece)
        monkeypatch.setattr(json_records, "_VALUES_AN_INNER_PIECE", 4 * piece)
        rows = [row for row in fleet() if draw.random() < 0.9]
        lost = draw.sample(range(len(rows)), draw.randrange(8))
        written = [row | {"lat": 91.0} if n in lost else row for n, row in enumerate(rows)]
        found = reading(LAYOUTS[layout](written))
        dropped = sum(n for name, n in found.counts.items() if name.startswith("dropped"))
        assert (found.counts["reports_read"], dropped) == (len(rows), len(lost))
        assert found.counts["reports_kept"] == len(rows) - len(lost)
        assert content(found) == content(reading(written))


def test_a_snapshot_keyed_by_names_gives_every_ship(reading):
    seen = {f"SHIP {name}": FLAT[60 * n] for n, name in enumerate("ABC")}
    assert reading(json.dumps(seen)).counts["vessels"] == 3


@pytest.mark.parametrize(
    ("part", "unused"),
    [
        ([[1_681_344_000, 10.0, -40.0]] * 4, 4),
        (FLAT[0] | {"trail": [[10.0, -40.0], [10.1, -40.0]]}, 2),
        (FLAT[0] | {"predicted": ships()[219000002][:3]}, 3),
        ({"mmsi": 219000001, "lat": [10.0, 10.1], "lon": [-40.0, -40.0]}, 2),
        (FEATURES[0] | {"geometry": {"type": "LineString", "coordinates": [[-40, 10], [-40, 11]]}}, 2),
    ],
    ids=["rows", "pairs", "an unknown list", "columns", "a line"],
)  # fmt: skip
def test_what_looks_like_reports_and_is_not_used_gets_a_note(reading, clean_fleet, part, unused):
    found = reading(json.dumps([*FLAT, part]))
    assert (content(found), found.counts["dropped_other_layout"]) == (clean_fleet, unused)
    assert f"for each report: {unused}." in found.caveats[0]


@pytest.mark.parametrize("columns", [{}, {"vessel_type": "shipType"}])
def test_a_kind_of_message_is_no_vessel_type(reading, monkeypatch, columns):
    monkeypatch.setattr(json_records, "_SAMPLED_REPORTS", 20)
    static = {"type": "Staticdata", "mmsi": 219000001, "shipType": 70, "name": "ANNA"}
    moving = [row | {"type": "Position", "navigationalStatus": 2} for row in FLAT]
    found = reading(lines([*moving, static]), columns=columns)
    assert (found.counts["vessels_cargo"], found.counts["vessels_unknown"]) == (1, 2)
    assert found.vessels["219000001"] == "ANNA"


def test_a_lists_time_is_not_given_to_reports_that_have_their_own(reading, clean_fleet):
    rows = [renamed(row, timestamp="heard") for row in FLAT]
    saved = json.dumps({"timestamp": "2030-01-01 00:00", "vessels": rows})
    with pytest.raises(MaritadError, match=r"one time for a whole list.*'vessels\[\].heard'"):
        reading(saved)
    assert content(reading(saved, columns={"time": "heard"})) == clean_fleet
    untimed = [{name: cell for name, cell in row.items() if name != "timestamp"} for row in FLAT]
    views = ({"time": FLAT[n]["timestamp"], "vessels": untimed[n::60]} for n in range(60))
    assert content(reading(lines(views))) == clean_fleet


def only_the_base_station_has_a_time():
    untimed = [{name: cell for name, cell in row.items() if name != "timestamp"} for row in FLAT]
    return lines(
        [*untimed, {"mmsi": 2190047, "timestamp": FLAT[0]["timestamp"], "lat": 5, "lon": 8}]
    )


def one_value_a_record(row):
    values = [{"value": {"mmsi": row["mmsi"]}}, {"value": {"lat": row["lat"], "lon": row["lon"]}}]
    return {"updates": [{"timestamp": row["timestamp"], "values": values}]}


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
        (pd.DataFrame(FLAT).to_json(), "not hold one record for each report"),
        (pd.DataFrame(FLAT).to_json(orient="split"), "not hold one record for each report"),
        (json.dumps(pd.DataFrame(FLAT).to_dict("list")), "not hold one record for each report"),
        (lines(map(one_value_a_record, FLAT)), "not hold one record for each report"),
        (only_the_base_station_has_a_time(), "no time of receipt"),
    ],
    ids=[
        "truncated",
        "no MetaData",
        "projected",
        "deep",
        "empty",
        "columns",
        "rows",
        "lists",
        "deltas",
        "untimed",
    ],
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
        records = json_records.JsonDialect(None, lines=False).records(
            Input(File(path, "")), Counter()
        )
        tracemalloc.start()
        assert sum(1 for _ in records) == 180 * copies
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(32) < 1.3 * peak(8)


def test_a_real_answer_of_digitraffic(shared):
    path = shared / "ais-samples" / "digitraffic.json"
    assert read(path).counts["reports_read"] == len(json.loads(path.read_text()))
