"""Input that cannot be read, or could be misread, gets a sentence that names file and cause."""

# The table of cases reads best with one to a line.
# ruff: noqa: E501

import bz2
import gzip
import io
import random
import subprocess
import sys
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pydantic import ValidationError

from maritad_bench.ais.read import read_windows
from maritad_bench.ais.settings import SourceSettings, WindowSettings
from maritad_bench.errors import MaritadError
from tests.ais.voyages import PLAIN, SHORT, epoch, fleet, read, save, table, timed, voyage

CLEAN = table(fleet()).encode()


def zipped(name, data):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, data)
    return packed.getvalue()


def as_parquet(rows):
    packed = io.BytesIO()
    pq.write_table(pa.Table.from_pylist(rows), packed)
    return packed.getvalue()


def every(**cells):
    return [row | cells for row in fleet()]


REFUSED = {
    "truncated zip": (zipped("a.csv", CLEAN)[:-60], "truncated or damaged"),
    "truncated gzip": (gzip.compress(CLEAN)[:-60], "truncated or damaged"),
    "truncated zstd": (pa.compress(CLEAN, "zstd", asbytes=True)[:-60], "truncated or damaged"),
    "truncated Parquet": (as_parquet(fleet())[:-60], "truncated or damaged"),
    "truncated UTF-16": (CLEAN.decode().encode("utf-16")[:-1], "truncated"),
    "binary": (random.Random(0).randbytes(5000), "binary file"),
    "bzip2": (bz2.compress(CLEAN), "zip, gzip and zstd"),
    "spreadsheet": (zipped("xl/workbook.xml", "<a/>"), "Save a spreadsheet as CSV"),
    "zip in a zip": (zipped("a.zip", zipped("a.csv", CLEAN)), "zip inside a zip"),
    "empty": (b"", "is empty"),
    "blank": (b"\r\n \r\n", "is empty"),
    "no header": (CLEAN.split(b"\n", 1)[1], "has no header"),
    "no time": (table(fleet(), ["mmsi", "when", *PLAIN[2:]]), "source.columns.time"),
    "rows numbered as ids": (table([row | {"mmsi": n} for n, row in enumerate(fleet())], ["id", *PLAIN[1:]]), "the vessel's id"),
    "a list of vessels": ("mmsi,ship_type\n219000001,70\n", "no column for latitude"),
    "two times": (table(every(more="2020-01-01 00:00"), [*PLAIN, "DateTime"]), "'timestamp', 'DateTime'"),
    "only seconds": (timed(fleet(), "%S"), "second of the minute"),
    "local time": (table(fleet(), ["mmsi", "Time (CET)", *PLAIN[2:]]), "local time.*source.time_zone"),
    "metres": ([row | {"lat": row["lat"] * 111_319.49, "lon": 4_452_779.6} for row in fleet()], "projected CRS"),
    "two latitudes": (table(every(more=1), [*PLAIN, "Latitude"]), "'lat', 'Latitude'.*columns.lat"),
    "unquoted decimal commas": (table(fleet()).replace(".", ","), "180 of 180 rows.*6 cells"),
    "degrees and minutes": (every(lat="54°41.6'N"), "'lat'.*54°41.6'N.*source.columns.lat"),
    "a list for a number": (as_parquet(every(sog=[1])), "'sog' .list.*source.columns.sog"),
    "negative courses": (every(cog=-60.6), "'cog'.*-60.6.*source.negative_course"),
    "a zone's abbreviation": (timed(fleet(), "%F %X CST"), "'timestamp'.*CST.*source.time_format"),
    "dates only": (timed(fleet(), "%F"), "'timestamp'.*no time of day"),
    "two-digit year first or last": (timed(fleet(), "%y-%m-%d %X"), "source.time_format"),
    "hours or seconds": (timed(fleet(), "%Y%m%d%H"), "epoch_s.*source.time_format"),
    "spreadsheet days": (timed(fleet(), lambda t: epoch(t) / 86400 + 25569), "'excel'"),
    "rounded epochs": (timed(fleet(), lambda t: f"{epoch(t):.5E}"), "rounded its digits"),
    "both day orders": (timed(fleet(), "%d/%m/%Y %X") + timed(fleet(), "%m/%d/%Y %X"), "day_first"),
}  # fmt: skip


