"""Raw NMEA 0183, as a receiver logs it. pyais decodes the sentences; this finds their times."""

import re
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa

from maritad_bench.ais.parsing import text, times
from maritad_bench.ais.parsing.columns import Export, Layout, candidates
from maritad_bench.ais.parsing.inputs import Input
from maritad_bench.ais.settings import Columns, SourceSettings
from maritad_bench.errors import MaritadError

SUFFIXES = (".nmea", ".nm4", ".ais", ".log")
# A log is refused if this many messages open it, and none has a time.
TIME_WITHIN_MESSAGES = 20_000
# A message's parts follow each other closely, even where stations' logs are interleaved.
MOST_UNFINISHED = 32

COLUMNS = {
    "vessel": ("MMSI", pa.int64()),
    "time": ("time of receipt", pa.string()),
    "lat": ("latitude", pa.float64()),
    "lon": ("longitude", pa.float64()),
    "sog": ("SOG", pa.float64()),
    "cog": ("COG", pa.float64()),
    "vessel_type": ("ship type", pa.int64()),
    "status": ("navigational status", pa.int64()),
    "name": ("ship name", pa.string()),
    "message": ("message type", pa.int64()),
}
_EXPORT = Export("NMEA 0183", "", standard=True)
# The bits that each kind of message needs for the fields that are read. Others are not decoded.
_BITS = {1: 128, 2: 128, 3: 128, 18: 124, 19: 271, 27: 94, 5: 240, 24: 48, 4: 134, 9: 128, 21: 219}
_BITS_TO_MMSI, _LAST_KIND = 38, 28
_POSITION_REPORTS = (1, 2, 3, 18, 27)
_FIELDS = ("lat", "lon", "speed", "course", "ship_type", "status", "shipname")
SENTENCE = re.compile(r"[!$][A-Z0-9]{2}VD[MO],\d,\d,")
_TEXT = rb"(?:[^\\!$\n]++|(?!\\[^\\\n!:]*:[^\\\n!]*\\|[!$][A-Z0-9]{4,6},)[\\!$])*+"
# What a logger wrote first, a tag block, a sentence, and the text up to the next of those two.
_PIECE = re.compile(
    rb"(?m)(?=.)(?P<before>^%b)?"
    rb"(?:\\(?P<tag>[^\\*\n!]*+)(?:\*(?P<tag_sum>[0-9A-Fa-f]{1,2})|[^\\\n!]*)\\)?"
    rb"(?P<sentence>[!$][^*\n!$\\]*+(?:\*(?P<sum>[0-9A-Fa-f]{2}))?)?(?P<after>%b)" % (_TEXT, _TEXT)
)
_TAG_TIME = re.compile(rb"(?:^|,)c:([^,]+)")
_FIX = re.compile(
    rb"\$..RMC,(\d{6}(?:\.\d+)?),A,(?:[^,]*,){6}(\d\d)(\d\d)(\d\d),"
    rb"|\$..ZDA,(\d{6}(?:\.\d+)?),(\d\d),(\d\d),20(\d\d)"
)
_PART_OF_A_SENTENCE = re.compile(rb"(?i)VD[MO],|^!\w{0,5}$|[0-w]{6},[0-5]\*[0-9A-F]{2}")
_DECODED_REPORT = re.compile(rb"(?=.*\b\d{9}\b).*?\d\.\d{3}.*?\d\.\d{3}")
# How far from its sentence a time may stand.
_NEAR_BYTES = 1000


@dataclass(frozen=True)
class NmeaDialect:
    """`time_cell` is the delimiter and the place of the time, where a header has several."""

    encoding: str | None
    time_cell: tuple[bytes, int] | None = None

    def __str__(self) -> str:
        return "sentences, decoded by pyais"

    def batches(
        self, table: Input, layout: Layout, size: int, counts: Counter[str]
    ) -> Generator[pa.Table, None, None]:
        """A row for each message. One that tells no position has none."""
        log = Log(counts, self.time_cell)
        with closing(text.blocks(table, self.encoding, size, counts)) as blocks:
            for block in blocks:
                rows = list(log.rows(block))
                columns = zip(*rows, strict=True) if rows else [()] * len(COLUMNS)
                cells = zip(COLUMNS.items(), columns, strict=True)
                yield pa.table({role: pa.array(each, kind) for (role, (_, kind)), each in cells})
        log.close()


def recognises(head: bytes) -> bool:
    """Not if a header names a position: some tables keep the sentence beside its decoded fields."""
    if not SENTENCE.search(text.opening(head)):
        return False
    roles = [candidates(re.split("[,;\t|]", line)[:200], Columns()) for line in _above(head)]
    return not any(len(each) >= 4 and each.keys() & {"lat", "geometry", "sog"} for each in roles)


def _above(head: bytes) -> list[str]:
    """The lines above the first message's: a header, or a logger's comments."""
    return SENTENCE.split(text.opening(head), 1)[0].splitlines()[:-1][:100]


