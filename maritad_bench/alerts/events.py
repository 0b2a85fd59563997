"""Known events: whether each was found, and at what alert rate."""

import os
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from maritad_bench.ais.events import match_vessels, read_events
from maritad_bench.ais.reports import keys_of
from maritad_bench.alerts.records import Kind, Records
from maritad_bench.alerts.scan import Scan
from maritad_bench.alerts.steps import Grid
from maritad_bench.geo import Bools, Floats, Ints

Events: TypeAlias = str | os.PathLike[str] | pd.DataFrame

# `rate` counts the alerts of cleaning too, which appear at any rate. `detector_rate` does not.
FINDINGS = {
    "status": "string",
    "rate": "float64",
    "delay_minutes": "float64",
    "own_rank": "Int64",
    "own_moments": "Int64",
    "kind": "string",
    "partner": "string",
    "score": "float64",
    "detector_rate": "float64",
}
RATES_SUMMED_UP = (1, 3, 10, 30)
SHORTEST_TOLERANCE_MINUTES, STEPS_OF_TOLERANCE = 10, 2


def usual_tolerance_minutes(grid: Grid) -> int:
    return max(SHORTEST_TOLERANCE_MINUTES, STEPS_OF_TOLERANCE * grid.step_minutes)


def known_events(events: Events) -> pd.DataFrame:
    """`vessel`, `time`, `name` and `end`. Without a column `name`, the first other one serves."""
    table = read_events(events)
    others = sorted(table.columns[4:], key=lambda heading: heading.casefold() != "name")
    names = table[others[0]] if others else "Row " + table["row"].astype("string")
    return table[["vessel"]].assign(time=table["start"], name=names, end=table["end"])


def times_ms(events: pd.DataFrame, column: str = "time") -> Ints:
    """An event with no `end` ends at its `time`."""
    return np.asarray(events[column].fillna(events["time"]).dt.as_unit("ms").astype("int64"))


def find_events(scan: Scan, events: pd.DataFrame, tolerance_minutes: float) -> pd.DataFrame:
    """The events with their `FINDINGS`, and a `note` where the ship is not in the traffic."""
    traffic, tolerance_ms = scan.traffic, tolerance_minutes * 60_000
    ships = match_vessels(events["vessel"], traffic.tally.vessels())
    keys = keys_of(ships["vessel"])

    def theirs(rows: Records) -> Bools:
        return np.isin(rows["vessel"], keys)

    scored = scan.scores.where(lambda rows: theirs(rows) | np.isin(rows["partner"], keys))
    faults, spans = traffic.faults.where(theirs), traffic.spans.where(theirs)
    faults, findings = faults[scan.in_region(faults)], []
    for key, time_ms, end_ms in zip(keys, times_ms(events), times_ms(events, "end"), strict=True):
        since, until = time_ms - tolerance_ms, end_ms + tolerance_ms
        own = scored[(scored["vessel"] == key) | (scored["partner"] == key)]
        step_ms = own["step"] * traffic.grid.step_ms
        during = (step_ms >= since) & (step_ms <= until)
        near = own[during][scan.in_region(own[during])]
        finding = _by_detector(scan, near, own[~during], key, time_ms) if len(near) else {}
        if len(faulty := _overlapping(faults, key, since, until)):
            first = faulty[np.argmin(faulty["start_ms"])]
            delay_minutes = (max(first["start_ms"], since) - time_ms) / 60_000
            finding.update(rate=0.0, delay_minutes=delay_minutes, kind=Kind(first["kind"]).label)
        if finding:
            status = "found" if finding["rate"] <= scan.alert_rate else "missed"
        elif during.any():
            status = "outside the region"
        else:
            status = "not scored" if len(_overlapping(spans, key, since, until)) else "no data"
        findings.append(finding | {"status": status})
    found = pd.DataFrame(findings, events.index, list(FINDINGS)).astype(FINDINGS)
    table = pd.concat([ships["vessel"], events[["time", "name"]], found], axis=1)
    note = ships["absent"].where(ships["absent"] != "")
    return table.round({"delay_minutes": 1}).assign(end=events["end"], note=note)


def found_by_rate(found: pd.DataFrame, column: str = "rate") -> dict[int, int]:
    """How many of the events are found at each of `RATES_SUMMED_UP`."""
    return {rate: int((found[column] <= rate).sum()) for rate in RATES_SUMMED_UP}


def _overlapping(spans: Records, key: int, since: float, until: float) -> Records:
    during = (spans["start_ms"] <= until) & (spans["end_ms"] >= since)
    return spans[during & (spans["vessel"] == key)]


def _by_detector(
    scan: Scan, near: Records, others: Records, key: int, time_ms: int
) -> dict[str, Any]:
    """`near` holds the ship's scores around the event, and `others` those at other times."""
    rates, score = scan.rates.of(near), near["score"].max()
    best = np.lexsort([near["partner"], -near["score"], near["step"], rates])[0]
    rivals = _best_of_each_stretch(others, len(np.unique(near["step"])))
    finding = {
        "rate": rates[best],
        "detector_rate": rates[best],
        "score": score,
        # A tie counts against the event, so a constant score ranks it last.
        "own_rank": 1 + (rivals >= score).sum(),
        "own_moments": 1 + len(rivals),
    }
    if np.isfinite(rates[best]):
        delay_ms = near["step"][best] * scan.traffic.grid.step_ms - time_ms
        finding |= {"delay_minutes": delay_ms / 60_000, "kind": scan.kind.label}
    if scan.kind == Kind.ENCOUNTER:
        ships = near["vessel"][best], near["partner"][best]
        finding["partner"] = scan.traffic.tally.names[ships[int(ships[0] == key)]]
    return finding


def _best_of_each_stretch(scored: Records, steps: int) -> Floats:
    """An event has the best score of its steps, so its rivals are the best of as many. Among
    neighbours a step has its highest score. The last stretch is left out if it is short."""
    by_step = pd.Series(scored["score"]).groupby(scored["step"]).max().to_numpy()
    return np.asarray(by_step[: len(by_step) // steps * steps].reshape(-1, steps).max(axis=1))
