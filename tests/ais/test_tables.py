"""What a table says is obeyed: every row is kept or counted, under the right zone and roles."""

import random
from collections import Counter
from datetime import timedelta

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from maritad_bench.ais.columns import UNKNOWN_STATUS, status_of
from maritad_bench.ais.parsing import formats
from maritad_bench.ais.read import read_windows
from maritad_bench.ais.settings import SourceSettings
from maritad_bench.errors import MaritadError
from tests.ais.voyages import PLAIN, SHORT, content, fleet, in_order, read, save, table, timed

HEADER = [*PLAIN, "name"]
FAULTS = {
    "reports_kept": [{}, {"sog": None}, {"name": "A, B"}, {"name": 'THE "C"'}],
    "dropped_no_position": [
        {"lat": None},
        {"lat": 91},
        {"lat": None, "timestamp": None},
        dict.fromkeys(HEADER[1:]),
    ],
    "dropped_no_time": [{"timestamp": None}],
    "dropped_no_vessel_id": [{"mmsi": None}, {"mmsi": 0}],
    "other_lines": [dict.fromkeys(HEADER)],
}


def spoilt_rows(draw):
    """Rows, and how many of them belong under each count."""
    rows, due = [], Counter()
    for row in draw.sample(fleet(), 60):
        count = draw.choices(list(FAULTS), [12, 2, 1, 1, 1])[0]
        rows.append(row | {"name": "SHIP"} | draw.choice(FAULTS[count]))
        due[count] += 1
    return rows, due


def assert_accounted_for(path, due):
    counts = read(path).counts
    found = {n: c for n, c in counts.items() if n.startswith("dropped") or n in FAULTS}
    assert found == +due, path.read_bytes()
    assert counts["reports_read"] == due.total() - due["other_lines"]


@pytest.mark.parametrize("seed", range(30))
def test_every_line_of_text_is_kept_or_counted(tmp_path, monkeypatch, seed):
    draw = random.Random(seed)
    monkeypatch.setattr(formats.Plan.batches, "__defaults__", (draw.choice([300, 2**20]),))
    (rows, due), delimiter = spoilt_rows(draw), draw.choice(",;\t|")
    header, *lines = table(rows, HEADER, delimiter=delimiter).splitlines()
    # Quotes that never close, or else cells of two lines.
    endings = draw.choice([['"OPEN', '5" GUN', '"A""'], ['"ONE\nCELL"']])
    for ending in draw.choices(endings, k=draw.randrange(4)):
        if plain := [n for n, line in enumerate(lines) if line.endswith("SHIP")]:
            at = draw.choice(plain)
            lines[at] = lines[at].removesuffix("SHIP") + ending
    others = {
        header: "other_lines",
        delimiter * 2: "other_lines",
        f"219000001{delimiter}2023-04": "dropped_malformed_row",
        delimiter.join("1" * 9): "dropped_malformed_row",
        "": None,
    }
    for line in draw.choices(list(others), k=draw.randrange(6)):
        lines.insert(draw.randrange(len(lines) + 1), line)
        due.update(filter(None, [others[line]]))
    titles = ["Port log"] * draw.randrange(2)
    due["other_lines"] += len(titles)
    end = draw.choice(["\n", "\r\n", "\r"])
    text = "\n".join([*titles, header, *lines]).replace("\n", end) + end * draw.randrange(2)
    path = save(tmp_path / "ais.csv", text.encode(draw.choice(["utf-8", "utf-8-sig", "utf-16"])))
    assert_accounted_for(path, due)


@pytest.mark.parametrize("seed", range(8))
def test_every_row_of_parquet_is_kept_or_counted(tmp_path, seed):
    rows, due = spoilt_rows(draw := random.Random(seed))
    path = tmp_path / "ais.parquet"
    pq.write_table(pa.Table.from_pylist(rows), path, row_group_size=draw.choice([7, 100]))
    assert_accounted_for(path, due)


def test_a_quote_that_opens_behind_a_stray_one_costs_no_row(reading):
    lines = table([row | {"a": "x", "b": "y"} for row in fleet()], [*PLAIN, "a", "b"]).split("\n")
    lines[5] = lines[5].replace("x,y", '5" GUN,"OPEN')
    assert reading("\n".join(lines)).counts["reports_kept"] == 180


@pytest.mark.parametrize("order", [[0, 1, 3, 2, 4, 5], [0, 1, 2, 3, 5, 4]])
def test_joined_tables_with_their_columns_in_two_orders_are_refused(reading, order):
    names = [PLAIN[place] for place in order]
    second = table(fleet()[90:], names, lambda row: [row[name] for name in names])
    with pytest.raises(MaritadError, match="second header, with the columns in another order"):
        reading(table(fleet()[:90]) + second)


def in_zone(hours, heading, title=""):
    rows = timed(fleet(), lambda time: time + timedelta(hours=hours))
    return title + table(rows, ["mmsi", heading, *PLAIN[2:]])


