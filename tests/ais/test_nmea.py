"""Raw NMEA."""

import gzip

import pytest

from maritad_bench.ais import local_stages
from maritad_bench.errors import MaritadError
from tests.ais.messages import gatehouse, sentence, sentences, summed, tagged
from tests.ais.voyages import content, epoch, fleet, read, save


def log(line=tagged, rows=None):
    return "".join(f"{line(row)}\r\n" for row in rows or fleet())


def in_block(fields):
    return f"\\{summed(fields)}\\"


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
}


@pytest.mark.parametrize("way", LINES)
def test_a_log_gives_the_windows_of_the_plain_table(reading, clean_fleet, way):
    found = reading(log(LINES[way]))
    assert content(found) == clean_fleet
    assert (found.counts["reports_read"], found.caveats) == (180, [])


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
    monkeypatch.setattr(local_stages, "BYTES_WORTH_PROCESSES", 0)
    # Only this process loses it.
    monkeypatch.setattr(local_stages.Ingest, "__iter__", None)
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
