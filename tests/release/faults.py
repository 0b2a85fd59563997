"""Planting a fault in a copy of a release, with fingerprints renewed as a faulty builder's are."""

import shutil

import numpy as np
import pyarrow.compute as pc

from maritad_bench.release import fingerprint, tables
from maritad_bench.release.building.parts import write_part
from maritad_bench.release.load import open_release


def with_fault(release, folder, config, change, splits=("test",), ahead=False):
    """`change(table)` gives the faulty table: a split's, or with `ahead` its side table."""
    shutil.copytree(release, folder)
    opened = open_release(folder)
    manifest, chosen = opened.manifest, opened.config(config)
    for split in splits:
        part = chosen.splits[split]
        if ahead:
            part.ahead = write_part(folder, part.ahead.file, change(opened.table(part.ahead)))
        else:
            chosen.splits[split] = write_part(folder, part.file, change(opened.table(part)))
            chosen.splits[split].ahead = part.ahead
    chosen.fingerprint = fingerprint.of_config(chosen.splits, manifest.step_hours, chosen)
    manifest.fingerprint = fingerprint.of_release(
        manifest.configs, manifest.clean, events=manifest.events
    )
    (folder / "manifest.json").write_text(manifest.model_dump_json())
    return open_release(folder)


def edited(column, edit):
    """A change to one list column: `edit(values, labels)` gives its new (N, T) values."""

    def change(table):
        length = len(table["label"][0])
        values = tables.matrix(table, column, length)
        new = edit(values, tables.matrix(table, "label", length) != 0).astype(values.dtype)
        with_nulls = pc.if_else(table[column].is_valid(), tables.lists(new), None)
        return table.set_column(table.column_names.index(column), column, with_nulls)

    return change


def first(mask):
    """Only the first true value."""
    return mask & (np.cumsum(mask).reshape(mask.shape) == 1)


def plus(amount, where=first, decimals=5):
    return lambda values, labels: np.round(values.astype(float) + amount * where(labels), decimals)


def anomalies_first(table):
    labels = tables.matrix(table, "label", len(table["label"][0]))
    return table.take(np.argsort(~labels.any(axis=1), kind="stable"))
