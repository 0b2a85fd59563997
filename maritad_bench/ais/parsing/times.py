"""The one parser of times: as they are written, to milliseconds since 1970 in UTC.

`NO_TIME` marks a failure. A zone that is stated is obeyed, or else the time is not read.
"""

import re
from dataclasses import dataclass, replace
from functools import cache
from zoneinfo import available_timezones

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maritad_bench.ais.parsing.cells import numbers, present, tidy
from maritad_bench.ais.reports import EARLIEST_MS, LATEST_MS, NO_TIME
from maritad_bench.geo import Bools, Floats, Ints

MS_PER_UNIT = {"epoch_s": 1e3, "epoch_ms": 1.0, "epoch_us": 1e-3, "epoch_ns": 1e-6}
# Spreadsheets count days, and this is their number for 1 January 1970.
_EXCEL_1970 = 25569
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_DATE = r"(?P<a>\d{1,4}|[a-z]{3,9})[-/. ]+(?P<b>\d{1,2}|[a-z]{3,9})[-/., ]+(?P<c>\d{1,4})"
_CLOCK = (
    r"(?:(?:t|[, _:]+| - | at )(?P<hour>\d{1,2})[:.](?P<minute>\d\d)"
    r"(?:[:.](?P<second>\d\d(?:[.,]\d+)?))? ?(?:(?P<half>[ap])\.? ?m\.?)?)?"
)
_HOURS_AHEAD = {
    "z": 0, "ut": 0, "utc": 0, "gmt": 0, "wet": 0, "cet": 1, "mez": 1, "cest": 2, "mesz": 2,
    "eet": 2, "sast": 2, "eest": 3, "wib": 7, "awst": 8, "hkt": 8, "sgt": 8, "wita": 8, "jst": 9,
    "kst": 9, "acst": 9.5, "aest": 10, "acdt": 10.5, "aedt": 11, "nzst": 12, "nzdt": 13, "edt": -4,
    "est": -5, "mdt": -6, "pdt": -7, "akdt": -8, "akst": -9, "hst": -10,
}  # fmt: skip
# These mean several zones, or have changed their offset, so a recipe must say which is meant.
_UNCLEAR_ZONES = "[abcgimnps]st|[acin]dt|west|msk|brt|ict|myt|pht|lt"
_ZONE_WORD = f"{'|'.join(word for word in _HOURS_AHEAD if word != 'z')}|{_UNCLEAR_ZONES}"
_PLACE = (
    r"(?:africa|america|antarctica|asia|atlantic|australia|europe|indian|pacific|etc|us)/[\w/+-]+"
)
_ZONE = (
    rf"[ (\[]*(?P<zone>z|{_ZONE_WORD}|[a-z]{{1,4}}t|local(?: time)?|{_PLACE})? ?"
    r"(?:(?P<sign>[+-])(?P<ahead>\d{1,2}):?(?P<and>\d\d)?"
    r"(?: [a-z]{3,5}| [+-]\d+| ?\([^)]*\)|\[.*\])?)?[)\]]?"
)
# No clock is so far from UTC, so 07:00-07:30 is a span.
_NO_SUCH_OFFSET = (
    r"-(?:(?:0?[015-8]|1\d):30|\d\d?:45|(?:1[3-9]|2\d):00)$"
    r"|[+-]\d\d?:(?:[125]\d|[03][1-9]|4[0-46-9])$"
)
_WEEKDAY = "(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+"
_MONTH = f"(?:{'|'.join(_MONTHS)})[a-z]*"
# Rarer spellings, and how each is put as a date, a clock and a zone.
_RESPELLINGS = {
    f"^{_WEEKDAY}": "",
    r"(\d)(st|nd|rd|th)\b": r"\1",
    "\u2212": "-",
    r"^([a-z]{3} +\d\d?) (\d\d?:\d\d.*) (\d{4})$": r"\1 \3 \2",
    r"^(\d\d?:\d\d\S*(?: [ap]m)?),? (\d+[-/.]\d+[-/.]\d+)": r"\2 \1",
}
# For finding a time among other text. It takes in a zone, so that none is left behind unread.
_IN_TEXT = re.compile(
    rf"(?:(?:(?<!\d)\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}|\b\d\d?[-/ ]{_MONTH}[-/ ]\d{{2,4}}"
    rf"|\b{_MONTH} +\d\d?(?:,? \d{{4}}|(?= \S+ (?:\S+ )?\d{{4}}\b)))"
    r"[-T _,;:|\t\"]+\d\d?[:.]\d\d(?:[:.]\d\d(?:\.\d+|,\d{3}\b)?)?(?:\s?[ap]\.? ?m\b\.?)?"
    r"|\b\d{8}[T _]?\d\d:?\d\d:?\d\d(?:\.\d+)?)"
    rf"(?:(?:[ ,;|\t\"(\[\]]*(?:{_ZONE_WORD}|{_PLACE}|local time)| ?z"
    r"| (?-i:[A-Z]{2}T)(?<!OUT|NET|SAT|GET|PUT|EXT|INT|PKT))(?![a-z_]))?"
    r"(?:(?:(?<=utc|gmt) ?[+-]\d\d?|[ ,;\t]?[+-](?:0\d|1[0-4]))(?::?\d\d)?(?![\d.]| ?db))?"
    r"(?: (?:19|20)\d\d\b)?"
    r"|\b[1-4]\d{9}(?:\d{3}){0,3}(?:\.\d+)?\b",
    re.IGNORECASE,
)
_COMPACT = r"^((?:19|20)\d\d)(\d\d)(\d\d)[t _]?(\d\d):?(\d\d):?(\d\d)"
_DAY_0 = r"^(1970.01.01|1969.12.31|0?1.0?1.1970)"
_YEAR_LAST = rf"^\W*(?i:{_WEEKDAY})?(?P<a>\d{{1,2}})[-/. ]+(?P<b>\d{{1,2}})[-/. ]+\d{{2,4}}\b"


