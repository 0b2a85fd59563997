"""CSV as people save it: finding its encoding, delimiter and header, and parsing it in blocks."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from maritad_bench.ais.parsing import text
from maritad_bench.ais.parsing.cells import BLANKS
from maritad_bench.ais.parsing.columns import Layout, layout_of, likeness, positions_in
from maritad_bench.ais.parsing.inputs import EmptyFile, Input, NoReports
from maritad_bench.ais.parsing.text import SAMPLE_BYTES, line_start
from maritad_bench.ais.settings import SourceSettings
from maritad_bench.errors import MaritadError

SUFFIXES = (".csv", ".tsv", ".txt")
HEADER_WITHIN_LINES = 100
DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}

_LINES_IN_A_CELL = 20
_LINE_BREAK = re.compile(rb"\r\n?|\n")


# How many known headings a row of cells has.
Likeness: TypeAlias = Callable[[Sequence[str]], int]


@dataclass(frozen=True)
class CsvDialect:
    """`encoding` is None for UTF-8 with Windows-1252 for what is not. `header_line` is 0 if there
    is none. The rows start after `skipped` lines, and have `width` cells."""

    encoding: str | None
    delimiter: str
    header: tuple[str, ...]
    header_line: int
    titles: tuple[str, ...]
    skipped: int
    width: int

    def __str__(self) -> str:
        header = f"header on line {self.header_line}" if self.header_line else "no header"
        return f"{self.encoding or 'UTF-8 or Windows-1252'}, {DELIMITERS[self.delimiter]}, {header}"

    def garbled(self, table: Input, head: bytes) -> str:
        """The opening of an error about the header, if its encoding may be the cause."""
        if self.encoding or not self.header_line or all(h.encode() in head for h in self.header):
            return ""
        return (
            f"{table} is not UTF-8, and its header cannot be read. Give its encoding in a recipe, "
            "as in source.encoding = 'cp949'. Or save it as UTF-8. Read as Windows-1252, "
        )

    def body(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        """The blocks of a table's text, less the lines above its rows."""
        above = self.skipped
        for block in blocks:
            while above and block:
                found = _LINE_BREAK.search(block)
                block, above = block[found.end() :] if found else b"", above - 1
            if block:
                yield block

    def batches(
        self, table: Input, layout: Layout, size: int, counts: Counter[str]
    ) -> Generator[pa.Table, None, None]:
        """Titles, and rows of the wrong width, are counted."""
        counts["other_lines"] += sum(bool(title.strip()) for title in self.titles)
        with closing(text.blocks(table, self.encoding, size, counts, _last_row_end)) as blocks:
            for block in self.body(blocks):
                cells, unused = _parsed(block, self, layout)
                # An open quote swallows the lines after it.
                if b'"' in block and len(cells) + unused.total() < _lines_in(block):
                    block = _one_row_a_line(block, self)
                    cells, unused = _parsed(block, self, layout)
                    if len(cells) + unused.total() < _lines_in(block):
                        cells, unused = _parsed(block.replace(b'"', b""), self, layout)
                counts.update(unused, reports_read=unused["dropped_malformed_row"])
                yield cells


class HeaderRow(NamedTuple):
    """The `cells` of one `split` of a `line`, from 0, of which so many are `known` headings. If
    it `is_missing`, that line is the first row, and the cells only number the columns."""

    line: int
    split: int
    cells: list[str]
    known: int
    is_missing: bool = False


def header_among(
    lines: Iterable[Sequence[list[str]]], likeness: Likeness, last_position: int
) -> HeaderRow:
    """Each line comes as the ways to split it into cells."""
    best = HeaderRow(0, 0, [], 0)
    splits = ((line, *each) for line, ways in enumerate(lines) for each in enumerate(ways))
    for line, split, cells in splits:
        is_row = _numbers_in(cells) >= 2
        known = likeness(cells) if len(cells) > 1 else 0
        known *= known > 1
        # Where no name is known, the widest row is the best one to show in the error.
        if any(cells) and (known, _width(cells)) > (best.known, _width(best.cells)):
            best = HeaderRow(line, split, cells, known)
        if known >= 5 or (is_row and 0 < last_position <= len(cells)):
            break
    if best.known or _numbers_in(best.cells) < 2:
        return best
    numbered = [f"column {place + 1}" for place in range(len(best.cells))]
    return best._replace(cells=numbered, is_missing=True)


def _numbers_in(cells: Sequence[str]) -> int:
    """Times count as numbers. A row has two at least, and a report four."""
    return sum(bool(re.match(r"\s*[-+]?\d", cell)) for cell in cells)


def _width(cells: Sequence[str]) -> int:
    """A spreadsheet pads a title with empty cells, which do not count."""
    return len(cells) if sum(map(bool, cells)) > 1 else min(len(cells), 1)


