"""JSON, JSON Lines and GeoJSON: nested records as rows, in bounded memory.

A field is named by its path, such as `features[].properties.mmsi`. A record takes on the fields
of the objects around it, so a vessel's id may stand above the list of its reports.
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

from maritad_bench.ais.parsing import text
from maritad_bench.ais.parsing.columns import Layout, candidates, layout_of
from maritad_bench.ais.parsing.headings import last_names
from maritad_bench.ais.parsing.inputs import Input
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
_LATITUDE = re.compile(r"(?im)(?:^|[._])(?:lat|latitude|y|coordinates\[1\])$")
_OPENING = re.compile(r'[\[\s]*\{\s*["}]|\[\s*[\[\]]')
_WRAPPERS = ("value", "$date", "$numberLong", "$numberInt", "$numberDouble")
_LINE = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=lambda _: None)

Record: TypeAlias = dict[str, Any]


class _Unreadable(ValueError):
    """What is wrong with the file, as the rest of a sentence."""


_TOO_DEEP = f"is nested more than {MAX_DEPTH} levels deep, which no AIS export is."


@dataclass(frozen=True)
class Dialect:
    """A file of `lines` has a whole value on each, so a broken line costs only itself."""

    encoding: str | None
    lines: bool

    def __str__(self) -> str:
        return "JSON Lines" if self.lines else "JSON"

    def records(self, table: Input, counts: Counter[str]) -> Generator[Record, None, None]:
        values = (_lines if self.lines else _pieces)(table, self.encoding, counts)
        try:
            with closing(values):
                for value in values:
                    yield from _records(value, "", {}, 1)
        except (_Unreadable, RecursionError) as error:
            cause = _TOO_DEEP if isinstance(error, RecursionError) else error
            raise MaritadError(f"{table} {cause}") from None

    def batches(
        self, table: Input, layout: Layout, size: int, counts: Counter[str]
    ) -> Generator[pa.Table, None, None]:
        # The first static message may come long after the records that were sampled.
        roles = list(dict.fromkeys([*layout.places, "vessel_type"]))
        if "vessel_type" in layout.in_path:
            roles.remove("vessel_type")
        fields_of = lru_cache(256)(partial(_fields_by_role, layout, roles))
        with closing(self.records(table, counts)) as records:
            rows = ([record.get(name) for name in fields_of(tuple(record))] for record in records)
            while some := list(itertools.islice(rows, max(1, size // _BYTES_PER_RECORD))):
                columns = map(_as_text, zip(*some, strict=True))
                yield pa.table(dict(zip(roles, columns, strict=True)))


def recognises(head: bytes) -> bool:
    """By the second line too: a recording may open with a banner, or in mid-record."""
    start = text.opening(head)
    return any(_OPENING.match(each[:4096].lstrip()) for each in (start, start.partition("\n")[2]))


def sniff(table: Input, head: bytes, source: SourceSettings) -> tuple[Dialect, Layout]:
    first = [line.strip("\x1e \t") for line in text.opening(head).splitlines() if line.strip()]
    lines = sum(map(_is_whole, first[:3])) >= 2
    dialect = Dialect(text.encoding_of(table, head, source.encoding), lines)
    header: dict[str, None] = {}
    crs, reports = None, 0
    with closing(dialect.records(table, Counter())) as records:
        for record in itertools.islice(records, _MOST_SAMPLED_RECORDS):
            if not record.keys() <= header.keys():
                header |= dict.fromkeys(record)
            crs = crs or record.get("crs.properties.name")
            reports += _has_position(record)
            if reports == _SAMPLED_REPORTS or len(header) > MAX_FIELDS:
                break
    layout = layout_of(table, list(header), source.columns, nested=True)
    return dialect, replace(layout, crs=crs and str(crs)[:60])


def _is_whole(line: str) -> bool:
    try:
        return isinstance(_LINE.decode(line), dict | list)
    except (ValueError, RecursionError):
        return False


def _fields_by_role(layout: Layout, roles: list[str], fields: tuple[str, ...]) -> list[str]:
    """For records with these fields. Each kind of message may keep its own under another parent."""
    taken = {layout.heading(role) for role in layout.places if role != "vessel_type"}
    endings = ("type", *(last_names(heading).lower() for heading in taken))
    wanted = tuple(name for name in fields if name.lower().endswith(endings))
    likely = candidates(wanted, Columns())

    def field(role: str) -> str:
        options = [wanted[place] for tied in likely.get(role, []) for place in tied]
        if role in layout.places:
            if (heading := layout.header[layout.places[role]]) in fields:
                return heading
            if role != "vessel_type":
                last = last_names(heading).lower()
                return next((name for name in options if last_names(name).lower() == last), "")
        return next((name for name in options if name not in taken), "")

    return [field(role) for role in roles]


def _as_text(values: tuple[Any, ...]) -> pa.Array:
    # A JSON string may hold half a surrogate pair, which UTF-8 cannot.
    cells = [None if cell is None else str(cell).encode(errors="replace") for cell in values]
    return pa.array(cells, pa.string())


def _has_position(record: Record) -> bool:
    return bool(_LATITUDE.search("\n".join(record)))


def _records(value: Any, path: str, around: Record, depth: int) -> Iterator[Record]:
    if depth > MAX_DEPTH:
        raise _Unreadable(_TOO_DEEP)
    if isinstance(value, list):
        for item in value:
            yield from _records(item, path, around, depth + 1)
    elif isinstance(value, dict):
        own: Record = {}
        lists: list[tuple[str, Any, int]] = []
        _flatten(value, path, own, lists, depth)
        if len(own) + len(around) > MAX_FIELDS:
            raise _Unreadable(
                f"has a record of more than {MAX_FIELDS:,} fields. Save it as a list with one "
                "object for each report."
            )
        if "Message" in value and "MetaData" in value:
            # aisstream adds the last known position to messages that have none.
            for name in ("latitude", "longitude", "Latitude", "Longitude"):
                own.pop(f"{path}MetaData.{name}", None)
        record = around | own if around else own
        if lists and not _has_position(own):
            for name, items, inner_depth in lists:
                yield from _records(items, f"{name}[].", record, inner_depth)
        elif own:
            yield record


def _flatten(
    value: dict[str, Any], path: str, fields: Record, lists: list[tuple[str, Any, int]], depth: int
) -> None:
    """Put an object's scalars in `fields`, and its lists of objects in `lists`."""
    if depth > MAX_DEPTH:
        raise _Unreadable(_TOO_DEEP)
    for key, item in value.items():
        name = path[:-1] if key in _WRAPPERS and path else path + key[:_LONGEST_NAME]
        if isinstance(item, dict):
            _flatten(item, name + ".", fields, lists, depth + 1)
        elif not isinstance(item, list):
            is_geojson = key == "type" and isinstance(item, str) and _is_geojson(value)
            if item is not None and not is_geojson:
                fields[name] = item[:_LONGEST_CELL] if isinstance(item, str) else item
        elif key != "coordinates":
            if item and isinstance(item[0], dict | list):
                lists.append((name, item, depth + 1))
        elif len(item) > 1 and not isinstance(item[0], dict | list):
            fields[f"{name}[0]"], fields[f"{name}[1]"] = item[:2]


