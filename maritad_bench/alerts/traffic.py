"""AIS files, or a DataFrame, read once into passages on disk."""

import os
import tempfile
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from maritad_bench.ais.tally import Tally
from maritad_bench.ais.tracks import Tracks
from maritad_bench.ais.traffic import Traffic as Loaded
from maritad_bench.alerts.faults import REPORT, faults_of
from maritad_bench.alerts.grid import Grid, usual_intervals_minutes
from maritad_bench.alerts.passages import STEP, passages_of, passages_of_windows
from maritad_bench.alerts.runs import ALERT
from maritad_bench.alerts.spool import Records, Spool, records
from maritad_bench.errors import MaritadError
from maritad_bench.geo import Floats
from maritad_bench.windows import CleanWindows

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Sources: TypeAlias = Source | Iterable[Source]

# From the first to the last report of a piece of track.
SPAN = np.dtype([("vessel", "i8"), ("start_ms", "i8"), ("end_ms", "i8")])
_LONGEST_INTERVAL_HOURS = 48


@dataclass(frozen=True, eq=False)
class Traffic:
    """`steps` holds whole vessels in each batch, and `fault_reports` what is around `faults`."""

    grid: Grid
    steps: Spool
    spans: Spool
    faults: Spool
    fault_reports: Spool
    tally: Tally

    @classmethod
    def empty(cls, grid: Grid, scratch: Path) -> "Traffic":
        steps, spans, faults, around = (Spool(scratch, of) for of in (STEP, SPAN, ALERT, REPORT))
        return cls(grid, steps, spans, faults, around, Tally())

    @cached_property
    def fleet(self) -> pd.DataFrame:
        """By key, each vessel that gets under way: its type, its `days` under way and its
        `watched` steps."""
        columns = ("vessel", "vessel_type", "under_way", "watched")

        def summed(steps: Records) -> pd.DataFrame:
            frame = pd.DataFrame({name: steps[name] for name in columns})
            return frame.groupby("vessel").agg(
                vessel_type=("vessel_type", "first"),
                under_way=("under_way", "sum"),
                watched=("watched", "sum"),
            )

        fleet = pd.concat(map(summed, [np.zeros(0, STEP), *self.steps])).sort_index()
        return fleet.assign(days=fleet.under_way * self.grid.step_days)


def paths_of(sources: Sources, scratch: Path, on_ray: bool) -> list[str]:
    """A DataFrame goes through a Parquet file, and so is read by the same rules as any file."""

    def saved(frame: pd.DataFrame) -> str:
        if on_ray:
            raise MaritadError("Ray reads files. Save the DataFrame where every node can see it.")
        path = Path(tempfile.mkdtemp(dir=scratch), "DataFrame.parquet")
        pq.write_table(_as_arrow(frame), path)
        return str(path)

    listed = [sources] if isinstance(sources, str | os.PathLike | pd.DataFrame) else sources
    return [saved(each) if isinstance(each, pd.DataFrame) else os.fspath(each) for each in listed]


def usual_interval_minutes(loaded: Loaded) -> float:
    """The median over vessels, so that the talkative do not decide it. 0 if none sails."""
    found: list[Floats] = [np.zeros(0)]
    loaded.sweep(_LONGEST_INTERVAL_HOURS, usual_intervals_minutes, found.append)
    intervals = np.concatenate(found)
    return float(np.median(intervals)) if len(intervals) else 0.0


def traffic_of(loaded: Loaded, grid: Grid, scratch: Path) -> Traffic:
    traffic = Traffic.empty(grid, scratch)
    spools = (traffic.steps, traffic.spans, traffic.faults, traffic.fault_reports)

    def keep(batch: tuple[tuple[Records, ...], Counter[str]]) -> None:
        for spool, rows in zip(spools, batch[0], strict=True):
            spool.add(rows)
        traffic.tally.counts.update(batch[1])

    traffic.tally.add(loaded.sweep(grid.gap_hours, partial(_batch, grid), keep))
    return traffic


def traffic_of_windows(clean: CleanWindows, grid: Grid, scratch: Path) -> Traffic:
    traffic = Traffic.empty(grid, scratch)
    traffic.steps.add(passages_of_windows(clean, grid))
    return traffic


def _batch(grid: Grid, tracks: Tracks) -> tuple[tuple[Records, ...], Counter[str]]:
    counts, reports = Counter[str](), tracks.reports
    spans = records(
        SPAN,
        len(tracks.starts),
        vessel=reports.vessel[tracks.starts],
        start_ms=reports.time_ms[tracks.starts],
        end_ms=reports.time_ms[tracks.ends],
    )
    return (passages_of(tracks, grid, counts), spans, *faults_of(tracks, grid)), counts


def _as_arrow(frame: pd.DataFrame) -> pa.Table:
    """With its index, if that has a name or holds times. A column of mixed kinds becomes text."""
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
        frame = frame.rename_axis("time")
    levels = [name for name in frame.index.names if name is not None and name not in frame]
    frame = frame.reset_index(levels) if levels else frame
    columns = []
    for _, column in frame.items():
        try:
            columns.append(pa.array(column, from_pandas=True))
        except (pa.ArrowException, TypeError, ValueError):
            columns.append(
                pa.array(column.astype(object).map(str, na_action="ignore"), pa.string())
            )
    return pa.table(columns, names=[str(name) for name in frame.columns])