def dialect_of(
    table: Input,
    head: bytes,
    likeness: Likeness,
    stated_encoding: str | None,
    last_position: int = 0,
    from_r: bool = False,
) -> CsvDialect:
    """How any text table is written. The arguments are those of `tables.sniff_table`."""
    encoding = text.encoding_of(table, head, stated_encoding)
    with closing(text.blocks(table, encoding, SAMPLE_BYTES, Counter())) as blocks:
        every = (line.decode() for block in blocks for line in block.splitlines())
        lines = list(itertools.islice(every, 2 * HEADER_WITHIN_LINES))
    if not any(line.strip() for line in lines):
        raise EmptyFile(f"{table} is empty. Export it again, or leave it out.")

    delimiters = list(DELIMITERS)
    if (stated := re.fullmatch(r'"?sep=(.)"?\1*', lines[0], re.I)) and stated[1] in DELIMITERS:
        delimiters, lines[0] = [stated[1]], ""

    def header_by(delimiters: Sequence[str]) -> HeaderRow:
        splits = ([_cells(line, d) for d in delimiters] for line in lines[:HEADER_WITHIN_LINES])
        return header_among(splits, likeness, last_position)

    found = header_by(delimiters)
    delimiter = delimiters[found.split]
    if not found.known and not found.is_missing and (spaced := header_by([" "])).known > 2:
        if not from_r:
            raise NoReports(f"{table} is separated by spaces. Save it with commas or tabs.")
        found, delimiter = spaced, " "
    header = found.cells
    if found.is_missing and not last_position:
        raise NoReports(
            f"{table} has no header: it has rows such as {lines[found.line][:80]!r}. Add one. Or "
            "give each column's position in a recipe, as in source.columns.vessel = 1."
        )

    # Rows above the header are rows all the same: a file may have been sorted with it.
    above = [_cells(line, delimiter) for line in lines[: found.line]]
    early = (n for n, row in enumerate(above) if len(row) == len(header) and _numbers_in(row) > 3)
    skipped = next(early, found.line + (not found.is_missing))
    body = [_cells(line, delimiter) for line in lines[found.line + 1 :][:50] if line.strip()]
    width = Counter(map(len, body)).most_common(1)[0][0] if body else len(header)
    # Some programs end each row with a delimiter, but not the header, or the other way round.
    surplus = header[width:] + [c for row in body if len(row) == width for c in row[len(header) :]]
    if any(cell.strip() for cell in surplus):
        header = [""] * (from_r and width == len(header) + 1) + header
        width = len(header)
    titles = tuple(lines[: min(skipped, found.line)])
    header_line = 0 if found.is_missing else found.line + 1
    return CsvDialect(encoding, delimiter, tuple(header), header_line, titles, skipped, width)


def sniff(table: Input, head: bytes, source: SourceSettings) -> tuple[CsvDialect, Layout]:
    chosen = source.columns
    last_position = max(positions_in(chosen).values(), default=0)
    known = partial(likeness, chosen=chosen)
    dialect = dialect_of(table, head, known, source.encoding, last_position)
    try:
        layout = layout_of(table, dialect.header, chosen)
    except MaritadError as error:
        raise type(error)(f"{dialect.garbled(table, head)}{error}") from None
    return dialect, replace(layout, titles=dialect.titles)


def _cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line[:SAMPLE_BYTES]], delimiter=delimiter, skipinitialspace=True), [])


def _last_row_end(data: bytes) -> int:
    """Where to cut, so as not to part the lines of a quoted cell."""
    end = cut = line_start(data, 0, len(data))
    if data.find(b'"', max(0, end - SAMPLE_BYTES), end) < 0:
        return end
    for _ in range(_LINES_IN_A_CELL):
        start = line_start(data, 0, max(0, cut - 2))
        if data.count(b'"', start, cut) % 2 and data.count(b'"', 0, start) % 2 == 0:
            return start if data.count(b'"', start, end) % 2 else end
        cut = start
    return end


def _lines_in(block: bytes) -> int:
    """Those that are not empty."""
    letters = np.frombuffer(b"\n" + block, np.uint8)
    is_break = (letters == ord("\n")) | (letters == ord("\r"))
    return int(np.count_nonzero(is_break[:-1] > is_break[1:]))


def _parsed(block: bytes, dialect: CsvDialect, layout: Layout) -> tuple[pa.Table, Counter[str]]:
    """The cells, and the count of the other rows by reason."""
    unused = Counter[str]()

    def skip(row: arrow_csv.InvalidRow) -> str:
        is_blank = not row.text.strip(dialect.delimiter + ' \t"')
        unused["other_lines" if is_blank else "dropped_malformed_row"] += 1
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
    return pa.table({role: cells[str(place)] for role, place in layout.places.items()}), unused


def _one_row_a_line(block: bytes, dialect: CsvDialect) -> bytes:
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
