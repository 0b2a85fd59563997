"""Every export, and every way of saving a file, gives the windows of the clean one."""

# The tables of cases read best with one to a line.
# ruff: noqa: E501

import csv
import gzip
import json
import struct
import zipfile
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from maritad_bench.ais.parsing import formats
from maritad_bench.ais.parsing.cells import name_of
from maritad_bench.ais.read import examine
from maritad_bench.ais.settings import SourceSettings
from maritad_bench.errors import MaritadError
from tests.ais.voyages import PLAIN, SHORT, content, epoch, fleet, read, save, table, timed

# 3 April: a date that reads both ways.
TWO_WAY = datetime(2023, 4, 3)


def twelve_hour(time):
    return f"{time.day}/{time:%m/%Y} {time.hour % 12 or 12}:{time:%M:%S %p}"


# Name, vessel type, header, and a row as a format string.
EXPORTS = [
    ("OMTAD", "tanker", "CRAFT_ID,LON,LAT,COURSE,SPEED,TIMESTAMP,Track_ID", "{mmsi:.8e},{lon},{lat},{cog},{sog},{timestamp},"),
    ("NOAA MarineCadastre", "cargo", "BaseDateTime,LON,LAT,MMSI,SOG,COG,Heading,VesselType", "{timestamp:%Y-%m-%dT%X},{lon},{lat},{mmsi},{sog},{signed:.1f},511,70.0"),
    ("NOAA MarineCadastre", "tanker", "mmsi,base_date_time,longitude,latitude,sog,cog,heading,vessel_type", "{mmsi},{timestamp},{lon},{lat},{sog},{cog},,1024"),
    ("Danish Maritime Authority", "cargo", "# Timestamp,Type of mobile,MMSI,Latitude,Longitude,SOG,COG,Ship type,Cargo type", "{timestamp:%d/%m/%Y %X},Class A,{mmsi},{lat},{lon},{sog},{cog},Cargo,"),
    ("AMSA", "tanker", "CRAFT_ID,LON,LAT,COURSE,SPEED,TYPE,SUBTYPE,TIMESTAMP", "{mmsi}.0,{lon},{lat},{cog},{sog},Tanker - All,x,{twelve}"),
    ("AMSA", "cargo", "craft_id,lon,lat,course,speed,type,timestamp", "{mmsi},{lon},{lat},{cog},{sog},Cargo ship - All,{twelve}"),
    ("Kystverket", "unknown", "mmsi;date_time_utc;lon;lat;sog;cog", "{mmsi};{timestamp};{lon};{lat};{sog};{cog}"),
    ("Global Fishing Watch", "unknown", "lon,lat,course,timestamp,speed,seg_id", "{lon},{lat},{cog},{timestamp:%Y-%m-%dT%X}.000Z,{single},{mmsi}-2023-01-06T{timestamp:%H}:51:25.000000Z-1"),
    ("Brest", "cargo", "sourcemmsi,speedoverground,courseoverground,trueheading,lon,lat,t,shiptype", "{mmsi},{sog},{cog},511,{lon},{lat},{epoch},79"),
    ("Piraeus", "unknown", "timestamp,vessel_id,lon,lat,heading,speed,course", "{epoch}000,{mmsi},{lon},{lat},,{sog},{cog}"),
]  # fmt: skip


@pytest.mark.parametrize(("name", "kind", "header", "line"), EXPORTS, ids=[e[0] for e in EXPORTS])
def test_an_export_is_recognised_with_no_settings(tmp_path, reading, name, kind, header, line):
    lines = [header]
    for row in fleet(TWO_WAY):
        spellings = {
            "signed": row["cog"] - 409.6 * (row["cog"] > 204.7),
            "single": struct.unpack("f", struct.pack("f", row["sog"]))[0],
            "twelve": twelve_hour(row["timestamp"]),
            "epoch": epoch(row["timestamp"]),
        }
        lines.append(line.format(**row, **spellings))
    path = save(tmp_path / "tanker" / "export.csv", "\n".join(lines))
    found = examine(SourceSettings(), SHORT, [path])
    assert found.plans[0].layout.export.name == name
    assert content(found.reading) == content(reading(fleet(TWO_WAY)))
    assert set(found.reading.windows[4].vessel_type) == {kind}
    assert not found.reading.caveats


