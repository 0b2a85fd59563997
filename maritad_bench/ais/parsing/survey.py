"""Deciding how each table is to be read, before any long work: a bad file fails at once."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maritad_bench.ais import units
from maritad_bench.ais.parsing import cells as parse
from maritad_bench.ais.parsing import times
from maritad_bench.ais.parsing.cells import numbers, tidy
from maritad_bench.ais.parsing.columns import MAY_TIE, more_than_one, no_column
from maritad_bench.ais.parsing.formats import USUAL_UNITS, Plan, format_of
from maritad_bench.ais.parsing.headings import last_names, plain, unit_in
from maritad_bench.ais.parsing.inputs import Input, chunks
from maritad_bench.ais.parsing.text import SAMPLE_BYTES
from maritad_bench.ais.parsing.times import Clock, times_ms
from maritad_bench.ais.reports import Reports
from maritad_bench.ais.settings import (
    DEGREES_PER_UNIT,
    KNOTS_PER_UNIT,
    UNITS_PER_DEGREE,
    SourceSettings,
    TextSettings,
)
from maritad_bench.errors import MaritadError
from maritad_bench.geo import Bools, Floats

# Enough for some ships to report twice, so that their positions can show the units.
_BYTES_TO_JUDGE_UNITS = 2**20
_TIMES_SAMPLED = 1000
_POSITION_MESSAGES, _OTHER_COMMON_MESSAGES = (1, 2, 3, 18), (4, 5, 19, 21, 24, 27)

Sample = dict[str, pa.Array]
ROLES = {"position": "lat", "speed": "sog", "course": "cog"}
_SIZES = KNOTS_PER_UNIT | DEGREES_PER_UNIT


def survey(table: Input, source: SourceSettings) -> Plan:
    with closing(chunks(table, SAMPLE_BYTES)) as stream:
        head = next(stream, b"")
    form = format_of(head)
    dialect, layout = form.sniff(table, head, source)
    plan = Plan(table, dialect, layout, Clock("text", source.time_zone), form.in_python)
    if layout.types_only:
        return plan
    plan, sample = _with_time_column(plan, source)
    plan, sample = _with_filled_columns(plan, sample, source)
    plan = _with_clock(plan, sample, source)
    return with_units(_with_ids_checked(plan, sample, source), sample, source)


def _sample(plan: Plan, source: SourceSettings) -> Sample:
    """The first batch that has any time."""
    knows_units = plan.layout.export.standard or (source.speed_unit and source.course_unit)
    size = SAMPLE_BYTES if knows_units else _BYTES_TO_JUDGE_UNITS
    with closing(plan.batches(Counter(), size)) as batches:
        return next((cells for cells in batches if len(_times_in(cells))), {})


def _times_in(sample: Sample) -> pa.Array:
    column = sample["time"].drop_null() if sample else pa.array([], pa.string())
    column = tidy(column).drop_null() if pa.types.is_string(column.type) else column
    return column[:_TIMES_SAMPLED]


def _with_time_column(plan: Plan, source: SourceSettings) -> tuple[Plan, Sample]:
    """The likeliest column that most position reports fill, or else the fullest. AIS's own second
    of the minute will not do."""
    seconds, sparse = None, list[tuple[Plan, Sample]]()
    for tied in plan.layout.times:
        usable: list[tuple[Plan, Sample]] = []
        for place in tied:
            layout = replace(plan.layout, places=plan.layout.places | {"time": place})
            option = replace(plan, layout=layout.without("date"))
            sample = _sample(option, source)
            first = _times_in(sample)
            if "date" in layout and (source.columns.date or times.is_time_of_day(first)):
                option = replace(plan, layout=layout)
                sample = _sample(option, source)
            if times.is_second_of_minute(first):
                seconds = seconds or option
            elif sample:
                (usable if _share_filled(sample, "time") > 0.5 else sparse).append((option, sample))
        if len(usable) > 1:
            raise more_than_one(plan.table, plan.layout.header, "time", tied)
        if usable:
            return usable[0]
    if sparse:
        return max(sparse, key=lambda each: _share_filled(each[1], "time"))
    if seconds:
        raise seconds.fault(
            "time",
            "is only the second of the minute, and no other column has the full time. Record the "
            "time of receipt too (aisstream has it in MetaData), or name its column in a recipe as "
            "source.columns.time.",
        )
    return replace(plan, layout=plan.layout.without("date")), {}


def _with_filled_columns(plan: Plan, sample: Sample, source: SourceSettings) -> tuple[Plan, Sample]:
    """Give each role to its likeliest column that most position reports fill, if any does."""
    for role, options in plan.layout.options.items():
        for tied in options if role in sample and sum(map(len, options)) > 1 else ():
            usable: list[tuple[Plan, Sample]] = []
            for place in tied:
                layout = replace(plan.layout, places=plan.layout.places | {role: place})
                option = replace(plan, layout=layout)
                cells = sample if layout == plan.layout else _sample(option, source)
                if cells and _share_filled(cells, role) > 0.5:
                    usable.append((option, cells))
            if len(usable) > 1 and role not in MAY_TIE:
                raise more_than_one(plan.table, plan.layout.header, role, tied)
            if usable:
                plan, sample = usable[0]
                break
    return plan, sample


def _share_filled(sample: Sample, role: str) -> float:
    """Of the rows that have a position. For a position itself, of all rows."""
    position = "lat" if "lat" in sample else "geometry"
    filled, placed = (
        parse.present(tidy(cells) if pa.types.is_string(cells.type) else cells)
        for cells in (sample[role], sample[position])
    )
    return float(filled.mean() if role == position or not placed.any() else filled[placed].mean())


def _with_ids_checked(plan: Plan, sample: Sample, source: SourceSettings) -> Plan:
    """`id` and `message_id` may only number the rows, and `type` may be the message's."""
    layout = plan.layout

    def values(role: str) -> np.ndarray:
        cells = sample[role].drop_null()
        return numbers(cells) if not pa.types.is_nested(cells.type) else np.zeros(0)

    if sample and layout.vessel_column == "id" and source.columns.vessel is None:
        steps = np.diff(values("vessel"))
        if len(steps) >= 3 and (steps == 1).all():
            raise no_column(plan.table, layout.header, ["vessel"])
    if "message" not in sample or source.columns.message or layout.export.standard:
        return plan
    kinds, heading = values("message"), plain(last_names(layout.heading("message")))
    if heading == "type":
        is_message = len(kinds) and np.isin(kinds, _POSITION_MESSAGES).mean() > 0.5
        is_message = is_message and kinds.max() < 64
    elif heading.endswith("id"):
        common = np.isin(kinds, _POSITION_MESSAGES + _OTHER_COMMON_MESSAGES)
        is_message = len(np.unique(kinds)) < len(kinds) and common.mean() > 0.8
    else:
        is_message = True
    if not is_message:
        return replace(plan, layout=layout.without("message"))
    if layout.places.get("vessel_type") == layout.places["message"]:
        return replace(plan, layout=layout.without("vessel_type"))
    return plan


