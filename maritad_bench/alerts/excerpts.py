"""What there is to draw around an alert or an event: reports, scores and the ships nearby."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from maritad_bench import geo
from maritad_bench.alerts.records import Kind, Records
from maritad_bench.alerts.scan import Scan
from maritad_bench.alerts.steps import UNDER_WAY_KN
from maritad_bench.alerts.traffic import REPORT, ResampledTraffic
from maritad_bench.geo import Floats, Ints, Points

STEPS_AROUND, MOST_STEPS_AROUND = 24, 72
MOST_REPORTS, MOST_REPORTS_NEARBY = 200, 8
# As many under way as at rest, or a marina would hide the ship that is passing it.
NEARBY_SHIPS, NEARBY_NM, NEARBY_MS = 10, 10, 600_000


@dataclass(frozen=True, eq=False)
class Excerpt:
    """All but `scores` are reports. The partner's are empty for a lone ship."""

    own: Records
    partner: Records
    nearby: list[Records]
    scores: Records


def excerpts_of(scan: Scan, alerts: Records) -> list[Excerpt]:
    traffic, step_ms, peak = scan.traffic, scan.traffic.grid.step_ms, alerts["peak_ms"]
    since = np.maximum(
        alerts["start_ms"] - STEPS_AROUND * step_ms, peak - MOST_STEPS_AROUND * step_ms
    )
    until = np.minimum(
        alerts["end_ms"] + STEPS_AROUND * step_ms, peak + MOST_STEPS_AROUND * step_ms
    )
    ships, spans = (alerts["vessel"], alerts["partner"]), np.c_[since, peak, until]
    # The other end of a jump may lie beyond a long silence.
    beside = np.where(alerts["kind"] >= Kind.JUMP, 3, 0)
    own, partner = (_tracks(traffic, ship, spans, MOST_REPORTS, beside) for ship in ships)
    nearby = _nearby(traffic, alerts, own)
    # A pair is scored under one of its ships, which need not be the one that an event names.
    steps = since // step_ms, until // step_ms
    forward, backward = (scan.scores.by_vessel(ship, "step", *steps) for ship in ships)
    scores = (
        np.r_[one[one["partner"] == alert["partner"]], other[other["partner"] == alert["vessel"]]]
        for alert, one, other in zip(alerts, forward, backward, strict=True)
    )
    return list(map(Excerpt, own, partner, nearby, scores))


def _tracks(
    traffic: ResampledTraffic, vessels: Ints, spans: Ints, most: int, beside: Ints
) -> list[Records]:
    """`spans` is (N, 3): since, peak and until. A track of over `most` reports is thinned, except
    around the peak. It has `beside` reports on each side of the peak, however far off they are."""
    tracks = [np.zeros(0, REPORT)] * len(vessels)
    for at, reports in traffic.reports_of(vessels):
        first, peak, last = np.searchsorted(reports["time_ms"], spans[at] + [0, 0, 1]).tolist()
        first, last = max(min(first, peak - beside[at]), 0), max(last, peak + beside[at])
        rows = np.arange(first, min(last, len(reports)))
        every = len(rows) // (most + 1) + 1
        tracks[at] = reports[rows[((rows - peak) % every == 0) | (abs(rows - peak) <= most // 8)]]
    return tracks


def _nearby(traffic: ResampledTraffic, alerts: Records, own: list[Records]) -> list[list[Records]]:
    """For each alert, the tracks of the ships that were nearest to it at about its peak."""
    from scipy.spatial import KDTree

    reach_ms, peak = max(traffic.grid.step_ms, NEARBY_MS), alerts["peak_ms"]
    drawn = np.flatnonzero([len(track) for track in own])
    at_peak = [own[at][[np.abs(own[at]["time_ms"] - peak[at]).argmin()]] for at in drawn]
    centres = np.concatenate([np.zeros(0, REPORT), *at_peak])
    origin = geo.points(centres["lat"], centres["lon"])
    wanted, found = KDTree(_in_reaches(origin, peak[drawn] / reach_ms)), pd.DataFrame()
    for reports in traffic.reports:
        place = geo.points(reports["lat"], reports["lon"])
        tree = KDTree(_in_reaches(place, reports["time_ms"] / reach_ms), 64, False, False, False)
        pairs = wanted.sparse_distance_matrix(tree, 1, np.inf, output_type="ndarray")
        at, row = drawn[pairs["i"]], pairs["j"]
        ship, nm = reports["vessel"][row], geo.distance_nm(origin[pairs["i"]], place[row])
        other = (ship != alerts["vessel"][at]) & (ship != alerts["partner"][at])
        near = pd.DataFrame({"at": at, "ship": ship, "nm": nm})
        near["moving"] = reports["sog"][row] >= UNDER_WAY_KN
        near = pd.concat([found, near[other & (nm <= NEARBY_NM) & ~reports["dropped"][row]]])
        near = near.sort_values(["nm", "ship", "moving"]).drop_duplicates(["at", "ship"])
        found = near.groupby(["at", "moving"]).head(NEARBY_SHIPS)
    nearby: list[list[Records]] = [[] for _ in alerts]
    if len(found):
        at, ship = found[["at", "ship"]].to_numpy().T
        spans = peak[at, None] + np.array([-reach_ms, 0, reach_ms])
        for row, track in zip(
            at, _tracks(traffic, ship, spans, MOST_REPORTS_NEARBY, 0 * at), strict=True
        ):
            nearby[row].append(track)
    return nearby


def _in_reaches(place: Points, time: Floats) -> Floats:
    """(N, 4): a place on a globe whose unit is `NEARBY_NM`, and then its time."""
    lat, lon = np.radians(place).T
    globe = np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return np.asarray(np.c_[globe * geo.EARTH_RADIUS_NM / NEARBY_NM, time])