def test_noaas_minus_49_6_is_a_missing_course(reading):
    rows = fleet()
    rows[30]["cog"] = -49.6
    header = ["MMSI", "BaseDateTime", "LAT", "LON", "SOG", "COG"]
    assert reading(table(rows, header)).counts["missing_course"] == 1


def named(name="SØNDERBORG"):
    return table([{"name": name} | row for row in fleet()], ["name", *PLAIN])


def with_commas(row):
    return [str(cell).replace(".", ",") for cell in row.values()]


CLEAN = table(fleet())
SAVED = {
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": named().encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows code page": named().encode("cp1252"),
    "CRLF": table(fleet(), lineterminator="\r\n"),
    "CR": table(fleet(), lineterminator="\r"),
    "no last line break": CLEAN.rstrip(),
    "semicolons": table(fleet(), delimiter=";"),
    "tabs": table(fleet(), delimiter="\t"),
    "decimal commas": table(fleet(), cells=with_commas, delimiter=";"),
    "quoted decimal commas": table(fleet(), cells=with_commas),
    "all quoted": table(fleet(), quoting=csv.QUOTE_ALL),
    "padded": CLEAN.replace(",", " , "),
    "minus signs": CLEAN.replace(",-", ",\u2212"),
    "letter case and units": table(fleet(), ["MMSI", "Time (UTC)", "Lat", "LON", "SOG [kn]", "Cog"]),
    "title": "AIS positions, lat, lon\n\nExported by the harbour office;;\n" + CLEAN,
    "sep line": "sep=;\r\n" + table(fleet(), delimiter=";"),
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,\n  \n"),
    "delimiter after each row": table(fleet(), cells=lambda row: [*row.values(), ""]),
    "delimiter after the header": table(fleet(), [*PLAIN, ""]),
    "joined files": table(fleet()[:90]) + "\ufeff" + table(fleet()[90:]),
    "line breaks in a cell": named('THE "OLD"\nLADY,\r\nII'),
    "a quote that never closes": named("X").replace("\nX,", '\n"X,', 3),
    "ids in thousands": table([row | {"mmsi": f"{row['mmsi']:,}"} for row in fleet()]),
    "prefixed": table(fleet(), ["vessel_mmsi", "position_timestamp", "position_latitude", "position_longitude", "position_speed", "position_course"]),
    "camel case": table(fleet(), ["shipMmsi", "lastPositionTimeUtc", "gpsLat", "gpsLng", "speedKnots", "courseDegrees"]),
    "flattened JSON": table(fleet(), ["vessel.id", "meta.time", "report.lat", "report.lon", "report.sog", "report.cog"]),
    "x and y": table(fleet(), ["MMSI", "TSTAMP", "y", "x", "sog", "cog"]),
    "times of other things": table([row | {"eta": "2031-01-01 00:00"} for row in fleet()], ["mmsi", "dt_pos_utc", *PLAIN[2:], "dt_static_utc"]),
    "the second of the minute": table([row | {"second": n % 61} for n, row in enumerate(fleet())], ["mmsi", "time_utc", *PLAIN[2:], "Timestamp"]),
    "rows numbered": table([row | {"n": n % 20} for n, row in enumerate(fleet())], [*PLAIN, "message_id"]),
    "the sentence too": table([row | {"raw": "!AIVDM,1,1,,A,0,0*00"} for row in fleet()], [*PLAIN, "nmea"]),
    "a zone in the heading": table(timed(fleet(), lambda time: time + timedelta(hours=2)), ["mmsi", "Time (UTC+2)", *PLAIN[2:]]),
    "date and time apart": table(timed(fleet(), "%d.%m.%Y|%X"), ["mmsi", "date|time", *PLAIN[2:]]).replace("|", ","),
    "gzip": gzip.compress(CLEAN[:999].encode()) + gzip.compress(CLEAN[999:].encode()),
    "zstd": b"".join(pa.compress(p.encode(), "zstd", asbytes=True) for p in (CLEAN[:999], CLEAN[999:])),
}  # fmt: skip


@pytest.mark.parametrize("block_bytes", [2**22, 501], ids=["whole", "in blocks"])
@pytest.mark.parametrize("way", SAVED)
def test_a_file_as_people_save_it_gives_the_same_windows(
    reading, clean_fleet, monkeypatch, way, block_bytes
):
    monkeypatch.setattr(formats.Plan.batches, "__defaults__", (block_bytes,))
    found = reading(SAVED[way])
    assert content(found) == clean_fleet
    assert found.counts["reports_read"] == found.counts["reports_kept"] == 180
    assert not found.caveats


