"""Sorting reports by vessel and time, beyond memory if need be.

A vessel's key is a hash, so its top bits deal vessels evenly into buckets. Reports go to disk in
runs that are ordered by bucket, and come back a few buckets at a time to be sorted in memory.
"""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from maritad_bench.ais.reports import SCHEMA, Reports
from maritad_bench.errors import MaritadError
from maritad_bench.geo import Ints

REPORTS_PER_RUN = 500_000
REPORTS_PER_BATCH = 100_000
# Three billion reports, a year of United States traffic, make buckets of under a million.
_BUCKET_BITS = 12
_TIME_BITS = 42
_ROW = np.dtype([(field.name, field.type.to_pandas_dtype()) for field in SCHEMA])
_OPAQUE_ROW = np.dtype((np.void, _ROW.itemsize))


class Sorter:
    """Takes packed reports from any thread, and gives them back a few whole vessels at a time."""

    def __init__(self, spill: IO[bytes]) -> None:
        self._spill, self._lock = spill, Lock()
        self._waiting: list[pa.Table] = []
        self._rows = self._rows_waiting = 0
        # For each run: its first row in the file, and where in the run each bucket starts.
        self._runs: list[tuple[int, Ints]] = []

    def __len__(self) -> int:
        return self._rows + self._rows_waiting

    def add(self, packed: pa.Table) -> None:
        with self._lock:
            self._waiting.append(packed)
            self._rows_waiting += len(packed)
            tables = self._taken() if self._rows_waiting >= REPORTS_PER_RUN else []
        self._write_run(tables)

    def batches(self) -> Iterator[Reports]:
        self._write_run(self._taken())
        starts = np.zeros(2**_BUCKET_BITS + 1, np.int64)
        for _, run in self._runs:
            starts += run
        cuts = np.flatnonzero(np.diff(starts // REPORTS_PER_BATCH)) + 1
        for first, end in zip([0, *cuts], [*cuts, len(starts) - 1], strict=True):
            if size := starts[end] - starts[first]:
                yield _sorted(self._read(first, end, size))

    def _taken(self) -> list[pa.Table]:
        tables, self._waiting, self._rows_waiting = self._waiting, [], 0
        return tables

    def _write_run(self, tables: list[pa.Table]) -> None:
        if not tables:
            return
        rows = np.empty(sum(map(len, tables)), _ROW)
        at = 0
        for table in tables:
            for name in SCHEMA.names:
                rows[name][at : at + len(table)] = table[name].to_numpy()
            at += len(table)
        bucket = ((rows["vessel"] >> 64 - _BUCKET_BITS) + 2 ** (_BUCKET_BITS - 1)).astype(np.uint16)
        starts = np.cumsum(np.bincount(bucket + 1, minlength=2**_BUCKET_BITS + 1), dtype=np.int32)
        rows = rows.view(_OPAQUE_ROW).take(np.argsort(bucket, kind="stable"))
        with self._lock, _room_on_disk():
            self._spill.seek(self._rows * _ROW.itemsize)
            self._spill.write(rows.view(np.uint8).data)
            self._spill.flush()
            self._runs.append((self._rows, starts))
            self._rows += len(rows)

    def _read(self, first: int, end: int, size: int) -> NDArray[Any]:
        """The `size` rows of the buckets from `first` up to `end`."""
        rows, at = np.empty(size, _OPAQUE_ROW), 0
        for origin, starts in self._runs:
            if count := int(starts[end] - starts[first]):
                self._spill.seek((origin + int(starts[first])) * _ROW.itemsize)
                self._spill.readinto(rows[at : at + count].view(np.uint8))  # type: ignore[attr-defined]
                at += count
        return rows


def _sorted(rows: NDArray[Any]) -> Reports:
    fields = rows.view(_ROW)
    track = _ranks(fields["vessel"])
    if fields["track"].any():
        track = _ranks(track * len(rows) + _ranks(fields["track"]))
    if track.max() >> 63 - _TIME_BITS:
        order = np.lexsort([fields["time_ms"], track])
    else:
        order = np.argsort(track << _TIME_BITS | fields["time_ms"])
    fields = rows.take(order).view(_ROW)
    return Reports.unpacked({name: np.ascontiguousarray(fields[name]) for name in SCHEMA.names})


def _ranks(keys: Ints) -> Ints:
    encoded = pc.dictionary_encode(pa.array(np.ascontiguousarray(keys)))
    return np.argsort(np.argsort(encoded.dictionary.to_numpy()))[encoded.indices.to_numpy()]


@contextmanager
def _room_on_disk() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise MaritadError(
            f"Could not sort the reports in {tempfile.gettempdir()}: {error.strerror}. "
            "Set TMPDIR to a folder with more room."
        ) from error


@contextmanager
def sorting() -> Iterator[Sorter]:
    with tempfile.TemporaryFile(prefix="maritad-sort-") as spill:
        yield Sorter(spill)