@dataclass(frozen=True)
class Clock:
    """How one table writes its times. `form` is "text", "excel", an epoch or a strptime pattern.
    Unless the recipe `stated` it, it is only the commonest, and other rows may have another."""

    form: str
    zone: str
    day_first: bool | None = None
    stated: bool = False

    def __str__(self) -> str:
        if self.form in MS_PER_UNIT:
            return f"{self.form.removeprefix('epoch_')} since 1970"
        form = {"text": "date and time", "excel": "spreadsheet days"}.get(self.form, self.form)
        order = {None: "", True: ", day first", False: ", month first"}[self.day_first]
        return f"{form}{order}, {self.zone} unless it states an offset"


def find_time(text: str) -> str | None:
    """The last time in a log's line, with its zone, as `times_ms` reads it."""
    if not (found := _IN_TEXT.findall(text)):
        return None
    time: str = re.sub(r'[;|\t"(\[\]]|,(?!\d{3}\b)', " ", found[-1])
    return " ".join(time.split())


def zone_in(text: str) -> str | None:
    """The zone that a heading or a title names; "" if a recipe must say which zone that is, and
    None if it names UTC or nothing."""
    if (place := re.search(_PLACE, text.lower())) and place[0] in _places():
        return _places()[place[0]]
    if offset := re.search(
        r"(?i)(?:(?:utc|gmt|zone\W*) ?|[(\[])([+-])(\d\d?):?(\d\d)?(?!\d)", text
    ):
        hours = int(offset[1] + offset[2])
        is_whole = offset[3] in (None, "00") and -12 <= hours <= 14
        # These zones' signs are the other way round.
        return f"Etc/GMT{-hours:+d}" if is_whole else ""
    words = re.sub("_|(?<=[a-z])(?=[A-Z])", " ", text)
    named = re.findall(
        rf"(?i)\b(?:{_ZONE_WORD}|local|(?:utc|gmt) ?(?:plus|minus)? ?[1-9])\b", words
    )
    named += re.findall(r"(?<=[(\[])[A-Z]{1,4}T(?=[)\]])", text)
    return "" if any(word.lower() not in ("ut", "utc", "gmt") for word in named) else None


@cache
def _places() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}