def in_zone(zone):
    return lambda time: time.replace(tzinfo=UTC).astimezone(zone)


TIMES = {
    "Z": "%Y-%m-%dT%H:%M:%SZ",
    "UTC": "%Y-%m-%d %H:%M:%S UTC",
    "fraction": "%Y/%m/%d %H:%M:%S,000",
    "day first": "%d/%m/%Y %H:%M:%S",
    "month first": "%m/%d/%Y %H:%M:%S",
    "short year": "%d.%m.%y %H.%M.%S",
    "12-hour": twelve_hour,
    "12-hour, narrow space": lambda time: f"{time:%m/%d/%Y, %I:%M:%S\u202f%p}".lower(),
    "month's name": "%d-%b-%Y %H:%M:%S",
    "month's name first": "%B %d, %Y %I:%M:%S %p",
    "compact": "%Y%m%dT%H%M%SZ",
    "digits only": "%Y%m%d%H%M%S",
    "offset": lambda time: in_zone(timezone(timedelta(hours=5.5)))(time).isoformat(),
    "offset, day first": lambda time: f"{in_zone(timezone(timedelta(hours=-3.5)))(time):%d/%m/%Y %X %z}",
    "offset on some rows": lambda time: str(in_zone(ZoneInfo("Asia/Tokyo"))(time) if time.hour % 2 else time),
    "epoch": epoch,
    "epoch with a point": lambda time: float(epoch(time)),
    "epoch in thousands": lambda time: f"{epoch(time):,}",
    "epoch ms": lambda time: epoch(time) * 10**3,
    "epochs in several units": lambda time: epoch(time) * 1000 ** (time.hour % 3),
    "epochs among dates": lambda time: epoch(time) if time.hour % 2 else time,
    "as Go prints it": "%Y-%m-%d %H:%M:%S.000123456 +0000 UTC",
    "as Go prints a zone": lambda time: f"{time + timedelta(hours=2)} +0200 CEST",
    "epoch ns": lambda time: epoch(time) * 10**9,
}  # fmt: skip


@pytest.mark.parametrize("way", TIMES)
def test_a_time_in_any_spelling_is_the_same_instant(reading, clean_fleet, way):
    assert content(reading(timed(fleet(), TIMES[way]))) == clean_fleet


def oslo(pattern):
    return lambda time: in_zone(ZoneInfo("Europe/Oslo"))(time).strftime(pattern)


@pytest.mark.parametrize(
    ("spelling", "settings"),
    [
        (oslo("%Y-%m-%d %X"), {"time_zone": "Europe/Oslo"}),
        (oslo("%d.%m.%Y %X"), {"time_zone": "Europe/Oslo"}),
        (oslo("%Y-%m-%d %X%z"), {"time_zone": "Asia/Tokyo"}),
        (oslo("%Y day %j %X"), {"time_zone": "Europe/Oslo", "time_format": "%Y day %j %H:%M:%S"}),
        ("%y-%m-%d %X", {"time_format": "%y-%m-%d %H:%M:%S"}),
        (lambda time: f"{epoch(time) / 86400 + 25569:.6f}", {"time_format": "excel"}),
    ],
)
def test_a_recipe_sets_the_time_format_and_zone(reading, clean_fleet, spelling, settings):
    assert content(reading(timed(fleet(), spelling), **settings)) == clean_fleet


def test_the_hour_that_clocks_repeat_is_dropped_not_guessed(reading):
    rows = timed(fleet(datetime(2023, 10, 28, 12)), oslo("%Y-%m-%d %X"))
    assert reading(rows, time_zone="Europe/Oslo").counts["dropped_no_time"] == 3 * 6


@pytest.mark.parametrize(("day_first", "month"), [(True, 4), (False, 3)])
def test_a_two_way_date_is_an_error_until_the_recipe_decides(reading, day_first, month):
    rows = timed(fleet(TWO_WAY), "%d/%m/%Y %X")
    with pytest.raises(MaritadError, match=r"ais.csv: column 'timestamp'.*03/04/2023.*day_first"):
        reading(rows)
    assert reading(rows, day_first=day_first).windows[4].start[0].item().month == month


