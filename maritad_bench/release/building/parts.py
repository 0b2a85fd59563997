"""The tables of a release, and writing each as a Parquet file."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.release import fingerprint, tables
from maritad_bench.release.building.inject import Anomalies
from maritad_bench.release.manifest import Part
from maritad_bench.synthesis import approach
from maritad_bench.windows import CleanWindows, Windows

_ROWS_PER_GROUP = 16_384


def clean_table(clean: CleanWindows) -> pa.Table:
    extras = {name: tables.lists(values) for name, values in clean.extras.items()}
    return pa.table(tables.identity_columns(clean) | tables.track_columns(clean.padded) | extras)


@dataclass(frozen=True, eq=False)
class SplitTables:
    """A group of vessels' `normal` rows, and the `altered` ones that take the place of `rows`."""

    normal: pa.Table
    altered: pa.Table
    rows: Ints
    slot: Ints

    def with_anomalies(self, count: int) -> pa.Table:
        """Every window in order of id, with the anomalies of the first `count` slots."""
        chosen = np.flatnonzero(self.slot < count)
        if not len(chosen):
            return self.normal
        source = np.arange(len(self.normal))
        source[self.rows[chosen]] = len(self.normal) + chosen
        return pa.concat_tables([self.normal, self.altered]).take(source)


def altered_tables(
    normal: pa.Table, clean: CleanWindows, in_group: Bools, anomalies: Sequence[Anomalies]
) -> SplitTables:
    """`normal` is the group's own table, and says which columns there are."""
    parts, rows, slots = [], [], []
    for each in anomalies:
        here = in_group[each.rows]
        scores = None if each.scores is None else each.scores[here]
        table = row_table(clean[each.rows[here]], each.windows[here], each.labels[here], scores)
        for name in normal.column_names[table.num_columns :]:
            values = each.columns[name][here] if name in each.columns else [None] * len(table)
            table = table.append_column(name, pa.array(values, pa.string()))
        parts.append(table)
        rows.append((in_group.cumsum() - 1)[each.rows[here]])
        slots.append(each.slot[here])
    return SplitTables(normal, pa.concat_tables(parts), np.concatenate(rows), np.concatenate(slots))


def row_table(
    identity: CleanWindows,
    windows: Windows,
    labels: Bools | None = None,
    scores: Floats | None = None,
    dcpa_nm: Floats | None = None,
    empty_columns: Iterable[str] = (),
) -> pa.Table:
    """A split's columns. `dcpa_nm` is by default the least range within the windows."""
    columns = tables.identity_columns(identity) | tables.track_columns(windows)
    labels = np.zeros(windows.shape, bool) if labels is None else labels
    columns["label"] = tables.lists(labels.astype(np.int8))
    unscored = pa.nulls(len(windows), pa.list_(pa.float32()))
    columns["plausibility"] = unscored if scores is None else tables.lists(scores)
    if windows.partner is not None:
        dcpa_nm = approach.dcpa_nm(windows, windows.partner) if dcpa_nm is None else dcpa_nm
        columns |= tables.track_columns(windows.partner, "partner_")
        columns["dcpa_nm"] = pa.array(dcpa_nm)
        columns["risk_level"] = pa.array(approach.risk_level(dcpa_nm), pa.string())
    return pa.table(columns | {name: pa.nulls(len(windows), pa.string()) for name in empty_columns})


def write_parquet(path: Path, table: pa.Table) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(
        table,
        path,
        row_group_size=_ROWS_PER_GROUP,
        compression="zstd",
        # Positions hardly repeat, so a dictionary of them would gain nothing.
        use_dictionary=["vessel", "vessel_type", "risk_level", "label.list.element"],
        write_statistics=False,
    )


def write_part(folder: Path, file: str, table: pa.Table) -> Part:
    write_parquet(folder / file, table)
    part = Part(file=file, fingerprint=fingerprint.of_table(table), windows=len(table))
    if "label" in table.column_names:
        labels = table["label"].combine_chunks()
        labelled = pc.list_parent_indices(labels).filter(pc.not_equal(labels.flatten(), 0))
        part.anomalous_windows, part.anomalous_hours = len(labelled.unique()), len(labelled)
    return part
