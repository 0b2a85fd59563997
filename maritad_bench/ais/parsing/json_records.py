"""JSON, JSON Lines and GeoJSON: nested records as rows, in bounded memory.

A field is named by its path, such as `features[].properties.mmsi`. A record takes on the fields
of the objects around it, so a vessel's id may stand above the list of its reports. An object keyed
by ids or times is read as a list, with each key as a field of its entry.
"""

import itertools
import json
import re
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any, TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

from maritad_bench.ais.parsing import nmea, text, times
from maritad_bench.ais.parsing.columns import Layout, candidates, layout_of
from maritad_bench.ais.parsing.headings import last_names, ranks, unit_in
from maritad_bench.ais.parsing.inputs import Input, NoReports
from maritad_bench.ais.settings import Columns, SourceSettings
from maritad_bench.errors import MaritadError

SUFFIXES = (".json", ".jsonl", ".ndjson", ".geojson", ".geojsonl", ".geojsons")
MAX_DEPTH = 32
# A list is handed on in pieces of so many values, an inner list only when it must be.
_VALUES_A_PIECE, _VALUES_AN_INNER_PIECE, MAX_VALUES_A_RECORD = 10_000, 100_000, 200_000
MAX_RECORD_BYTES = 2**24
MAX_FIELDS = 1000
_LONGEST_NAME, _LONGEST_CELL = 200, 1000
_SAMPLED_REPORTS, _MOST_SAMPLED_RECORDS = 1000, 50_000
_BYTES_PER_RECORD = 200
# Python and pandas write these, though JSON has no such values.
_NOT_A_NUMBER = re.compile(rb"(?<=[:,\[\s])(?:NaN|-?Infinity)(?=[\s,\]}])")
_OPENING = re.compile(r'[\[\s]*\{\s*["}]|\[\s*[\[\]]')
_WRAPPERS = ("value", "$date", "$numberLong", "$numberInt", "$numberDouble")
_LINE = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=lambda _: None)

# A key that is data, and not the name of a field.
_DATA_KEY = re.compile(r"-?\d|.*\d{7}")
_MMSI_KEY = re.compile(r"(?:\D*:)?(\d{7,9})")
# Beside a ship's own position: lists of its other positions, and lists of other things' places.
_HISTORY = re.compile(r"(?i)hist|track|trail|past|prev|recent|positions|points|reports|path")
_NOT_REPORTS = re.compile(r"(?i)receiver|station|heard|dest|waypoint|route|b(?:ounding_?)?box")
_KIND_OF_MESSAGE = re.compile(r"(?i)position|static|report|message|^ais")
_NOT_THE_REPORTS_TIME = re.compile(r"(?i)eta|arriv|depart|built|creat|expir")
_ZONE_FIELD = re.compile(r"(?i)(?!.*(?:dest|port\.|eta\.))(?:.*\.)?(?:time_?zone|tz|utc_?offset)$")
_STATES_NO_ZONE = r"(?i)[T ]\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[AP]M)?$|^20\d{12}$"
_OF_A_MOMENT = frozenset(("time", "lat", "lon", "geometry", "sog", "cog", "status"))
# No field has this name. It marks an object that was handed on in pieces: True until the last.
_UNFINISHED = "\0"
_ONE_FOR_EACH = "Save it as a list with one object for each report."

Record: TypeAlias = dict[str, Any]


class _Unreadable(ValueError):
    """What is wrong with the file, as the rest of a sentence."""


_TOO_DEEP = f"is nested more than {MAX_DEPTH} levels deep, which no AIS export is."


