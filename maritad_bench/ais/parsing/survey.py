"""Deciding how each table is to be read, before any long work: a bad file fails at once."""

from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np
import pyarrow as pa

from maritad_bench.ais.parsing import scales, times
from maritad_bench.ais.parsing.cells import numbers, tidy
from maritad_bench.ais.parsing.columns import more_than_one, no_column
from maritad_bench.ais.parsing.formats import format_of
from maritad_bench.ais.parsing.headings import last_names, plain, zone_in
from maritad_bench.ais.parsing.inputs import Input, chunks
from maritad_bench.ais.parsing.plan import Plan
from maritad_bench.ais.parsing.text import SAMPLE_BYTES
from maritad_bench.ais.parsing.times import Clock
from maritad_bench.ais.settings import SourceSettings

# Enough for some ships to report twice, so that their positions can show the units.
_BYTES_TO_JUDGE_UNITS = 2**20
_TIMES_SAMPLED = 1000
_POSITION_MESSAGES, _OTHER_COMMON_MESSAGES = (1, 2, 3, 18), (4, 5, 19, 21, 24, 27)

Sample = dict[str, pa.Array]


def survey(table: Input, source: SourceSettings) -> Plan:
    with closing(chunks(table, SAMPLE_BYTES)) as stream:
        head = next(stream, b"")
    form = format_of(head)
    dialect, layout = form.sniff(table, head, source)
    plan = Plan(table, dialect, layout, Clock("text", source.time_zone), form.in_python)
    if layout.types_only:
        return plan
    plan, sample = _with_time_column(plan, source)
    try:
        plan = _with_clock(plan, _times_in(sample), source)
    except pa.ArrowException as error:
        raise plan.fault(
            "time", f"({sample['time'].type}) holds no times. source.columns.time picks another."
        ) from error
    return scales.with_units(_with_ids_checked(plan, sample, source), sample, source)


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
    """The likeliest column that is neither empty nor AIS's own second of the minute."""
    seconds = None
    for tied in plan.layout.times:
        usable = []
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
                usable.append((option, sample))
        if len(usable) > 1:
            raise more_than_one(plan.table, plan.layout.header, "time", tied)
        if usable:
            return usable[0]
    if seconds:
        raise seconds.fault(
            "time",
            "is only the second of the minute, and no other column has the full time. Record the "
            "time of receipt too (aisstream has it in MetaData), or name its column in a recipe as "
            "source.columns.time.",
        )
    return replace(plan, layout=plan.layout.without("date")), {}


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
        is_message = is_message and kinds.max() < 64 and source.columns.vessel_type != "type"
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


def _with_zone(plan: Plan, sample: pa.Array) -> Plan:
    """A heading's zone holds, unless the recipe gives one."""
    zone = zone_in(plan.layout.heading("time")) if plan.clock.zone == "UTC" else None
    if zone:
        return replace(plan, clock=replace(plan.clock, zone=zone))
    if zone == "":
        clocks = (replace(plan.clock, zone=each, day_first=True) for each in ("UTC", "Etc/GMT-1"))
        as_utc, as_local = (times.times_ms(sample, clock) for clock in clocks)
        if (as_utc != as_local).any():
            raise plan.fault(
                "time",
                "is in local time. Give its zone in a recipe as source.time_zone, such as "
                "'Europe/Oslo', or 'Etc/UTC' if it is UTC after all.",
            )
    return plan


def _with_clock(plan: Plan, sample: pa.Array, source: SourceSettings) -> Plan:
    try:
        form = source.time_format or times.form_of(sample)
    except pa.ArrowException:
        raise
    except ValueError as error:
        raise plan.fault(
            "time",
            f"has times such as {str(sample[0])[:60]!r}, and {error}. In a recipe, "
            "source.time_format says how to read it, and source.columns.time picks another.",
        ) from None
    clock = replace(plan.clock, form=form, stated=source.time_format is not None)
    plan = _with_zone(replace(plan, clock=clock), sample)
    if form != "text" or not times.has_year_last(sample):
        return plan
    if source.day_first is not None:
        return _ordered(plan, source.day_first)
    if plan.layout.export.day_first is None and times.may_have_year_first(sample):
        raise plan.fault(
            "time",
            f"has times such as {str(sample[0])!r}, whose year could be first or last. In a "
            "recipe, set source.day_first if it is last, or else give source.time_format, such "
            "as '%y-%m-%d %H:%M:%S'.",
        )
    return _with_day_order(plan)


def _ordered(plan: Plan, day_first: bool) -> Plan:
    return replace(plan, clock=replace(plan.clock, day_first=day_first), two_way_date=None)


def _with_day_order(plan: Plan) -> Plan:
    """Read on until a row proves the order. A known export's first block is enough: it is only
    looked at in case a spreadsheet has turned the dates round."""
    two_way = None
    with closing(plan.batches(Counter())) as batches:
        for cells in batches:
            proved, example = times.day_orders(cells["time"])
            two_way = two_way or example
            if len(proved) == 2:
                raise plan.fault(
                    "time",
                    "has some dates with the day first and some with the month first. Export it "
                    "again with one kind; source.day_first in a recipe would read only that kind.",
                )
            if proved:
                return _ordered(plan, proved.pop())
            if two_way and plan.layout.export.day_first is not None:
                break
    return replace(plan, two_way_date=two_way)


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
            return _ordered(plan, day_first)
        raise plan.fault(
            "time",
            f"has dates such as {plan.two_way_date!r}, and the other rows do not show whether the "
            "day or the month is first. Set source.day_first to true or false in a recipe.",
        )

    return scales.alike([settle(plan) for plan in plans])