def zone_stated(
    headings: Sequence[str], header: Sequence[str], titles: Sequence[str]
) -> str | None:
    """Like `times.zone_in`, from the first of the times' `headings` that names a zone, or else
    from the lines above the header."""
    for heading in headings:
        if (zone := times.zone_in(heading)) is not None or re.search("(?i)utc|gmt", heading):
            return zone
    zones: set[str | None] = set()
    for title in titles:
        # A zone beside a time of day may be only that of the export, so a recipe must say.
        if re.search(r"(?<![-+\d])\d\d?:\d\d|T\d\d:", title):
            zones.add(times.zone_in(title) and "")
        elif re.search(r"(?i)time|zone|\btz\b|utc|gmt|\(\w{2,3}T\)", title):
            zones.add(times.zone_in(title))
    if {"timezone", "tz", "utcoffset"} & set(map(plain, header)):
        zones.add("")
    zones.discard(None)
    return "" if len(zones) > 1 else next(iter(zones), None)


def clock_of(
    sample: pa.Array,
    every: Iterable[pa.Array],
    zone: str | None,
    settings: TextSettings,
    usual_day_first: bool | None = None,
) -> tuple[Clock, str | None]:
    """How a column writes its times, and one that reads two ways if no row shows which is meant.
    `every` batch is read until one does. The `zone` that the table states holds, unless the
    recipe gives one. A ValueError has the rest of a sentence about the column."""
    is_free = settings.time_zone == "UTC"
    clock = Clock("text", zone if zone and is_free else settings.time_zone, settings.day_first)
    try:
        form = settings.time_format or times.form_of(sample, clock.zone)
    except pa.ArrowException:
        raise
    except ValueError as error:
        raise ValueError(
            f"has times such as {str(sample[0])[:60]!r}, and {error}. In a recipe, "
            "source.time_format says how to read it, and source.columns.time picks another."
        ) from None
    clock = replace(clock, form=form, stated=settings.time_format is not None)
    if zone == "" and is_free:
        clocks = (replace(clock, zone=each, day_first=True) for each in ("UTC", "Etc/GMT-1"))
        as_utc, as_local = (times.times_ms(sample, each) for each in clocks)
        if (as_utc != as_local).any():
            raise ValueError(
                "is in local time, or in a zone that the header or a title names. Give that zone "
                "in a recipe as source.time_zone, such as 'Europe/Oslo', or 'Etc/UTC' if it is "
                "UTC after all."
            )
    if form != "text" or not times.has_year_last(sample):
        return replace(clock, day_first=None), None
    if settings.day_first is not None:
        return clock, None
    if usual_day_first is None and times.may_have_year_first(sample):
        raise ValueError(
            f"has times such as {str(sample[0])!r}, whose year could be first or last. In a "
            "recipe, set source.day_first if it is last, or else give source.time_format, such "
            "as '%y-%m-%d %H:%M:%S'."
        )
    two_way = None
    for cells in every:
        proved, example = times.day_orders(cells)
        two_way = two_way or example
        if len(proved) == 2:
            raise ValueError(
                "has some dates with the day first and some with the month first. Export it "
                "again with one kind; source.day_first in a recipe would read only that kind."
            )
        if proved:
            return replace(clock, day_first=proved.pop()), None
        # A known export is only looked at in case a spreadsheet has turned the dates round.
        if two_way and usual_day_first is not None:
            break
    return clock, two_way