def is_vague(cells: pa.Array) -> Bools:
    """For times that a person typed: a date alone, or what could be a span, as 07:00-08:00."""
    text = cells.cast(pa.string()).fill_null("")
    span = pc.extract_regex(text, r"[ ,](?P<a>\d\d?)[:.]\d\d ?-(?P<b>\d\d?)(?::?\d\d)?$")
    start, end = (numbers(pc.struct_field(span, name)) for name in "ab")
    timed = pc.match_substring_regex(text, r"\d:\d\d|[ T_]\d\d?\.\d\d|\d{6}[T _]?\d{4}|^[\d.]{9,}$")
    is_date = pc.match_substring_regex(text, r"^\d+[-/. ]+\d+[-/. ]+\d+$")
    untimed = pc.or_(pc.invert(timed), is_date).to_numpy(zero_copy_only=False)
    return np.asarray(untimed | (end >= start) | (end + 24 - start <= 3))


def form_of(sample: pa.Array, zone: str = "UTC") -> str:
    """The form of some times that are not null. Raises ValueError with what is unclear."""
    if pa.types.is_timestamp(sample.type) or not len(sample):
        return "text"
    text = sample.cast(pa.string())

    def share(pattern: str) -> float:
        return float(pc.mean(pc.match_substring_regex(text, pattern)).as_py())

    values = _counts(sample)
    if np.isnan(values).mean() > 0.5 or share(r"^(19|20)\d{12}$") > 0.5:
        if share(r"^\d+[-/.]\d+[-/.]\d+$") == 1:
            raise ValueError("it holds dates with no time of day")
        words = pc.struct_field(_parts(text), "zone").drop_null().to_pylist()
        unclear = [word for word in words if word and not _is_clear(word)]
        if zone == "UTC" and 2 * len(unclear) > len(text):
            raise ValueError(
                f"{unclear[0].upper()} does not name one zone. Give that as source.time_zone, "
                "such as 'Asia/Shanghai'"
            )
        return "text"
    if pa.types.is_string(sample.type) and share(r"^\d[.,]\d{1,6}[eE]") > 0.5:
        raise ValueError("a spreadsheet has rounded its digits away, so export it again")
    if share(r"^(199|20[0-4])\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d$") == 1:
        raise ValueError("it could be 'epoch_s' or '%Y%m%d%H'")
    fitting = {form: int(_is_recent(values * ms).sum()) for form, ms in MS_PER_UNIT.items()}
    if 2 * sum(fitting.values()) >= len(values):
        return max(fitting, key=fitting.__getitem__)
    middle = float(np.nanmedian(values))
    if EARLIEST_MS <= (middle - _EXCEL_1970) * 86_400_000 < LATEST_MS:
        raise ValueError("it may be a spreadsheet's count of days, which is the format 'excel'")
    raise ValueError("as a count since 1970 it is not between 1990 and 2100 in any unit")


def is_second_of_minute(sample: pa.Array) -> bool:
    """AIS's own time stamp is the second of the minute, or 60 to 63 for a fault. Some programs
    take it for a count since 1970, and write that as a date."""
    if pa.types.is_nested(sample.type) or not len(sample):
        return False
    if pa.types.is_timestamp(sample.type):
        return bool(abs(_of_timestamps(sample, "UTC")).max() < 86_400_000)
    if pa.types.is_temporal(sample.type):
        return False
    if pa.types.is_string(sample.type) and pc.all(pc.match_substring_regex(sample, _DAY_0)).as_py():
        return True
    values = numbers(sample)
    return bool(((values >= 0) & (values < 64)).all())


def _is_recent(ms: Floats | Ints) -> Bools:
    return (ms >= EARLIEST_MS) & (ms < LATEST_MS)


def day_orders(cells: pa.Array) -> tuple[set[bool], str | None]:
    """The values of `day_first` that these times prove, and a time that could be read both ways."""
    if not pa.types.is_string(cells.type):
        return set(), None
    text = pc.unique(cells)
    parts = pc.extract_regex(text, _YEAR_LAST)
    first, second = (numbers(pc.struct_field(parts, name)) for name in "ab")
    proofs = {True: (first > 12) & (second <= 12), False: (second > 12) & (first <= 12)}
    both_ways = np.flatnonzero((first <= 12) & (second <= 12) & (first != second))
    example = text[both_ways[0]].as_py() if len(both_ways) else None
    return {order for order, rows in proofs.items() if rows.any()}, example


def has_year_last(cells: pa.Array) -> bool:
    is_text = pa.types.is_string(cells.type)
    return is_text and bool(pc.any(pc.match_substring_regex(cells, _YEAR_LAST)).as_py())