@pytest.mark.parametrize("pattern", ["%d/%m/%Y %X", "%m/%d/%Y %X"])
def test_other_rows_and_other_files_decide_a_two_way_date(tmp_path, reading, monkeypatch, pattern):
    monkeypatch.setattr(formats.Plan.batches, "__defaults__", (501,))
    expected = content(reading(fleet(TWO_WAY) + fleet()))
    early, late = timed(fleet(TWO_WAY), pattern), timed(fleet(), pattern)
    assert content(reading(early + late)) == expected
    assert (
        content(read(save(tmp_path / "3.csv", early), save(tmp_path / "13.csv", late))) == expected
    )


def test_a_two_way_date_deep_in_a_file_of_iso_times_is_not_guessed(reading):
    found = reading(fleet() * 10 + timed(fleet(TWO_WAY)[:1], "%d/%m/%Y %X"))
    assert found.counts["dropped_no_time"] == 1
    assert "03/04/2023" in found.caveats[0]


def test_a_recipe_maps_other_columns_and_units(reading, clean_fleet):
    header = ["Судно", "Время", "Широта", "Долгота", "Скорость", "Направление"]
    rows = [
        row | {"sog": row["sog"] * 1.852, "cog": round((row["cog"] + 180) % 360 - 180, 1)}
        for row in fleet()
    ]
    found = reading(
        table(rows, header).encode("cp1251"),
        encoding="cp1251",
        columns=dict(zip(["vessel", "time", *PLAIN[2:]], header, strict=True)),
        speed_unit="km/h",
        negative_course="add_360",
    )
    assert content(found) == clean_fleet


@pytest.mark.parametrize(
    ("cell", "name"),
    [
        ("1.6001e+10", "16001000000"),
        (367000140.0, "367000140"),
        ("-1234,50", "-1234.5"),
        ("002190064", "2190064"),
        ("12e4", "12e4"),
        (None, ""),
    ],
)
def test_an_id_has_one_spelling(cell, name):
    assert name_of(cell) == name


def arrow_fleet():
    return pa.Table.from_pylist(fleet())


@pytest.mark.parametrize(
    ("column", "kind"),
    [
        ("timestamp", pa.timestamp("ns", "Asia/Tokyo")),
        ("timestamp", pa.large_string()),
        ("mmsi", pa.float64()),
        ("sog", pa.float32()),
        ("lat", pa.decimal128(9, 5)),
    ],
)
def test_parquet_of_any_column_types(tmp_path, clean_fleet, column, kind):
    rows = arrow_fleet()
    rows = rows.set_column(PLAIN.index(column), column, rows[column].cast(kind))
    pq.write_table(rows, tmp_path / "ais.parquet", row_group_size=50)
    assert content(read(tmp_path / "ais.parquet")) == clean_fleet


@pytest.mark.parametrize(
    "point",
    [
        lambda x, y: struct.pack("<BIdd", 1, 1, x, y),
        lambda x, y: struct.pack(">BIddd", 0, 1001, x, y, 0),
        lambda x, y: struct.pack("<BIIdd", 1, 0x20000001, 4326, x, y),
        lambda x, y: struct.pack("<BIIdd", 1, 0x20000001, 4326, x, y).hex().upper(),
        lambda x, y: "\\x" + struct.pack(">BIdd", 0, 1, x, y).hex(),
        lambda x, y: f"POINT ({x} {y})",
        lambda x, y: {"x": x, "y": y},
    ],
    ids=["WKB", "big-endian with height", "with SRID", "hex", "bytea", "WKT", "GeoArrow"],
)
def test_geoparquet(tmp_path, clean_fleet, point):
    rows = [row | {"geometry": point(row["lon"], row["lat"])} for row in fleet()]
    rows = pa.Table.from_pylist([*rows, rows[0] | {"geometry": None}]).drop_columns(["lat", "lon"])
    pq.write_table(rows.rename_columns({"timestamp": "base_date_time"}), tmp_path / "ais.parquet")
    found = read(tmp_path / "ais.parquet")
    assert content(found) == clean_fleet
    assert found.counts["dropped_no_position"] == 1


