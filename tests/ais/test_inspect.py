"""`maritad inspect`."""

import re

import pytest

from maritad_bench.cli.inspect import inspect
from tests.ais.voyages import PLAIN, fleet, save, table, timed, voyage
from tests.support import refusal


@pytest.fixture
def inspected(capsys):
    def run(*paths, **options):
        inspect([str(path) for path in paths], **options)
        return re.sub(" +", " ", capsys.readouterr().out)

    return run


def test_it_shows_columns_period_area_drops_and_windows(inspected, tmp_path):
    rows = voyage(1, 40, 60, lon=179.0) + voyage(2, 40, 60, lon=-179.5) + voyage(3, 2, lat=91)
    text = table(timed(rows + rows[:5], "%d.%m.%Y %X"), [*PLAIN[:4], "Speed", "COG"], delimiter=";")
    said = inspected(save(tmp_path / "ais\x1b.csv", f"Title\n{text}".encode("utf-16")))
    for line in [
        "ais?.csv",
        "plain table: utf-16, semicolons, header on line 2",
        "time 'timestamp' date and time, day first, UTC",
        "sog 'Speed' kn",
        "87 read",
        "2 dropped: no position",
        "5 dropped: duplicates",
        "80 kept",
        "period 2023-04-13 00:00:00 to 2023-04-14 15:00:00 UTC",
        "area latitude 10.00 to 17.80, longitude 179.00 to -179.50",
        "T=12 2 from 2 vessels",
        "come from 2 vessels: add files",
    ]:
        assert line in said


def test_it_says_whether_the_splits_are_large_enough(inspected, tmp_path, my_files):
    assert "Every split has enough windows" in inspected(my_files)
    few = [row for mmsi in range(1, 9) for row in voyage(mmsi, 60, 60)]
    assert "needs at least 50 in each split" in inspected(save(tmp_path / "ais.csv", few))


def test_files_that_are_read_alike_are_shown_once(inspected, tmp_path):
    for day in range(5):
        save(tmp_path / f"{day}.csv", fleet())
    said = inspected(tmp_path)
    assert said.count("plain table") == 1
    assert "0.csv, 1.csv, 2.csv and 2 more" in said


def test_a_recipes_log_of_events_is_not_read_as_traffic(inspected, tmp_path):
    save(tmp_path / "ais/fleet.csv", fleet())
    save(tmp_path / "ais/log.csv", "mmsi,start,end\n219000001,2023-04-13 03:00,2023-04-13 04:00")
    recipe = """
        windows = { lengths = [8], trim_hours = 0 }
        real = { events = { file = "log.csv" }, configs = { stops = {} } }
    """
    said = inspected(tmp_path / "ais", recipe=str(save(tmp_path / "own.toml", recipe)))
    assert "180 kept" in said
    assert "which events and statuses label these windows" in said


def test_a_bad_file_fails_the_command_with_one_sentence(tmp_path):
    assert "nothing.csv is empty" in refusal("inspect", save(tmp_path / "nothing.csv", ""))


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("noaa-2020-new-york", ["8,689 read", "4,463 with a negative", "777 of those at -49.6"]),
        ("dma-2026", ["19,999 read", "1,270 from base", "300 from aids", "750 at latitude 91"]),
        ("gfw-track", ["7,388 read", "vessels 1:"]),
    ],
)
def test_real_exports(inspected, shared, name, lines):
    said = inspected(shared / "ais-samples" / f"{name}.csv")
    assert all(line in said for line in [*lines, "Too little data for a benchmark"]), said