def may_have_year_first(sample: pa.Array) -> bool:
    """Whether dates that look like 13/04/23 could all be in 2013."""
    pattern = r"^\d\d[-/](0\d|1[0-2])[-/]\d\d\b"
    return bool(pc.all(pc.match_substring_regex(sample, pattern)).as_py())


def is_time_of_day(sample: pa.Array) -> bool:
    if not pa.types.is_string(sample.type) or not len(sample):
        return False
    return bool(pc.mean(pc.match_substring_regex(sample, r"^\d{1,2}:\d\d")).as_py() > 0.5)


def times_ms(cells: pa.Array, clock: Clock) -> Ints:
    if pa.types.is_timestamp(cells.type):
        return _of_timestamps(cells, clock.zone)
    ms = _in_form(cells, clock)
    if clock.stated:
        return ms
    # No count is a time between 1990 and 2100 in two units, so each row can have its own.
    for form in (*MS_PER_UNIT, "text"):
        if not len(rows := np.flatnonzero(~_is_recent(ms) & present(cells))):
            break
        other = _in_form(cells.take(rows), replace(clock, form=form))
        ms[rows] = np.where(_is_recent(other), other, ms[rows])
    return ms


def _in_form(cells: pa.Array, clock: Clock) -> Ints:
    if clock.form in MS_PER_UNIT:
        return _whole(_counts(cells) * MS_PER_UNIT[clock.form])
    if clock.form == "excel":
        seconds = np.rint((_counts(cells) - _EXCEL_1970) * 86_400)
        return _in_utc(_whole(seconds * 1000), clock.zone)
    cells = cells.cast(pa.string())
    if clock.form == "text":
        for iso in (pa.timestamp("ns"), pa.timestamp("ns", "UTC")):
            try:
                cells[:16].cast(iso)
                stamps = cells.cast(iso)
            except pa.ArrowInvalid:
                continue
            ends = pc.unique(pc.utf8_slice_codeunits(cells if iso.tz else cells[:0], -6))
            if not pc.any(pc.match_substring_regex(ends, _NO_SUCH_OFFSET)).as_py():
                return _of_timestamps(stamps, clock.zone)
    encoded = pc.dictionary_encode(cells, null_encoding="encode")
    parse = _of_text if clock.form == "text" else _of_pattern
    return np.asarray(parse(tidy(encoded.dictionary), clock)[encoded.indices.to_numpy()])


def _counts(cells: pa.Array) -> Floats:
    """Numbers that, unlike positions, may be written in thousands."""
    values = numbers(cells)
    if pa.types.is_string(cells.type) and np.isnan(values).sum() > cells.null_count:
        grouped = pc.match_substring_regex(cells, r"^\d{1,3}(\D\d{3}){3,}$")
        values = numbers(pc.if_else(grouped, pc.replace_substring_regex(cells, r"\D", ""), cells))
    return values


def _whole(ms: Floats) -> Ints:
    return np.where(np.abs(ms) < 2 * LATEST_MS, np.rint(ms), NO_TIME).astype(np.int64)


