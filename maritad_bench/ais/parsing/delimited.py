"""CSV as people save it: finding its encoding, delimiter and header, and parsing it in blocks."""

import codecs
import csv
import itertools
import re
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.csv as arrow_csv

from maritad_bench.ais.parsing.columns import Layout, layout_of, likeness
from maritad_bench.ais.parsing.inputs import Input, chunks
from maritad_bench.ais.settings import SourceSettings
from maritad_bench.errors import MaritadError

MAX_LINE_BYTES = 2**20
HEADER_WITHIN_LINES = 100
SAMPLE_BYTES = 2**16
BLOCK_BYTES = 2**22
DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
BLANKS = ["", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None", "\\N", "-"]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_LINES_IN_A_CELL = 20
_LINE_BREAK = re.compile(rb"\r\n?|\n")


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("maritad-cp1252", _as_western)


@dataclass(frozen=True)
class Dialect:
    """`encoding` is None for UTF-8 with Windows-1252 for what is not; `width` counts cells."""

    encoding: str | None
    delimiter: str
    header_line: int
    width: int


def sniff(table: Input, head: bytes, source: SourceSettings) -> tuple[Dialect, Layout]:
    """`head` is the table's first bytes."""
    encoding = _encoding(table, head, source.encoding)
    with closing(_blocks(table, encoding, SAMPLE_BYTES, Counter())) as blocks:
        every = (line.decode() for block in blocks for line in block.splitlines())
        lines = list(itertools.islice(every, 2 * HEADER_WITHIN_LINES))
    if not any(line.strip() for line in lines):
        raise MaritadError(f"{table} is empty. Export it again, or leave it out.")
    if any(line.lstrip().startswith(("!AIVD", "{", "[{")) for line in lines[:1]):
        raise MaritadError(f"{table} holds NMEA sentences or JSON. Decode it to CSV first.")

    rows = (
        (number, delimiter, _cells(line, delimiter))
        for number, line in enumerate(lines[:HEADER_WITHIN_LINES])
        for delimiter in DELIMITERS
        if line.strip() and (delimiter in line or delimiter == ",")
    )
    best = (-1, 0), 0, ",", [""]
    for number, delimiter, header in rows:
        roles = likeness(header, source.columns)
        # Where no name is known, the widest row is the best one to show in the error.
        merit = (roles if roles > 1 else 0), len(header)
        if merit > best[0]:
            best = merit, number, delimiter, header
        if roles >= 6:
            break
    _, number, delimiter, header = best
    layout = layout_of(table, header, source.columns)

    # Some programs end each row with a delimiter, but not the header, or the other way round.
    body = [_cells(line, delimiter) for line in lines[number + 1 :] if line.strip()]
    width = Counter(map(len, body)).most_common(1)[0][0] if body else len(header)
    surplus = header[width:] + [c for row in body if len(row) == width for c in row[len(header) :]]
    if any(cell.strip() for cell in surplus):
        width = len(header)
    return Dialect(encoding, delimiter, number + 1, width), layout


def _cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line[:SAMPLE_BYTES]], delimiter=delimiter, skipinitialspace=True))


def _encoding(table: Input, head: bytes, stated: str | None) -> str | None:
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), stated)
    if encoding is None:
        even, odd = head[:512:2].count(0), head[1:512:2].count(0)
        if max(even, odd) > len(head[:512]) / 4 and min(even, odd) < 8:
            encoding = "utf-16-be" if even > odd else "utf-16-le"
    text = head[:4096].decode(encoding or "latin-1", "replace")
    controls = sum(letter < " " and letter not in "\t\n\r\f\x1a" for letter in text)
    if controls > len(text) / 50:
        raise MaritadError(
            f"{table} is a binary file, not CSV or Parquet. Of archives, zip, gzip and zstd are "
            "read; unpack any other, and save a spreadsheet as CSV."
        )
    return None if encoding and codecs.lookup(encoding).name == "utf-8" else encoding


def _utf8(table: Input, encoding: str | None, size: int) -> Iterator[bytes]:
    if encoding is None:
        yield from chunks(table, size)
        return
    try:
        for text in codecs.iterdecode(chunks(table, size), encoding):
            yield text.encode()
    except UnicodeError as error:
        raise MaritadError(
            f"{table} is truncated, or is not {encoding} text ({error}). "
            "Give its encoding in a recipe as source.encoding."
        ) from error


