"""Judging the unit of stated speeds and courses by what the positions show."""

from collections import Counter

import numpy as np

from maritad_bench import geo
from maritad_bench.ais.reports import MAX_SPEED_KN, MS_PER_HOUR, Reports
from maritad_bench.ais.settings import DEGREES_PER_UNIT, KNOTS_PER_UNIT, SourceSettings
from maritad_bench.errors import MaritadError
from maritad_bench.geo import Bools, Floats, Ints

# A leg tells of speed and course if it is long beside a fix's noise, yet brief.
_SHORTEST_NM, _SLOWEST_KN, _LONGEST_HOURS = 0.05, 1.0, 6
_FEWEST_LEGS, _FEWEST_FOR_A_DOUBT = 3, 10
_AGREEING_SHARE = 0.6
# Tenths cannot be mistaken. The others must fit closely, or a winding track would pass for one.
_SPEED_TOLERANCE = {"0.1 kn": 1 / 3, "km/h": 0.06, "m/s": 0.06, "mph": 0.03}
_COURSE_TOLERANCE = 20
_SPEEDS_NOT_AVAILABLE, _COURSES_NOT_AVAILABLE = (102.3, 1023), (360, 511, 3600)


def evidence(reports: Reports, end: Ints) -> Counter[str]:
    """How many of the legs that finish at the rows `end` fit each unit. Reports are sorted."""
    end = end[end > 0]
    end = end[reports.vessel[end] == reports.vessel[end - 1]]
    sailed = geo.offset_nm(*(geo.points(reports.lat[at], reports.lon[at]) for at in (end - 1, end)))
    hours = (reports.time_ms[end] - reports.time_ms[end - 1]) / MS_PER_HOUR
    nm = geo.length(sailed)
    telling = (nm > _SHORTEST_NM) & (nm > _SLOWEST_KN * hours)
    telling &= (hours > 0) & (hours <= _LONGEST_HOURS)
    # A leg between two ships under one id is too fast for either, or doubles back on the last.
    telling &= nm <= MAX_SPEED_KN * hours
    before = np.maximum(end - 2, 0)
    came = geo.offset_nm(*(geo.points(reports.lat[at], reports.lon[at]) for at in (before, end)))
    telling &= (reports.vessel[before] != reports.vessel[end]) | (geo.length(came) > nm / 2)
    end, sailed, sailed_kn = end[telling], sailed[telling], nm[telling] / hours[telling]

    stated = _available(reports.sog[np.stack([end - 1, end])], _SPEEDS_NOT_AVAILABLE).mean(axis=0)
    course = _available(reports.cog[end], _COURSES_NOT_AVAILABLE)
    heading = geo.course_degrees(sailed)
    legs: dict[str, Bools] = {"speed": stated > 0, "course": ~np.isnan(course)}
    for unit, knots in KNOTS_PER_UNIT.items():
        tolerance = _SPEED_TOLERANCE.get(unit, 1 / 3)
        legs[f"speed in {unit}"] = np.abs(stated * knots / sailed_kn - 1) < tolerance
    for unit, degrees in DEGREES_PER_UNIT.items():
        turn = np.abs(geo.wrap_degrees(heading - course * degrees))
        tolerance = 45 if unit == "deg" else _COURSE_TOLERANCE
        legs[f"course in {unit}"] = (turn < tolerance) & (course * degrees <= 360)
    return Counter({f"legs_{name}": int(fit.sum()) for name, fit in legs.items()})


def _available(values: Floats, placeholders: tuple[float, ...]) -> Floats:
    known = np.isfinite(values) & ~np.isin(
        values.astype(np.float32), np.array(placeholders, np.float32)
    )
    return np.where(known, values, np.nan)


def looks_like_tenths(reports: Reports, quantity: str) -> bool:
    """Whether every "speed" or "course" is a whole number, and one in ten is too large."""
    if quantity == "speed":
        stated, usual_most = _available(reports.sog, (*_SPEEDS_NOT_AVAILABLE, 63, 102)), 30
    else:
        stated, usual_most = _available(reports.cog, _COURSES_NOT_AVAILABLE), 360
    stated = stated[stated > 0]
    return not (stated % 1).any() and 10 * int((stated > usual_most).sum()) > len(stated)


def shown_unit(legs: Counter[str], quantity: str) -> str | None:
    """The unit of "speed" or "course" that most legs fit; the usual one if that will do."""
    if (total := legs[f"legs_{quantity}"]) < _FEWEST_LEGS:
        return None
    units = KNOTS_PER_UNIT if quantity == "speed" else DEGREES_PER_UNIT
    # A few legs must all agree: on a real day, two in three fit a wrong unit now and then.
    most = total if total < _FEWEST_FOR_A_DOUBT else _AGREEING_SHARE * total
    fitting = (unit for unit in units if legs[f"legs_{quantity} in {unit}"] >= most)
    return next(fitting, None)


def doubts(legs: Counter[str], source: SourceSettings) -> list[str]:
    """Signs that a column was read without fault, yet is not what it was taken for. A unit that
    only the files together show is an error, unless the recipe has settled it."""
    found = []
    for quantity, usual, stated in (
        ("speed", "kn", source.speed_unit),
        ("course", "deg", source.course_unit),
    ):
        total, shown = legs[f"legs_{quantity}"], shown_unit(legs, quantity)
        other = shown not in (None, usual)
        if other and stated is None and (total >= _FEWEST_FOR_A_DOUBT or "0.1" in str(shown)):
            raise MaritadError(
                f"The positions show that {quantity}s are in {shown}, not {usual}. In a recipe, "
                f'set source.{quantity}_unit = "{shown}".'
            )
        if other or 2 * legs[f"legs_{quantity} in {usual}"] < total >= _FEWEST_FOR_A_DOUBT:
            found.append(
                f"Most {quantity}s disagree with the track sailed between reports. Check "
                f"source.{quantity}_unit, and that source.columns.lat and lon are the right way "
                "round."
            )
    # Miles are too near knots to act on: a current or a winding river gives the same ratio.
    total, in_miles, in_tenths = (legs[f"legs_speed{fit}"] for fit in ("", " in mph", " in 0.1 kn"))
    if in_miles > _AGREEING_SHARE * total and total >= _FEWEST_FOR_A_DOUBT:
        found.append(
            "Speeds are 15 % above what the positions show. If they are in miles an hour, set "
            'source.speed_unit = "mph" in a recipe.'
        )
    if max(total / 50, _FEWEST_FOR_A_DOUBT - 1) < in_tenths <= total / 2:
        found.append(
            f"{in_tenths / total:.0%} of speeds are ten times what the positions show. If some "
            "ships' speeds are in tenths, give those in a file of their own, and leave out "
            "source.speed_unit."
        )
    return found