def _of_timestamps(stamps: pa.Array, zone: str) -> Ints:
    ticks = stamps.cast(pa.int64()).fill_null(NO_TIME).to_numpy()
    per_second = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[stamps.type.unit]
    per_ms = per_second // 1000
    ms = (ticks + per_ms // 2) // per_ms if per_ms else ticks * 1000
    return ms if stamps.type.tz else _in_utc(ms, zone)


def _in_utc(local_ms: Ints, zone: str) -> Ints:
    """The hour that a change of clocks repeats or skips has no one time in UTC, so gets none."""
    if zone == "UTC":
        return local_ms
    import pandas as pd

    known = _is_recent(local_ms)
    local = pd.DatetimeIndex(np.where(known, local_ms, EARLIEST_MS).astype("datetime64[ms]"))
    placed = local.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").as_unit("ms")
    return np.where(known & ~placed.isna(), placed.asi8, NO_TIME)


def _of_pattern(text: pa.Array, clock: Clock) -> Ints:
    import pandas as pd

    parsed = pd.to_datetime(text.to_pylist(), format=clock.form, errors="coerce", utc=True)
    ms = np.where(parsed.isna(), NO_TIME, parsed.as_unit("ms").asi8)
    return ms if re.search("%[zZ]", clock.form) else _in_utc(ms, clock.zone)


def _is_clear(zone: str) -> bool:
    return zone in _HOURS_AHEAD or zone in _places()


def _parts(text: pa.Array) -> pa.Array:
    """The groups of `_DATE`, `_CLOCK` and `_ZONE`, or null."""
    text = pc.utf8_lower(text)
    if not pc.all(pc.string_is_ascii(text)).as_py():
        text = pc.replace_substring_regex(text, "[\u00a0\u202f]", " ")
    text = pc.replace_substring_regex(text, _COMPACT, r"\1-\2-\3 \4:\5:\6")
    parts = pc.extract_regex(text, f"^{_DATE}{_CLOCK}{_ZONE}$")
    if parts.null_count > text.null_count:
        for spelling, usual in _RESPELLINGS.items():
            text = pc.replace_substring_regex(text, spelling, usual)
        parts = pc.extract_regex(text, f"^{_DATE}{_CLOCK}{_ZONE}$")
    return parts


def _of_text(text: pa.Array, clock: Clock) -> Ints:
    parts = _parts(text)

    def part(name: str) -> pa.Array:
        return pc.struct_field(parts, name).fill_null("")

    def says(name: str, pattern: str) -> Bools:
        matches = pc.match_substring_regex(part(name), pattern)
        return np.asarray(matches.to_numpy(zero_copy_only=False))

    def number(name: str) -> Floats:
        return numbers(pc.if_else(pc.equal(part(name), ""), "0", part(name)))

    def month_named(name: str) -> Floats:
        return (
            numbers(pc.index_in(pc.utf8_slice_codeunits(part(name), 0, 3), pa.array(_MONTHS))) + 1
        )

    named_a, named_b = says("a", "^[a-z]"), says("b", "^[a-z]")
    a, b, c = (
        np.where(named_a, month_named("a"), number("a")),
        np.where(named_b, month_named("b"), number("b")),
        number("c"),
    )
    year_first = says("a", r"^\d{4}")
    day_first = named_b | (~named_a & (a > 12 if clock.day_first is None else clock.day_first))
    year = np.where(year_first, a, np.where(c < 100, c + np.where(c < 90, 2000, 1900), c))
    month = np.where(year_first | day_first, b, a)
    day = np.where(year_first, c, np.where(day_first, a, b))
    hour, minute, second = number("hour"), number("minute"), number("second")
    twelve_hour = says("half", ".")
    valid = present(parts) & (month >= 1) & (month <= 12) & (day >= 1)
    if clock.day_first is None:
        valid &= year_first | named_a | named_b | (day > 12) | (day == month)
    valid &= (hour <= np.where(twelve_hour, 12, 24)) & (minute < 60) & (second < 61)
    hour = np.where(twelve_hour, hour % 12 + 12 * says("half", "p"), hour)

    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64)
    first, following = (
        (months + later).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
        for later in (0, 1)
    )
    valid &= day <= following - first
    ahead = np.where(says("sign", "-"), -1, 1) * (number("ahead") * 60 + number("and"))
    if (offset := says("sign", ".")).any():
        spans = pc.match_substring_regex(text, _NO_SUCH_OFFSET).fill_null(False)
        valid &= (ahead >= -12 * 60) & (ahead <= 14 * 60) & ~spans.to_numpy(zero_copy_only=False)
    minutes = ((first + day - 1) * 24 + hour) * 60 + minute - ahead
    ms = _whole(np.where(valid, minutes * 60_000 + second * 1000, np.nan))
    valid &= ms != NO_TIME
    for zone in pc.unique(part("zone")).to_pylist():
        rows = pc.equal(part("zone"), zone).to_numpy(zero_copy_only=False) & valid & ~offset
        if zone in _HOURS_AHEAD:
            ms[rows] -= round(_HOURS_AHEAD[zone] * 3_600_000)
        elif zone and _is_clear(zone):
            ms[rows] = _in_utc(ms[rows], _places()[zone])
        else:
            ms[rows] = NO_TIME if zone and clock.zone == "UTC" else _in_utc(ms[rows], clock.zone)
    return ms
