"""A table of events is read as any other table is, and its ships are found in the traffic."""

import gzip
import random

import openpyxl
import pandas as pd
import pytest

from maritad_bench.ais.events import match_vessels, read_events
from maritad_bench.ais.settings import EventSettings
from maritad_bench.errors import MaritadError
from tests.ais.voyages import save, table

AT_SEVEN = pd.Timestamp("2024-03-14 07:00", tz="UTC")
PLAIN = "vessel,time,name\n366990001,2024-03-14 07:00,Grundstød\n"


@pytest.fixture
def events(tmp_path):
    return lambda saved, *settings, **options: read_events(
        save(tmp_path / "events.csv", saved), *settings, **options
    )


SAVED = {
    "Windows-1252": PLAIN.encode("cp1252"),
    "UTF-16": PLAIN.encode("utf-16"),
    "gzip": gzip.compress(PLAIN.encode()),
    "semicolons": PLAIN.replace(",", ";"),
    "a sep line": f"sep=,\n{PLAIN}",
    "titles and empty rows": f"Port log,,\n\n{PLAIN},,\n\n",
    "an AIS file's headings": PLAIN.replace("vessel,time", "MMSI,BaseDateTime"),
    "Excel's date": PLAIN.replace("2024-03-14 07:00", "3/14/2024 7:00"),
    "the day first": PLAIN.replace("2024-03-14 07:00", "14.03.2024 07:00"),
    "the word UTC": PLAIN.replace("07:00", "07:00 UTC"),
    "an offset": PLAIN.replace(" 07:00", "T02:00-05:00"),
    "seconds since 1970": PLAIN.replace("2024-03-14 07:00", "1710399600"),
    "a zone in the header": PLAIN.replace("time", "Start (UTC+8)").replace("07:00", "15:00"),
    "a zone in a title": "Times are UTC+8\n" + PLAIN.replace("07:00", "15:00"),
    "the date apart": PLAIN.replace("time", "date,time").replace(" 07", ",07"),
    "an id with a point": PLAIN.replace("001,", "001.0,"),
}


@pytest.mark.parametrize("way", SAVED)
def test_events_as_people_save_them(events, way):
    found = events(SAVED[way])
    assert found[["vessel", "start", "name"]].to_numpy().tolist() == [
        ["366990001", AT_SEVEN, "Grundstød"]
    ]


@pytest.mark.parametrize("form", ["csv", "xlsx", "parquet"])
@pytest.mark.parametrize("seed", range(5))
def test_every_event_that_was_written_is_read_with_its_rows_number(tmp_path, form, seed):
    draw, path = random.Random(seed), tmp_path / f"events.{form}"
    header, names = ["MMSI", "Start", "What"], ["Stop", "a, b", 'the "C"', "two\nlines", "碰撞", ""]
    written = [
        [366990000 + n, f"2024-03-14 07:{n:02}", draw.choice(names)] if draw.random() < 0.8 else []
        for n in range(30)
    ]
    titles = [["Port log"]] * draw.randrange(3)
    first_row = len(titles) + 2
    if form == "csv":
        rows = [*titles, header, *written]
        save(path, table(rows[1:], rows[0], list, draw.choice(",;\t")))
    elif form == "xlsx":
        book = openpyxl.Workbook()
        for row in [*titles, header, *written]:
            book.active.append(row)
        book.save(path)
    else:
        pd.DataFrame([row or [None] * 3 for row in written], columns=header).to_parquet(path)
        first_row = 1
    assert read_events(path)[["row", "vessel", "start", "What"]].to_numpy().tolist() == [
        [first_row + n, str(row[0]), AT_SEVEN + pd.Timedelta(minutes=n), row[2]]
        for n, row in enumerate(written)
        if row
    ]


REFUSED = {
    "a span": (PLAIN.replace("07:00", "07:00-07:30"), "row 2.*07:00-07:30.*not one moment"),
    "a span of an hour": (PLAIN.replace("07:00", "07:00-08:00"), "not one moment"),
    "a date alone": (PLAIN + "366990002,2024-03-14,Stop\n", "row 3.*not one moment"),
    "two ways": (PLAIN.replace("2024-03-14", "03/04/2024"), "whether the day or the month"),
    "local time": (PLAIN.replace("time", "Time (local)"), "local time"),
    "no vessel": (PLAIN + ",2024-03-14 08:00,Stop\n", "row 3 names no vessel"),
    "no time": (PLAIN + "366990002,,Stop\n", "row 3 has no time"),
    "a cell too many": (PLAIN + "366990002,2024-03-14 08:00,a, b\n", "row 3 has 4 cells"),
    "an open quote": (PLAIN.replace("Grund", '"Grund') + PLAIN, "never closed"),
    "backwards": ("mmsi,start,end\n1,2024-03-14 07:00,2024-03-14 06:00\n", "ends before"),
    "no header": (PLAIN.split("\n", 1)[1], "has no header"),
    "Korean": (PLAIN.replace("time", "일시").replace("ø", "").encode("cp949"), "not UTF-8"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_a_row_that_could_be_misread_is_refused_with_a_cure_that_the_caller_has(events, fault):
    saved, cause = REFUSED[fault]
    with pytest.raises(MaritadError, match=f"events.csv.*{cause}") as refused:
        events(saved)
    assert "recipe" not in str(refused.value).rpartition("events.csv")[2]
    with pytest.raises(MaritadError, match=cause) as refused:
        events(saved, recipe_table="real.events")
    assert "source." not in str(refused.value)


def test_a_recipes_settings_are_named_and_work(events):
    text = "366990001,04/03/2024 08:00\n"
    settings = {"columns": {"vessel": 1, "start": 2}, "time_zone": "Europe/Oslo"}
    with pytest.raises(MaritadError, match=r"real\.events\.day_first"):
        events(text, EventSettings(**settings), recipe_table="real.events")
    (start,) = events(text, EventSettings(**settings, day_first=True))["start"]
    assert start == pd.Timestamp("2024-03-04 07:00", tz="UTC")


TRAFFIC = {"366990001": "TEST SHIP A", "366990002": "TWIN", "366990003": "Twin"}


@pytest.mark.parametrize("given", ["366990001", "MMSI 366990001", "test ship a", "M/V Test-Ship A"])
def test_a_ship_is_found_by_its_id_or_a_name_that_only_it_has(given):
    assert match_vessels([given], TRAFFIC).to_numpy().tolist() == [["366990001", ""]]


@pytest.mark.parametrize(
    ("given", "why"),
    [
        ("3.67E+08", "nowhere in the traffic.*spreadsheet has rounded"),
        ("9990010", "nowhere in the traffic.*IMO number"),
        ("366990009", "nowhere in the traffic.*sent no report$"),
        ("OTHER", "nowhere in the traffic.*no ship's id or name"),
        ("twin", "several ships: 366990002, 366990003"),
    ],
)
def test_a_ship_that_is_not_found_is_explained(given, why):
    found = match_vessels([given], TRAFFIC)
    assert found["vessel"].tolist() == [given]
    assert found["absent"].str.contains(why).all()
