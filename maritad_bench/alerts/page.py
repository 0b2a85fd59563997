"""The alerts as one HTML page that needs no network. Each map is projected here, in advance."""

import base64
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, StrictUndefined

from maritad_bench import geo
from maritad_bench.ais.reports import keys_of
from maritad_bench.alerts import summary
from maritad_bench.alerts.events import times_ms
from maritad_bench.alerts.excerpts import Excerpt, excerpts_of
from maritad_bench.alerts.output import as_records
from maritad_bench.alerts.records import ALERT, Kind, Records, records
from maritad_bench.alerts.scan import Scan
from maritad_bench.board.content_policy import content_policy
from maritad_bench.geo import Floats
from maritad_bench.support.progress import progress

# Of the detector's, and as many again of cleaning's. An alert takes about 3 kB.
MOST_ALERTS = 2_500
COAST_CELLS = 64
_SMALLEST_REACH_NM = 1.0
_UNITS = 1000


def page(scan: Scan, found: pd.DataFrame | None, tolerance_minutes: float) -> str:
    faulty = scan.alerts["kind"] >= Kind.JUMP
    shown = np.r_[np.flatnonzero(~faulty)[:MOST_ALERTS], np.flatnonzero(faulty)[:MOST_ALERTS]]
    notes = summary.notes(scan)
    if len(shown) < len(scan.alerts):
        notes.append(f"This page has {len(shown):,} of the alerts, and alerts.csv has them all.")
    if not geo.has_coastline():
        notes.append("The maps have no coast, since roaring-landmask is not installed.")
    content = {
        "gap_seconds": scan.traffic.grid.gap_ms / 1000,
        "alerts": _drawn(scan, scan.table.iloc[shown], scan.alerts[shown]),
        "events": [],
    }
    if found is not None:
        content["events"] = _drawn(scan, found, event_spans(found, tolerance_minutes))
    style, script = _asset("style.css"), _asset("drawing.js") + _asset("main.js")
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.from_string(_asset("alerts.html.j2")).render(
        detector=scan.detector.scorer.name,
        caution=summary.DISCLAIMER,
        facts=summary.facts(scan),
        unscored=summary.unscored(scan),
        notes=notes,
        tolerance_minutes=f"{tolerance_minutes:g}",
        content=content,
        style=style,
        script=script,
        policy=content_policy(style, script),
    )


def event_spans(found: pd.DataFrame, tolerance_minutes: float) -> Records:
    """The events in the form of alerts, each as long as its tolerance."""
    time_ms, tolerance_ms = times_ms(found), round(tolerance_minutes * 60_000)
    return records(
        ALERT,
        len(found),
        vessel=keys_of(found["vessel"]),
        partner=keys_of(found["partner"].fillna("")),
        start_ms=time_ms - tolerance_ms,
        peak_ms=time_ms,
        end_ms=time_ms + tolerance_ms,
    )


def _drawn(scan: Scan, table: pd.DataFrame, alerts: Records) -> list[dict[str, Any]]:
    rows = as_records(table)
    with progress("Drawing maps", len(rows)) as advance:
        for row, alert, excerpt in zip(rows, alerts, excerpts_of(scan, alerts), strict=True):
            row["drawing"] = _drawing(alert, excerpt) if len(excerpt.own) else None
            advance(1)
    return rows


def _drawing(alert: np.void, excerpt: Excerpt) -> dict[str, Any]:
    """Times are seconds from the peak. The map runs from -1000 to 1000, with north at the top."""
    both = np.concatenate([excerpt.own, excerpt.partner])
    lat, lon = both["lat"], both["lon"][0] + geo.wrap_degrees(both["lon"] - both["lon"][0])
    centre = geo.points(lat.min() + lat.max(), lon.min() + lon.max()) / 2
    at_lat = centre[0]
    reach = np.abs(geo.offset_nm(centre, geo.points(lat, lon), at_lat)).max()
    reach = max(1.2 * float(reach), _SMALLEST_REACH_NM)
    ticks = np.linspace(-reach, reach, COAST_CELLS)
    cells = geo.shifted(centre, np.stack(np.meshgrid(ticks, -ticks), axis=-1), at_lat)
    land = geo.on_land(cells[..., 0], cells[..., 1]) if geo.has_coastline() else np.zeros(0, bool)

    def track(points: Records) -> dict[str, Any]:
        east, north = geo.offset_nm(centre, geo.points(points["lat"], points["lon"]), at_lat).T
        return {
            "t": ((points["time_ms"] - alert["peak_ms"]) // 1000).tolist(),
            "x": np.rint(east / reach * _UNITS).astype(int).tolist(),
            "y": np.rint(-north / reach * _UNITS).astype(int).tolist(),
            **{name: _listed(points[name]) for name in ("sog", "cog", "score")},
            "dropped": np.flatnonzero(points["dropped"]).tolist(),
        }

    return {
        "peak_ms": int(alert["peak_ms"]),
        "span": [int(alert[end] - alert["peak_ms"]) // 1000 for end in ("start_ms", "end_ms")],
        "reach_nm": round(reach, 3),
        "land": base64.b64encode(np.packbits(land).tobytes()).decode() if land.any() else "",
        "own": track(excerpt.own),
        "partner": track(excerpt.partner) if len(excerpt.partner) else None,
    }


def _listed(values: Floats) -> list[float | None]:
    return [float(f"{value:.5g}") if value == value else None for value in values.tolist()]


def _asset(name: str) -> str:
    return files("maritad_bench.alerts").joinpath("assets", name).read_text(encoding="utf-8")
