"""Any table that is read whole, such as events or scores: CSV, Parquet, Excel or a DataFrame.

Text is opened as an AIS file is. But where a bad report is counted and left out, a bad row here
is refused.
"""

import datetime
import os
import zipfile
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from maritad_bench.ais.parsing import delimited, parquet, text
from maritad_bench.ais.parsing.delimited import Likeness
from maritad_bench.ais.parsing.inputs import ZIP, File, Input, check_expansion, chunks, reading
from maritad_bench.errors import MaritadError
from maritad_bench.geo import Ints

TableSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame
# Some columns, and the number of each of their rows.
Cells: TypeAlias = tuple[list[pa.ChunkedArray], Ints]
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
# Put after the last row. If the parser never meets it, an open quote has swallowed it.
_END = "\x03"


@dataclass(frozen=True)
class Table:
    """`read` gives the columns at some places of the `header`, and each row's number as a
    spreadsheet shows it. They hold text, unless the source has types of its own. `titles` are the
    lines above the header, and `garbled` opens an error about a header in an unknown encoding."""

    name: str
    header: Sequence[str]
    read: Callable[[Sequence[int]], Cells]
    titles: Sequence[str] = ()
    garbled: str = ""


def sniff_table(
    source: TableSource,
    likeness: Likeness,
    *,
    encoding: str | None = None,
    last_position: int = 0,
    from_r: bool = False,
    name: str = "The table",
) -> Table:
    """The header is the row with the most known headings, which `likeness` counts. It may be
    missing if columns are chosen by position, up to `last_position`. A table `from_r` may be
    separated by spaces, and have row names with no heading. `name` is for a DataFrame."""
    if isinstance(source, pd.DataFrame):
        frame = source if source.index.names == [None] else source.reset_index()
        return Table(name, list(map(str, frame.columns)), partial(_of_frame, frame))
    path = Path(source).expanduser()
    if not path.is_file():
        raise MaritadError(f"There is no file {os.fspath(source)}.")
    file = Input(File(path, path.name))
    with reading(file), path.open("rb") as stream:
        magic = stream.read(4)
    if magic in (*ZIP, _OLD_EXCEL):
        return _of_workbook(file, likeness, last_position)
    with closing(chunks(file, text.SAMPLE_BYTES)) as blocks:
        head = next(blocks, b"")
    if parquet.recognises(head):
        with parquet.opened(file) as stored:
            header = stored.schema_arrow.names
        return Table(str(file), header, partial(_of_parquet, file, header))
    found = delimited.dialect_of(file, head, likeness, encoding, last_position, from_r)
    read = partial(_of_text, file, found)
    return Table(str(file), found.header, read, found.titles, found.garbled(file, head))


def _of_frame(frame: pd.DataFrame, places: Sequence[int]) -> Cells:
    def column(values: pd.Series) -> pa.Array:
        try:
            return pa.array(values)
        except (pa.ArrowException, OverflowError):
            return pa.array(values.astype(str).where(values.notna(), None), pa.string())

    columns = [pa.table([column(frame.iloc[:, at])], ["cells"])[0] for at in places]
    return columns, np.arange(len(frame)) + 1


def _of_parquet(file: Input, header: Sequence[str], places: Sequence[int]) -> Cells:
    with parquet.opened(file) as stored:
        table = stored.read(list(dict.fromkeys(header[at] for at in places)))
    return [table[header[at]] for at in places], np.arange(len(table)) + 1


