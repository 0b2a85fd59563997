"""AIS files, or a DataFrame, read once into even steps on disk.

What cleaning drops or cuts as impossible is kept too, as alerts of their own kinds.
"""

import os
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from maritad_bench import geo
from maritad_bench.ais.columns import EXTRAS_BY_REPORT
from maritad_bench.ais.reports import Reports
from maritad_bench.ais.tally import Tally
from maritad_bench.ais.tracks import Tracks, changes, legs_between
from maritad_bench.ais.traffic import Traffic
from maritad_bench.alerts.records import ALERT, Kind, Records, RowsOnDisk, alerts_of_runs, records
from maritad_bench.alerts.steps import (
    STEP,
    Grid,
    pieces_under_way,
    steps_of_tracks,
    steps_of_windows,
    usual_intervals_minutes,
)
from maritad_bench.errors import MaritadError
from maritad_bench.geo import Floats, Ints
from maritad_bench.windows import CHANNELS, CleanWindows

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Sources: TypeAlias = Source | Iterable[Source]

# From the first to the last report of a piece of track.
SPAN = np.dtype([("vessel", "i8"), ("start_ms", "i8"), ("end_ms", "i8")])
_LONGEST_INTERVAL_HOURS = 48
# `kind` is 0 for a sound report.
REPORT = np.dtype(
    [
        ("vessel", "i8"),
        ("vessel_type", "i1"),
        ("track", "i8"),
        ("time_ms", "i8"),
        *((name, "f8") for name in CHANNELS),
        *((name, column.dtype) for name, column in EXTRAS_BY_REPORT.items()),
        ("kind", "i1"),
        ("dropped", "?"),
    ]
)
_STILL_MS = 600_000


@dataclass(frozen=True, eq=False)
class ResampledTraffic:
    """`steps` and `reports` hold whole vessels in each batch, in order of time. `reports` has the
    dropped ones too, and of a ship that only lies still, one in `_STILL_MS`."""

    grid: Grid
    steps: RowsOnDisk
    spans: RowsOnDisk
    faults: RowsOnDisk
    reports: RowsOnDisk
    tally: Tally

    @classmethod
    def empty(cls, grid: Grid, scratch: Path) -> "ResampledTraffic":
        steps, spans, faults, reports = (
            RowsOnDisk(scratch, of) for of in (STEP, SPAN, ALERT, REPORT)
        )
        return cls(grid, steps, spans, faults, reports, Tally())

    @cached_property
    def fleet(self) -> pd.DataFrame:
        """By key, each vessel that gets under way: its type, its `days` under way and its
        steps `to_score`."""
        columns = ("vessel", "vessel_type", "under_way", "to_score")

        def summed(steps: Records) -> pd.DataFrame:
            frame = pd.DataFrame({name: steps[name] for name in columns})
            return frame.groupby("vessel").agg(
                vessel_type=("vessel_type", "first"),
                under_way=("under_way", "sum"),
                to_score=("to_score", "sum"),
            )

        fleet = pd.concat(map(summed, [np.zeros(0, STEP), *self.steps])).sort_index()
        return fleet.assign(days=fleet.under_way * self.grid.step_days)

    def reports_of(self, vessels: Ints) -> Iterator[tuple[int, Records]]:
        """Each row of `vessels` that has reports, with all of them."""
        rows_of = pd.DataFrame({"vessel": vessels}).groupby("vessel").indices
        for batch in self.reports:
            for reports in np.split(batch, np.flatnonzero(changes(batch["vessel"]))[1:]):
                yield from ((at, reports) for at in rows_of.get(reports["vessel"][0], ()))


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


def usual_interval_minutes(loaded: Traffic) -> float:
    """The median over vessels, so that the talkative do not decide it. 0 if none sails."""
    found: list[Floats] = [np.zeros(0)]
    loaded.sweep(_LONGEST_INTERVAL_HOURS, usual_intervals_minutes, found.append)
    intervals = np.concatenate(found)
    return float(np.median(intervals)) if len(intervals) else 0.0


