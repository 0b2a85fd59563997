"""Raw NMEA."""

# The table of cases reads best with one to a line.
# ruff: noqa: E501

import gzip
import random
from datetime import timedelta

import pytest

from maritad_bench.ais import stages
from maritad_bench.ais.read import read_windows
from maritad_bench.ais.settings import SourceSettings
from maritad_bench.errors import MaritadError
from tests.ais.messages import gatehouse, sentence, sentences, summed, tagged
from tests.ais.voyages import SHORT, content, epoch, fleet, read, save


def log(line=tagged, rows=None):
    return "".join(f"{line(row)}\r\n" for row in rows or fleet())


def in_block(fields):
    return f"\\{summed(fields)}\\"


def ahead(row, hours):
    return row["timestamp"] + timedelta(hours=hours)


def rmc(row):
    return summed(f"$GPRMC,{row['timestamp']:%H%M%S,A,5600.0,N,00300.0,E,0.0,0.0,%d%m%y},,")


LINES = {
    "tag block": tagged,
    "class B": lambda row: tagged(row, 18),
    "class B, extended": lambda row: tagged(row, 19),
    "milliseconds": lambda row: in_block(f"c:{epoch(row['timestamp'])}000") + sentence(row),
    "tag block on its own line": lambda row: tagged(row).replace("\\!", "\\\n!"),
    "Gatehouse": lambda row: f"{in_block('si:AISD')}\n{gatehouse(row)}\n\n{sentence(row)}",
    "another talker": lambda row: gatehouse(row) + "\n" + summed("!BS" + sentence(row)[3:-3]),
    "among GPS sentences": lambda row: f"{summed('$GPGLL,5500.0,N')}\n{tagged(row)}",
    "date before": lambda row: f"[{row['timestamp']}] {sentence(row)}",
    "epoch before": lambda row: f"{epoch(row['timestamp'])};{sentence(row)}",
    "epoch after": lambda row: f"{sentence(row)},r003669945,{epoch(row['timestamp'])}",
    "in a table": lambda row: f'{row["timestamp"]:%d/%m/%Y %X},"{sentence(row)}"',
    "two tag blocks": lambda row: in_block("s:relay") + tagged(row),
    "a talker with a digit": lambda row: gatehouse(row) + "\n" + summed("!B1" + sentence(row)[3:-3]),
    "ctime": lambda row: f"{row['timestamp'].ctime()} {sentence(row)}",
    "p.m.": lambda row: f"{row['timestamp']:%d/%m/%Y %I:%M:%S %p}".replace("M", ".m. ") + sentence(row),
    "a zone's name": lambda row: f"{ahead(row, 9)} KST {sentence(row)}",
    "an offset": lambda row: f"{sentence(row)} {ahead(row, 8)} UTC+8",
    "odd signs before": lambda row: f"{row['timestamp']} C:\\logs $ ok! {sentence(row)}",
    "RMC": lambda row: f"{rmc(row)}\n{summed('$GPGLL,5500.0,N')}\n{sentence(row)}",
    "ZDA": lambda row: summed(f"$GPZDA,{row['timestamp']:%H%M%S.00,%d,%m,%Y},,") + "\n" + sentence(row),
}  # fmt: skip


@pytest.mark.parametrize("way", LINES)
def test_a_log_gives_the_windows_of_the_plain_table(reading, clean_fleet, way):
    found = reading(log(LINES[way]))
    assert content(found) == clean_fleet
    assert (found.counts["reports_read"], found.caveats) == (180, [])


@pytest.mark.parametrize(
    ("above", "line"),
    [
        ("Time (UTC+8),sentence", lambda row: f'{ahead(row, 8)},"{sentence(row)}"'),
        ("# time zone: Asia/Shanghai", lambda row: f"{ahead(row, 8)} {sentence(row)}"),
        ("time;local time;nmea", lambda row: f"{ahead(row, 0)};{ahead(row, 8)};{sentence(row)}"),
        ("timestamp,type,id,message", lambda row: f'{ahead(row, 0)}Z,NMEA0183,,"{sentence(row)}"'),
    ],
    ids=["header", "comment", "two times", "OpenCPN"],
)
def test_the_lines_above_a_log_say_how_to_read_its_times(reading, clean_fleet, above, line):
    assert content(reading(f"{above}\n{log(line)}")) == clean_fleet


def test_a_zone_that_could_be_several_needs_the_recipe(reading, clean_fleet):
    saved = log(lambda row: f"{ahead(row, 8)} CST {sentence(row)}")
    with pytest.raises(MaritadError, match=r"CST does not name one zone.*source.time_zone"):
        reading(saved)
    assert content(reading(saved, time_zone="Asia/Shanghai")) == clean_fleet


def test_a_gps_that_falls_silent_times_nothing_more(reading):
    rows = fleet()[:60]
    timed = log(lambda row: f"{rmc(row)}\n{sentence(row)}", rows[:40])
    counts = reading(timed + log(sentence, rows[40:])).counts
    assert (counts["reports_kept"], counts["dropped_no_time"]) == (40, 20)


