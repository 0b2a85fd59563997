"""Batches of rows kept on disk, so that the length of the traffic does not decide the memory."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from maritad_bench.errors import MaritadError
from maritad_bench.geo import Bools

Records: TypeAlias = NDArray[Any]

ROWS_PER_BATCH = 300_000


def records(dtype: np.dtype[Any], size: int, **columns: ArrayLike) -> Records:
    """A structured array. A column that is not given is zero."""
    rows = np.zeros(size, dtype)
    for name, values in columns.items():
        rows[name] = values
    return rows


class Spool:
    """Its files are inside `scratch`, which the caller removes."""

    def __init__(self, scratch: Path, dtype: np.dtype[Any]) -> None:
        self._folder, self.dtype = Path(tempfile.mkdtemp(dir=scratch)), dtype
        self._files: list[Path] = []

    def __iter__(self) -> Iterator[Records]:
        """Small batches come joined, since each costs the detector a call for every length."""
        held: list[Records] = []
        for file in self._files:
            held.append(np.load(file))
            if sum(map(len, held)) >= ROWS_PER_BATCH or file is self._files[-1]:
                yield _joined(held, self.dtype)
                held = []

    def add(self, rows: Records) -> None:
        if not len(rows):
            return
        file = self._folder / f"{len(self._files)}.npy"
        try:
            np.save(file, rows)
        except OSError as error:
            raise MaritadError(
                f"Could not keep the tracks in {tempfile.gettempdir()}: "
                f"{error.strerror or error}. Set TMPDIR to a folder with more room."
            ) from error
        self._files.append(file)

    def where(self, wanted: Callable[[Records], Bools]) -> Records:
        """The wanted rows of every batch, in their order."""
        batches = (np.load(file, mmap_mode="r") for file in self._files)
        return _joined([rows[wanted(rows)] for rows in batches], self.dtype)


def _joined(batches: list[Records], dtype: np.dtype[Any]) -> Records:
    """As bytes, which NumPy copies many times faster than fields."""
    return np.concatenate([np.zeros(0, "u1"), *(rows.view("u1") for rows in batches)]).view(dtype)
