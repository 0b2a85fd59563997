"""Parquet and GeoParquet, in batches."""

import json
import tempfile
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq

from maritad_bench.ais.parsing.columns import Layout, layout_of
from maritad_bench.ais.parsing.inputs import Input, check_expansion, chunks, reading
from maritad_bench.ais.settings import SourceSettings
from maritad_bench.errors import MaritadError

SUFFIXES = (".parquet", ".geoparquet", ".pq")
MAGIC = b"PAR1"
# What a report takes as text. Parquet stores repeated rows in next to nothing.
_BYTES_PER_ROW = 50


@contextmanager
def opened(table: Input) -> Iterator[pq.ParquetFile]:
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


@dataclass(frozen=True)
class ParquetDialect:
    def __str__(self) -> str:
        return "Parquet"

    def batches(
        self, table: Input, layout: Layout, size: int, counts: Counter[str]
    ) -> Generator[pa.Table, None, None]:
        names = {role: layout.header[place] for role, place in layout.places.items()}
        with opened(table) as file:
            wanted, rows = sorted(set(names.values())), max(1, size // _BYTES_PER_ROW)
            for batch in file.iter_batches(rows, columns=wanted, use_threads=False):
                yield pa.table({role: _simple(batch[name]) for role, name in names.items()})


def recognises(head: bytes) -> bool:
    return head.startswith(MAGIC)


def sniff(table: Input, head: bytes, source: SourceSettings) -> tuple[ParquetDialect, Layout]:
    with opened(table) as file:
        schema = file.schema_arrow
    layout = layout_of(table, schema.names, source.columns)
    if "geometry" in layout.places:
        layout = replace(layout, crs=_crs(table, schema, layout.heading("geometry")))
    return ParquetDialect(), layout


def _crs(table: Input, schema: pa.Schema, column: str) -> str | None:
    """What GeoParquet calls the column's reference system: PROJJSON, or a name."""
    try:
        crs = json.loads(schema.metadata[b"geo"])["columns"][column]["crs"]
    except (KeyError, TypeError, ValueError, RecursionError):
        return None
    if not isinstance(crs, dict):
        return str(crs)[:60] if crs else None
    code = crs["id"] if isinstance(crs.get("id"), dict) else {}
    names = [crs.get("name"), code and f"{code.get('authority')}:{code.get('code')}"]
    name = ", ".join(str(name)[:60] for name in names if name)
    if crs.get("type") == "ProjectedCRS":
        raise MaritadError(
            f"{table}: column {column!r} is in a projected CRS ({name}). "
            "Export it in degrees (EPSG:4326)."
        )
    return name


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