def two_ways(date: str) -> str:
    return (
        f"has dates such as {date!r}, and the other rows do not show whether the day or the month "
        "is first. Set source.day_first to true or false in a recipe."
    )


def _with_clock(plan: Plan, sample: Sample, source: SourceSettings) -> Plan:
    layout = plan.layout
    headings = [layout.heading(role) for role in ("time", "date") if role in layout]
    zone = zone_stated(headings, layout.header, layout.titles)
    try:
        with closing(plan.batches(Counter())) as batches:
            every = (cells["time"] for cells in batches)
            found = clock_of(_times_in(sample), every, zone, source, layout.export.day_first)
    except pa.ArrowException as error:
        raise plan.fault(
            "time", f"({sample['time'].type}) holds no times. source.columns.time picks another."
        ) from error
    except ValueError as error:
        raise plan.fault("time", str(error)) from None
    return replace(plan, clock=found[0], two_way_date=found[1])


def settled(plans: Sequence[Plan]) -> list[Plan]:
    """Give each table of two-way dates the order that others with its header proved, or else the
    order that its export is known for. Units are shared likewise."""
    if plans and all(plan.layout.types_only for plan in plans):
        raise no_column(plans[0].table, plans[0].layout.header, ["lat", "lon"])
    proved: dict[tuple[str, ...], set[bool | None]] = {}
    for plan in plans:
        if plan.clock.day_first is not None:
            proved.setdefault(plan.layout.header, set()).add(plan.clock.day_first)

    def settle(plan: Plan) -> Plan:
        if plan.two_way_date is None:
            return plan
        orders = proved.get(plan.layout.header) or {plan.layout.export.day_first}
        if len(orders) == 1 and (day_first := next(iter(orders))) is not None:
            return replace(plan, clock=replace(plan.clock, day_first=day_first), two_way_date=None)
        raise plan.fault("time", two_ways(plan.two_way_date))

    return alike([settle(plan) for plan in plans])


def with_units(plan: Plan, sample: dict[str, pa.Array], source: SourceSettings) -> Plan:
    """`sample` is the table's first cells."""
    set_in_recipe = {name: getattr(source, f"{name}_unit") for name in ROLES}
    named = {
        quantity: unit
        for quantity, role in ROLES.items()
        if role in plan.layout and (unit := unit_in(plan.layout.heading(role), role))
    }
    plan = replace(plan, units=named | {name: unit for name, unit in set_in_recipe.items() if unit})
    if not sample or plan.layout.export.standard:
        return plan
    try:
        reports = _as_written(plan, sample)
    except (pa.ArrowException, ValueError, TypeError):
        return plan  # Reading the table says which column it was.
    _check_positions(plan, reports, sample)
    legs = _evidence(reports, plan.unit("position"))
    for quantity in ("speed", "course"):
        shown = units.shown_unit(legs, quantity)
        if shown is None and units.looks_like_tenths(reports, quantity):
            plan = replace(plan, unchecked=(*plan.unchecked, quantity))
        if shown is None or set_in_recipe[quantity]:
            continue
        # Near enough: the positions cannot tell miles from knots, and a heading can.
        if 2 / 3 < _SIZES[shown] / _SIZES[plan.unit(quantity)] < 3 / 2:
            plan = replace(plan, units={quantity: shown} | plan.units)
        else:
            inferred = (*plan.inferred, quantity)
            plan = replace(plan, units=plan.units | {quantity: shown}, inferred=inferred)
    return plan


