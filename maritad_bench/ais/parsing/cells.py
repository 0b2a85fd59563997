"""Numbers, ids, vessel types and points, from whole columns of cells.

An MMSI's first digits say what kind of station has it, by ITU-R M.585.
"""

import re
import struct
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from maritad_bench.ais.settings import VESSEL_TYPES, VesselType
from maritad_bench.geo import Bools, Floats, Ints

BLANKS = ["", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None", "\\N", "-"]
_PADDING = " \t\r\n\u00a0\u202f\"'="
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?$"
_IN_THOUSANDS = re.compile(r"-?\d{1,3}([,.' \u00a0\u202f\u2019])\d{3}(\1\d{3})+")

# ITU-R M.1371's codes, and those that NOAA used until 2017.
_TYPE_CODES: dict[VesselType, list[int]] = {
    "cargo": [*range(70, 80), 1003, 1004, 1016],
    "tanker": [*range(80, 90), 1017, 1024],
    "passenger": [*range(60, 70), 1012, 1013, 1014, 1015],
    "fishing": [30, 1001, 1002],
    "tug": [31, 32, 52, 1023, 1025],
    "pleasure": [36, 37, 1019],
    "unknown": [0],
}
_TYPE_OF_CODE = {str(code): name for name, codes in _TYPE_CODES.items() for code in codes}
_TYPE_WORDS: dict[VesselType, str] = {
    "tanker": "tanker",
    "cargo": "cargo|container|bulk",
    "passenger": "passenger|ferry|cruise",
    "fishing": "fishing|trawler",
    "tug": "tug|towing",
    "pleasure": "pleasure|sailing|yacht",
    "unknown": "^$|undefined|unknown|not available|unspecified",
}
# Tried last: an LNG carrier is a tanker, and a ro-ro passenger ship is no cargo ship.
_VAGUER_WORDS: dict[VesselType, str] = {
    "tanker": r"\b(lng|lpg|gas)\b",
    "cargo": "carrier|ro.?ro|reefer|freight",
}
_OTHER_WORDS = (
    "other|pilot|dredg|div|milit|law|rescue|sar|hsc|high.?speed|wig|tender|pollution|medical|spare"
    "|reserved|special|offshore|supply|research|service"
)
# MarineTraffic and others keep only a code's first digit. Its other values are not settled.
_TYPE_OF_FIRST_DIGIT: dict[str, VesselType] = {"6": "passenger", "7": "cargo", "8": "tanker"}
_STATIONS = ("base ?station", "aton|aid", "sar|search|overboard|emergency")
BASE_STATION, AID_TO_NAVIGATION, RESCUE = range(1, len(_STATIONS) + 1)
# The kinds of AIS message that no ship sends.
_SENDER_OF_MESSAGE = {"9": RESCUE, "21": AID_TO_NAVIGATION} | dict.fromkeys(
    ("4", "16", "17", "20", "22", "23"), BASE_STATION
)
_HEX_POINT = r"^(\\x|0x)?0[01][0-9A-Fa-f]{40,}$"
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


def tidy(cells: pa.Array) -> pa.Array:
    """Text without padding, and null where it says nothing."""
    text = pc.utf8_trim(cells, _PADDING)
    return pc.if_else(pc.is_in(text, pa.array(BLANKS)), None, text)


def present(cells: pa.Array) -> Bools:
    return np.asarray(cells.is_valid().to_numpy(zero_copy_only=False))


def is_among(cells: pa.Array, texts: Sequence[str]) -> Bools:
    if not pa.types.is_string(cells.type):
        return np.zeros(len(cells), bool)
    return present(pc.index_in(cells, pa.array(texts, pa.string())))


def numbers(cells: pa.Array) -> Floats:
    """NaN where a cell is blank or no number. No quantity here reaches a thousand, so a comma
    can only be a decimal one."""
    if pa.types.is_binary(cells.type) or pa.types.is_large_binary(cells.type):
        texts = [cell and cell.decode(errors="replace") for cell in cells.to_pylist()]
        cells = pa.array([text or None for text in texts], pa.string())
    if pa.types.is_string(cells.type):
        try:
            # A cast that fails is slow, so a few cells go first.
            cells[:16].cast(pa.float64())
            cells = cells.cast(pa.float64())
        except pa.ArrowInvalid:
            text = pc.replace_substring(pc.utf8_trim(cells, _PADDING + "°"), ",", ".")
            text = pc.replace_substring(text, "\u2212", "-")
            cells = pc.if_else(pc.match_substring_regex(text, _NUMBER), text, None)
    return np.asarray(cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))


class Meanings:
    """What a column's cells mean, worked out once for each value."""

    def __init__(self, meaning: Callable[[Any], float], dtype: str = "int64") -> None:
        self._meaning, self._dtype = meaning, dtype
        self.known: dict[Any, float] = {}
        self._last: tuple[pa.Array, Ints] | None = None

    def of(self, cells: pa.Array) -> Ints:
        encoded = pc.dictionary_encode(cells, null_encoding="encode")
        values, meant = encoded.dictionary, np.zeros(len(encoded.dictionary), self._dtype)
        new = np.ones(len(values), bool)
        # Most of a batch's values were in the last one, and Arrow finds those sooner than Python.
        if self._last is not None:
            place = pc.index_in(values, self._last[0])
            new = ~present(place)
            meant[~new] = self._last[1][place.drop_null().to_numpy()]
        unseen = values.filter(new).to_pylist()
        self.known |= {value: self._meaning(value) for value in unseen if value not in self.known}
        meant[new] = [self.known[value] for value in unseen]
        self._last = values, meant
        return meant[encoded.indices.to_numpy()]


