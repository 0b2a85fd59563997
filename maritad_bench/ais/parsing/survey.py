"""Deciding how each table is to be read, before any long work: a bad file fails at once."""

from collections import Counter
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace

import pyarrow as pa
import pyarrow.compute as pc

from maritad_bench.ais.parsing import delimited, parquet, times
from maritad_bench.ais.parsing.cells import tidy
from maritad_bench.ais.parsing.columns import Layout
from maritad_bench.ais.parsing.delimited import BLOCK_BYTES, SAMPLE_BYTES, Dialect
from maritad_bench.ais.parsing.inputs import Input, chunks
from maritad_bench.ais.parsing.times import Clock
from maritad_bench.ais.settings import SourceSettings
from maritad_bench.errors import MaritadError


@dataclass(frozen=True)
class Plan:
    """How to read one table. `dialect` is None for Parquet. `two_way_date` is a time in it that
    reads both ways, while none of its rows says which is meant."""

    table: Input
    dialect: Dialect | None
    layout: Layout
    clock: Clock
    two_way_date: str | None = None

    def batches(
        self, counts: Counter[str], size: int = BLOCK_BYTES
    ) -> Generator[dict[str, pa.Array], None, None]:
        """Cells by role, with a separate date joined to its time."""
        if self.dialect is None:
            tables = parquet.batches(self.table, self.layout)
        else:
            tables = delimited.batches(self.table, self.dialect, self.layout, size, counts)
        with closing(tables):
            for table in tables:
                cells = {role: table[role].combine_chunks() for role in table.column_names}
                if "date" in cells:
                    date = cells.pop("date")
                    if pa.types.is_timestamp(date.type):
                        date = date.cast(pa.date32())
                    halves = (tidy(half.cast(pa.string())) for half in (date, cells["time"]))
                    cells["time"] = pc.binary_join_element_wise(*halves, " ")
                if len(table):
                    yield cells

    def fault(self, role: str, what: str) -> MaritadError:
        return MaritadError(f"{self.table}: column {self.layout.heading(role)!r} {what}")


def survey(table: Input, source: SourceSettings) -> Plan:
    with closing(chunks(table, SAMPLE_BYTES)) as stream:
        head = next(stream, b"")
    if head.startswith(parquet.MAGIC):
        dialect, layout = None, parquet.sniff(table, source)
    else:
        dialect, layout = delimited.sniff(table, head, source)
    plan = Plan(table, dialect, layout, Clock("text", source.time_zone))

    if "date" in layout.places and source.columns.date is None:
        places = {role: place for role, place in layout.places.items() if role != "date"}
        undated = replace(plan, layout=replace(layout, places=places))
        if not times.is_time_of_day(_first_times(undated)):
            plan = undated
    sample = _first_times(plan)
    try:
        form = source.time_format or times.form_of(sample)
    except ValueError as error:
        raise plan.fault(
            "time",
            f"has times such as {str(sample[0])!r}, and {error}. In a recipe, "
            "source.time_format says how to read it, and source.columns.time picks another.",
        ) from None
    plan = replace(plan, clock=replace(plan.clock, form=form))
    if form != "text" or not times.has_year_last(sample):
        return plan
    if source.day_first is not None:
        return _ordered(plan, source.day_first)
    if layout.export.day_first is None and times.may_have_year_first(sample):
        raise plan.fault(
            "time",
            f"has times such as {str(sample[0])!r}, whose year could be first or last. In a "
            "recipe, set source.day_first if it is last, or else give source.time_format, such "
            "as '%y-%m-%d %H:%M:%S'.",
        )
    return _with_day_order(plan)


def _first_times(plan: Plan) -> pa.Array:
    with closing(plan.batches(Counter(), SAMPLE_BYTES)) as batches:
        for cells in batches:
            column = cells["time"][:5000] if plan.dialect is None else cells["time"]
            column = tidy(column) if pa.types.is_string(column.type) else column
            if len(column := column.drop_null()):
                return column
    return pa.array([], pa.string())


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
    order that its export is known for."""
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

    return [settle(plan) for plan in plans]
