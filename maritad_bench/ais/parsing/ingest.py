"""One table's cells as packed reports, with an account of what was wrong in them."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from maritad_bench.ais.columns import COLUMNS, EXTRAS, EXTRAS_BY_REPORT, EXTRAS_BY_VESSEL, Column
from maritad_bench.ais.parsing import cells as parse
from maritad_bench.ais.parsing.columns import NOAA, OMTAD
from maritad_bench.ais.parsing.formats import Plan
from maritad_bench.ais.parsing.times import day_orders, times_ms
from maritad_bench.ais.reports import (
    EARLIEST_MS,
    NO_KEY,
    NO_TIME,
    TO_DERIVE,
    UNKNOWN_TYPE,
    Reports,
    keys_of,
    screened,
)
from maritad_bench.ais.settings import (
    DEGREES_PER_UNIT,
    KNOTS_PER_UNIT,
    UNITS_PER_DEGREE,
    SourceSettings,
)
from maritad_bench.ais.tally import Tally
from maritad_bench.errors import MaritadError
from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.support.wording import counted

_NOT_AVAILABLE_LON = 181
_BEYOND_ANY_UNIT = 10_000
_LONGEST_NAME = 128
_STATED, _ROWS_SUMMED_AT_ONCE = ["vessel", "text", "rows"], 200_000
_SEGMENT_SUFFIX = re.compile(r"-\d{4}-\d\d-\d\dT.*")


class Ingest:
    """Iterate for the table's reports. `tally` is complete when they run out."""

    def __init__(self, plan: Plan, source: SourceSettings) -> None:
        self.tally = Tally()
        self._plan, self._source = plan, source
        self._vessel_column = plan.layout.vessel_column
        self._other_stations: set[int] = set()
        # NOAA's one-digit codes are as the ships sent them.
        self._first_digits = not plan.layout.export.standard and plan.layout.export != NOAA
        meanings: dict[str, Callable[[Any], float]] = {
            "vessel": self._vessel_key,
            "track": lambda cell: int(keys_of([parse.name_of(cell)])[0]),
            "vessel_type": partial(parse.vessel_type_of, first_digits=self._first_digits),
            "station": parse.station_of,
            "message": parse.sender_of,
            **{name: partial(_extra_of, column) for name, column in EXTRAS_BY_REPORT.items()},
        }
        self._meanings = {
            role: parse.Meanings(meaning, COLUMNS[role].dtype if role in COLUMNS else "int8")
            for role, meaning in meanings.items()
        }
        self._stated: dict[str, list[pa.Table]] = {name: [] for name in EXTRAS_BY_VESSEL}
        self._read: Counter[str] = Counter()
        self._unread: Counter[str] = Counter()
        self._examples: dict[str, str] = {}

    def __iter__(self) -> Iterator[pa.Table]:
        # Longitude 181 is a place only in a file that runs from 0 to 360, which any row may show.
        held: list[tuple[Reports, Bools]] = []
        beyond_180 = below_zero = False
        for cells in self._plan.batches(self.tally.counts):
            for name in EXTRAS.keys() & cells.keys():
                # An extra column must never stop a table from being read.
                if pa.types.is_nested(cells[name].type):
                    del cells[name]
                elif name in self._stated:
                    self._count_stated(name, cells)
            if self._plan.layout.types_only:
                self.tally.counts["other_lines"] += len(cells["vessel"])
                yield _types_stated(self._vessels(cells), self._types(cells))
                continue
            reports, not_a_ship = self._reports(cells)
            # A static message, or a report with no fix, may be the only one to state the type.
            if (
                "vessel_type" in cells
                and (static := ~(np.abs(reports.lat) <= 90) & ~not_a_ship).any()
            ):
                yield _types_stated(reports.vessel[static], reports.vessel_type[static])
            lon = np.where(np.abs(reports.lat) <= 90, reports.lon, np.nan)
            unsure = lon == _NOT_AVAILABLE_LON
            beyond_180 |= bool(((lon > 180) & (lon <= 360) & ~unsure).any())
            below_zero |= bool((lon < 0).any())
            if unsure.any():
                held.append((reports[unsure], not_a_ship[unsure]))
            yield self._packed(reports.without(unsure), not_a_ship[~unsure])
        for reports, not_a_ship in held:
            if below_zero or not beyond_180:
                reports.lon[:] = np.nan
            yield self._packed(reports, not_a_ship)
        self._tally_stated()
        self._account()

    def _count_stated(self, name: str, cells: dict[str, pa.Array]) -> None:
        if not pa.types.is_nested(cells["vessel"].type):
            rows = np.ones(len(cells[name]), np.int64)
            self._stated[name].append(pa.table([cells["vessel"], cells[name], rows], _STATED))
            if sum(map(len, self._stated[name][1:])) > _ROWS_SUMMED_AT_ONCE:
                self._stated[name] = [_summed(self._stated[name])]

    def _tally_stated(self) -> None:
        for name, tables in self._stated.items():
            columns = _summed(tables).to_pydict().values() if tables else ()
            for vessel, cell, rows in zip(*columns, strict=True):
                key = self._meanings["vessel"].known.get(vessel)
                if key and (text := parse.text_of(cell)):
                    self.tally.stated[name, int(key), text] += rows

    def _packed(self, reports: Reports, not_a_ship: Bools) -> pa.Table:
        return screened(reports, not_a_ship, self._source.region, self.tally.counts).packed()

    def _reports(self, cells: dict[str, pa.Array]) -> tuple[Reports, Bools]:
        cells, counts = self._without_blank_rows(cells), self.tally.counts
        time_ms = self._parsed(cells, "time", lambda column: times_ms(column, self._plan.clock))
        self._note_unread("time", cells["time"], time_ms == NO_TIME)
        if (time_ms < EARLIEST_MS).any():
            self._check_day_order(cells["time"].filter(time_ms < EARLIEST_MS))
        if "geometry" in cells:
            lat, lon = self._parsed(cells, "geometry", parse.points)
            self._note_unread("geometry", cells["geometry"], np.isnan(lat))
        else:
            lat, lon = self._numbers(cells, "lat"), self._numbers(cells, "lon")
        if (per_degree := UNITS_PER_DEGREE[self._plan.unit("position")]) != 1:
            lat, lon = lat / per_degree, lon / per_degree
        station = self._coded(cells, "station", 0)
        if "message" in cells:
            station = np.where(station, station, self._coded(cells, "message", 0))
        counts["seen_base_station"] += int((station == parse.BASE_STATION).sum())
        counts["seen_aid_to_navigation"] += int((station == parse.AID_TO_NAVIGATION).sum())
        counts["seen_latitude_91"] += int((lat == 91).sum())
        vessel = self._vessels(cells)
        track = self._coded(cells, "track", NO_KEY)
        extras = {name: self._coded(cells, name, 0) for name in EXTRAS_BY_REPORT if name in cells}
        reports = Reports(
            vessel, track, time_ms, lat, lon, *self._motion(cells), self._types(cells), extras
        )
        return reports, (station > 0) | np.isin(vessel, list(self._other_stations))

    def _parsed(self, cells: dict[str, pa.Array], role: str, how: Callable[[pa.Array], Any]) -> Any:
        try:
            return how(cells[role])
        except (pa.ArrowException, ValueError, TypeError) as error:
            cause = str(error).splitlines()[0].rstrip(".")
            raise self._plan.fault(
                role, f"({cells[role].type}) cannot be read: {cause}. {_cure(role)}"
            ) from error

    def _numbers(self, cells: dict[str, pa.Array], role: str) -> Floats:
        values: Floats = self._parsed(cells, role, parse.numbers)
        self._note_unread(role, cells[role], np.isnan(values))
        return values

    def _coded(self, cells: dict[str, pa.Array], role: str, absent: int) -> Ints:
        if role not in cells:
            return np.full(len(cells["vessel"]), absent)
        return np.asarray(self._parsed(cells, role, self._meanings[role].of))

    def _vessels(self, cells: dict[str, pa.Array]) -> Ints:
        return self._coded(cells, "vessel", NO_KEY)

    def _types(self, cells: dict[str, pa.Array]) -> Ints:
        return self._coded(cells, "vessel_type", _type_in_path(self._plan))

    def _without_blank_rows(self, cells: dict[str, pa.Array]) -> dict[str, pa.Array]:
        """Count and leave out the rows with no time, position or type. One that names a vessel
        is a report all the same, unlike an empty row, OMTAD's END or a repeat of the header."""
        role = "geometry" if "geometry" in cells else "lat"
        named = parse.present(cells["vessel"])
        filled = parse.present(cells["time"]) | parse.present(cells[role])
        if "vessel_type" in cells:
            filled |= parse.present(cells["vessel_type"]) & named
        is_header = parse.is_among(cells[role], self._plan.layout.header)
        if (filled := filled & ~is_header).all():
            return cells
        self._check_headers(cells, is_header)
        unplaced = named & ~filled & ~is_header & ~parse.is_among(cells["vessel"], ["END"])
        lost, others = int(unplaced.sum()), int((~filled & ~unplaced).sum())
        self.tally.counts.update(reports_read=lost, dropped_no_position=lost, other_lines=others)
        return {role: column.filter(filled) for role, column in cells.items()}

    def _check_headers(self, cells: dict[str, pa.Array], is_header: Bools) -> None:
        """Files that were joined end to end must have their columns in one order."""
        layout = self._plan.layout
        for role in layout.places.keys() & cells.keys():
            others = set(layout.header) - {layout.header[layout.places[role]]}
            if parse.is_among(cells[role].filter(is_header), list(others)).any():
                raise MaritadError(
                    f"{self._plan.table} has a second header, with the columns in another order. "
                    "Give each table in a file of its own."
                )

    def _vessel_key(self, cell: Any) -> int:
        name = parse.name_of(cell)
        if self._vessel_column == "segid":
            name = _SEGMENT_SUFFIX.sub("", name)
        if parse.is_placeholder(name):
            return NO_KEY
        if parse.is_rounded(cell):
            self.tally.counts["seen_rounded_id"] += 1
        key = int(keys_of([name])[0])
        # AMSA's ids, which OMTAD keeps, are made up.
        if self._vessel_column != "craftid" and parse.is_other_station(name, str(cell)):
            self._other_stations.add(key)
        # Every window carries its vessel's name, padded to the longest.
        self.tally.names[key] = name if len(name) <= _LONGEST_NAME else f"{name[:40]}~{key:x}"
        return key

    def _motion(self, cells: dict[str, pa.Array]) -> tuple[Floats, Floats]:
        unstated = np.full(len(cells["vessel"]), TO_DERIVE)
        sog, cog = (self._numbers(cells, r) if r in cells else unstated for r in ("sog", "cog"))
        cog = cog * DEGREES_PER_UNIT[self._plan.unit("course")]
        counts, negative = self.tally.counts, cog < 0
        counts["seen_negative_course"] += int(negative.sum())
        rule = self._source.negative_course or self._plan.layout.export.negative_course
        if rule == "add_409.6":
            # The fields' top bits were taken for signs: 12 bits of tenths, and 10 for speed.
            counts["seen_negative_course_missing"] += int((np.abs(cog + 49.6) < 0.01).sum())
            sog, cog = np.where(sog < 0, sog + 102.4, sog), np.where(negative, cog + 409.6, cog)
        elif rule == "add_360":
            cog = np.where(negative, cog + 360, cog)
        elif rule is None and len(unclear := cog[negative & (cog != -1) & (cog > -360)]):
            raise self._plan.fault(
                "cog",
                f"has negative courses such as {unclear[0]:g}. Set source.negative_course in a "
                "recipe: 'add_360' if courses run from -180 to 180, 'add_409.6' if the data came "
                "from NOAA, or 'missing'.",
            )
        sog = sog * KNOTS_PER_UNIT[self._plan.unit("speed")]
        return (
            np.where((sog >= 0) & (sog < _BEYOND_ANY_UNIT), sog, np.nan) if "sog" in cells else sog,
            np.where((cog >= 0) & (cog < _BEYOND_ANY_UNIT), cog, np.nan) if "cog" in cells else cog,
        )

    def _check_day_order(self, unread: pa.Array) -> None:
        day_first = self._plan.clock.day_first
        if day_first is not None and (not day_first) in day_orders(unread)[0]:
            raise self._plan.fault(
                "time",
                f"is read with the {'day' if day_first else 'month'} first, yet has dates such "
                f"as {str(unread.drop_null()[0])!r}. Set source.day_first in a recipe, or export "
                "it again with dates of one kind.",
            )

    def _note_unread(self, role: str, cells: pa.Array, failed: Bools) -> None:
        self._read[role] += int((~failed).sum())
        if pa.types.is_floating(cells.type) or failed.sum() == cells.null_count:
            return
        unread = cells.filter(failed)
        unread = (parse.tidy(unread) if pa.types.is_string(unread.type) else unread).drop_null()
        if len(unread):
            self._unread[role] += len(unread)
            self._examples.setdefault(role, str(unread[0])[:60])

    def _account(self) -> None:
        """A few bad cells are reported. If most are bad, the column is not what we took it for."""
        plan, counts, caveats = self._plan, self.tally.counts, self.tally.caveats
        malformed, rows = counts["dropped_malformed_row"], counts["reports_read"]
        if 2 * malformed > rows:
            raise MaritadError(
                f"{plan.table}: {malformed:,} of {rows:,} rows do not have the header's "
                f"{len(plan.layout.header)} cells. Export it again, with quotes around any cell "
                "that holds the delimiter, as a decimal comma may."
            )
        if 2 * (broken := counts["dropped_broken_message"] + counts["dropped_bad_checksum"]) > rows:
            raise MaritadError(
                f"{plan.table}: {broken:,} of {rows:,} messages are cut short, garbled or fail "
                "their checksum. Record or export it again."
            )
        for role, unread in self._unread.items():
            example = self._examples[role]
            what = f"has {counted(unread, 'cell')} that cannot be read, such as {example!r}."
            if unread > self._read[role]:
                raise plan.fault(role, f"{what} {_cure(role)}")
            caveats.append(f"{plan.table.name}: column {plan.layout.heading(role)!r} {what}")
        caveats += self._on_codes_and_units()
        if plan.layout.types_only:
            caveats.append(f"{plan.table.name} has no positions, and gives only vessels' types.")
        elif not rows:
            caveats.append(f"{plan.table.name} has a header and no reports.")
        code_page = counts.pop("blocks_in_a_code_page", 0)
        if code_page and not all(name.isascii() for name in self.tally.names.values()):
            caveats.append(
                f"{plan.table.name} is not UTF-8, and its ids were read as Windows-1252. "
                "source.encoding sets another code page."
            )
        rounded = counts.pop("seen_rounded_id", 0)
        if 2 * rounded > len(self.tally.names):
            caveats.append(
                f"{plan.table.name}: a spreadsheet has rounded the ids in column "
                f"{plan.layout.heading('vessel')!r}, so ships may share one."
            )

    def _on_codes_and_units(self) -> Iterator[str]:
        plan, stated = self._plan, [cell for cell in self._meanings["vessel_type"].known if cell]
        foreign = [cell for cell in stated if parse.is_foreign_type(cell, self._first_digits)]
        one_digit = all(len(parse.name_of(cell)) <= 1 for cell in stated)
        if foreign and (one_digit or 2 * len(foreign) > len(stated)):
            yield (
                f"{plan.table.name} has vessel types that are not AIS's own, such as "
                f"{parse.name_of(foreign[0])[:40]!r}. Those vessels are 'other'. Types may be "
                "AIS's codes, or English words such as 'cargo'."
            )
        for quantity in (each for each in plan.unchecked if each not in plan.units):
            yield (
                f"{plan.table.name}: {quantity}s are whole numbers, and large, and the positions "
                f"are too few to check their unit. They were read in {plan.unit(quantity)}. For "
                f'tenths, set source.{quantity}_unit = "0.1 {plan.unit(quantity)}" in a recipe.'
            )
        for quantity in plan.inferred:
            yield (
                f"{plan.table.name}: {quantity}s were read in {plan.unit(quantity)}, as the "
                f"positions show. source.{quantity}_unit in a recipe overrules that."
            )


