"""An examination of AIS files, as the text that `maritad inspect` prints."""

from collections.abc import Iterable, Sequence

import numpy as np
from tabulate import tabulate

from maritad_bench.ais.columns import EXTRAS
from maritad_bench.ais.parsing.columns import OMTAD
from maritad_bench.ais.parsing.plan import Plan
from maritad_bench.ais.read import Examination
from maritad_bench.ais.settings import VESSEL_TYPES, SourceSettings, WindowSettings
from maritad_bench.ais.shortfall import DROPS, WINDOW_DROPS, counted, duration
from maritad_bench.ais.tally import Tally

_NAMES_SHOWN = 3
_SEEN = {
    "seen_base_station": "from base stations",
    "seen_aid_to_navigation": "from aids to navigation",
    "seen_latitude_91": "at latitude 91",
    "seen_negative_course": "with a negative course",
    "seen_negative_course_missing": "of those at -49.6, which means not available",
}
_GAPS = {
    "derived_speed": "with a derived speed",
    "derived_course": "with a derived course",
    "missing_speed": "without a speed",
    "missing_course": "without a course",
}


def describe(found: Examination, source: SourceSettings, windows: WindowSettings) -> str:
    alike: dict[str, list[str]] = {}
    for plan in found.plans:
        alike.setdefault(_how_read(plan, source), []).append(plan.table.name)
    sections = [f"{_listed(names)}\n{how}" for how, names in alike.items()]
    sections.append(f"Reports\n{_reports(found.tally)}")
    if found.tally.ranges:
        sections.append(f"Tracks\n{_tracks(found.tally, windows)}")
    sections.append(f"Windows, a step every {duration(windows.step_hours)}\n{_windows(found)}")
    sections += [f"Note: {caveat}" for caveat in found.reading.caveats]
    # A file's or a column's name must not be able to drive the terminal.
    text = "\n\n".join(sections)
    return "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)


def _table(rows: Iterable[Sequence[str]], first: str = "left") -> str:
    text = tabulate(
        rows, tablefmt="plain", disable_numparse=True, colalign=[first], preserve_whitespace=True
    )
    return "\n".join(f"  {line}" for line in text.splitlines())


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {more:,} more" if more > 0 else "")


def _how_read(plan: Plan, source: SourceSettings) -> str:
    layout = plan.layout
    negative = source.negative_course or layout.export.negative_course

    def unit(quantity: str) -> str:
        name = plan.unit(quantity).replace("deg", "degrees")
        return name + ", as the positions show" * (quantity in plan.inferred)

    meanings = {
        "vessel": "the MMSI that starts the segment's id" if layout.vessel_is_segment else "id",
        "track": "id",
        "date": "joined to the time",
        "time": str(plan.clock),
        "lat": unit("position"),
        "lon": unit("position"),
        "geometry": "a point, in degrees",
        "sog": unit("speed"),
        "cog": unit("course")
        + (f"; if negative, {negative.replace('_', ' ')}" if negative else ""),
        "vessel_type": "a code or a description",
        "station": "only ships are kept",
        "message": "only ships' messages are kept",
    } | dict.fromkeys(EXTRAS, "never shown to a detector")
    absent = dict.fromkeys(
        () if layout.types_only else ("sog", "cog"), "derived from the positions"
    )
    absent["vessel_type"] = "from the path" if layout.export == OMTAD else "no column found"
    rows = [
        (role, repr(layout.heading(role)), meaning + ", from the path" * (role in layout.in_path))
        if role in layout
        else (role, "-", absent[role])
        for role, meaning in meanings.items()
        if role in layout or role in absent
    ]
    return f"  {layout.export.name}: {plan.dialect}\n{_table(rows)}"


def _reports(tally: Tally) -> str:
    counts = tally.counts

    def lines(labels: dict[str, str], prefix: str) -> list[tuple[str, str]]:
        return [(f"{counts[key]:,}", prefix + what) for key, what in labels.items() if counts[key]]

    rows = [
        (f"{counts['reports_read']:,}", "read"),
        *lines(_SEEN, "  "),
        *lines(DROPS, "dropped: "),
        (f"{counts['reports_kept']:,}", "kept"),
        *lines(_GAPS, "  "),
    ]
    return _table(rows, "right")


def _tracks(tally: Tally, windows: WindowSettings) -> str:
    counts = tally.counts
    first, last = (
        str(np.datetime64(int(ms) // 1000, "s")).replace("T", " ") for ms in tally.ranges["time_ms"]
    )
    (south, north), (west, east) = tally.ranges["lat"], tally.west_to_east
    types = [f"{n:,} {name}" for name in VESSEL_TYPES if (n := counts[f"vessels_{name}"])]
    rows = [
        ("period", f"{first} to {last} UTC"),
        ("area", f"latitude {south:.2f} to {north:.2f}, longitude {west:.2f} to {east:.2f}"),
        ("vessels", f"{counts['vessels']:,}: {', '.join(types)}"),
        (
            "tracks",
            f"{counts['tracks']:,}, split at {counted(counts['splits_at_gaps'], 'gap')} over "
            f"{duration(windows.gap_hours)} and {counted(counts['splits_at_jumps'], 'jump')}",
        ),
        ("longest piece", duration(tally.ranges["piece_hours"][1])),
        ("too short", counted(counts["pieces_too_short"], "piece")),
    ]
    return _table(rows)


def _windows(found: Examination) -> str:
    rows = []
    for length, clean in found.reading.windows.items():
        drops = [
            f"{count:,} that {why}"
            for key, why in WINDOW_DROPS.items()
            if (count := found.tally.counts[f"t{length}_{key}"])
        ]
        kept = f"{len(clean):,} from {counted(len(np.unique(clean.vessel)), 'vessel')}"
        rows.append((f"T={length}", kept + (f"; dropped {', '.join(drops)}" if drops else "")))
    return _table(rows)
