"""Raw NMEA 0183, as a receiver logs it. pyais decodes the sentences; this finds their times."""

import re
from collections import Counter
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import pyarrow as pa

from maritad_bench.ais.parsing import text
from maritad_bench.ais.parsing.columns import Export, Layout, likeness
from maritad_bench.ais.parsing.inputs import Input
from maritad_bench.ais.settings import Columns, SourceSettings
from maritad_bench.errors import MaritadError

SUFFIXES = (".nmea", ".nm4", ".ais", ".log")
# A log is refused if this many messages open it, and none has a time.
TIME_WITHIN_MESSAGES = 20_000
# A message's parts follow each other closely, even where stations' logs are interleaved.
MOST_UNFINISHED = 32

_COLUMNS = {
    "vessel": ("MMSI", pa.int64()),
    "time": ("time of receipt", pa.string()),
    "lat": ("latitude", pa.float64()),
    "lon": ("longitude", pa.float64()),
    "sog": ("SOG", pa.float64()),
    "cog": ("COG", pa.float64()),
    "vessel_type": ("ship type", pa.int64()),
    "message": ("message type", pa.int64()),
}
_EXPORT = Export("NMEA 0183", "", standard=True)
# The bits that each kind of message needs for the fields that are read. Others are not decoded.
_BITS = {1: 128, 2: 128, 3: 128, 18: 124, 19: 271, 27: 94, 5: 240, 24: 48, 4: 134, 9: 128, 21: 219}
_BITS_TO_MMSI = 38
_FIELDS = ("lat", "lon", "speed", "course", "ship_type")
_SENTENCE = r"[!$][A-Z]{2}VD[MO],\d,\d,"
# What a logger wrote before, a tag block, the sentence, and what a logger wrote after.
_LINE = re.compile(rb"([^\\!$]*)(?:\\([^\\]*)\\)?([!$][^*]*(?:\*[0-9A-Fa-f]{2})?)?(.*)")
_LOGGED_TIME = re.compile(
    rb"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[T _,;]+\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AP]M)?"
    rb"(?: ?(?:Z|UTC|[+-]\d\d:?\d\d))?"
    rb"|\b\d{8}[T _]?\d{6}(?:\.\d+)?Z?|\b[1-4]\d{9}(?:\d{3}){0,3}(?:\.\d+)?\b"
)


@dataclass(frozen=True)
class Dialect:
    encoding: str | None

    def __str__(self) -> str:
        return "sentences, decoded by pyais"

    def batches(
        self, table: Input, layout: Layout, size: int, counts: Counter[str]
    ) -> Generator[pa.Table, None, None]:
        """A row for each message. One that tells no position has none."""
        log = _Log(counts)
        with closing(text.blocks(table, self.encoding, size, counts)) as blocks:
            for block in blocks:
                rows = list(filter(None, map(log.row_of, block.splitlines())))
                columns = zip(*rows, strict=True) if rows else [()] * len(_COLUMNS)
                cells = zip(_COLUMNS.items(), columns, strict=True)
                yield pa.table({role: pa.array(each, kind) for (role, (_, kind)), each in cells})
        log.close()


def recognises(head: bytes) -> bool:
    """Not if a header comes first: some tables keep the sentence beside its decoded fields."""
    start = text.opening(head)
    if not (sentence := re.search(_SENTENCE, start)):
        return False
    above = start[: sentence.start()].splitlines()[:100]
    return not any(likeness(re.split("[,;\t|]", line), Columns()) >= 4 for line in above)


def sniff(table: Input, head: bytes, source: SourceSettings) -> tuple[Dialect, Layout]:
    dialect = Dialect(text.encoding_of(table, head, source.encoding))
    places = {role: place for place, role in enumerate(_COLUMNS)}
    header = tuple(heading for heading, _ in _COLUMNS.values())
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
        "minute. Record it again with a time on each sentence: a tag block's c: field, a $PGHP "
        "line before it, or a date and time at the start or end of its line."
    )


class _Tag(NamedTuple):
    time: str | None = None
    group: int | None = None
    station: str | None = None