@pytest.mark.parametrize("fault", REFUSED)
def test_a_bad_file_is_named_with_the_cause(reading, fault):
    saved, cause = REFUSED[fault]
    with pytest.raises(MaritadError, match=f"ais.csv.*{cause}"):
        reading(saved)


def test_a_setting_that_the_file_contradicts_is_refused(reading):
    with pytest.raises(MaritadError, match=r"month first.*13/04/2023.*source.day_first"):
        reading(timed(fleet(), "%d/%m/%Y %X"), day_first=False)
    with pytest.raises(MaritadError, match=r"no column 'Fart'.*source.columns.sog"):
        reading(fleet(), columns={"sog": "Fart"})
    with pytest.raises(MaritadError, match=r"'timestamp'.*source.time_format"):
        reading(fleet(), time_format="%d.%m.%Y %Q")


def test_a_path_that_holds_nothing_is_named(tmp_path):
    with pytest.raises(MaritadError, match=r"No file or folder matches .*\*.csv"):
        read(tmp_path / "*.csv")
    with pytest.raises(MaritadError, match=r"holds no file that ends in .*.csv"):
        read(tmp_path)
    with pytest.raises(MaritadError, match="--source"):
        read()


def test_a_few_bad_cells_and_rows_are_counted_and_reported(reading):
    rows = fleet()
    rows[5]["lat"], rows[9]["timestamp"] = "err", "2023-02-30 00:00:00"
    found = reading(table(rows) + "219000001,2023-04-1")
    dropped = {name: count for name, count in found.counts.items() if name.startswith("dropped")}
    assert dropped == {"dropped_malformed_row": 1, "dropped_no_position": 1, "dropped_no_time": 1}
    assert all(said in " ".join(found.caveats) for said in ("'err'", "02-30", "number of cells"))


@pytest.mark.parametrize(
    ("rows", "doubt"),
    [
        (every(sog=35), "source.speed_unit"),
        ([row | {"lat": row["lon"], "lon": row["lat"]} for row in fleet()], "right way round"),
        (every(mmsi="2.19E+08"), "rounded the ids"),
    ],
)
def test_columns_that_read_well_but_make_no_sense_get_a_caveat(reading, rows, doubt):
    assert doubt in " ".join(reading(rows).caveats)


def test_notes_and_names_stay_short_whatever_the_files_hold(tmp_path):
    for day in range(25):
        save(tmp_path / f"{day}.csv", [])
    save(tmp_path / "long.csv", voyage("x" * 500 + "a") + voyage("x" * 500 + "b"))
    found = read(tmp_path)
    assert found.caveats[20:] == ["5 more notes; `maritad inspect` a file for its own."]
    assert [len(name) < 60 for name in set(found.windows[4].vessel)] == [True, True]


