"""Made-up voyages as NMEA sentences and as JSON records."""

from functools import reduce
from operator import xor

from pyais import encode_dict

from tests.ais.voyages import epoch


def summed(body):
    return f"{body}*{reduce(xor, body.lstrip('!$').encode()):02X}"


def sentences(kind, mmsi, sequence=0, **fields):
    parts = encode_dict({"type": kind, "mmsi": mmsi} | fields, "AI", "VDM", seq_id=sequence)
    return list(parts)


def sentence(row, kind=1):
    # pyais cuts digits off when it encodes, so each value gets half a unit more.
    motion = {"speed": row["sog"] + 0.01, "course": row["cog"] + 0.01}
    motion |= {"status": row["status"]} if "status" in row else {}
    return sentences(kind, row["mmsi"], lat=row["lat"], lon=row["lon"], **motion)[0]


def tagged(row, kind=1):
    block = summed(f"s:north,c:{epoch(row['timestamp'])}")
    return f"\\{block}\\{sentence(row, kind)}"


def gatehouse(row):
    return summed(f"$PGHP,1,{row['timestamp']:%Y,%m,%d,%H,%M,%S},0,219,,2190077,1,00")


def flat(row):
    return row | {"timestamp": row["timestamp"].isoformat()}


def digitraffic(row):
    stated = {name: row[name] for name in ("mmsi", "sog", "cog")}
    return {
        "mmsi": row["mmsi"],
        "type": "Feature",
        "geometry": {"type": "Point", "coordinates": [row["lon"], row["lat"]]},
        "properties": stated
        | {"timestamp": 11, "timestampExternal": epoch(row["timestamp"]) * 1000},
    }


def aisstream(row, kind="PositionReport", **fields):
    fields = fields or {
        "Latitude": row["lat"],
        "Longitude": row["lon"],
        "Sog": row["sog"],
        "Cog": row["cog"],
        "Timestamp": 11,
    }
    return {
        "Message": {kind: {"UserID": row["mmsi"]} | fields},
        "MessageType": kind,
        "MetaData": {
            "MMSI": row["mmsi"],
            "latitude": row["lat"] + 0.01,
            "longitude": row["lon"],
            "time_utc": f"{row['timestamp']}.000000123 +0000 UTC",
        },
    }