def _is_geojson(value: dict[str, Any]) -> bool:
    return (
        "features" in value or "coordinates" in value or {"geometry", "properties"} <= value.keys()
    )


def _lines(table: Input, encoding: str | None, counts: Counter[str]) -> Generator[Any, None, None]:
    with closing(text.blocks(table, encoding, text.SAMPLE_BYTES, counts)) as blocks:
        for line in (line.strip(b"\x1e \t") for block in blocks for line in block.splitlines()):
            try:
                if line:
                    yield _LINE.decode(line.decode())
            except json.JSONDecodeError:
                counts.update(["reports_read", "dropped_broken_message"])


def _pieces(table: Input, encoding: str | None, counts: Counter[str]) -> Generator[Any, None, None]:
    """Each top-level value. A large one comes several times, its lists holding what is new."""
    top: list[Any] = []
    nest: list[Any] = [top]
    key, values, size, in_pieces = "", 0, 0, False
    for events, new_bytes in _events(table, encoding):
        size += new_bytes
        for event, value in events:
            if event == "map_key":
                key = value
            elif event in ("end_map", "end_array"):
                nest.pop()
                if len(nest) == 1:
                    if not in_pieces or _holds_records(top[0]):
                        yield top[0]
                    top.clear()
                    values, size, in_pieces = 0, 0, False
                elif event == "end_map" and _is_due(nest, values, size):
                    yield top[0]
                    for inside, outer in zip([*nest[2:], None], nest[1:], strict=True):
                        if isinstance(outer, list):
                            outer[:] = [] if inside is None else [inside]
                        else:
                            _forget_other_lists(outer, inside)
                    values, size, in_pieces = 0, 0, True
            else:
                item = {} if event == "start_map" else [] if event == "start_array" else value
                if isinstance(nest[-1], dict):
                    nest[-1][key] = item
                elif len(nest) > 1 or isinstance(item, dict | list):
                    nest[-1].append(item)
                if isinstance(item, dict | list):
                    nest.append(item)
                    if len(nest) > MAX_DEPTH + 1:
                        raise _Unreadable(_TOO_DEEP)
                values += 1
        if values > MAX_VALUES_A_RECORD or size > MAX_RECORD_BYTES:
            raise _Unreadable(
                f"has a record of more than {MAX_VALUES_A_RECORD:,} values or "
                f"{MAX_RECORD_BYTES // 2**20} MiB. Save it as a list with one object for each "
                "report."
            )


def _is_due(nest: list[Any], values: int, size: int) -> bool:
    if not isinstance(nest[-1], list) or (values < _VALUES_A_PIECE and size < MAX_RECORD_BYTES / 4):
        return False
    outermost = not any(isinstance(outer, list) for outer in nest[1:-1])
    return outermost or values >= _VALUES_AN_INNER_PIECE or size >= MAX_RECORD_BYTES / 2


def _forget_other_lists(outer: dict[str, Any], inside: Any) -> None:
    """Drop the finished lists of an open object, whose records have been handed on."""
    for key in [key for key, item in outer.items() if item is not inside and _holds_records(item)]:
        del outer[key]


def _holds_records(value: Any) -> bool:
    if isinstance(value, dict):
        return any(map(_holds_records, value.values()))
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict | list)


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