def expanding(path, head, piece):
    """A gibibyte of text in about a mebibyte."""
    return save(path, gzip.compress(head) + gzip.compress(piece * (2**24 // len(piece))) * 64)


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory with Linux's RLIMIT_DATA")
def test_input_past_the_limits_is_refused_under_a_cap_on_memory(tmp_path):
    header, row = CLEAN.splitlines(keepends=True)[:2]
    record = b'{"mmsi":1,"time":1710374400,"lat":1,"lon":2}'
    constant = {name: np.broadcast_to(np.int8(1), 5_000_000).copy() for name in PLAIN}
    pq.write_table(pa.table(constant), tmp_path / "rows.parquet")
    causes = {
        expanding(tmp_path / "line.csv.gz", header, b"9"): "line longer than 1 MiB",
        expanding(tmp_path / "rows.csv.gz", header, row): "more than 200 times",
        save(tmp_path / "rows.zip", zipped("a.csv", header + row * 4_500_000)): "more than 200",
        save(tmp_path / "late.csv", CLEAN * 500 + b"9" * 2**21 + b"\n"): "line longer than 1 MiB",
        tmp_path / "rows.parquet": "more than 200 times",
        expanding(tmp_path / "deep.json.gz", b"[", b"["): "nested more than 32",
        save(tmp_path / "deep.jsonl", record + b"\n" + b'{"a":' * 100_000): "nested more than 32",
        expanding(tmp_path / "string.json.gz", b'[{"name":"', b"a"): "value longer than 1 MiB",
        expanding(tmp_path / "numbers.json.gz", b'[{"a":[', b"1,"): "more than 200,000 values",
        expanding(tmp_path / "strings.json.gz", b'[{"a":[', b'"%s",' % (b"a" * 9000)): "16 MiB",
        save(tmp_path / "digits.json", b'[{"mmsi":%s}]' % (b"9" * 50_000)): "not valid JSON",
        expanding(tmp_path / "line.nmea.gz", b"!AIVDM,1,1,,A,", b"0"): "line longer than 1 MiB",
        expanding(
            tmp_path / "bad.nmea.gz", b"", b"!AIVDM,2,1,3,A,55,0*00\n"
        ): "no whole AIS message",
    }
    script = """
import resource, sys
from maritad_bench.ais.read import *
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
for path in sys.argv[1:]:
    try:
        read_windows(SourceSettings(), WindowSettings(), [path], workers=1)
    except MaritadError as error:
        print(error)
"""
    one_thread = {"OMP_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}
    done = subprocess.run(
        [sys.executable, "-c", script, *causes], capture_output=True, text=True, env=one_thread
    )
    assert done.returncode == 0, done.stderr
    for (path, cause), message in zip(causes.items(), done.stdout.splitlines(), strict=True):
        assert path.name in message
        assert cause in message


@pytest.mark.parametrize(
    ("rows", "source", "lack"),
    [
        ([], {}, "no reports"),
        (voyage(), {}, "1 vessel: add files"),
        (fleet(), {"vessel_types": ["cargo"]}, "180 not of source.vessel_types"),
        (every(lat=-999, lon=-999), {}, "180 no position"),
        (every(sog=70), {}, "12 lack a speed or course.*source.speed_unit"),
    ],
)
def test_too_little_data_says_what_is_lacking(tmp_path, rows, source, lack):
    with pytest.raises(MaritadError, match=lack):
        read_windows(SourceSettings(**source), SHORT, [save(tmp_path / "ais.csv", rows)])


@pytest.mark.parametrize(
    ("model", "table"),
    [
        (WindowSettings, {"lengths": [10]}),
        (WindowSettings, {"lengths": []}),
        (WindowSettings, {"step_minutes": 0}),
        (WindowSettings, {"sailed_water": 1}),
        (SourceSettings, {"time_zone": "Europe/Olso"}),
        (SourceSettings, {"time_format": "yyyy-mm-dd"}),
        (SourceSettings, {"encoding": "windows"}),
        (SourceSettings, {"vessel_types": ["tankers"]}),
        (SourceSettings, {"region": {"south": 5, "north": 1, "west": 0, "east": 1}}),
    ],
)
def test_a_bad_setting_is_named(model, table):
    with pytest.raises(ValidationError) as refused:
        model(**table)
    assert [fault["loc"][0] for fault in refused.value.errors()] == list(table)


def test_a_time_format_with_the_month_for_the_minute_is_refused():
    with pytest.raises(ValidationError, match="has %m twice"):
        SourceSettings(time_format="%Y-%m-%d %H:%m")
