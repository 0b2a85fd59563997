"""What cleaning drops or cuts as impossible, kept as alerts of their own kinds."""

import numpy as np

from maritad_bench import geo
from maritad_bench.ais.reports import Reports
from maritad_bench.ais.tracks import Tracks, changes, legs_between
from maritad_bench.alerts.grid import Grid
from maritad_bench.alerts.runs import Kind, alerts_of_runs
from maritad_bench.alerts.spool import Records, records
from maritad_bench.geo import Ints
from maritad_bench.windows import CHANNELS

# `kind` is 0 for a sound report.
REPORT = np.dtype(
    [
        ("vessel", "i8"),
        ("vessel_type", "i1"),
        ("track", "i8"),
        ("time_ms", "i8"),
        *((name, "f8") for name in CHANNELS),
        ("kind", "i1"),
        ("dropped", "?"),
    ]
)
REPORTS_AROUND = 30


def faults_of(tracks: Tracks, grid: Grid) -> tuple[Records, Records]:
    """The alerts, scored by their longest leg in NM; and the reports around them, to draw."""
    kept, landed = tracks.reports, _after_jumps(tracks, grid)
    kind = np.zeros(len(kept), np.int8)
    kind[landed] = Kind.JUMP
    doubted = np.concatenate([kept.vessel[landed], tracks.strays.vessel, tracks.shared.vessel])
    rows = np.isin(kept.vessel, doubted)
    reports = np.concatenate(
        [
            _as_records(kept[rows], kind[rows], dropped=False),
            _as_records(tracks.strays, Kind.JUMP, dropped=True),
            _as_records(tracks.shared, Kind.SHARED_ID, dropped=True),
        ]
    )
    reports = reports[np.lexsort([reports[name] for name in ("time_ms", "track", "vessel")])]

    position = geo.points(reports["lat"], reports["lon"])
    leg_in = geo.distance_nm(np.roll(position, 1, axis=0), position)
    leg_in[changes(reports["vessel"], reports["track"])] = 0
    nm = np.where(reports["dropped"], np.maximum(leg_in, np.roll(leg_in, -1)), leg_in)
    at = np.flatnonzero(reports["kind"])
    faulty = reports[at]
    begins = changes(faulty["vessel"], faulty["track"], faulty["kind"])
    begins[1:] |= np.diff(faulty["time_ms"]) > grid.gap_ms
    alerts = alerts_of_runs(
        begins,
        faulty["time_ms"],
        nm[at].round(2),
        **{name: faulty[name] for name in ("vessel", "vessel_type", "kind", "lat", "lon")},
    )
    row = np.arange(len(reports))
    since, until = (np.searchsorted(at, row + n) for n in (-REPORTS_AROUND, REPORTS_AROUND + 1))
    return alerts, reports[since < until]


def _after_jumps(tracks: Tracks, grid: Grid) -> Ints:
    """The reports at which a track is cut for a jump, or returns from a gap too far away."""
    reports, later = tracks.reports, tracks.starts[1:]
    later = later[~changes(reports.vessel, reports.track)[later]]
    no_gap = reports.time_ms[later] - reports.time_ms[later - 1] <= grid.gap_ms
    return later[no_gap | legs_between(reports, later - 1, later).jump]


def _as_records(reports: Reports, kind: Ints | int, dropped: bool) -> Records:
    names = ("vessel", "vessel_type", "track", "time_ms", *CHANNELS)
    columns = {name: getattr(reports, name) for name in names}
    return records(REPORT, len(reports), kind=kind, dropped=dropped, **columns)
