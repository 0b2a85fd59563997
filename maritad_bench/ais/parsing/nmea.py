"""Raw NMEA 0183, as a receiver logs it. pyais decodes the sentences; this finds their times."""

import re
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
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
_BITS_TO_MMSI, _LAST_KIND = 38, 28
_POSITION_REPORTS = (1, 2, 3, 18, 27)
_FIELDS = ("lat", "lon", "speed", "course", "ship_type")
_SENTENCE = r"[!$][A-Z]{2}VD[MO],\d,\d,"
# What a logger wrote before, a tag block, the sentence, and what a logger wrote after.
_LINE = re.compile(
    rb"(?=.)(?P<before>[^\\!$\n]*)"
    rb"(?:\\(?P<tag>[^\\*\n]*)(?:\*(?P<tag_sum>[0-9A-Fa-f]{1,2})|[^\\\n]*)\\)?"
    rb"(?P<sentence>[!$][^*\n]*(?:\*(?P<sum>[0-9A-Fa-f]{2}))?)?(?P<after>.*)"
)
_TAG_TIME = re.compile(rb"(?:^|,)c:([^,]+)")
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
                rows = list(log.rows(block))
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


class _Log:
    """Lines in, messages out. A time on a line of its own is for the next sentence only."""

    def __init__(self, counts: Counter[str]) -> None:
        from pyais.exceptions import AISBaseException, MissingPayloadException
        from pyais.messages import AISSentence, GatehouseSentence

        self._sentence, self._gatehouse = AISSentence, GatehouseSentence
        self._faults = (AISBaseException, MissingPayloadException, ValueError, IndexError)
        self._counts = counts
        self._announced: str | None = None
        self._unfinished: list[_Parts] = []

    def rows(self, block: bytes) -> Iterator[tuple[Any, ...]]:
        block = block.replace(b"\r", b"\n")
        # The checksum of any span is that of the block up to its two ends.
        upto = np.bitwise_xor.accumulate(np.frombuffer(block, np.uint8)).tobytes()
        for line in _LINE.finditer(block):
            before, tag, tag_sum, raw, raw_sum, after = line.groups()
            time, tag_is_sound = None, tag is None
            if tag_sum:
                start, end = line.span("tag")
                tag_is_sound = upto[start - 1] ^ upto[end - 1] == int(tag_sum, 16)
                if tag_is_sound and (stated := _TAG_TIME.search(tag)):
                    time = stated[1].decode()
            if raw is None and tag is not None:
                self._announced = time or self._announced
                continue
            announced, self._announced = self._announced, None
            if raw is None:
                if after or b"VDM," in before:
                    self._drop("dropped_broken_message")
                continue
            start, end = line.span("sentence")
            is_sound = raw_sum and upto[start] ^ upto[end - 4] == int(raw_sum, 16)
            if raw[3:6] not in (b"VDM", b"VDO"):
                if is_sound and raw.startswith(b"$PGHP,1,"):
                    with suppress(*self._faults):
                        self._announced = f"{self._gatehouse(raw).timestamp}Z"
            elif not (is_sound and tag_is_sound):
                self._drop("dropped_bad_checksum" if raw_sum else "dropped_broken_message")
            elif row := self._row(raw, tag, time or announced or _logged_time(before, after)):
                yield row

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
                    return told.mmsi, time, told.lat, told.lon, told.speed, told.course, None, kind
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


def _logged_time(before: bytes, after: bytes) -> str | None:
    times = _LOGGED_TIME.findall(before[:200]) or _LOGGED_TIME.findall(after[-200:])
    return times[-1].decode().replace(";", " ") if times else None
