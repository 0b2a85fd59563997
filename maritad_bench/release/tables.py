"""A release's columns: `(N, T)` arrays to Arrow tables and back, without a copy per row."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from maritad_bench.errors import MaritadError
from maritad_bench.windows import CHANNELS, CleanWindows, Texts, Windows


def lists(values: NDArray[Any]) -> pa.Array:
    """A list column from (N, T)."""
    offsets = np.arange(len(values) + 1, dtype=np.int32) * values.shape[1]
    return pa.ListArray.from_arrays(offsets, values.ravel())


def matrix(table: pa.Table, name: str, length: int) -> NDArray[Any]:
    """A list column as (N, T). Null rows of a float column become NaN."""
    column = table[name].combine_chunks()
    if pc.any(pc.not_equal(pc.list_value_length(column), length)).as_py():
        raise MaritadError(f"Column {name!r} has a row that is not {length} values long.")
    values = column.flatten().to_numpy(zero_copy_only=False).reshape(-1, length)
    if not column.null_count:
        return values
    filled = np.full((len(column), length), np.nan, np.float32)
    filled[column.is_valid().to_numpy(zero_copy_only=False)] = values
    return filled


def texts(table: pa.Table, name: str) -> Texts:
    return np.asarray(table[name].to_numpy(), dtype=str)


def identity_columns(clean: CleanWindows) -> dict[str, pa.Array]:
    return {
        "id": pa.array(clean.id, pa.string()),
        "vessel": pa.array(clean.vessel, pa.string()),
        "vessel_type": pa.array(clean.vessel_type, pa.string()),
        # Parquet has no unit of seconds.
        "start": pa.array(clean.start.astype("datetime64[ms]"), pa.timestamp("ms", "UTC")),
    }


def track_columns(windows: Windows, prefix: str = "") -> dict[str, pa.Array]:
    return {prefix + name: lists(getattr(windows, name)) for name in CHANNELS}


def windows_of(table: pa.Table, length: int, step_hours: float) -> Windows:
    """The tracks of a table, with the partner's where it has them."""

    def ship(prefix: str, partner: Windows | None) -> Windows:
        lat, lon, sog, cog = (matrix(table, prefix + name, length) for name in CHANNELS)
        return Windows(lat, lon, sog, cog, step_hours, partner)

    return ship("", ship("partner_", None) if "partner_lat" in table.column_names else None)


def clean_windows_of(table: pa.Table, length: int, step_hours: float) -> CleanWindows:
    extras = table.column_names[table.column_names.index(CHANNELS[-1]) + 1 :]
    return CleanWindows(
        texts(table, "id"),
        texts(table, "vessel"),
        texts(table, "vessel_type"),
        table["start"].to_numpy().astype("datetime64[s]"),
        windows_of(table, length + 2, step_hours),
        {name: matrix(table, name, length + 2) for name in extras},
    )