def _of_text(file: Input, dialect: delimited.CsvDialect, places: Sequence[int]) -> Cells:
    blocks = text.blocks(file, dialect.encoding, text.BLOCK_BYTES, Counter())
    data = b"".join([*dialect.body(blocks), f"\n{_END}\n".encode()])
    odd: list[arrow_csv.InvalidRow] = []

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        odd.append(row)
        return "skip"

    names = [str(place) for place in range(max(dialect.width, len(dialect.header)))]
    wanted = [names[at] for at in places]
    with reading(file):
        table = arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(
                use_threads=False, block_size=2**24, column_names=names[: dialect.width]
            ),
            arrow_csv.ParseOptions(
                delimiter=dialect.delimiter,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                include_columns=list(dict.fromkeys(wanted)),
                include_missing_columns=True,
            ),
        )
    rows = np.delete(np.arange(len(table) + len(odd)), [row.number - 1 for row in odd])
    # Two stray quotes make one cell of the rows between them.
    row_in_cell = rf"[\r\n][^\r\n]*(\{dialect.delimiter}[^\r\n]*){{{dialect.width - 1}}}"
    is_broken = b'"' in data and any(
        pc.any(pc.match_substring_regex(cells, row_in_cell + r"|[\r\n]\d{7,}\W")).as_py()
        for cells in table.columns
    )
    if is_broken or not odd or odd[-1].text.strip() != _END:
        raise MaritadError(f'{file} has a quote (") that is never closed. Close it or remove it.')
    for row in odd[:-1]:
        if row.text.strip(dialect.delimiter + ' \t"'):
            raise MaritadError(
                f"{file}: row {dialect.skipped + row.number} has {row.actual_columns} cells, and "
                f"the header {len(dialect.header)}. Put quotes around a cell that holds the "
                "separator."
            )
    # The line break before the end mark may have made an empty row.
    size = len(table) - data.endswith((f"\n\n{_END}\n".encode(), f"\n\r\n{_END}\n".encode()))
    return [table[name][:size] for name in wanted], rows[:size] + dialect.skipped + 1


def _of_workbook(file: Input, likeness: Likeness, last_position: int) -> Table:
    """The one sheet that has the likeliest header."""
    from python_calamine import CalamineError, CalamineWorkbook

    with reading(file), file.file.path.open("rb") as stream:
        if zipfile.is_zipfile(stream):
            size = sum(member.file_size for member in zipfile.ZipFile(stream).infolist())
            check_expansion(file, size, file.file.path.stat().st_size)
        stream.seek(0)
        try:
            book = CalamineWorkbook.from_filelike(stream)
            sheets = {
                name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
                for name in book.sheet_names
            }
        except CalamineError as error:
            raise MaritadError(
                f"{file} cannot be read as a spreadsheet ({error}). Unpack it if it is an "
                "archive, or save it again with no password."
            ) from error
    found = {}
    for name, rows in sheets.items():
        top = [list(map(cell_text, row)) for row in rows[: delimited.HEADER_WITHIN_LINES]]
        if any(map(any, top)):
            found[name] = delimited.header_among([[row] for row in top], likeness, last_position)
    if not found:
        raise MaritadError(f"{file} is empty.")
    most = max(each.known for each in found.values())
    best = [name for name, each in found.items() if each.known == most]
    if len(best) > 1 and (most or last_position):
        raise MaritadError(
            f"{file} has such a table on the sheets {best[0]!r} and {best[1]!r}. Put all its "
            "rows on one sheet."
        )
    rows, header = sheets[best[0]], found[best[0]]
    skipped = header.line if header.is_missing else header.line + 1

    def read(places: Sequence[int]) -> Cells:
        columns = [_of_sheet([row[at] for row in rows[skipped:]]) for at in places]
        return columns, np.arange(skipped, len(rows)) + 1

    titles = [" ".join(map(cell_text, row)) for row in rows[: header.line]]
    return Table(str(file), header.cells, read, titles)


def _of_sheet(cells: list[Any]) -> pa.ChunkedArray:
    # A workbook does not tell midnight from a date alone, but the other cells do.
    if any(isinstance(cell, datetime.datetime) for cell in cells):
        cells = [f"{cell} 00:00:00" if type(cell) is datetime.date else cell for cell in cells]
    return pa.chunked_array([list(map(cell_text, cells))], pa.string())


def cell_text(cell: Any) -> str:
    """A typed cell as a CSV file would have it."""
    if cell is None or cell != cell:
        return ""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()
