"""Times as they are written, to milliseconds since 1970 in UTC. `NO_TIME` marks a failure."""

import re
from dataclasses import dataclass, replace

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
    r"(?:(?:t|[, _]+)(?P<hour>\d{1,2})[:.](?P<minute>\d\d)"
    r"(?:[:.](?P<second>\d\d(?:[.,]\d+)?))? ?(?:(?P<half>[ap])\.?m\.?)?)?"
)
_ZONE = (
    r" ?(?P<utc>z|utc|gmt)? ?(?:(?P<sign>[+-])(?P<ahead>\d{1,2}):?(?P<and>\d\d)?(?: [a-z]{3,4})?)?"
)
_COMPACT = r"^((?:19|20)\d\d)(\d\d)(\d\d)[t _]?(\d\d):?(\d\d):?(\d\d)"
_YEAR_LAST = r"^\W*(?P<a>\d{1,2})[-/. ]+(?P<b>\d{1,2})[-/. ]+\d{2,4}\b"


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


def form_of(sample: pa.Array) -> str:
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
    """AIS's own time stamp is the second of the minute, or 60 to 63 for a fault."""
    if pa.types.is_temporal(sample.type) or pa.types.is_nested(sample.type) or not len(sample):
        return False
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
                return _of_timestamps(cells.cast(iso), clock.zone)
            except pa.ArrowInvalid:
                continue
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


def _of_text(text: pa.Array, clock: Clock) -> Ints:
    text = pc.utf8_lower(text)
    if not pc.all(pc.string_is_ascii(text)).as_py():
        text = pc.replace_substring_regex(text, "[\u00a0\u202f]", " ")
    text = pc.replace_substring_regex(text, _COMPACT, r"\1-\2-\3 \4:\5:\6")
    parts = pc.extract_regex(text, f"^{_DATE}{_CLOCK}{_ZONE}$")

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
    minutes = ((first + day - 1) * 24 + hour) * 60 + minute - ahead
    ms = _whole(np.where(valid, minutes * 60_000 + second * 1000, np.nan))
    return np.where(says("utc", ".") | says("sign", "."), ms, _in_utc(ms, clock.zone))