def _time_column(above: list[str], chosen: Columns) -> tuple[str, tuple[bytes, int] | None]:
    """A heading for the time that keeps any zone which the lines above state, and its cell."""
    heading, time_cell = COLUMNS["time"][0], None
    for line in above:
        delimiter = max(",;\t|", key=line.count)
        cells = line.split(delimiter)[:200]
        places = [each for tied in candidates(cells, chosen).get("time", []) for each in tied]
        if len(cells) > 1 and places and (len(places) > 1 or chosen.time):
            heading, time_cell = cells[places[0]].strip(' "'), (delimiter.encode(), places[0])
            # Its other cells may state the zones of other times.
            above = [other for other in above if other != line]
    stating = (line for line in (heading, *above) if times.zone_in(line) is not None)
    return next(stating, heading)[:200], time_cell


def sniff(table: Input, head: bytes, source: SourceSettings) -> tuple[NmeaDialect, Layout]:
    time_heading, time_cell = _time_column(_above(head), source.columns)
    dialect = NmeaDialect(text.encoding_of(table, head, source.encoding), time_cell)
    places = {role: place for place, role in enumerate(COLUMNS)}
    header = tuple(time_heading if role == "time" else COLUMNS[role][0] for role in COLUMNS)
    layout, messages = Layout(_EXPORT, header, places, ((places["time"],),)), 0
    counts: Counter[str] = Counter()
    with closing(dialect.batches(table, layout, text.SAMPLE_BYTES, counts)) as batches:
        for cells in batches:
            if cells["time"].null_count < len(cells):
                return dialect, layout
            messages += len(cells)
            if messages + counts["reports_read"] >= TIME_WITHIN_MESSAGES:
                break
    if not messages:
        raise MaritadError(
            f"{table} looks like NMEA, but holds no whole AIS message with a right checksum."
        )
    raise MaritadError(
        f"{table} is an NMEA log with no times: an AIS message holds only the second of the "
        "minute. Record it again with a time on each sentence: a tag block's c: field, a $PGHP, "
        "RMC or ZDA line before it, or a time with its date and year on the sentence's own line."
    )


@dataclass
class _Parts:
    """A message so far. `group` and `station` are from its tag block, if it has one."""

    time: str | None
    group: bytes | None
    station: bytes | None
    sentences: list[Any]

    @classmethod
    def of(cls, sentence: Any, tag: bytes, time: str | None) -> "_Parts":
        fields = dict(field.partition(b":")[::2] for field in tag.split(b","))
        group = fields.get(b"g", b"").rpartition(b"-")[2] or None
        return cls(time, group, fields.get(b"s"), [sentence])

    def is_continued_by(self, other: "_Parts") -> bool:
        last, part = self.sentences[-1], other.sentences[0]
        return (
            (last.frag_num + 1, last.frag_cnt, last.seq_id, last.channel)
            == (part.frag_num, part.frag_cnt, part.seq_id, part.channel)
            and other.group in (None, self.group)
            and other.station in (None, self.station)
        )