def name_of(cell: Any) -> str:
    """One spelling for an id: 1.6001e+10, 16001000000.0 and 016001000000 are the same."""
    text = cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
    text = text.strip(_PADDING).replace("\u2212", "-")
    if text in BLANKS:
        return ""
    if text.isascii() and text.isdigit():
        return text.lstrip("0") or "0"
    if grouped := _IN_THOUSANDS.fullmatch(text):
        return text.replace(grouped[1], "")
    # Without a point or a sign, 12e4 is more likely a hash than a number.
    if len(text) < 30 and re.search("[.,+]", text) and re.match(_NUMBER, text.replace(",", ".")):
        return f"{Decimal(text.replace(',', '.')).normalize():f}"
    return text


def is_rounded(cell: Any) -> bool:
    """Whether an id is written as a spreadsheet shows a long number, as in 3.67E+08."""
    return isinstance(cell, str) and bool(re.fullmatch(r"\d([.,]\d{1,5})?[eE]\+\d+", cell))


def text_of(cell: Any) -> str:
    """A ship's name or the like, on one line, and without the @ that AIS pads it with."""
    text = cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
    text = " ".join(text[:200].rstrip("@ ").split())
    return "" if text in BLANKS or text.casefold() in ("unknown", "undefined") else text


def vessel_type_of(cell: Any, first_digits: bool = False) -> int:
    """An index into `VESSEL_TYPES`, from a code or a description."""
    text = name_of(cell).lower()
    coded = _TYPE_OF_CODE.get(text) or (_TYPE_OF_FIRST_DIGIT.get(text) if first_digits else None)
    wordings = [*_TYPE_WORDS.items(), *_VAGUER_WORDS.items()]
    worded = (name for name, words in wordings if re.search(words, text))
    return VESSEL_TYPES.index(coded or next(worded, "other"))


def is_foreign_type(cell: Any, first_digits: bool) -> bool:
    """Whether a vessel type is "other" only because it is in no coding or wording that we know."""
    text = name_of(cell).lower()
    if VESSEL_TYPES[vessel_type_of(cell, first_digits)] != "other":
        return False
    if re.fullmatch("[0-9]{1,9}", text):
        return not (20 <= int(text) < 100 or 1001 <= int(text) <= 1025)
    return not re.search(_OTHER_WORDS, text)


def sender_of(cell: Any) -> int:
    """Like `station_of`, from the number or the name of a kind of message."""
    return _SENDER_OF_MESSAGE.get(name_of(cell)) or station_of(cell)


def station_of(cell: Any) -> int:
    """0 for a ship, else what kind of other station sent the report."""
    text = name_of(cell).lower()
    return next((kind for kind, words in enumerate(_STATIONS, 1) if re.search(words, text)), 0)


def points(cells: pa.Array) -> tuple[Floats, Floats]:
    """Latitude and longitude of WKB (in hex too), WKT or GeoArrow points; NaN for other shapes."""
    cells = _unhexed(cells)
    if pa.types.is_struct(cells.type):
        return numbers(pc.struct_field(cells, "y")), numbers(pc.struct_field(cells, "x"))
    if pa.types.is_string(cells.type):
        return points(pc.extract_regex(cells, r"(?i)POINT[ ZM]*\( *(?P<x>\S+) +(?P<y>[^ )]+)"))
    # A byte for the byte order, four for the shape, four for an SRID if flagged, then x and y.
    padded = pc.binary_join_element_wise(cells.cast(pa.binary()).fill_null(b""), bytes(25), b"")
    fixed = pc.binary_slice(padded, 0, 25).cast(pa.binary(25))
    raw = np.frombuffer(fixed.buffers()[1], np.uint8, 25 * len(fixed)).reshape(-1, 25)

    def word(start: int, size: int, kind: str) -> NDArray[Any]:
        field = raw[:, start : start + size].copy()
        return np.where(raw[:, 0] == 1, field.view(f"<{kind}")[:, 0], field.view(f">{kind}")[:, 0])

    shape = word(1, 4, "u4")
    has_srid = shape & 0x20000000 > 0
    whole = pc.binary_length(padded).to_numpy() - 25 >= 21 + 4 * has_srid
    is_point = ((shape & 0xFFFF) % 1000 == 1) & whole
    lon, lat = (np.where(has_srid, word(at + 4, 8, "f8"), word(at, 8, "f8")) for at in (5, 13))
    return np.where(is_point, lat, np.nan), np.where(is_point, lon, np.nan)


def _unhexed(cells: pa.Array) -> pa.Array:
    """PostGIS exports WKB as hexadecimal text."""
    if not pa.types.is_string(cells.type):
        return cells
    cells = tidy(cells)
    is_hex = pc.match_substring_regex(cells, _HEX_POINT)
    if not pc.any(is_hex).as_py():
        return cells
    digits = pc.replace_substring_regex(pc.if_else(is_hex, cells, ""), r"^(\\x|0x)", "")
    texts = pc.utf8_slice_codeunits(digits, 0, 50).fill_null("").to_pylist()
    return pa.array([bytes.fromhex(text[: len(text) // 2 * 2]) for text in texts], pa.binary())


def srid_of(cells: pa.Array) -> str | None:
    """The reference system that the first of these points names, as PostGIS writes them."""
    for point in _unhexed(cells.drop_null()[:1]).to_pylist():
        if isinstance(point, str) and (named := re.match(r"(?i)SRID=(\d{1,9})", point)):
            return f"EPSG:{named[1]}"
        if isinstance(point, bytes) and len(point) >= 25:
            shape, srid = struct.unpack_from("<II" if point[0] else ">II", point, 1)
            return f"EPSG:{srid}" if shape & 0x20000000 else None
    return None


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