@pytest.mark.parametrize("seed", range(4))
def test_every_message_that_was_written_is_kept_or_counted(reading, seed):
    draw = random.Random(seed)
    whole = [LINES[way] for way in ("tag block", "two tag blocks", "ctime", "a zone's name")]
    damaged = [
        lambda row: tagged(row)[:-9],
        lambda row: tagged(row)[-20:],
        lambda row: tagged(row).replace("north", "south"),
        lambda row: tagged(row).lower(),
        lambda row: sentences(24, row["mmsi"], partno=0, shipname="ANNA")[0],
        lambda row: f"{row['mmsi']},{row['timestamp']},{row['lat']:.5f},{row['lon']:.5f}",
    ]
    text, kept, others = "", [], 0
    for row in fleet():
        if draw.random() < 0.2:
            text += f"\n{draw.choice(damaged)(row)}\n"
            continue
        kept.append(row)
        way = draw.choice(whole)
        # A logger may lose a line break, but it keeps to one way of writing times.
        text += way(row) if way is tagged else f"\n{way(row)}\n"
        if draw.random() < 0.1:
            text += f"\n{draw.choice(['# restarted', summed('$GPGLL,5500.0,N')])}\n"
            others += 1
    found = reading(text)
    dropped = sum(n for name, n in found.counts.items() if name.startswith("dropped"))
    assert (found.counts["reports_read"], dropped) == (180, 180 - len(kept))
    assert (found.counts["reports_kept"], found.counts["other_lines"]) == (len(kept), others)
    assert content(found) == content(reading(kept))


@pytest.mark.parametrize("form", ["{time} {0}{1}{2}", "{0} {1} {2},{time}"])
def test_sentences_on_one_line_share_its_time(reading, clean_fleet, form):
    rows = fleet()
    saved = (form.format(*map(sentence, rows[n::60]), time=ahead(rows[n], 0)) for n in range(60))
    assert content(reading("\n".join(saved))) == clean_fleet


def test_a_log_gives_the_status_and_the_name(tmp_path):
    names = [
        *sentences(5, 219000001, shipname="ANNA"),
        *sentences(24, 219000002, partno=0, shipname="BO"),
    ]
    path = save(
        tmp_path / "a.nmea", log(lambda row: tagged(row | {"status": 2})) + "\n".join(names)
    )
    found = read_windows(SourceSettings(), SHORT, [path], workers=1, extras=("status",))
    assert found.vessels == {"219000001": "ANNA", "219000002": "BO", "219000003": ""}
    assert (found.windows[4].extras["status"] == 2).all()


def test_types_come_from_static_messages_whose_parts_are_interleaved(reading):
    first, second = (
        [
            in_block(f"g:{part}-2-{mmsi % 100}") + raw
            for part, raw in enumerate(sentences(5, mmsi, sequence=3, ship_type=kind), 1)
        ]
        for mmsi, kind in [(219000001, 70), (219000002, 80)]
    )
    class_b = sentences(24, 219000003, partno=1, ship_type=37)
    lines = [first[0], second[0], first[1], *class_b, second[1]]
    found = reading(log() + "\n".join(lines))
    clean = found.windows[4]
    assert set(zip(clean.vessel, clean.vessel_type, strict=True)) == {
        ("219000001", "cargo"),
        ("219000002", "tanker"),
        ("219000003", "pleasure"),
    }
    assert (found.counts["dropped_no_position"], found.caveats) == (3, [])


def test_what_is_damaged_is_dropped_and_counted(reading, clean_fleet):
    row = fleet()[0] | {"lat": 30.0}
    static = sentences(5, 219000001, ship_type=70)
    lines = [
        tagged(row).replace(",1,1,,A,1", ",1,1,,A,3"),
        tagged(row).replace("north", "south"),
        tagged(row)[:-3],
        static[1],
        static[0],
        summed(sentence(row)[:30] + ",0"),
        # The time was for the sentence that was lost, not for the one after it.
        f"{gatehouse(row)}\n{sentence(row)[:20]}\n{sentence(row)}",
        tagged(row, 4),
        tagged(row, 21),
    ]
    found = reading(log() + "\n".join(lines))
    assert content(found) == clean_fleet
    assert {name: n for name, n in found.counts.items() if name.startswith("dropped")} == {
        "dropped_bad_checksum": 2,
        "dropped_broken_message": 5,
        "dropped_no_time": 1,
        "dropped_not_a_ship": 2,
    }
    assert "bad checksum: 2" in found.caveats[0]


def test_a_log_with_no_times_is_an_error_that_says_so(reading):
    with pytest.raises(MaritadError, match=r"ais.csv is an NMEA log with no times.*\$PGHP"):
        reading(log(sentence))


def test_several_logs_are_decoded_in_processes(tmp_path, clean_fleet, monkeypatch):
    save(tmp_path / "a.nmea", log(rows=fleet()[:100]).encode("utf-16"))
    save(tmp_path / "b.nm4.gz", gzip.compress(log(rows=fleet()[100:]).encode()))
    monkeypatch.setattr(stages, "BYTES_WORTH_PROCESSES", 0)
    # Only this process loses it.
    monkeypatch.setattr(stages.Ingest, "__iter__", None)
    assert content(read(tmp_path, workers=2)) == clean_fleet


def test_real_logs_agree_with_pyais(shared):
    from pyais import FileReaderStream

    path = shared / "ais-samples" / "tag-blocks.nm4"
    with FileReaderStream(str(path)) as stream:
        assert read(path).counts["reports_read"] == sum(1 for _ in stream)
    drifts = read(shared / "incidents" / "drifts-2014")
    assert set(drifts.windows[4].vessel) <= {"212123000", "538004030"}
    assert (drifts.counts["vessels"], drifts.counts["vessels_tanker"]) == (2, 2)
    assert "dropped_no_time" not in drifts.counts
