"""Known events: reading a log of them, and saying how each was found."""

import csv
import io
import os
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from maritad_bench.ais.parsing.cells import name_of
from maritad_bench.ais.reports import keys_of
from maritad_bench.alerts.records import Kind, Records
from maritad_bench.alerts.scan import Scan
from maritad_bench.alerts.steps import Grid
from maritad_bench.errors import MaritadError
from maritad_bench.geo import Bools, Ints

Events: TypeAlias = str | os.PathLike[str] | pd.DataFrame

COLUMNS = ("vessel", "time", "name")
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
SHORTEST_TOLERANCE_MINUTES, STEPS_OF_TOLERANCE = 10, 2


def usual_tolerance_minutes(grid: Grid) -> int:
    return max(SHORTEST_TOLERANCE_MINUTES, STEPS_OF_TOLERANCE * grid.step_minutes)


def read_events(events: Events) -> pd.DataFrame:
    """`vessel`, spelt as in the traffic; `time`, in UTC; and `name`."""
    if isinstance(events, pd.DataFrame):
        what, cells = "The events", events.astype(object).where(events.notna(), "")
        rows = [list(map(str, row)) for row in (events.columns, *cells.to_numpy())]
    else:
        what, rows = os.fspath(events), _rows(Path(events).expanduser())
    header = [heading.strip().casefold() for heading in next(iter(rows), [])]
    if lacking := [name for name in COLUMNS if name not in header]:
        raise MaritadError(
            f"{what}: there is no column {', '.join(lacking)}. Events need the columns vessel, "
            "time and name, as in 356144000,2019-05-10 20:16,Collision."
        )
    read = []
    for number, row in enumerate(rows[1:], 1):
        if not any(cell.strip() for cell in row):
            continue
        if len(row) != len(header):
            raise MaritadError(
                f"{what}: event {number} has {len(row)} cells, and the header {len(header)}. Put "
                "quotes around a name that holds a comma."
            )
        vessel, text, name = (row[header.index(column)].strip() for column in COLUMNS)
        time = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce")
        if not name_of(vessel):
            raise MaritadError(f"{what}: event {number} names no vessel.")
        # A date alone would pass for midnight.
        if pd.isna(time) or len(text) <= len("2019-05-10"):
            raise MaritadError(
                f"{what}: event {number} has the time {text[:40]!r}. Write it as 2019-05-10 20:16, "
                "which is UTC, or with an offset, as 2019-05-10T15:16-05:00."
            )
        read.append((name_of(vessel), time, name))
    kinds = {"vessel": "string", "time": "datetime64[ms, UTC]", "name": "string"}
    return pd.DataFrame(read, columns=list(COLUMNS)).astype(kinds)


def _rows(path: Path) -> list[list[str]]:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise MaritadError(f"Could not read the events in {path}: {error.strerror}.") from error
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        delimiter = max(",;\t", key=text.partition("\n")[0].count)
        return list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))
    except (UnicodeDecodeError, csv.Error) as error:
        raise MaritadError(f"{path} is not a CSV file in UTF-8 ({error}). Save it so.") from error


def times_ms(events: pd.DataFrame) -> Ints:
    return np.asarray(events["time"].dt.as_unit("ms").astype("int64"))


def find_events(scan: Scan, events: pd.DataFrame, tolerance_minutes: float) -> pd.DataFrame:
    """The events, each with its `FINDINGS`."""
    keys, traffic = keys_of(events["vessel"]), scan.traffic

    def theirs(rows: Records) -> Bools:
        return np.isin(rows["vessel"], keys)

    scored = scan.scores.where(lambda rows: theirs(rows) | np.isin(rows["partner"], keys))
    faults, spans = traffic.faults.where(theirs), traffic.spans.where(theirs)
    tolerance_ms, findings = tolerance_minutes * 60_000, []
    for key, time_ms in zip(keys, times_ms(events), strict=True):
        own = scored[(scored["vessel"] == key) | (scored["partner"] == key)]
        finding = _by_detector(scan, own, key, time_ms, tolerance_ms)
        if len(near := _overlapping(faults, key, time_ms, tolerance_ms)):
            first = near[np.argmin(near["start_ms"])]
            delay_ms = max(first["start_ms"] - time_ms, -tolerance_ms)
            finding |= {
                "rate": 0.0,
                "delay_minutes": delay_ms / 60_000,
                "kind": Kind(first["kind"]).label,
            }
        if finding:
            status = "found" if finding["rate"] <= scan.alert_rate else "missed"
        else:
            status = (
                "not scored" if len(_overlapping(spans, key, time_ms, tolerance_ms)) else "no data"
            )
        findings.append(finding | {"status": status})
    found = pd.DataFrame(findings, columns=list(FINDINGS)).astype(FINDINGS)
    return pd.concat([events, found.round({"delay_minutes": 1})], axis=1)


def _overlapping(spans: Records, key: int, time_ms: int, tolerance_ms: float) -> Records:
    near = (spans["start_ms"] <= time_ms + tolerance_ms) & (
        spans["end_ms"] >= time_ms - tolerance_ms
    )
    return spans[near & (spans["vessel"] == key)]


def _by_detector(
    scan: Scan, own: Records, key: int, time_ms: int, tolerance_ms: float
) -> dict[str, Any]:
    """`own` holds every score of the ship. Among neighbours, a step has its highest score."""
    delay_ms = own["step"] * scan.traffic.grid.step_ms - time_ms
    inside = np.abs(delay_ms) <= tolerance_ms
    if not inside.any():
        return {}
    near, rates, others = own[inside], scan.rates.of(own[inside]), own[~inside]
    best = np.lexsort([near["partner"], -near["score"], near["step"], rates])[0]
    score = near["score"].max()
    finding = {
        "rate": rates[best],
        "detector_rate": rates[best],
        "score": score,
        # A tie counts against the event, so a constant score ranks it last.
        "own_rank": 1 + len(np.unique(others["step"][others["score"] >= score])),
        "own_moments": 1 + len(np.unique(others["step"])),
    }
    if np.isfinite(rates[best]):
        finding |= {"delay_minutes": delay_ms[inside][best] / 60_000, "kind": scan.kind.label}
    if scan.kind == Kind.ENCOUNTER:
        ships = near["vessel"][best], near["partner"][best]
        finding["partner"] = scan.traffic.tally.names[ships[int(ships[0] == key)]]
    return finding
