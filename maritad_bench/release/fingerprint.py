"""SHA-256 over values, so that neither Parquet's encoding nor its version can change it."""

import hashlib
import json
from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maritad_bench.release.attributes import Attributes
from maritad_bench.release.manifest import Config, Part


def of_table(table: pa.Table) -> str:
    """Covers each column's name, type, nulls and values, and the order of the rows."""
    return _of_names(
        {name: _of_column(table[name].combine_chunks()) for name in table.column_names}
    )


def of_config(
    splits: Mapping[str, Part], step_hours: float, attributes: Attributes | None = None
) -> str:
    """Covers the attributes that change a result and do not show in the values."""
    parts = {split: part.fingerprint for split, part in splits.items()}
    parts |= {f"{name}-ahead": p.ahead.fingerprint for name, p in splits.items() if p.ahead}
    for name in ("size_nm", "lead_hours", "scored_hours"):
        if (value := getattr(attributes, name, None)) is not None:
            parts[name] = repr(float(value))
    return _of_names(parts | {"step_seconds": str(round(step_hours * 3600))})


def of_release(
    configs: Mapping[str, Config],
    clean: Mapping[int, Part],
    water: Part | None = None,
    events: Part | None = None,
) -> str:
    margins = {f"clean-t{length}": part.fingerprint for length, part in clean.items()}
    for name, part in ("sailed water", water), ("logged events", events):
        if part is not None:
            margins[name] = part.fingerprint
    return _of_names(margins | {name: config.fingerprint for name, config in configs.items()})


def _of_names(digests: Mapping[str, str]) -> str:
    return hashlib.sha256(json.dumps(digests, sort_keys=True).encode()).hexdigest()


def _of_column(column: pa.Array) -> str:
    digest = hashlib.sha256(f"{len(column)} values, {column.null_count} null;".encode())
    if column.null_count:
        digest.update(np.packbits(column.is_null().to_numpy(zero_copy_only=False)).data)
        column = column.drop_null()
    if pa.types.is_list(column.type):
        lengths = pc.list_value_length(column)
        digest.update(f"list;{_of_column(lengths)};{_of_column(column.flatten())}".encode())
    elif pa.types.is_string(column.type):
        digest.update(f"text;{_of_column(pc.binary_length(column))}".encode())
        joined = pc.binary_join(pa.ListArray.from_arrays([0, len(column)], column), "")
        digest.update(joined[0].as_buffer())
    else:
        values = column.to_numpy(zero_copy_only=False)
        if values.dtype.kind == "M":
            values = values.astype("datetime64[ms]").astype(np.int64)
        values = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
        digest.update(values.dtype.str.encode())
        digest.update(values.data)
    return digest.hexdigest()
