"""The alerts as one HTML page that needs no network. Its scripts are in assets/."""

from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from maritad_bench import geo
from maritad_bench.ais.reports import keys_of
from maritad_bench.alerts import excerpts, summary
from maritad_bench.alerts.coast import coast_around
from maritad_bench.alerts.events import times_ms
from maritad_bench.alerts.output import as_records
from maritad_bench.alerts.records import ALERT, Records, records
from maritad_bench.alerts.scan import Scan
from maritad_bench.geo import Floats
from maritad_bench.support.offline_page import offline_page
from maritad_bench.support.progress import progress

# Of what ships did, and as many again of faults in the data. An alert takes about 5 kB.
MOST_ALERTS = 2_500


def page(scan: Scan, found: pd.DataFrame | None, tolerance_minutes: float) -> str:
    shown = scan.table.groupby("data_fault").cumcount().to_numpy() < MOST_ALERTS
    rows, spans, notes = as_records(scan.table[shown]), scan.alerts[shown], summary.notes(scan)
    if not shown.all():
        notes.append(f"This page has {shown.sum():,} of the alerts, and alerts.csv has them all.")
    if not geo.has_coastline():
        notes.append("The maps have no coast, since roaring-landmask is not installed.")
    events = [] if found is None else as_records(found)
    if found is not None:
        spans = np.r_[spans, _event_spans(found, tolerance_minutes)]
    tally, places = scan.traffic.tally, [geo.points(scan.table["lat"], scan.table["lon"])[shown]]
    ships = set(np.r_[spans["vessel"], spans["partner"]].tolist())
    with progress("Drawing maps", len(spans)) as advance:
        drawn = excerpts.excerpts_of(scan, spans)
        for row, span, excerpt in zip(rows + events, spans, drawn, strict=True):
            row["drawing"] = _drawing(scan, span, excerpt) if len(excerpt.own) else None
            places.append(geo.points(excerpt.own["lat"], excerpt.own["lon"]))
            ships.update(int(track["vessel"][0]) for track in excerpt.nearby)
            advance(1)
    coast = coast_around(np.concatenate(places)) if geo.has_coastline() else []
    content = {
        "step_seconds": scan.traffic.grid.step_ms / 1000,
        "gap_seconds": scan.traffic.grid.gap_ms / 1000,
        "nearby": {"ships": excerpts.NEARBY_SHIPS, "nm": excerpts.NEARBY_NM},
        "names": sorted(
            [tally.names[k], v] for k, v in tally.by_vessel("name").items() if k in ships
        ),
        "alerts": rows,
        "events": events,
        "region": [ring.tolist() for ring in scan.region.rings] if scan.region else [],
        "coast": [_differences(ring.T * 1e4) for ring in coast],
    }
    return offline_page(
        files("maritad_bench.alerts") / "assets",
        "alerts.html.j2",
        ["tracks.js", "map.js", "charts.js", "detail.js", "main.js"],
        detector=scan.detector.scorer.name,
        caution=summary.DISCLAIMER,
        facts=summary.facts(scan),
        unscored=summary.unscored(scan),
        notes=notes,
        content=content,
    )


def _event_spans(found: pd.DataFrame, tolerance_minutes: float) -> Records:
    """The events in the form of alerts, each widened by its tolerance."""
    time_ms, tolerance_ms = times_ms(found), round(tolerance_minutes * 60_000)
    return records(
        ALERT,
        len(found),
        vessel=keys_of(found["vessel"]),
        partner=keys_of(found["partner"].fillna("")),
        start_ms=time_ms - tolerance_ms,
        peak_ms=time_ms,
        end_ms=times_ms(found, "end") + tolerance_ms,
    )


def _drawing(scan: Scan, alert: np.void, excerpt: excerpts.Excerpt) -> dict[str, Any]:
    """Times are seconds from the peak. tracks.js unpacks a track."""

    def track(reports: Records) -> dict[str, Any]:
        seconds = (reports["time_ms"] - alert["peak_ms"]) / 1000
        return {
            "vessel": scan.traffic.tally.names[reports["vessel"][0]],
            "path": _differences(np.array([seconds, reports["lon"] * 1e5, reports["lat"] * 1e5])),
            "motion": _differences(np.nan_to_num([reports["sog"] * 10, reports["cog"]], nan=-1)),
            "dropped": np.flatnonzero(reports["dropped"]).tolist(),
        }

    scores = np.sort(excerpt.scores, order="step")
    return {
        "span": [int(alert[end] - alert["peak_ms"]) / 1000 for end in ("start_ms", "end_ms")],
        "own": track(excerpt.own),
        "partner": track(excerpt.partner) if len(excerpt.partner) else None,
        "nearby": list(map(track, excerpt.nearby)),
        "scored": _differences(
            (scores["step"] * scan.traffic.grid.step_ms - alert["peak_ms"]) / 1000
        ),
        "scores": [float(f"{score:.4g}") for score in scores["score"].tolist()],
        "flagged": np.flatnonzero(scan.rates.of(scores) <= scan.alert_rate).tolist(),
    }


def _differences(values: Floats) -> Any:
    """Each whole number less the one before it, which takes a third of the digits."""
    return np.diff(np.rint(values).astype(np.int64), prepend=0).tolist()