@dataclass(frozen=True)
class JsonDialect:
    """A file of `lines` has a whole value on each, so a broken line costs only itself. Records
    of `sentences` hold raw NMEA in place of a position. `chosen` is the recipe's columns."""

    encoding: str | None
    lines: bool
    chosen: Columns = Columns()  # noqa: RUF009
    sentences: bool = False

    def __str__(self) -> str:
        return ("JSON Lines" if self.lines else "JSON") + " of NMEA sentences" * self.sentences

    def records(self, table: Input, counts: Counter[str]) -> Generator[Record, None, None]:
        values = (_lines if self.lines else _pieces)(table, self.encoding, counts)
        walk = _Walk(self.chosen, counts)
        try:
            with closing(values):
                records = (each for value in values for each in walk.records(value, "", {}, 1))
                yield from _decoded(records, counts) if self.sentences else records
        except (_Unreadable, RecursionError) as error:
            cause = _TOO_DEEP if isinstance(error, RecursionError) else error
            raise MaritadError(f"{table} {cause}") from None

    def batches(
        self, table: Input, layout: Layout, size: int, counts: Counter[str]
    ) -> Generator[pa.Table, None, None]:
        # The first static message may come long after the records that were sampled.
        late = [role for role in ("vessel_type", "name") if role not in layout.in_path]
        roles = list(dict.fromkeys([*layout.places, *late, "zone"]))
        fields_of = lru_cache(256)(partial(_fields_by_role, layout, self.chosen, roles))
        with closing(self.records(table, counts)) as records:
            rows = ([record.get(name) for name in fields_of(tuple(record))] for record in records)
            while some := list(itertools.islice(rows, max(1, size // _BYTES_PER_RECORD))):
                columns = map(_as_text, zip(*some, strict=True))
                cells = pa.table(dict(zip(roles, columns, strict=True)))
                if not layout.types_only:
                    cells = _with_zones(cells, layout)
                yield cells.drop_columns("zone")


def recognises(head: bytes) -> bool:
    """By the second line too: a recording may open with a banner, or in mid-record."""
    start = text.opening(head)
    return any(_OPENING.match(each[:4096].lstrip()) for each in (start, start.partition("\n")[2]))


def sniff(table: Input, head: bytes, source: SourceSettings) -> tuple[JsonDialect, Layout]:
    first = [line.strip("\x1e \t") for line in text.opening(head).splitlines() if line.strip()]
    lines = sum(map(_is_whole, first[:3])) >= 2
    dialect = JsonDialect(text.encoding_of(table, head, source.encoding), lines, source.columns)
    fields, reports, counts = _sampled(table, dialect)
    if not reports and any(nmea.SENTENCE.search(str(cell)) for cell in fields.values()):
        dialect = replace(dialect, sentences=True)
        fields, reports, counts = _sampled(table, dialect)
    header = _well_filled(fields, reports, source.columns)
    lost = candidates(list(fields), source.columns).keys() - candidates(header, source.columns)
    if "vessel" in lost or (counts["dropped_other_layout"] and not reports):
        raise NoReports(f"{table} does not hold one record for each report. {_ONE_FOR_EACH}")
    if "time" in lost:
        raise MaritadError(
            f"{table} has no time of receipt: only records that are not ships' positions hold a "
            "time. Record it again with a time on each."
        )
    layout = layout_of(table, header, source.columns, nested=True)
    if reports and source.columns.time is None:
        _check_time_is_own(table, layout, reports)
    crs = fields.get("crs.properties.name")
    return dialect, replace(layout, crs=crs and str(crs)[:60])


def _sampled(table: Input, dialect: JsonDialect) -> tuple[Record, list[Record], Counter[str]]:
    """Each field with its first value, the first position reports, and what was left out."""
    fields: Record = {}
    reports: list[Record] = []
    counts: Counter[str] = Counter()
    roles = _Walk(dialect.chosen, counts).roles
    wanted = lacking = {role for role, name in dialect.chosen if name is not None}
    with closing(dialect.records(table, counts)) as records:
        for record in itertools.islice(records, _MOST_SAMPLED_RECORDS):
            if not record.keys() <= fields.keys():
                fields |= record | fields
                lacking = wanted - candidates(list(fields), dialect.chosen).keys()
            if len(reports) < _SAMPLED_REPORTS and "position" in roles(tuple(record)):
                reports.append(record)
            if (len(reports) == _SAMPLED_REPORTS and not lacking) or len(fields) > MAX_FIELDS:
                break
    # Base stations have a position too, but no speed.
    moving = [report for report in reports if roles(tuple(report)).keys() & {"sog", "cog"}]
    return fields, moving or reports, counts


def _well_filled(fields: Record, reports: list[Record], chosen: Columns) -> list[str]:
    """The fields, without those that would take a role from one that far more reports fill."""
    filled = Counter(name for report in reports for name, cell in report.items() if cell != "")
    losers: set[str] = set()
    roles = _roles(chosen, tuple(fields))
    for role, rivals in roles.items():
        if role == "vessel_type" and chosen.vessel_type is None:
            losers |= {name for name in rivals if _KIND_OF_MESSAGE.search(str(fields[name]))}
        elif reports and role in (*_OF_A_MOMENT, "vessel") and getattr(chosen, role) is None:
            # Rows' numbers may fill `id`, and AIS's second of the minute `timestamp`.
            seconds = {n for n in rivals if role == "time" and len(str(fields[n])) < 3}
            sure = [filled[n] for n in rivals if not (ranks(n)[role].last_resort or n in seconds)]
            enough = max(0.9 * max(sure, default=0), 1)
            losers.update(itertools.takewhile(lambda n: filled[n] < enough, rivals))  # noqa: B023
            losers |= seconds if any(sure) else set()
    wanted = {name for role, choice in chosen if choice for name in roles.get(role, ())}
    return [name for name in fields if name in wanted or name not in losers]


def _check_time_is_own(table: Input, layout: Layout, reports: list[Record]) -> None:
    """A time that stands above a list is its reports' only if the list is one moment's view."""
    if not {"time", "vessel"} <= layout.places.keys():
        return
    time, vessel = (layout.header[layout.places[role]] for role in ("time", "vessel"))
    depth = max(map(_depth, reports[0]))
    if _depth(time) >= depth or "date" in layout:
        return
    own = [
        name
        for name, cell in reports[0].items()
        if _depth(name) == depth
        and not _NOT_THE_REPORTS_TIME.search(last_names(name))
        and (times.find_time(str(cell)) and not ranks(name) and not re.search("(?i)id$", name))
    ]
    moments = {(str(report.get(vessel)), str(report.get(time))) for report in reports}
    if own or 2 * len(moments) <= len(reports):
        raise MaritadError(
            f"{table}: {time!r} is one time for a whole list of reports. Name each report's own "
            f"time{f', such as {own[0]!r},' if own else ''} in a recipe as source.columns.time, "
            f"or {time!r} if it does hold for all."
        )


def _depth(name: str) -> int:
    return name.count("[]")


def _is_whole(line: str) -> bool:
    try:
        return isinstance(_LINE.decode(line), dict | list)
    except (ValueError, RecursionError):
        return False


def _fields_by_role(
    layout: Layout, chosen: Columns, roles: list[str], fields: tuple[str, ...]
) -> list[str]:
    """For records with these fields. Each kind of message may name or nest its own differently."""
    headings = {role: layout.header[place] for role, place in layout.places.items()}
    likely = candidates(fields, chosen)
    position_depth = _depth(headings.get("lat") or headings.get("geometry", ""))
    own_depth = max(map(_depth, fields))

    def stands_in(name: str, role: str, heading: str) -> bool:
        if getattr(chosen, role) is not None or name == heading:
            return True
        if role in ("vessel_type", "name"):
            # A bare `type` is the message's, except within a static message.
            is_bare = last_names(name).lower() == "type" and "static" not in name.lower()
            return not is_bare and name not in headings.values()
        if role in _OF_A_MOMENT and _depth(heading) >= position_depth and _depth(name) < own_depth:
            return False
        return last_names(name).lower() == last_names(heading).lower() or (
            role in _OF_A_MOMENT
            and not ranks(name)[role].last_resort
            and unit_in(name, role) == unit_in(heading, role)
            and (role != "time" or times.zone_in(name) == times.zone_in(heading))
        )

    def field(role: str) -> str:
        if role == "zone":
            return next(filter(_ZONE_FIELD.match, reversed(fields)), "")
        heading = headings.get(role, "")
        options = [fields[place] for tied in likely.get(role, []) for place in tied]
        if heading in fields and role != "vessel_type":
            options.insert(0, heading)
        fitting = (name for name in options if stands_in(name, role, heading))
        return max(fitting, key=_depth if role == "vessel" else lambda _: 0, default="")

    return [field(role) for role in roles]


def _with_zones(cells: pa.Table, layout: Layout) -> pa.Table:
    """A field such as `timezone` holds for the times that state no zone of their own."""
    if cells["zone"].null_count == len(cells) or "utc" in layout.heading("time").lower():
        return cells
    zone = pc.replace_substring_regex(cells["zone"], r"^0$", "UTC")
    zone = pc.if_else(pc.match_substring_regex(cells["time"], _STATES_NO_ZONE), zone, None)
    time = pc.coalesce(pc.binary_join_element_wise(cells["time"], zone, " "), cells["time"])
    return cells.set_column(cells.column_names.index("time"), "time", time)


def _as_text(values: tuple[Any, ...]) -> pa.Array:
    # A JSON string may hold half a surrogate pair, which UTF-8 cannot.
    cells = [None if cell is None else str(cell).encode(errors="replace") for cell in values]
    return pa.array(cells, pa.string())


def _decoded(records: Iterator[Record], counts: Counter[str]) -> Iterator[Record]:
    """Each message in the records' sentences, with its record's times."""
    log = nmea.Log(counts)
    names = ["rxtime" if role == "time" else heading for role, (heading, _) in nmea.COLUMNS.items()]
    for record in records:
        lines = [cell for cell in map(str, record.values()) if nmea.SENTENCE.search(cell)]
        counts["other_lines"] += not lines
        others = {name: cell for name, cell in record.items() if ranks(name).keys() <= {"time"}}
        path = "[]." * max(map(_depth, record))
        for row in log.rows("\n".join(lines).encode(errors="replace"), timed=False):
            told = zip(names, row, strict=True)
            yield {path + name: cell for name, cell in told if cell is not None} | others
    log.close()


class _Walk:
    """Finds the records in a value. What it cannot make a record is counted."""

    def __init__(self, chosen: Columns, counts: Counter[str]) -> None:
        self._counts = counts
        self.roles = lru_cache(1024)(partial(_roles, chosen))

    def _drop(self, reason: str, number: int = 1) -> None:
        self._counts.update(dict.fromkeys(["reports_read", reason], number))

    def records(self, value: Any, path: str, around: Record, depth: int) -> Iterator[Record]:
        if depth > MAX_DEPTH:
            raise _Unreadable(_TOO_DEEP)
        if isinstance(value, dict):
            yield from self._of_object(value, path, around, depth)
        elif _holds_records(value):
            for item in value:
                yield from self.records(item, path, around, depth + 1)
        elif value and isinstance(value, list):
            self._drop("dropped_other_layout")
        elif value != []:
            self._drop("dropped_broken_message")

    def _of_object(
        self, value: dict[str, Any], path: str, around: Record, depth: int
    ) -> Iterator[Record]:
        own: Record = {}
        lists: list[tuple[str, Any, int]] = []
        self._flatten(value, path, own, lists, depth)
        if len(own) + len(around) > MAX_FIELDS:
            raise _Unreadable(f"has a record of more than {MAX_FIELDS:,} fields. {_ONE_FOR_EACH}")
        if "Message" in value and "MetaData" in value:
            # aisstream adds the last known position to messages that have none.
            for name in ("latitude", "longitude", "Latitude", "Longitude"):
                own.pop(f"{path}MetaData.{name}", None)
        record = around | own if around else own
        if not lists and _UNFINISHED not in value:
            if own:
                yield record
            return
        roles, inner = self.roles(tuple(record)), 0
        is_placed = "position" in self.roles(tuple(own))
        moment = (
            {name for role in _OF_A_MOMENT for name in roles.get(role, ())} if is_placed else ()
        )
        shared = {name: cell for name, cell in record.items() if name not in moment}
        for name, items, inner_depth in lists:
            if _NOT_REPORTS.search(last_names(name)) and "vessel" in roles:
                continue
            for each in self.records(items, f"{name}[].", shared, inner_depth):
                new = self.roles(tuple(each)[len(shared) :]) if is_placed else {}
                is_history = "position" in new and _HISTORY.search(last_names(name))
                if not is_placed or is_history or "vessel" in new or "vessel" not in roles:
                    inner += 1
                    yield each
                elif "position" in new:
                    self._drop("dropped_other_layout")
        is_envelope = (inner or _UNFINISHED in value) and not (is_placed and "vessel" in roles)
        if own and not is_envelope and not value.get(_UNFINISHED):
            yield record

    def _flatten(
        self,
        value: Record,
        path: str,
        fields: Record,
        lists: list[tuple[str, Any, int]],
        depth: int,
    ) -> None:
        """Put an object's scalars in `fields`, and its lists of objects in `lists`."""
        if depth > MAX_DEPTH:
            raise _Unreadable(_TOO_DEEP)
        nested = [key for key, item in value.items() if isinstance(item, dict | list)]
        keyed = [key for key in nested if _is_entry(key, value[key])] if nested else []
        if len(nested) > 1 and not keyed:
            keyed = self._alike_reports(value, nested)
        if keyed:
            lists.append((path[:-1], [_entry(key, value[key]) for key in keyed], depth + 1))
            value = {key: value[key] for key in sorted(value.keys() - keyed)}
        for key, item in value.items():
            name = path[:-1] if key in _WRAPPERS and path else path + key[:_LONGEST_NAME]
            if isinstance(item, str):
                if key != "type" or not _is_geojson(value):
                    fields[name] = item[:_LONGEST_CELL]
            elif not isinstance(item, dict | list):
                if item is not None and key != _UNFINISHED:
                    fields[name] = item
            elif key == "coordinates" and isinstance(item, list):
                if len(item) > 1 and not isinstance(item[0], dict | list):
                    fields[f"{name}[0]"], fields[f"{name}[1]"] = item[:2]
                elif value.get("type") in ("LineString", "MultiPoint") or item[:1] == [{}]:
                    self._drop("dropped_other_layout", len(item))
            elif isinstance(item, list) and _holds_records(item):
                lists.append((name, item, depth + 1))
            elif "lat" in ranks(key) and (isinstance(item, list) or next(iter(item), "").isdigit()):
                # A whole column of latitudes.
                self._drop("dropped_other_layout", len(item))
            elif isinstance(item, dict):
                if not next(iter(item), "").isdigit() or not ranks(key) or _holds_entries(item):
                    self._flatten(item, name + ".", fields, lists, depth + 1)
            elif item and isinstance(item[0], str) and nmea.SENTENCE.search(item[0]):
                fields[name] = "\n".join(map(str, item))

    def _alike_reports(self, value: Record, nested: list[str]) -> list[str]:
        """The keys of an object that is keyed by something else, such as ships' names."""
        shapes: dict[tuple[str, ...], list[str]] = {}
        for key in nested:
            if isinstance(value[key], dict) and not _NOT_REPORTS.search(key):
                shapes.setdefault(tuple(value[key]), []).append(key)
        if all(len(keys) == 1 for keys in shapes.values()):
            return []
        reports = [shape for shape in shapes if self.roles(shape).keys() & {"vessel", "time"}]
        return [key for shape in reports for key in shapes[shape]] * any(
            len(shapes[shape]) > 1 for shape in reports
        )


def _roles(chosen: Columns, fields: tuple[str, ...]) -> dict[str, list[str]]:
    """The fields that could fill each role, with "position" if there is one."""
    found = {
        role: [fields[place] for tied in options for place in tied]
        for role, options in candidates(fields, chosen).items()
    }
    points = [n for n in found.get("geometry", ()) if chosen.geometry or "geom" in n or "wk" in n]
    return found | ({"position": []} if "lat" in found or points else {})


def _is_entry(key: str, item: Any) -> bool:
    return isinstance(item, dict | list) and bool(_DATA_KEY.match(key))


def _holds_entries(value: Record) -> bool:
    return any(itertools.starmap(_is_entry, value.items()))


def _entry(key: str, item: Any) -> Record:
    """An entry of a keyed object, with its key under a name that gives it the role it seems to."""
    key = key.partition("\0")[0]
    mmsi = _MMSI_KEY.fullmatch(key)
    named = {"vessel": mmsi[1]} if mmsi else {"time" if times.find_time(key) else "id": key}
    return (item if isinstance(item, dict) else {"reports": item}) | {"by_key": named}


def _is_geojson(value: dict[str, Any]) -> bool:
    return (
        "features" in value or "coordinates" in value or {"geometry", "properties"} <= value.keys()
    )


def _lines(table: Input, encoding: str | None, counts: Counter[str]) -> Generator[Any, None, None]:
    with closing(text.blocks(table, encoding, text.SAMPLE_BYTES, counts)) as blocks:
        for line in (line for block in blocks for line in block.splitlines()):
            rest = line.decode()
            try:
                # A writer may have left out a line break.
                while rest := rest.lstrip("\x1e \t,"):
                    value, end = _LINE.raw_decode(rest)
                    if not isinstance(value, dict | list):
                        raise ValueError
                    yield value
                    rest = rest[end:]
            except ValueError:
                counts.update(["reports_read", "dropped_broken_message"])


def _pieces(table: Input, encoding: str | None, counts: Counter[str]) -> Generator[Any, None, None]:
    """Each top-level value. A large one comes several times, its lists holding what is new."""
    top: list[Any] = []
    nest: list[Any] = [top]
    keys, key, values, size = [""], "", 0, 0
    for events, new_bytes in _events(table, encoding):
        size += new_bytes
        for event, value in events:
            if event == "map_key":
                key = value
            elif event in ("end_map", "end_array"):
                closed, was_entry = nest.pop(), _DATA_KEY.match(keys.pop())
                if isinstance(closed, dict) and _UNFINISHED in closed:
                    closed[_UNFINISHED] = False
                if len(nest) == 1:
                    yield top.pop()
                    values, size = 0, 0
                elif (was_entry or (event == "end_map" and isinstance(nest[-1], list))) and _is_due(
                    nest, keys, values, size
                ):
                    for outer in nest[1:]:
                        if isinstance(outer, dict):
                            outer[_UNFINISHED] = True
                    yield top[0]
                    for inside, outer in zip([*nest[2:], None], nest[1:], strict=True):
                        if isinstance(outer, list):
                            outer[:] = [] if inside is None else [inside]
                        else:
                            _forget_other_lists(outer, inside)
                    values, size = 0, 0
            else:
                item = {} if event == "start_map" else [] if event == "start_array" else value
                if isinstance(nest[-1], dict):
                    # An id may be the key of several entries.
                    is_repeat = key in nest[-1] and _is_entry(key, item)
                    nest[-1][f"{key}\0{values}" if is_repeat else key] = item
                elif len(nest) > 1 or isinstance(item, dict | list):
                    nest[-1].append(item)
                else:
                    counts.update(["reports_read", "dropped_broken_message"])
                if isinstance(item, dict | list):
                    keys.append(key if isinstance(nest[-1], dict) else "")
                    nest.append(item)
                    if len(nest) > MAX_DEPTH + 1:
                        raise _Unreadable(_TOO_DEEP)
                values += 1
        if values > MAX_VALUES_A_RECORD or size > MAX_RECORD_BYTES:
            raise _Unreadable(
                f"has a record of more than {MAX_VALUES_A_RECORD:,} values or "
                f"{MAX_RECORD_BYTES // 2**20} MiB. {_ONE_FOR_EACH}"
            )


def _is_due(nest: list[Any], keys: list[str], values: int, size: int) -> bool:
    if values < _VALUES_A_PIECE and size < MAX_RECORD_BYTES / 4:
        return False
    is_inner = any(isinstance(each, list) for each in nest[1:-1]) or any(map(_DATA_KEY.match, keys))
    return not is_inner or values >= _VALUES_AN_INNER_PIECE or size >= MAX_RECORD_BYTES / 2


def _forget_other_lists(outer: dict[str, Any], inside: Any) -> None:
    """Drop the finished lists and entries of an open object, whose records have been handed on."""
    for key, item in list(outer.items()):
        if item is not inside and (_holds_records(item) or _is_entry(key, item)):
            del outer[key]


def _holds_records(value: Any) -> bool:
    if isinstance(value, dict):
        return _holds_entries(value) or any(map(_holds_records, value.values()))
    return isinstance(value, list) and any(isinstance(item, dict | list) for item in value)


def _events(table: Input, encoding: str | None) -> Iterator[tuple[list[tuple[str, Any]], int]]:
    """ijson's events for each chunk of the file, and the chunk's size."""
    import ijson

    events = ijson.sendable_list()
    parser = ijson.basic_parse_coro(events, multiple_values=True, use_float=True)
    rest, unparsed = b"", 0
    try:
        for chunk in itertools.chain(text.valid_utf8(table, encoding), [b""]):
            # Cut after a comma, so that no NaN is in two chunks.
            data = rest + chunk
            end = (data.rfind(b",", -64) + 1 or len(data)) if chunk else len(data)
            data, rest = data[:end], data[end:]
            if data:
                parser.send(_NOT_A_NUMBER.sub(b"null", data))
            if not chunk:
                parser.close()
            unparsed = 0 if events else unparsed + len(data)
            if unparsed > text.MAX_LINE_BYTES:
                raise _Unreadable("has a value longer than 1 MiB, which no AIS report has.")
            yield events, len(data)
            events.clear()
    except (ijson.JSONError, UnicodeError) as error:
        cause = error.args[0] if error.args else "it ends early"
        cause = cause.decode(errors="replace") if isinstance(cause, bytes) else str(cause)
        raise _Unreadable(
            f"is truncated, or is not valid JSON ({cause.splitlines()[0].rstrip('. ')}). "
            "Download or export it again."
        ) from None