@dataclass
class _Unfinished:
    tag: _Tag
    parts: list[Any]

    def is_continued_by(self, sentence: Any, tag: _Tag) -> bool:
        last = self.parts[-1]
        return (
            (last.frag_num + 1, last.frag_cnt, last.seq_id, last.channel)
            == (sentence.frag_num, sentence.frag_cnt, sentence.seq_id, sentence.channel)
            and tag.group in (None, self.tag.group)
            and tag.station in (None, self.tag.station)
        )


@lru_cache(maxsize=1024)
def _tag_of(raw: bytes) -> _Tag | None:
    """None if the block's checksum is wrong."""
    from pyais.messages import TagBlock

    block = TagBlock(raw)
    block.init()
    if not block.is_valid:
        return None
    return _Tag(
        block.receiver_timestamp, block.group and block.group.group_id, block.source_station
    )


class _Log:
    """Lines in, messages out. A time on a line of its own is for the next sentence only."""

    def __init__(self, counts: Counter[str]) -> None:
        from pyais.exceptions import AISBaseException, MissingPayloadException
        from pyais.messages import NMEASentenceFactory

        self._parse = NMEASentenceFactory.produce
        self._faults = (AISBaseException, MissingPayloadException, ValueError, IndexError)
        self._counts = counts
        self._announced: str | None = None
        self._unfinished: list[_Unfinished] = []

    def row_of(self, line: bytes) -> tuple[Any, ...] | None:
        before, block, raw, after = _LINE.match(line).groups()  # type: ignore[union-attr]
        tag = _Tag() if block is None else _tag_of(block)
        if raw is None:
            if block is not None:
                self._announced = (tag and tag.time) or self._announced
            elif b"VDM," in line or after:
                self._announced = None
                self._drop("dropped_broken_message")
            return None
        announced, self._announced = self._announced, None
        is_time = raw.startswith(b"$PGHP,1,")
        if not is_time and raw[3:6] not in (b"VDM", b"VDO"):
            return None
        try:
            sentence = self._parse(raw)
            if is_time:
                self._announced = f"{sentence.timestamp}Z" if sentence.is_valid else None  # type: ignore[attr-defined]
            elif tag is None or not sentence.is_valid:
                self._drop("dropped_bad_checksum")
            else:
                if tag.time is None:
                    tag = _Tag(announced or _logged_time(before, after), tag.group, tag.station)
                return self._message(sentence, tag)
        except self._faults:
            if not is_time:
                self._drop("dropped_broken_message")
        return None

    def close(self) -> None:
        for _ in self._unfinished:
            self._drop("dropped_broken_message")

    def _drop(self, reason: str) -> None:
        self._counts.update(["reports_read", reason])

    def _message(self, sentence: Any, tag: _Tag) -> tuple[Any, ...] | None:
        time = tag.time
        if sentence.frag_cnt > 1:
            if not (whole := self._joined(sentence, tag)):
                return None
            sentence = sentence.assemble_from_iterable(whole.parts)
            time = whole.tag.time or time
        kind = sentence.ais_id
        if not 1 <= kind <= 28 or len(sentence.bv) < _BITS.get(kind, _BITS_TO_MMSI):
            raise ValueError("The message is cut short, or of no known kind.")
        if kind not in _BITS:
            return sentence.bv.get(8, 30), time, *[None] * len(_FIELDS), kind
        message = sentence.decode()
        return message.mmsi, time, *[getattr(message, name, None) for name in _FIELDS], kind

    def _joined(self, sentence: Any, tag: _Tag) -> _Unfinished | None:
        if sentence.frag_num == 1:
            self._unfinished.append(_Unfinished(tag, [sentence]))
            if len(self._unfinished) > MOST_UNFINISHED:
                del self._unfinished[0]
                self._drop("dropped_broken_message")
            return None
        for place, begun in reversed(list(enumerate(self._unfinished))):
            if begun.is_continued_by(sentence, tag):
                begun.parts.append(sentence)
                return (
                    self._unfinished.pop(place) if len(begun.parts) == sentence.frag_cnt else None
                )
        self._drop("dropped_broken_message")
        return None


def _logged_time(before: bytes, after: bytes) -> str | None:
    times = _LOGGED_TIME.findall(before[:200]) or _LOGGED_TIME.findall(after[-200:])
    return times[-1].decode().replace(";", " ") if times else None
