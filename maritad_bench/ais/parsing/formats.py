"""The formats that are read, and the plan for reading one table."""

from collections import Counter
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, field
from typing import Protocol

import pyarrow as pa
import pyarrow.compute as pc

from maritad_bench.ais.parsing import delimited, json_records, nmea, parquet
from maritad_bench.ais.parsing.cells import tidy
from maritad_bench.ais.parsing.columns import Layout
from maritad_bench.ais.parsing.inputs import Input
from maritad_bench.ais.parsing.text import BLOCK_BYTES
from maritad_bench.ais.parsing.times import Clock
from maritad_bench.ais.settings import SourceSettings
from maritad_bench.errors import MaritadError

USUAL_UNITS = {"position": "deg", "speed": "kn", "course": "deg"}


class Dialect(Protocol):
    """How one table is written. `maritad inspect` prints it."""

    def batches(
        self, table: Input, layout: Layout, size: int, counts: Counter[str]
    ) -> Generator[pa.Table, None, None]:
        """The cells of about `size` bytes at a time, with columns named by role. What cannot be
        made a row is added to `counts`, under "reports_read" and under its reason."""


@dataclass(frozen=True)
class Format:
    """`recognises` and `sniff` get a table's first bytes, unpacked. `suffixes` only pick files
    out of folders. A format that is decoded `in_python` gets processes in place of threads."""

    suffixes: tuple[str, ...]
    recognises: Callable[[bytes], bool] | None
    sniff: Callable[[Input, bytes, SourceSettings], tuple[Dialect, Layout]]
    in_python: bool = False


# The first row that recognises a table reads it, and the last takes the rest.
FORMATS = (
    Format(parquet.SUFFIXES, parquet.recognises, parquet.sniff),
    Format(json_records.SUFFIXES, json_records.recognises, json_records.sniff, in_python=True),
    Format(nmea.SUFFIXES, nmea.recognises, nmea.sniff, in_python=True),
    Format(delimited.SUFFIXES, None, delimited.sniff),
)


def format_of(head: bytes) -> Format:
    return next(each for each in FORMATS if each.recognises is None or each.recognises(head))


@dataclass(frozen=True)
class Plan:
    """`two_way_date` is a time in the table that reads both ways, while none of its rows says
    which is meant. `units` holds those of `USUAL_UNITS`' quantities that the recipe, a heading or
    the positions have settled, and `inferred` names those that only the positions showed. Those
    that are `unchecked` look like tenths, and the positions cannot tell."""

    table: Input
    dialect: Dialect
    layout: Layout
    clock: Clock
    in_python: bool = False
    two_way_date: str | None = None
    units: dict[str, str] = field(default_factory=dict)
    inferred: tuple[str, ...] = ()
    unchecked: tuple[str, ...] = ()

    def unit(self, quantity: str) -> str:
        return self.units.get(quantity, USUAL_UNITS[quantity])

    def batches(
        self, counts: Counter[str], size: int = BLOCK_BYTES
    ) -> Generator[dict[str, pa.Array], None, None]:
        """Cells by role, with the keys in the path, and a separate date joined to its time."""
        with closing(self.dialect.batches(self.table, self.layout, size, counts)) as tables:
            for table in tables:
                cells = {role: _in_one_piece(table[role]) for role in table.column_names}
                for role, (_, value) in self.layout.in_path.items():
                    cells[role] = pa.repeat(value.encode(errors="replace").decode(), len(table))
                if "date" in cells:
                    cells["time"] = joined_times(cells.pop("date"), cells["time"])
                if len(table):
                    yield cells

    def fault(self, role: str, what: str) -> MaritadError:
        return MaritadError(f"{self.table}: column {self.layout.heading(role)!r} {what}")


def joined_times(date: pa.Array, time_of_day: pa.Array) -> pa.Array:
    if pa.types.is_timestamp(date.type):
        date = date.cast(pa.date32())
    day, time = (tidy(half.cast(pa.string())) for half in (date, time_of_day))
    day = pc.replace_substring_regex(day, r"[ T]00:00:00(\.0+)?$", "")
    return pc.binary_join_element_wise(day, time, " ")


def _in_one_piece(column: pa.ChunkedArray) -> pa.Array:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
