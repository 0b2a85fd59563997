"""Parquet and GeoParquet, in batches."""

import json
import tempfile
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq

from maritad_bench.ais.parsing.columns import Layout, layout_of
from maritad_bench.ais.parsing.inputs import Input, check_expansion, chunks, reading
from maritad_bench.ais.settings import SourceSettings
from maritad_bench.errors import MaritadError

MAGIC = b"PAR1"
ROWS_PER_BATCH = 100_000
# What a report takes as text. Parquet stores repeated rows in next to nothing.
_BYTES_PER_ROW = 50


@contextmanager
def _opened(table: Input) -> Iterator[pq.ParquetFile]:
    with reading(table), ExitStack() as stack:
        stream: IO[bytes] = stack.enter_context(table.file.path.open("rb"))
        if stream.read(4) != MAGIC:
            # Parquet is read from its end, which an archive cannot jump to.
            stream = stack.enter_context(tempfile.TemporaryFile())
            stream.writelines(chunks(table, 2**22))
        file = stack.enter_context(pq.ParquetFile(stream, pre_buffer=False, buffer_size=2**20))
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        expanded = max(
            sum(group.total_byte_size for group in groups), file.metadata.num_rows * _BYTES_PER_ROW
        )
        check_expansion(table, expanded, table.file.path.stat().st_size)
        yield file


def sniff(table: Input, source: SourceSettings) -> Layout:
    with _opened(table) as file:
        schema = file.schema_arrow
    layout = layout_of(table, schema.names, source.columns)
    if "geometry" in layout.places:
        _check_degrees(table, schema, layout.heading("geometry"))
    return layout


def _check_degrees(table: Input, schema: pa.Schema, column: str) -> None:
    try:
        crs = json.loads(schema.metadata[b"geo"])["columns"][column]["crs"]
        projected = crs["type"] == "ProjectedCRS"
    except (KeyError, TypeError, ValueError):
        return  # GeoParquet's default is longitude and latitude.
    if projected:
        raise MaritadError(
            f"{table}: column {column!r} is in the projection {crs.get('name')!r}. "
            "Export it in degrees (EPSG:4326)."
        )


def batches(table: Input, layout: Layout) -> Generator[pa.Table, None, None]:
    """The wanted columns, named by role."""
    names = {role: layout.header[place] for role, place in layout.places.items()}
    with _opened(table) as file:
        wanted = sorted(set(names.values()))
        for batch in file.iter_batches(ROWS_PER_BATCH, columns=wanted, use_threads=False):
            yield pa.table({role: _simple(batch[name]) for role, name in names.items()})


def _simple(column: pa.Array) -> pa.Array:
    if isinstance(column, pa.ExtensionArray):
        column = column.storage
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if kind in (pa.large_string(), pa.string_view(), pa.null()):
        return column.cast(pa.string())
    if pa.types.is_time(kind) or pa.types.is_date(kind) or pa.types.is_decimal(kind):
        return column.cast(pa.string())
    return column