def test_projected_geoparquet_is_refused(tmp_path):
    rows = arrow_fleet().drop_columns("lat").rename_columns({"lon": "geometry"})
    geo = {"columns": {"geometry": {"crs": {"type": "ProjectedCRS", "name": "UTM zone 32N"}}}}
    pq.write_table(rows.replace_schema_metadata({"geo": json.dumps(geo)}), tmp_path / "utm.parquet")
    with pytest.raises(MaritadError, match=r"utm.parquet.*UTM zone 32N.*degrees"):
        read(tmp_path / "utm.parquet")


@pytest.mark.parametrize(
    ("crs", "srid"),
    [({"id": {"authority": "EPSG", "code": 3857}}, None), ("EPSG:3857", None), (None, 3857)],
)
def test_a_crs_that_has_only_a_code_is_named(tmp_path, crs, srid):
    head = struct.pack("<BII", 1, 0x20000001, srid) if srid else struct.pack("<BI", 1, 1)
    rows = [row | {"geometry": head + struct.pack("<dd", -4452779, row["lat"] * 111319)} for row in fleet()]  # fmt: skip
    rows = pa.Table.from_pylist(rows).drop_columns(["lat", "lon"])
    geo = json.dumps({"columns": {"geometry": {"crs": crs}}})
    pq.write_table(rows.replace_schema_metadata({"geo": geo}), tmp_path / "web.parquet")
    with pytest.raises(MaritadError, match=r"web.parquet.*CRS EPSG:3857.*degrees"):
        read(tmp_path / "web.parquet")


@pytest.mark.parametrize("keys", [["mmsi"], ["date"], ["date", "mmsi"], ["year", "month", "day"]])
def test_partitioned_parquet_has_its_keys_in_the_path(tmp_path, reading, keys):
    voyages = fleet(datetime(2023, 4, 3, 12))
    rows = [
        row | {"timestamp": at.time(), "date": at.date(), "year": at.year, "month": at.month, "day": at.day}
        for row in voyages
        for at in [row["timestamp"]]
    ]  # fmt: skip
    rows = pa.Table.from_pylist(rows).drop_columns(["date"] if "day" in keys else [])
    pq.write_to_dataset(rows, tmp_path / "ais", keys)
    save(tmp_path / "ais" / "_SUCCESS", "")
    found = read(tmp_path / "ais")
    assert content(found) == content(reading(voyages))
    assert not found.caveats


@pytest.mark.parametrize("path", ["{}/part-0.csv", "ship_{}.csv", "vessel_id={}/000000_0"])
def test_a_vessel_may_be_named_by_its_file_or_folder(tmp_path, clean_fleet, path):
    for mmsi in {row["mmsi"] for row in fleet()}:
        rows = [row for row in fleet() if row["mmsi"] == mmsi]
        save(tmp_path / path.format(mmsi), table(rows, PLAIN[1:], lambda row: [*row.values()][1:]))
    assert content(read(tmp_path)) == clean_fleet


def test_a_zip_of_several_tables(tmp_path, clean_fleet):
    pq.write_table(arrow_fleet()[120:], tmp_path / "c.parquet")
    with zipfile.ZipFile(tmp_path / "days.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", table(fleet()[:60]))
        archive.writestr("april/B.CSV.GZ", gzip.compress(table(fleet()[60:120]).encode()))
        archive.write(tmp_path / "c.parquet", "c.parquet")
        archive.writestr("README.txt", "Recorded in April.")
    found = read(tmp_path / "days.zip")
    assert content(found) == clean_fleet
    assert list(found.files) == ["days.zip"]
    assert "days.zip/README.txt" in found.caveats[0]


def test_files_folders_and_globs_name_no_path_of_the_machine(tmp_path, clean_fleet):
    save(tmp_path / "in [2023]" / "a" / "day.csv", fleet()[:90])
    save(tmp_path / "in [2023]" / "b" / "day.csv", fleet()[90:])
    save(tmp_path / "in [2023]" / "b" / "._day.csv", b"\0\5\26\7")
    folder, globbed = (
        read(tmp_path / "in [2023]"),
        read(tmp_path / "**" / "d*.csv", tmp_path / "*/a"),
    )
    assert content(folder) == content(globbed) == clean_fleet
    assert list(folder.files) == ["a/day.csv", "b/day.csv"]
    assert globbed.files == {f"day.csv ({sha[:8]})": sha for sha in folder.files.values()}
