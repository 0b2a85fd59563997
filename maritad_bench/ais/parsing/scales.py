"""A table's units: from the recipe, else from its headings, checked against its first positions."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maritad_bench.ais import units
from maritad_bench.ais.parsing import cells as parse
from maritad_bench.ais.parsing.headings import unit_in
from maritad_bench.ais.parsing.plan import USUAL_UNITS, Plan
from maritad_bench.ais.parsing.times import times_ms
from maritad_bench.ais.reports import Reports
from maritad_bench.ais.settings import (
    DEGREES_PER_UNIT,
    KNOTS_PER_UNIT,
    UNITS_PER_DEGREE,
    SourceSettings,
)
from maritad_bench.errors import MaritadError
from maritad_bench.geo import Bools, Floats

ROLES = {"position": "lat", "speed": "sog", "course": "cog"}
_SIZES = KNOTS_PER_UNIT | DEGREES_PER_UNIT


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
