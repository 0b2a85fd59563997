"""Damaged files are read or refused with a sentence, and never crash the reader."""

# The tables of cases read best with one to a line.
# ruff: noqa: E501

import json
import os
import random
import struct
from contextlib import suppress

import pytest

from maritad_bench.ais.settings import SourceSettings
from maritad_bench.ais.traffic import loaded_traffic
from maritad_bench.errors import MaritadError
from tests.ais.messages import (
    aisstream,
    digitraffic,
    gatehouse,
    sentence,
    sentences,
    summed,
    tagged,
)
from tests.ais.voyages import PLAIN, fleet, save, table, timed

ROUNDS = int(os.environ.get("MARITAD_FUZZ_ROUNDS", 40))
ROWS = fleet()[:8]
POINTS = [
    {"id": row["mmsi"], "t": row["timestamp"], "at": struct.pack("<BIdd", 1, 1, row["lon"], row["lat"]).hex()}
    for row in ROWS
]  # fmt: skip
SAMPLES = {
    "CSV": table([row | {"a": 70, "b": 1} for row in timed(ROWS, "%d/%m/%Y %X")], [*PLAIN, "type", "msg_id"]),
    "hex points": table(POINTS, ["id", "Time (UTC+1)", "geom"]),
    "tag blocks": "\n".join([*map(tagged, ROWS), *sentences(5, 219000001, ship_type=70)]),
    "Gatehouse": "\n".join(f"{gatehouse(row)}\n{sentence(row, 18)}" for row in ROWS),
    "JSON Lines": "\n".join(json.dumps(aisstream(row)) for row in ROWS),
    "GeoJSON": json.dumps({"features": [*map(digitraffic, ROWS)]}),
}  # fmt: skip
INSERTS = [
    *(bytes([byte]) for byte in b'\n\r\0\xff,;"\\*!$[]{}:-.e9'),
    *b'null true [] {} "" \\ud800 1e999 -1e308 NaN inf 99999999999999999999 \xef\xbb\xbf'.split(),
]


def damaged(data, draw):
    for _ in range(draw.choice([1, 1, 2, 6])):
        at, insert = draw.randrange(len(data) + 1), draw.choice(INSERTS)
        words = data.replace(b":", b",").replace(b"\n", b",").split(b",")
        data = draw.choice(
            [
                data[:at] + insert + data[at + draw.randrange(3) :],
                data[:at] + data[at + draw.randrange(40) :],
                data[:at] + data[draw.randrange(len(data) + 1) :],
                data.replace(draw.choice(words) or b",", insert),
                data[:at],
            ]
        )
    return data


def with_right_checksums(data):
    """So that the damage reaches the decoder."""

    def mended(part):
        body, star, _ = part.partition("*")
        return summed(body) if star and body.strip("!$") else part

    lines = data.decode(errors="replace").split("\n")
    return "\n".join("\\".join(map(mended, line.split("\\"))) for line in lines)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("kind", SAMPLES)
def test_damage_never_crashes_the_reader(tmp_path, kind):
    draw, read = random.Random(kind), 0
    for number in range(ROUNDS):
        data = damaged(SAMPLES[kind].encode(), draw)
        path = save(tmp_path / "ais", with_right_checksums(data) if number % 2 else data)
        with suppress(MaritadError), loaded_traffic(SourceSettings(), [path], workers=1) as traffic:
            counts = traffic.sweep(3, id, id).counts
            dropped = sum(n for name, n in counts.items() if name.startswith("dropped"))
            assert counts["reports_read"] == counts["reports_kept"] + dropped, path.read_bytes()
            read += 1
    assert read