class Log:
    """Lines in, messages out. A time on a line of its own is for the next sentence only, but a
    GPS receiver's holds until its next one."""

    def __init__(self, counts: Counter[str], time_cell: tuple[bytes, int] | None = None) -> None:
        from pyais.exceptions import AISBaseException, MissingPayloadException
        from pyais.messages import AISSentence, GatehouseSentence

        self._sentence, self._gatehouse = AISSentence, GatehouseSentence
        self._faults = (AISBaseException, MissingPayloadException, ValueError, IndexError)
        self._counts, self._time_cell = counts, time_cell
        self._announced: str | None = None
        self._fix: str | None = None
        self._timed_by_fix: set[int] = set()
        self._unfinished: list[_Parts] = []

    def rows(self, block: bytes, timed: bool = True) -> Iterator[tuple[Any, ...]]:
        """The cells of `COLUMNS`, for each message that these lines complete. They need
        not be `timed` if the caller knows the time."""
        block = block.replace(b"\r", b"\n")
        # The checksum of any span is that of the block up to its two ends.
        upto = np.bitwise_xor.accumulate(np.frombuffer(block, np.uint8)).tobytes()
        leading = last_on_line = None
        for piece in _PIECE.finditer(block):
            before, tag, tag_sum, raw, raw_sum, after = piece.groups()
            if before is not None:
                leading = self._leading_time(before, after) if before or self._time_cell else None
                last_on_line = None
            for beside in (before, after) if before or after else ():
                if beside and _PART_OF_A_SENTENCE.search(beside):
                    self._drop("dropped_broken_message")
            time, tag_is_sound = None, tag is None
            if tag_sum:
                start, end = piece.span("tag")
                tag_is_sound = upto[start - 1] ^ upto[end - 1] == int(tag_sum, 16)
                if tag_is_sound and (stated := _TAG_TIME.search(tag)):
                    time = stated[1].decode()
            if raw is None and tag is not None:
                self._announced = time or self._announced
                self._counts["other_lines"] += block[piece.end() : piece.end() + 1] in b"\n"
                continue
            announced, self._announced = self._announced, None
            if raw is None:
                self._pass_over(before)
                continue
            start, end = piece.span("sentence")
            is_sound = raw_sum and upto[start] ^ upto[end - 4] == int(raw_sum, 16)
            if raw[3:6] not in (b"VDM", b"VDO"):
                self._hear_other(raw, bool(is_sound))
            elif not (is_sound and tag_is_sound):
                self._drop("dropped_bad_checksum" if raw_sum else "dropped_broken_message")
            else:
                last_on_line = (
                    time
                    or announced
                    or leading
                    or _trailing_time(after, block, end)
                    or last_on_line
                )
                if row := self._row(raw, tag, last_on_line):
                    yield row if row[1] or not timed else self._untimed(row)
            if leading and len(after) > 1:
                leading = _logged_time(after) or leading

    def _leading_time(self, before: bytes, after: bytes) -> str | None:
        if self._time_cell:
            delimiter, place = self._time_cell
            if time := _logged_time(b"".join((before + after).split(delimiter)[place : place + 1])):
                return time
        return _logged_time(before)

    def _pass_over(self, line: bytes) -> None:
        """A line with no sentence in it."""
        if _DECODED_REPORT.match(line[:_NEAR_BYTES]) and not _PART_OF_A_SENTENCE.search(line):
            self._drop("dropped_other_layout")
        elif line.strip() and not _PART_OF_A_SENTENCE.search(line):
            self._counts["other_lines"] += 1

    def _hear_other(self, raw: bytes, is_sound: bool) -> None:
        """A sentence that is not AIS may tell the time."""
        if b"VDM," in raw.upper() or (raw.startswith(b"!") and not is_sound):
            return self._drop("dropped_broken_message")
        self._counts["other_lines"] += 1
        if is_sound and raw.startswith(b"$PGHP,1,"):
            with suppress(*self._faults):
                self._announced = f"{self._gatehouse(raw).timestamp}Z"
        elif raw[3:6] in (b"RMC", b"ZDA"):
            fix = None
            if is_sound and (found := _FIX.match(raw)):
                clock, day, month, year = (part.decode() for part in found.groups() if part)
                fix = f"20{year}{month}{day}T{clock}Z"
            if fix != self._fix:
                self._fix, self._timed_by_fix = fix, set()

    def _untimed(self, row: tuple[Any, ...]) -> tuple[Any, ...]:
        """A ship's second position since the GPS spoke shows that the GPS's time is stale."""
        mmsi, _, lat, *others = row
        if self._fix and (lat is None or mmsi not in self._timed_by_fix):
            self._timed_by_fix.update([mmsi] * (lat is not None))
            return mmsi, self._fix, lat, *others
        return row

    def close(self) -> None:
        for _ in self._unfinished:
            self._drop("dropped_broken_message")

    def _drop(self, reason: str) -> None:
        self._counts.update(["reports_read", reason])

    def _row(self, raw: bytes, tag: bytes | None, time: str | None) -> tuple[Any, ...] | None:
        try:
            sentence = self._sentence(raw)
            if sentence.frag_cnt > 1:
                if not (whole := self._joined(_Parts.of(sentence, tag or b"", time))):
                    return None
                sentence, time = (
                    sentence.assemble_from_iterable(whole.sentences),
                    whole.time or time,
                )
            kind = sentence.ais_id
            if 1 <= kind <= _LAST_KIND and len(sentence.bv) >= _BITS.get(kind, _BITS_TO_MMSI):
                if kind not in _BITS:
                    return sentence.bv.get(8, 30), time, *[None] * len(_FIELDS), kind
                told: Any = sentence.decode()
                if kind in _POSITION_REPORTS:
                    motion = told.lat, told.lon, told.speed, told.course
                    return told.mmsi, time, *motion, None, getattr(told, "status", None), None, kind
                return told.mmsi, time, *[getattr(told, name, None) for name in _FIELDS], kind
        except self._faults:
            pass
        self._drop("dropped_broken_message")
        return None

    def _joined(self, part: _Parts) -> _Parts | None:
        """The message that this part completes, if any."""
        (sentence,) = part.sentences
        if sentence.frag_num == 1:
            self._unfinished.append(part)
            if len(self._unfinished) > MOST_UNFINISHED:
                del self._unfinished[0]
                self._drop("dropped_broken_message")
            return None
        for place, begun in reversed(list(enumerate(self._unfinished))):
            if begun.is_continued_by(part):
                begun.sentences.append(sentence)
                is_whole = sentence.frag_num == sentence.frag_cnt
                return self._unfinished.pop(place) if is_whole else None
        self._drop("dropped_broken_message")
        return None


@lru_cache(maxsize=256)
def _logged_time(beside: bytes) -> str | None:
    return times.find_time(beside[-_NEAR_BYTES:].decode(errors="replace"))


def _trailing_time(after: bytes, block: bytes, end: int) -> str | None:
    """The time after a sentence that ends at `end`, or else after the last one on its line."""
    if after and (time := _logged_time(after)):
        return time
    *pieces, _ = _PIECE.finditer(block[end : end + _NEAR_BYTES].partition(b"\n")[0] + b"\n.")
    return _logged_time(pieces[-1]["after"]) if pieces else None
