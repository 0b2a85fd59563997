"""The stretch of track and scores around an alert or an event, for drawing."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from maritad_bench.alerts.records import Kind, Records, RowsOnDisk, records
from maritad_bench.alerts.scan import Scan
from maritad_bench.alerts.traffic import REPORTS_AROUND
from maritad_bench.geo import Ints
from maritad_bench.windows import CHANNELS

POINT = np.dtype(
    [("time_ms", "i8"), *((name, "f8") for name in (*CHANNELS, "score")), ("dropped", "?")]
)
STEPS_AROUND, MOST_STEPS_AROUND = 24, 72
_MS_PER_DAY = 86_400_000


@dataclass(frozen=True, eq=False)
class Excerpt:
    """Two tracks of `POINT`. The partner's is empty for a lone ship."""

    own: Records
    partner: Records


def excerpts_of(scan: Scan, alerts: Records) -> Iterator[Excerpt]:
    """One for each alert. Those of cleaning show the reports themselves, and the others steps."""
    traffic, step_ms = scan.traffic, scan.traffic.grid.step_ms
    start, peak, end = (alerts[name] // step_ms for name in ("start_ms", "peak_ms", "end_ms"))
    since = np.maximum(start - STEPS_AROUND, peak - MOST_STEPS_AROUND)
    until = np.minimum(end + STEPS_AROUND, peak + MOST_STEPS_AROUND)
    ships = alerts["vessel"], alerts["partner"]
    own, partner = (_rows_by_vessel(traffic.steps, ship, "step", since, until) for ship in ships)
    # A pair is scored under one of its ships, which need not be the one that an event names.
    forward, backward = (_rows_by_vessel(scan.scores, ship, "step", since, until) for ship in ships)
    days = (alerts["peak_ms"] + side * _MS_PER_DAY for side in (-1, 1))
    around = _rows_by_vessel(traffic.reports, ships[0], "time_ms", *days)

    for at, alert in enumerate(alerts):
        if alert["kind"] >= Kind.JUMP:
            middle = int(np.searchsorted(around[at]["time_ms"], alert["peak_ms"]))
            rows = around[at][max(middle - REPORTS_AROUND, 0) : middle + REPORTS_AROUND + 1]
            track = _points(rows, rows["time_ms"])
            track["dropped"] = rows["dropped"]
            track["score"][rows["time_ms"] == alert["peak_ms"]] = alert["score"]
        else:
            track = _points(own[at], own[at]["step"] * step_ms)
            for scored, other in ((forward[at], alert["partner"]), (backward[at], alert["vessel"])):
                scored = scored[scored["partner"] == other]
                track["score"][np.searchsorted(own[at]["step"], scored["step"])] = scored["score"]
        yield Excerpt(track, _points(partner[at], partner[at]["step"] * step_ms))


def _rows_by_vessel(
    stored: RowsOnDisk, vessels: Ints, clock: str, since: Ints, until: Ints
) -> list[Records]:
    """For each vessel, its rows between two times, in order of time."""
    parts: list[list[Records]] = [[np.zeros(0, stored.dtype)] for _ in vessels]
    for rows in stored:
        rows = rows[np.isin(rows["vessel"], vessels)]
        rows = rows[np.argsort(rows["vessel"], kind="stable")]
        keys = np.ascontiguousarray(rows["vessel"])
        first, last = (np.searchsorted(keys, vessels, side) for side in ("left", "right"))
        for at in np.flatnonzero(first < last):
            own = rows[first[at] : last[at]]
            parts[at].append(own[(own[clock] >= since[at]) & (own[clock] <= until[at])])
    joined = map(np.concatenate, parts)
    return [rows[np.argsort(rows[clock], kind="stable")] for rows in joined]


def _points(rows: Records, time_ms: Ints) -> Records:
    channels = {name: rows[name] for name in CHANNELS}
    return records(POINT, len(rows), time_ms=time_ms, score=np.nan, **channels)
