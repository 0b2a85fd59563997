"""A scan in words, for the terminal and for the page."""

from collections.abc import Sequence

import pandas as pd
from tabulate import tabulate

from maritad_bench.ais.settings import VESSEL_TYPES
from maritad_bench.ais.shortfall import DROPS
from maritad_bench.alerts.events import RATES_SUMMED_UP, found_by_rate
from maritad_bench.alerts.records import Kind
from maritad_bench.alerts.scan import PER_SHIP_DAYS, Scan
from maritad_bench.alerts.steps import SHORTEST_TRACK
from maritad_bench.support.wording import counted, duration

DISCLAIMER = "These alerts are for research, and not for navigation."
# A threshold that fewer held-out alerts reach is little more than the highest score among them.
FEWEST_ALERTS = 3
FEWEST_WINDOWS = 100
_MOST_NOTES = 5


def facts(scan: Scan) -> dict[str, str]:
    detector, traffic, rates = scan.detector, scan.traffic, scan.rates
    days, kinds = scan.ship_days.sum(), scan.table["kind"].value_counts()
    raised = int(kinds.get(scan.kind.label, 0))
    alerts = f"{raised:,} {scan.kind.label}"
    if days:
        alerts += f" ({figure(raised * PER_SHIP_DAYS / days)} per {PER_SHIP_DAYS} ship-days)"
    types = ", ".join(VESSEL_TYPES[each] for each in rates.by_type)
    near = "" if detector.range_nm is None else f", in pairs within {detector.range_nm:g} NM"
    return {
        "Traffic": _under_way(traffic.fleet.days),
        **({"Region": _under_way(scan.ship_days)} if scan.region else {}),
        "Scored": f"{counted(scan.counts['scored'], 'step')} of {traffic.grid.step_minutes} min, "
        f"in windows of {detector.scorer.length}{near}",
        "Detector": f"{detector.scorer.name}, fitted on "
        f"{counted(len(detector.training.windows), 'window')} from {detector.training.about}",
        "Threshold": f"{scan.alert_rate:g} alerts per {PER_SHIP_DAYS} ship-days, set on "
        f"{figure(rates.fleet.ship_days)} ship-days of {counted(rates.fleet.vessels, 'vessel')}"
        + (f"; separately for {types}" if types else ""),
        "Alerts": ", ".join(
            [alerts, *(f"{kinds.get(k.label, 0):,} {k.label}" for k in (Kind.JUMP, Kind.SHARED_ID))]
        ),
    }


def _under_way(days: "pd.Series[float]") -> str:
    return f"{counted(len(days), 'vessel')}, {figure(days.sum())} ship-days under way"


def unscored(scan: Scan) -> dict[str, int]:
    """What could not be scored: how many, by what and why."""
    counts, grid = scan.traffic.tally.counts, scan.traffic.grid
    gap = duration(grid.gap_hours)
    reasons = {
        f"steps in tracks too short for {scan.detector.scorer.name}": scan.counts["too_short"],
        "steps with no neighbour in range": scan.counts["alone"],
        f"tracks too short to judge, with under {SHORTEST_TRACK} reports or steps": counts[
            "short_tracks"
        ],
        f"breaks under way, at jumps and at gaps over {gap}": counts["breaks_under_way"],
        **{
            f"reports dropped: {why}": counts[key]
            for key, why in DROPS.items()
            if key != "dropped_duplicate"
        },
    }
    return {why: count for why, count in reasons.items() if count}


def threshold_notes(scan: Scan) -> list[str]:
    """Why the threshold may not give the rate that was asked for."""
    needed = FEWEST_ALERTS * PER_SHIP_DAYS / scan.alert_rate
    too_few = f"too few for a rate of {scan.alert_rate:g}, which takes {figure(needed)} ship-days"
    cure = "Give more traffic with --fit-on, or raise --alert-rate."
    found = list(scan.detector.notes)
    if (windows := len(scan.detector.training.windows)) < FEWEST_WINDOWS:
        found.append(
            f"The detector was fitted on {counted(windows, 'window')}, which is too few to learn "
            "what is usual. Give more traffic with --fit-on."
        )
    if (days := scan.rates.fleet.ship_days) < needed:
        found.append(f"The held-out vessels, with {figure(days)} ship-days, are {too_few}. {cure}")
    elif thin := [VESSEL_TYPES[k] for k, s in scan.rates.by_type.items() if s.ship_days < needed]:
        found.append(f"The held-out vessels of type {', '.join(thin)} are {too_few}. {cure}")
    return found