def traffic_of(loaded: Traffic, grid: Grid, scratch: Path) -> ResampledTraffic:
    traffic = ResampledTraffic.empty(grid, scratch)
    stores = (traffic.steps, traffic.spans, traffic.faults, traffic.reports)

    def keep(batch: tuple[tuple[Records, ...], Counter[str]]) -> None:
        for stored, rows in zip(stores, batch[0], strict=True):
            stored.add(rows)
        traffic.tally.counts.update(batch[1])

    traffic.tally.add(loaded.sweep(grid.gap_hours, partial(_resampled_batch, grid), keep))
    return traffic


def traffic_of_windows(clean: CleanWindows, grid: Grid, scratch: Path) -> ResampledTraffic:
    traffic = ResampledTraffic.empty(grid, scratch)
    traffic.steps.add(steps_of_windows(clean, grid))
    return traffic


def _resampled_batch(grid: Grid, tracks: Tracks) -> tuple[tuple[Records, ...], Counter[str]]:
    counts, reports = Counter[str](), tracks.reports
    spans = records(
        SPAN,
        len(tracks.starts),
        vessel=reports.vessel[tracks.starts],
        start_ms=reports.time_ms[tracks.starts],
        end_ms=reports.time_ms[tracks.ends],
    )
    return (
        steps_of_tracks(tracks, grid, counts),
        spans,
        *_faults_and_reports(tracks, grid),
    ), counts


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


def _faults_and_reports(tracks: Tracks, grid: Grid) -> tuple[Records, Records]:
    kept, landed = tracks.reports, _after_jumps(tracks, grid)
    kind = np.zeros(len(kept), np.int8)
    kind[landed] = Kind.JUMP
    with_faults = np.concatenate([kept.vessel[landed], tracks.strays.vessel, tracks.shared.vessel])
    rows = np.repeat(pieces_under_way(tracks), tracks.ends - tracks.starts + 1)
    rows |= np.isin(kept.vessel, with_faults) | changes(kept.vessel, kept.time_ms // _STILL_MS)
    reports = np.concatenate(
        [
            _as_records(kept[rows], kind[rows], dropped=False),
            _as_records(tracks.strays, Kind.JUMP, dropped=True),
            _as_records(tracks.shared, Kind.SHARED_ID, dropped=True),
        ]
    )
    faults = _fault_alerts(reports[np.isin(reports["vessel"], with_faults)], grid)
    return faults, reports.take(np.lexsort([reports["time_ms"], reports["vessel"]]))


def _fault_alerts(reports: Records, grid: Grid) -> Records:
    """Each is scored by its longest leg, in NM."""
    reports = reports[np.lexsort([reports[name] for name in ("time_ms", "track", "vessel")])]
    position = geo.points(reports["lat"], reports["lon"])
    leg_in = geo.distance_nm(np.roll(position, 1, axis=0), position)
    leg_in[changes(reports["vessel"], reports["track"])] = 0
    nm = np.where(reports["dropped"], np.maximum(leg_in, np.roll(leg_in, -1)), leg_in)
    at = np.flatnonzero(reports["kind"])
    faulty = reports[at]
    begins = changes(faulty["vessel"], faulty["track"], faulty["kind"])
    begins[1:] |= np.diff(faulty["time_ms"]) > grid.gap_ms
    return alerts_of_runs(
        begins,
        faulty["time_ms"],
        nm[at].round(2),
        **{name: faulty[name] for name in ("vessel", "vessel_type", "kind", "lat", "lon")},
    )


def _after_jumps(tracks: Tracks, grid: Grid) -> Ints:
    """The reports at which a track is cut for a jump, or returns from a gap too far away."""
    reports, later = tracks.reports, tracks.starts[1:]
    later = later[~changes(reports.vessel, reports.track)[later]]
    no_gap = reports.time_ms[later] - reports.time_ms[later - 1] <= grid.gap_ms
    return later[no_gap | legs_between(reports, later - 1, later).jump]


def _as_records(reports: Reports, kind: Ints | int, dropped: bool) -> Records:
    names = ("vessel", "vessel_type", "track", "time_ms", *CHANNELS, *EXTRAS_BY_REPORT)
    columns = {name: reports.column(name) for name in names}
    return records(REPORT, len(reports), kind=kind, dropped=dropped, **columns)