def _blocks(
    table: Input, encoding: str | None, size: int, counts: Counter[str]
) -> Generator[bytes, None, None]:
    """Whole lines of valid UTF-8."""
    rest = b""
    for chunk in itertools.chain(_utf8(table, encoding, size), [b""]):
        data = rest + chunk
        _check_lines(table, data)
        end = _last_row_end(data) if chunk else len(data)
        block, rest = data[:end], data[end:]
        if not block.isascii():
            try:
                block.decode()
            except UnicodeDecodeError:
                block = block.decode("utf-8", "maritad-cp1252").encode()
                counts["blocks_in_a_code_page"] += 1
            block = block.replace(codecs.BOM_UTF8, b"")
        if block := block if chunk else block.rstrip(b"\x1a"):
            yield block


def _line_start(data: bytes, start: int, end: int) -> int:
    """Just past the last line break in a span, or 0."""
    return data.rfind(b"\n", start, end) + 1 or data.rfind(b"\r", start, end) + 1


def _check_lines(table: Input, data: bytes) -> None:
    start = 0
    while len(data) - start > MAX_LINE_BYTES:
        if not (start := _line_start(data, start, start + MAX_LINE_BYTES + 1)):
            raise MaritadError(
                f"{table} has a line longer than {MAX_LINE_BYTES // 2**20} MiB, so it is not a "
                "table with a report on each line."
            )


def _last_row_end(data: bytes) -> int:
    """Where to cut, so as not to part the lines of a quoted cell."""
    end = cut = _line_start(data, 0, len(data))
    if data.find(b'"', max(0, end - SAMPLE_BYTES), end) < 0:
        return end
    for _ in range(_LINES_IN_A_CELL):
        start = _line_start(data, 0, max(0, cut - 2))
        if data.count(b'"', start, cut) % 2 and data.count(b'"', 0, start) % 2 == 0:
            return start if data.count(b'"', start, end) % 2 else end
        cut = start
    return end


def batches(
    table: Input, dialect: Dialect, layout: Layout, size: int, counts: Counter[str]
) -> Generator[pa.Table, None, None]:
    """The wanted columns as text, named by role. A row of the wrong width is counted."""
    above = dialect.header_line
    with closing(_blocks(table, dialect.encoding, size, counts)) as blocks:
        for block in blocks:
            while above and block:
                found = _LINE_BREAK.search(block)
                block, above = block[found.end() :] if found else b"", above - 1
            if not block:
                continue
            cells, malformed, lines_used = _parsed(block, dialect, layout)
            if b'"' in block and lines_used < (block.count(b"\n") or block.count(b"\r")):
                cells, malformed, _ = _parsed(_one_row_a_line(block, dialect), dialect, layout)
            counts["dropped_malformed_row"] += malformed
            counts["reports_read"] += malformed
            yield cells


def _parsed(block: bytes, dialect: Dialect, layout: Layout) -> tuple[pa.Table, int, int]:
    """The cells, how many rows were malformed, and how many rows there were in all."""
    skipped = Counter[bool]()

    def skip(row: arrow_csv.InvalidRow) -> str:
        skipped[bool(row.text.strip(dialect.delimiter + ' \t"'))] += 1
        return "skip"

    wanted = [str(place) for place in sorted(set(layout.places.values()))]
    cells = arrow_csv.read_csv(
        pa.BufferReader(block),
        arrow_csv.ReadOptions(
            use_threads=False,
            block_size=len(block) + 1,
            column_names=[str(place) for place in range(dialect.width)],
        ),
        arrow_csv.ParseOptions(delimiter=dialect.delimiter, invalid_row_handler=skip),
        arrow_csv.ConvertOptions(
            check_utf8=False,
            column_types=dict.fromkeys(wanted, pa.string()),
            include_columns=wanted,
            null_values=BLANKS,
            strings_can_be_null=True,
        ),
    )
    by_role = pa.table({role: cells[str(place)] for role, place in layout.places.items()})
    return by_role, skipped[True], len(cells) + skipped.total()


def _one_row_a_line(block: bytes, dialect: Dialect) -> bytes:
    """Join the lines of a quoted cell, and unquote a row whose quote never closes: that quote
    would swallow the rows after it."""
    lines, delimiter = block.splitlines(), dialect.delimiter.encode()
    odd = [number for number, line in enumerate(lines) if line.count(b'"') % 2]
    closed = -1
    for first, last in itertools.zip_longest(odd, odd[1:]):
        if first == closed:
            continue
        span = lines[first : last + 1] if last and last - first < _LINES_IN_A_CELL else []
        if span and sum(line.count(delimiter) for line in span) < 2 * (dialect.width - 1):
            lines[first : last + 1] = [b" ".join(span)] + [b""] * (last - first)
            closed = last
        else:
            lines[first] = lines[first].replace(b'"', b"")
    return b"\n".join(lines) + b"\n"