def alike(plans: list[Plan]) -> list[Plan]:
    """Give each table that shows no unit the one that all others with its header show."""
    for quantity in ("speed", "course"):
        shown: dict[tuple[str, ...], set[str]] = {}
        for plan in plans:
            if quantity in plan.units:
                shown.setdefault(plan.layout.header, set()).add(plan.units[quantity])
        for number, plan in enumerate(plans):
            others = shown.get(plan.layout.header, set())
            if (
                quantity not in plan.units
                and len(others) == 1
                and USUAL_UNITS[quantity] not in others
            ):
                settled, inferred = {quantity: min(others)}, (*plan.inferred, quantity)
                plans[number] = replace(plan, units=plan.units | settled, inferred=inferred)
    return plans


def _as_written(plan: Plan, sample: dict[str, pa.Array]) -> Reports:
    """In order of vessel and time. Either order of day and month will do within a day."""
    vessel = pc.dictionary_encode(sample["vessel"], null_encoding="encode").indices.to_numpy()
    time_ms = times_ms(sample["time"], replace(plan.clock, day_first=bool(plan.clock.day_first)))
    lat, lon, sog, cog = (
        parse.numbers(sample[role]) if role in sample else np.full(len(vessel), np.nan)
        for role in ("lat", "lon", "sog", "cog")
    )
    if "geometry" in sample:
        lat, lon = parse.points(sample["geometry"])
    sog, cog = (np.where((each >= 0) & (each < 1e4), each, np.nan) for each in (sog, cog))
    reports = Reports(vessel, vessel, time_ms, lat, lon, sog, cog, vessel)
    known = np.isfinite(lat) & np.isfinite(lon) & ((lat != 0) | (lon != 0)) & (lat != 91)
    return reports[np.flatnonzero(known)[np.lexsort([time_ms[known], vessel[known]])]]


def _on_earth(lat: Floats, lon: Floats, unit: str) -> Bools:
    per_degree = UNITS_PER_DEGREE[unit]
    return (np.abs(lat) <= 91 * per_degree) & (np.abs(lon) <= 360 * per_degree)


def _evidence(reports: Reports, unit: str) -> Counter[str]:
    reports = reports[_on_earth(reports.lat, reports.lon, unit)]
    lat, lon = (written / UNITS_PER_DEGREE[unit] for written in (reports.lat, reports.lon))
    return units.evidence(replace(reports, lat=lat, lon=lon), np.arange(len(reports)))


def _check_positions(plan: Plan, reports: Reports, sample: dict[str, pa.Array]) -> None:
    """Refuse a table in which most positions are nowhere on Earth."""
    lat, lon = reports.lat, reports.lon
    off = ~_on_earth(lat, lon, plan.unit("position"))
    # One value over and over is a placeholder, such as -999.
    if 2 * off.sum() <= len(off) or (
        len(np.unique(lat[off])) + len(np.unique(lon[off])) == 2 < off.sum()
    ):
        return
    layout, role = plan.layout, "lat" if "lat" in plan.layout else "geometry"
    seen = f"{plan.table} has positions such as {lat[off][0]:.10g}, {lon[off][0]:.10g}"
    crs = layout.crs or (parse.srid_of(sample[role]) if role == "geometry" else None)
    if _on_earth(lon, lat, plan.unit("position")).mean() > 0.9:
        cure = "Export the points with longitude first."
        if role == "lat":
            cure = (
                f'In a recipe, set source.columns.lat = "{layout.heading("lon")}" and '
                f'source.columns.lon = "{layout.heading("lat")}".'
            )
        raise MaritadError(f"{seen}: latitude and longitude are swapped. {cure}")
    fitting = [unit for unit in UNITS_PER_DEGREE if _on_earth(lat, lon, unit).mean() > 0.9]
    if crs or not fitting or (fitting[0] != "deg" and (lat % 1 + lon % 1).any()):
        system = f"the CRS {crs}" if crs else "a projected CRS, it seems"
        raise MaritadError(f"{seen}, in {system}. Export it in degrees (EPSG:4326).")

    def agreement(unit: str) -> tuple[bool, int]:
        legs = _evidence(reports, unit)
        if not legs["legs_speed"]:
            return False, 0
        fits = max(legs["legs_speed in kn"], legs["legs_speed in 0.1 kn"])
        return 2 * fits > legs["legs_speed"], legs["legs_course in deg"] + legs[
            "legs_course in 0.1 deg"
        ]

    likeliest = max(fitting, key=agreement)
    others = ", ".join(unit for unit in fitting if unit != likeliest)
    raise MaritadError(
        f"{seen}, which are not in {plan.unit('position')} but seem to be in {likeliest}. In a "
        f'recipe, set source.position_unit = "{likeliest}".'
        + (f" They would also be on Earth in {others}." if others else "")
    )