def _extra_of(column: Column, cell: Any) -> float:
    try:
        return column.read(parse.name_of(cell))
    except ValueError:
        return column.unknown


def _summed(stated: list[pa.Table]) -> pa.Table:
    groups = pa.concat_tables(stated).group_by(_STATED[:2], use_threads=False)
    return groups.aggregate([("rows", "sum")]).rename_columns(_STATED)


def _types_stated(vessel: Ints, vessel_type: Ints) -> pa.Table:
    """Packed rows that are no reports, and only carry a type to their vessel's."""
    stated = (vessel != NO_KEY) & (vessel_type != UNKNOWN_TYPE)
    none, zero = np.full(stated.sum(), NO_TIME), np.zeros(stated.sum())
    return Reports(vessel[stated], none, none, zero, zero, zero, zero, vessel_type[stated]).packed()


def _cure(role: str) -> str:
    if role == "time":
        return "Give source.time_format in a recipe, or another column as source.columns.time."
    return f"Correct it, or give another column in a recipe as source.columns.{role}."


def _type_in_path(plan: Plan) -> int:
    """OMTAD states the vessel type in its files' and folders' names only."""
    if plan.layout.export != OMTAD:
        return UNKNOWN_TYPE
    named = re.findall(
        "cargo|tanker|fishing|passenger", "/".join(plan.table.path.parts[-3:]).lower()
    )
    return parse.vessel_type_of(named[-1]) if named else UNKNOWN_TYPE
