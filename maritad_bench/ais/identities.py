"""What an id says of its sender: an MMSI's first digits are set by ITU-R M.585."""

import re
from collections.abc import Mapping

import numpy as np

from maritad_bench.geo import Ints

_COUNTRY = r"[2-7]\d\d"
_SHIP = re.compile(rf"{_COUNTRY}\d{{6}}")
# Aircraft, beacons and aids to navigation.
_OTHER_STATION = re.compile(rf"111{_COUNTRY}\d{{3}}|97[024]\d{{6}}|99{_COUNTRY}\d{{4}}")
_COAST_STATION = re.compile(rf"{_COUNTRY}\d{{4}}")
# What transponders send before they are set up, and what exports write for no id. 1193046 is
# 0x123456, one maker's default, and 1073741823 is the field with every bit set.
_PLACEHOLDER = re.compile(
    r"-?0|-1|(\d)\1{8}|123456789|987654321|1193046|1073741823|unknown|undefined|none|null",
    re.IGNORECASE,
)


def is_placeholder(name: str) -> bool:
    return bool(_PLACEHOLDER.fullmatch(name))


def is_ships_mmsi(name: str) -> bool:
    return bool(_SHIP.fullmatch(name))


def is_other_station(name: str, written: str) -> bool:
    """`name` has lost the leading zeros of the id as it was `written`."""
    coastal = _COAST_STATION.fullmatch(name) and f"00{name}" in written
    return bool(coastal or _OTHER_STATION.fullmatch(name))


def coast_stations(names: Mapping[int, str]) -> Ints:
    """The keys of coast stations whose ids have lost their two zeros. Seven digits mean that
    only where most other ids are MMSIs: anonymised files number their ships."""
    short = [key for key, name in names.items() if _COAST_STATION.fullmatch(name)]
    among_mmsis = 2 * sum(map(is_ships_mmsi, names.values())) > len(names) - len(short)
    return np.array(short if among_mmsis else [], np.int64)