@pytest.mark.parametrize(
    ("hours", "heading", "title"),
    [
        (8, "Time (UTC+8)", ""),
        (-5, "timestamp [GMT-05:00]", ""),
        (8, "time_utc+8", ""),
        (9, "Time (Asia/Seoul)", ""),
        (8, "time", "All times are UTC+8\n"),
        (8, "time", "Time zone:,Asia/Singapore\n"),
        (0, "Time (UTC)", "Office time zone: UTC+8\n"),
    ],
)
def test_a_zone_in_the_header_or_a_title_is_obeyed(reading, clean_fleet, hours, heading, title):
    assert content(reading(in_zone(hours, heading, title))) == clean_fleet


@pytest.mark.parametrize(
    ("heading", "title"),
    [
        ("Time (KST)", ""),
        ("timestamp_kst", ""),
        ("LocalTime", ""),
        ("time_lt", ""),
        ("Time (UTC+5:30)", ""),
        ("time", "Times are local\n"),
        ("time", "Times in KST\n"),
        ("time", "Exported 2023-04-14 09:00 KST\n"),
    ],
)
def test_a_zone_that_is_not_certain_is_refused_until_the_recipe_gives_it(
    reading, clean_fleet, heading, title
):
    with pytest.raises(MaritadError, match=r"source\.time_zone"):
        reading(in_zone(9, heading, title))
    assert content(reading(in_zone(9, heading, title), time_zone="Asia/Seoul")) == clean_fleet


@pytest.mark.parametrize(
    ("role", "likelier", "filled"),
    [
        ("timestamp", "timestamp", "rxtime"),
        ("timestamp", "timestamp", "datetime"),
        ("mmsi", "mmsi", "userid"),
        ("sog", "sog", "speed"),
        ("sog", "sog", "speed_over_ground"),
        ("lat", "lat", "latitude"),
    ],
)
def test_a_role_goes_to_the_column_that_most_reports_fill(
    reading, clean_fleet, role, likelier, filled
):
    rows = [{"rare": row[role] if n % 9 == 0 else ""} | row for n, row in enumerate(fleet())]
    header = [likelier, *(filled if name == role else name for name in PLAIN)]
    assert content(reading(table(rows, header))) == clean_fleet


def test_the_recipes_column_wins_though_another_is_fuller(reading):
    rows = [row | {"speed": 7 if n % 3 == 0 else ""} for n, row in enumerate(fleet())]
    found = reading(table(rows, [*PLAIN, "speed"]), columns={"sog": "speed"})
    assert set(found.windows[4].padded.sog.ravel()) == {7}


POSITIONS = {"vessel": 1, "time": 2, "lat": 3, "lon": 4, "sog": 5, "cog": 6}


@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_table_with_no_header_is_read_by_positions(reading, clean_fleet, delimiter):
    text = table(fleet(), delimiter=delimiter).split("\n", 1)[1]
    found = reading(text, columns=POSITIONS)
    assert (content(found), found.counts["reports_read"]) == (clean_fleet, 180)
    with pytest.raises(MaritadError, match=r"has no header.*source\.columns\.vessel = 1"):
        reading(text)


def test_positions_pass_over_a_header_of_unknown_names(reading, clean_fleet):
    found = reading(table(fleet(), list("abcdef")), columns=POSITIONS)
    assert (content(found), found.counts["reports_read"]) == (clean_fleet, 180)


@pytest.mark.parametrize(
    ("status", "spellings"),
    [
        (0, ["0", "Under way using engine", "UnderWayUsingEngine", "underway"]),
        (1, ["1", "At anchor", "ANCHORED"]),
        (2, ["2", "Not under command", "NOT_UNDER_COMMAND", "2 - Not under command", "NUC"]),
        (3, ["Restricted maneuverability", "Restricted manoeuvrability"]),
        (4, ["Constrained by her draught"]),
        (5, ["Moored"]),
        (7, ["Engaged in fishing"]),
        (8, ["Under way sailing"]),
        (9, ["Reserved for future amendment [HSC]"]),
        (10, ["Reserved for future amendment [WIG]"]),
        (11, ["Power-driven vessel towing astern"]),
        (12, ["Power-driven vessel pushing ahead or towing alongside"]),
        (UNKNOWN_STATUS, ["15", "Unknown value", "Not defined", ""]),
    ],
)
def test_a_status_is_a_number_or_words(status, spellings):
    assert {status_of(text) for text in spellings} == {status}


@pytest.mark.parametrize("cells", [("0", "2.0"), ("Under way using engine", "Not under command")])
def test_a_status_is_held_from_its_report_and_moves_no_window(tmp_path, clean_fleet, cells):
    rows = [row | {"status": cells[n % 60 >= 9]} for n, row in enumerate(fleet())]
    path = save(tmp_path / "ais.csv", table(rows, [*PLAIN, "Navigational status"]))
    found = read_windows(SourceSettings(), SHORT, [path], extras=["status"])
    assert content(found) == clean_fleet
    # The margin is at 01:00, and the status changes at 03:07.
    assert in_order(found).extras["status"][0].tolist() == [0, 0, 0, 2, 2, 2]
