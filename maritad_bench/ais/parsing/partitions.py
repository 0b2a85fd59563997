"""What a table's path says of all its rows, as in `mmsi=219000001/date=2024-03-14/part.parquet`."""

import re
from urllib.parse import unquote

from maritad_bench.ais.identities import is_ships_mmsi
from maritad_bench.ais.parsing.inputs import Input

_NULL = "__HIVE_DEFAULT_PARTITION__"


def keys_in_path(table: Input, lacks_vessel: bool) -> dict[str, str]:
    """Values by name. A date in the last two names of the path needs no name, and nor does the
    MMSI of a table that `lacks_vessel`."""
    folders = (folder.partition("=") for folder in table.path.parent.parts)
    keys = {
        unquote(name).lower(): "" if value == _NULL else unquote(value)
        for name, equals, value in folders
        if equals
    }
    if {"year", "month", "day"} <= keys.keys():
        keys.setdefault("date", "{year}-{month:0>2}-{day:0>2}".format_map(keys))
    nearest = " ".join(table.path.parts[-2:])
    mmsis = set(filter(is_ships_mmsi, re.findall(r"[^\W_]+", nearest)))
    if lacks_vessel and len(mmsis) == 1:
        keys.setdefault("mmsi", mmsis.pop())
    if len(dates := set(re.findall(r"\d{4}-\d\d-\d\d", nearest))) == 1:
        keys.setdefault("date", dates.pop())
    return keys