def notes(scan: Scan) -> list[str]:
    tally, found = scan.traffic.tally, threshold_notes(scan)
    raised = scan.table["vessel"][scan.table["kind"] == scan.kind.label]
    if not (days := scan.ship_days.sum()) and scan.region:
        found.append("No ship is under way in the region. Longitudes come before latitudes.")
    elif days and (rate := len(raised) * PER_SHIP_DAYS / days) > 2 * scan.alert_rate:
        busiest = raised.value_counts()
        found.append(
            f"The rate raised, {figure(rate)}, is over twice the {scan.alert_rate:g} asked: these "
            f"ships differ from those that set the threshold, or are few. {busiest.index[0]} has "
            f"{busiest.iloc[0]:,} of the {counted(len(raised), 'alert')}."
        )
    if scan.detector.scorer.note:
        found.append(scan.detector.scorer.note)
    if derived := tally.counts["steps_with_derived_motion"]:
        found.append(
            f"At {counted(derived, 'step')} under way the speed or course was missing, and is "
            "derived from the positions."
        )
    if lengths := [str(length) for length, fit in scan.detector.scorer.copies.items() if fit]:
        found.append(
            f"Short tracks are scored by a copy fitted on {' or '.join(lengths)} steps, whose "
            "scores are rescaled."
        )
    return list(
        dict.fromkeys([*found, *tally.caveats, *scan.detector.training.traffic.tally.caveats])
    )


def figure(value: float) -> str:
    """Three digits, or all of a whole part that has more."""
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"


def summary(scan: Scan) -> str:
    sections = [_table(list(facts(scan).items()))]
    if reasons := unscored(scan):
        rows = [(f"{count:,}", why) for why, count in reasons.items()]
        sections.append(f"Not scored\n{_table(rows, first='right')}")
    return "\n\n".join([*sections, *(f"Note: {_printable(note)}" for note in notes(scan))])


def events_summary(found: pd.DataFrame) -> str:
    """How many events are found at each rate, and why any ship is not in the traffic."""
    counts = {f"Found, of {len(found):,}": found_by_rate(found)}
    if (alone := found_by_rate(found, "detector_rate")) not in counts.values():
        counts["By the detector alone"] = alone
    rows = [[name, *map(str, each.values())] for name, each in counts.items()]
    table = _table(rows, [f"Alerts per {PER_SHIP_DAYS} ship-days", *map(str, RATES_SUMMED_UP)])
    absent = list(found["note"].dropna().unique())
    if len(absent) > _MOST_NOTES:
        absent[_MOST_NOTES:] = ["More ships are not in the traffic. Each has a note in found.csv"]
    return "\n\n".join([table, *(f"Note: {_printable(note)}." for note in absent)])


def listing(table: pd.DataFrame, columns: Sequence[str]) -> str:
    """Some columns of the alerts or of the events. One that is empty is left out."""

    def shown(value: object) -> str:
        if pd.isna(value):
            return "-"
        if isinstance(value, pd.Timestamp):
            return f"{value:%Y-%m-%d %H:%M}"
        if isinstance(value, float):
            return figure(value)
        return str(value)

    table = table[[name for name in columns if table[name].notna().any() or table.empty]]
    rows = [list(map(shown, row)) for row in table.itertuples(index=False)]
    return _table(rows, list(table.columns))


def _table(rows: Sequence[Sequence[str]], headers: Sequence[str] = (), first: str = "left") -> str:
    cells = [list(map(_printable, row)) for row in rows]
    align = [first] if cells else None
    return tabulate(cells, headers, tablefmt="plain", disable_numparse=True, colalign=align)


def _printable(text: str) -> str:
    """An id or a name must not be able to drive the terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
