"""The table of formats. Each is one module, and one row here."""

from collections import Counter
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Protocol

import pyarrow as pa

from maritad_bench.ais.parsing import delimited, json_records, nmea, parquet
from maritad_bench.ais.parsing.columns import Layout
from maritad_bench.ais.parsing.inputs import Input
from maritad_bench.ais.settings import SourceSettings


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
