"""CSV as people save it: finding its encoding, delimiter and header, and parsing it in blocks."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.csv as arrow_csv

from maritad_bench.ais.parsing import text
from maritad_bench.ais.parsing.cells import BLANKS
from maritad_bench.ais.parsing.columns import Layout, layout_of, likeness, positions_in
from maritad_bench.ais.parsing.inputs import EmptyFile, Input, NoReports
from maritad_bench.ais.parsing.text import SAMPLE_BYTES, line_start
from maritad_bench.ais.settings import SourceSettings

SUFFIXES = (".csv", ".tsv", ".txt")
HEADER_WITHIN_LINES = 100
DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}

_LINES_IN_A_CELL = 20
_LINE_BREAK = re.compile(rb"\r\n?|\n")


@dataclass(frozen=True)
class Dialect:
    """`encoding` is None for UTF-8 with Windows-1252 for what is not; `width` counts cells."""

    encoding: str | None
    delimiter: str
    header_line: int
    width: int

    def __str__(self) -> str:
        return f"{self.encoding or 'UTF-8 or Windows-1252'}, {DELIMITERS[self.delimiter]}, " + (
            f"header on line {self.header_line}" if self.header_line else "no header"
        )

    def batches(
        self, table: Input, layout: Layout, size: int, counts: Counter[str]
    ) -> Generator[pa.Table, None, None]:
        """A row of the wrong width is counted."""
        above = self.header_line
        with closing(text.blocks(table, self.encoding, size, counts, _last_row_end)) as blocks:
            for block in blocks:
                while above and block:
                    found = _LINE_BREAK.search(block)
                    block, above = block[found.end() :] if found else b"", above - 1
                if not block:
                    continue
                cells, malformed, lines_used = _parsed(block, self, layout)
                if b'"' in block and lines_used < (block.count(b"\n") or block.count(b"\r")):
                    cells, malformed, _ = _parsed(_one_row_a_line(block, self), self, layout)
                counts["dropped_malformed_row"] += malformed
                counts["reports_read"] += malformed
                yield cells


def sniff(table: Input, head: bytes, source: SourceSettings) -> tuple[Dialect, Layout]:
    encoding = text.encoding_of(table, head, source.encoding)
    with closing(text.blocks(table, encoding, SAMPLE_BYTES, Counter())) as blocks:
        every = (line.decode() for block in blocks for line in block.splitlines())
        lines = list(itertools.islice(every, 2 * HEADER_WITHIN_LINES))
    if not any(line.strip() for line in lines):
        raise EmptyFile(f"{table} is empty. Export it again, or leave it out.")

    rows = (
        (number, delimiter, _cells(line, delimiter))
        for number, line in enumerate(lines[:HEADER_WITHIN_LINES])
        for delimiter in DELIMITERS
        if line.strip() and (delimiter in line or delimiter == ",")
    )
    best, positions = ((-1, 0), 0, ",", [""]), positions_in(source.columns)
    for number, delimiter, header in rows:
        roles = likeness(header, source.columns)
        # Where no name is known, the widest row is the best one to show in the error.
        merit = (roles if roles > 1 else 0), len(header)
        if merit > best[0]:
            best = merit, number, delimiter, header
        if roles >= 5 or (positions and _is_data(header)):
            break
    (roles, _), number, delimiter, header = best
    if not roles and _is_data(header):
        if not positions:
            raise NoReports(
                f"{table} has no header: its first row is {lines[number][:80]!r}. Add one, or "
                "give each column's position in a recipe, as in source.columns.vessel = 1."
            )
        number, header = -1, [f"column {place + 1}" for place in range(len(header))]
    layout = layout_of(table, header, source.columns)

    # Some programs end each row with a delimiter, but not the header, or the other way round.
    body = [_cells(line, delimiter) for line in lines[number + 1 :][:50] if line.strip()]
    width = Counter(map(len, body)).most_common(1)[0][0] if body else len(header)
    surplus = header[width:] + [c for row in body if len(row) == width for c in row[len(header) :]]
    if any(cell.strip() for cell in surplus):
        width = len(header)
    return Dialect(encoding, delimiter, number + 1, width), layout


def _is_data(cells: list[str]) -> bool:
    return sum(bool(re.match(r"\s*[-+]?\d", cell)) for cell in cells) >= 3


def _cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line[:SAMPLE_BYTES]], delimiter=delimiter, skipinitialspace=True))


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
