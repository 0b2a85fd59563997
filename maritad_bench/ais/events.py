"""A table of known events: reading it, and finding its ships in the traffic."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from maritad_bench.ais.parsing import times
from maritad_bench.ais.parsing.cells import is_rounded, is_ships_mmsi, name_of, present, tidy
from maritad_bench.ais.parsing.columns import listed, places_of
from maritad_bench.ais.parsing.formats import joined_times
from maritad_bench.ais.parsing.headings import ranks, squeezed, without_zone
from maritad_bench.ais.parsing.survey import clock_of, two_ways, zone_stated
from maritad_bench.ais.parsing.tables import Table, TableSource, cell_text, sniff_table
from maritad_bench.ais.reports import EARLIEST_MS, LATEST_MS
from maritad_bench.ais.settings import EventColumns, EventSettings
from maritad_bench.errors import MaritadError
from maritad_bench.geo import Ints
from maritad_bench.support.wording import first_few

__all__ = ["EventSettings", "match_vessels", "read_events"]

_OF_EVENT = "(?:event|incident|anomaly|ano)?"
_STARTS, _ENDS = "(?:start|begin|started|from|onset)", "(?:end|ended|finish|stop|until|to)"
_SETTING = r"\bsource\.(?=columns|time_|day_first|encoding)"
_TIME = "(?:time|datetime|timestamp|at)?"
# Headings without case, punctuation or a zone. The likeliest come first, then an AIS file's.
_HEADINGS = {
    "start": f"{_OF_EVENT}(?:{_STARTS}{_TIME}|time{_STARTS})",
    "end": f"{_OF_EVENT}(?:{_ENDS}{_TIME}|time{_ENDS})",
    "date": f"{_OF_EVENT}(?:{_STARTS}date|date{_STARTS}?)",
    "end_date": f"{_OF_EVENT}(?:{_ENDS}date|date{_ENDS})",
}


def read_events(
    source: TableSource,
    settings: EventSettings | None = None,
    *,
    untimed: bool = False,
    recipe_table: str | None = None,
) -> pd.DataFrame:
    """Each event's `row` in the table, its `vessel`, its `start` and `end` in UTC, and then every
    other column as text. An event may lack an end, and if `untimed` is allowed, both times. Any
    other row that cannot be read is refused. Errors offer settings of the `recipe_table`, if the
    caller has one."""
    try:
        return _events(source, settings or EventSettings(), untimed)
    except MaritadError as error:
        # The shared readers word their cures for a recipe's `source`.
        message = str(error).replace("source.columns.time", "source.columns.start")
        if recipe_table:
            message = re.sub(_SETTING, f"{recipe_table}.", message)
        else:
            cause, *cures = re.split(r"(?<=\.) (?=[A-Z])", message)
            message = " ".join([cause, *(c for c in cures if not re.search(_SETTING, c))])
        raise MaritadError(message) from error


def _events(source: TableSource, settings: EventSettings, untimed: bool) -> pd.DataFrame:
    chosen = settings.columns
    positions = {role: wanted for role, wanted in chosen if isinstance(wanted, int)}
    by_name = chosen.model_copy(update=dict.fromkeys(positions))
    table = sniff_table(
        source,
        lambda header: len(_candidates(header[:200], by_name)),
        encoding=settings.encoding,
        last_position=max(positions.values(), default=0),
        name="The table of events",
    )
    places = _places(table, chosen)
    columns, rows = table.read(range(len(table.header)))
    cells = np.array([list(map(cell_text, each.to_pylist())) for each in columns], object).T
    is_event = (cells != "").any(axis=1) & (cells != list(table.header)).any(axis=1)
    cells, rows = cells[is_event], rows[is_event]

    # A rounded id stays as it is written, since 3.67E+08 is not ship 367000000.
    ids = [cell if is_rounded(cell) else name_of(cell) for cell in cells[:, places["vessel"]]]
    events = pd.DataFrame({"row": rows, "vessel": pd.array(ids, "string")})
    events["start"], events["end"] = _times(table, cells, rows, places, settings)
    faults = {
        "names no vessel": events["vessel"] == "",
        "has no time": events["start"].isna() & (events["end"].notna() | (not untimed)),
        "ends before it starts": events["end"] < events["start"],
    }
    for fault, at_fault in faults.items():
        if at_fault.any():
            raise MaritadError(f"{table.name}: row {events['row'][at_fault].iloc[0]} {fault}.")
    for place, heading in enumerate(table.header):
        if place not in places.values() and (heading.strip() or any(cells[:, place])):
            name = heading.strip() or f"column {place + 1}"
            name += f" ({place + 1})" * (name in events)
            events[name] = pd.array(cells[:, place], "string")
    return events


def _candidates(header: Sequence[str], chosen: EventColumns) -> dict[str, list[int]]:
    """For each role that has any, its likeliest places."""

    def rank(role: str, heading: str) -> tuple[int, ...] | None:
        if re.fullmatch(_HEADINGS.get(role, "(?!)"), name := without_zone(heading)):
            return (0,)
        if role == "vessel" and name in ("vesselname", "shipname"):
            return (1, 0, 1)
        as_in_ais = ranks(heading).get("time" if role == "start" else role)
        if role == "start" and re.fullmatch(f"{_OF_EVENT}(?:time|datetime|when)", name):
            as_in_ais = as_in_ais or ranks("time")["time"]
        # A table of events has an `id` of its own.
        return (1, *as_in_ais) if as_in_ais and name != "id" else None

    found = {}
    for role, wanted in chosen:
        ranked = {at: each for at, heading in enumerate(header) if (each := rank(role, heading))}
        likeliest = [at for at, each in ranked.items() if each == min(ranked.values())]
        if places := likeliest if wanted is None else places_of(wanted, header):
            found[role] = places
    return found


def _places(table: Table, chosen: EventColumns) -> dict[str, int]:
    found = _candidates(table.header, chosen)
    for time, date in (("start", "date"), ("end", "end_date")):
        if time not in found and date in found and getattr(chosen, time) is None:
            found[time] = found.pop(date)
    for role, wanted in chosen:
        places, cure = found.get(role, []), f"A recipe may name it as source.columns.{role}."
        if len(places) > 1:
            both = listed([table.header[at] for at in places])
            raise MaritadError(
                f"{table.name} has more than one column that could be the {role}: {both}. "
                f"Rename all but one. {cure}"
            )
        if not places and (wanted or role in ("vessel", "start")) and "date" not in role:
            raise MaritadError(
                f"{table.garbled}{table.name} has no column {wanted or role!r}. Its columns are "
                f"{listed(table.header)}. Events need a vessel and a start or a time, as in "
                f"356144000,2019-05-10 20:16. Head the column {role}. {cure}"
            )
    return {role: places[0] for role, places in found.items()}


def _times(
    table: Table,
    cells: np.ndarray,
    rows: Ints,
    places: dict[str, int],
    settings: EventSettings,
) -> list[pd.Series]:
    """The starts and the ends. A date that serves neither is taken out of `places`."""

    def column(role: str) -> pa.Array:
        return tidy(pa.array(cells[:, places[role]] if role in places else [""] * len(rows), "str"))

    written, dates = {role: column(role) for role in ("start", "end")}, {}
    for role, date in (("start", "date"), ("end", "end_date" if "end_date" in places else "date")):
        if date in places and times.is_time_of_day(written[role].drop_null()):
            dates[date] = places[date]
            joined = joined_times(column(date), written[role])
            written[role] = pc.coalesce(joined, written[role])
    for date in {"date", "end_date"} - dates.keys():
        places.pop(date, None)

    every = pa.concat_arrays(list(written.values())).drop_null()
    headings = [table.header[at] for role, at in places.items() if role != "vessel"]
    # One column's zone holds for the other, unless that states its own.
    stated = partial(zone_stated, header=table.header, titles=table.titles)
    read = []
    for role, text in written.items():
        own = [table.header[places[role]]] if role in places else []
        zone = stated([*own, *headings])
        try:
            clock, two_way = clock_of(every, [every], zone, settings)
            if two_way:
                raise ValueError(two_ways(two_way))
        except ValueError as error:
            raise _refusal(table, f"column {own[0]!r} {error}") from None
        ms = times.times_ms(text, clock)
        known = (ms >= EARLIEST_MS) & (ms < LATEST_MS)
        unread = present(text) & (~known | (times.is_vague(text) & (not clock.stated)))
        if unread.any():
            first = np.argmax(unread)
            raise _refusal(
                table,
                f"row {rows[first]} has the {role} {str(text[first])[:40]!r}, which is not one "
                "moment in a known form.",
            )
        moments = np.where(known, ms.astype("datetime64[ms]"), np.datetime64("NaT", "ms"))
        read.append(pd.Series(moments).dt.tz_localize("UTC"))
    return read


def _refusal(table: Table, what: str) -> MaritadError:
    return MaritadError(
        f"{table.name}: {what} A time such as 2019-05-10 20:16 UTC or 2019-05-10T15:16-05:00 is "
        "always read."
    )


def match_vessels(given: Iterable[str], vessels: Mapping[str, str]) -> pd.DataFrame:
    """For each id or ship's name, its id among `vessels`, which holds ships' names by id. Where
    there is none, `vessel` stays as it was given, and `absent` says why."""
    named: dict[str, list[str]] = {}
    for vessel, name in vessels.items():
        for spelling in {_spelling(name), _spelling(vessel)} - {""}:
            named.setdefault(spelling, []).append(vessel)
    has_names, has_mmsis = any(vessels.values()), any(map(is_ships_mmsi, vessels))

    def match(text: str) -> tuple[str, str]:
        bare = name_of(re.sub(r"(?i)^mmsi\W*", "", text)) if not is_rounded(text) else text
        fitting = [bare] if bare in vessels else named.get(_spelling(text), [])
        if len(fitting) == 1:
            return fitting[0], ""
        if fitting:
            return text, f"{text[:60]!r} is the name of several ships: {first_few(fitting)}"
        if is_rounded(text):
            why = "is an id that a spreadsheet has rounded, so format its column as text"
        elif has_mmsis and re.fullmatch(r"(?i)(imo\W*)?[1-9]\d{6}", text):
            why = "looks like an IMO number, and the traffic goes by MMSI"
        elif not bare.isdigit() and has_mmsis and not has_names:
            why = "looks like a ship's name, and the traffic has only MMSIs"
        elif not bare.isdigit():
            why = "is no ship's id or name there"
        else:
            why = "sent no report" + " and is no ship's MMSI" * (has_mmsis > is_ships_mmsi(bare))
        return text, f"{text[:60]!r} is nowhere in the traffic: it {why}"

    index = given.index if isinstance(given, pd.Series) else None
    return pd.DataFrame(list(map(match, given)), index, ["vessel", "absent"], "string")


def _spelling(name: str) -> str:
    """Without case, punctuation, or the M/V that a report puts before a name."""
    return squeezed(re.sub(r"(?i)^[mfs][/.]?[vts]\.? ", "", name))
