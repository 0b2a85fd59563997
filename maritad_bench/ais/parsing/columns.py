"""Which column of a table holds what, and which known export it is."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from urllib.parse import unquote

from maritad_bench.ais.columns import EXTRAS, EXTRAS_BY_VESSEL
from maritad_bench.ais.parsing.cells import is_ships_mmsi
from maritad_bench.ais.parsing.headings import NAMES, last_names, plain, ranks, squeezed
from maritad_bench.ais.parsing.inputs import Input, NoReports
from maritad_bench.ais.settings import Columns
from maritad_bench.errors import MaritadError

_NEEDED = {"vessel": "the vessel's id", "time": "the time", "lat": "latitude", "lon": "longitude"}
_MEANING = _NEEDED | {"sog": "speed over ground", "cog": "course over ground"}
_MAY_BE_IN_PATH = ("vessel", "date", "vessel_type", "track")
# Of equally likely columns for these, the first will do.
MAY_TIE = ("message", *EXTRAS)
_NULL = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class Export:
    """A provider's format, known by some of its headers, and what is known of its values.
    A `standard` one keeps to knots, degrees and AIS's own codes."""

    name: str
    headers: str
    day_first: bool | None = None
    negative_course: str | None = None
    standard: bool = False


OMTAD = Export("OMTAD", "craftid trackid", standard=True)
NOAA = Export("NOAA MarineCadastre", "mmsi basedatetime", negative_course="add_409.6")
PLAIN = Export("plain table", "")
_EXPORTS = (
    OMTAD,
    NOAA,
    Export("Danish Maritime Authority", "timestamp typeofmobile mmsi", day_first=True),
    Export("AMSA", "craftid timestamp", day_first=True),
    Export("Kystverket", "mmsi datetimeutc lon lat sog cog"),
    Export("Global Fishing Watch", "segid timestamp"),
    Export("Brest", "sourcemmsi t"),
    Export("Piraeus", "timestamp vesselid lon lat speed course"),
    Export("exactEarth", "mmsi messageid repeatindicator time"),
    Export("Digitraffic", "mmsi timestampexternal"),
    Export("aisstream", "messagetype userid timeutc"),
    PLAIN,
)


@dataclass(frozen=True)
class Layout:
    """`places` gives each role's index in `header`, and `in_path` the name and value of each role
    that the table's path fills. `times` lists the places that could hold the time, likeliest
    first, with equally likely ones together, and `options` the same for each other role.
    `titles` are the lines above the header."""

    export: Export
    header: tuple[str, ...]
    places: dict[str, int]
    times: tuple[tuple[int, ...], ...] = ()
    in_path: dict[str, tuple[str, str]] = field(default_factory=dict)
    crs: str | None = None
    options: dict[str, list[list[int]]] = field(default_factory=dict)
    titles: tuple[str, ...] = ()

    def __contains__(self, role: str) -> bool:
        return role in self.places or role in self.in_path

    def heading(self, role: str) -> str:
        if role in self.in_path:
            return self.in_path[role][0]
        return self.header[self.places[role]].strip()

    def without(self, role: str) -> "Layout":
        places = {other: place for other, place in self.places.items() if other != role}
        in_path = {other: key for other, key in self.in_path.items() if other != role}
        return replace(self, places=places, in_path=in_path)

    @property
    def types_only(self) -> bool:
        """A list of vessels, which gives types to the reports in other tables."""
        return "time" not in self.places

    @property
    def vessel_column(self) -> str:
        return plain(last_names(self.heading("vessel")))

    @property
    def vessel_is_segment(self) -> bool:
        """Global Fishing Watch names a piece of track by the MMSI and the time it began."""
        return self.vessel_column == "segid"


def candidates(header: Sequence[str], chosen: Columns) -> dict[str, list[list[int]]]:
    """For each role that has any: its places, likeliest first, and equally likely ones together."""
    found = {}
    ranked = [(place, roles) for place, heading in enumerate(header) if (roles := ranks(heading))]
    for role in NAMES:
        if (wanted := getattr(chosen, role)) is None:
            order = sorted((roles[role], place) for place, roles in ranked if role in roles)
            options = [[place for _, place in tied] for _, tied in groupby(order, lambda o: o[0])]
        else:
            options = [places] if (places := places_of(wanted, header)) else []
        if options:
            found[role] = options
    return found


def places_of(wanted: str | int, header: Sequence[str]) -> list[int]:
    """Where a column that the user chose is, by its position or the closest spelling."""
    if isinstance(wanted, int):
        return [wanted - 1] * (wanted <= len(header))
    matches = (
        [i for i, name in enumerate(header) if same(name) == same(wanted) != ""]
        for same in (str.strip, squeezed, lambda name: squeezed(last_names(name)))
    )
    return next(filter(None, matches), [])


def likeness(header: Sequence[str], chosen: Columns) -> int:
    """How many roles a row of cells would fill, were it the header."""
    by_name = chosen.model_copy(update=dict.fromkeys(positions_in(chosen)))
    return len(candidates(header[:200], by_name).keys() - EXTRAS.keys())


def positions_in(chosen: Columns) -> dict[str, int]:
    return {role: wanted for role, wanted in chosen if isinstance(wanted, int)}


def layout_of(table: Input, header: Sequence[str], chosen: Columns, nested: bool = False) -> Layout:
    """`nested` records repeat their fields, so there the first of equally likely ones is taken."""
    names = [name for heading in header for name in (heading, last_names(heading))]
    known = {spelling(name) for name in names for spelling in (plain, squeezed)}
    export = next(export for export in _EXPORTS if known >= set(export.headers.split()))
    if export is OMTAD and chosen.track is None:
        track = next(name for name in names if "trackid" in (plain(name), squeezed(name)))
        chosen = chosen.model_copy(update={"track": track})
    found = candidates(header, chosen)
    if nested:
        found = {role: [[i] for tied in each for i in tied] for role, each in found.items()}

    def is_guess(role: str, place: int | None = None) -> bool:
        heading = header[found[role][0][0] if place is None else place]
        return getattr(chosen, role) is None and ranks(heading)[role].last_resort

    # A column that the recipe has given a role does not also say who sent the report.
    taken = {each[0][0] for role, each in found.items() if getattr(chosen, role) is not None}
    for role in ("message", "station"):
        if role in found and getattr(chosen, role) is None and found[role][0][0] in taken:
            del found[role]

    if "time" not in found and "date" in found:
        found["time"] = found.pop("date")
    keys = list(keys_in_path(table, "vessel" not in found).items())
    in_path = {
        role: keys[options[0][0]]
        for role, options in candidates([name for name, _ in keys], chosen).items()
        if role in _MAY_BE_IN_PATH and (role not in found or is_guess(role))
    }
    for role, wanted in chosen.model_dump(exclude_none=True).items():
        if role not in found | in_path and not (role == "date" and "time" in found):
            raise MaritadError(
                f"{table} has no column {wanted!r}, which the recipe gives as "
                f"source.columns.{role}. Its columns are {listed(header)}."
            )

    by_degrees = {"lat", "lon"} <= found.keys()
    by_geometry = "geometry" in found and bool(
        chosen.geometry or not by_degrees or (is_guess("lat") and not is_guess("geometry"))
    )
    for unused in (*in_path, *(("lat", "lon") if by_geometry else ("geometry",))):
        found.pop(unused, None)
    filled = {*found, *in_path, *(("lat", "lon") * by_geometry)}
    if {"vessel", "vessel_type"} <= filled and not filled & {"lat", "lon", "sog", "cog"}:
        of_vessel = ("vessel", "vessel_type", *EXTRAS_BY_VESSEL)
        found = {role: found[role] for role in of_vessel if role in found}
        in_path.pop("date", None)
    elif lacking := [role for role in _NEEDED if role not in filled]:
        raise no_column(table, header, lacking)
    places = {role: options[0][0] for role, options in found.items()}
    times = tuple(map(tuple, found.pop("time", [])))
    options = {}
    for role, (likeliest, *others) in found.items():
        # A list of vessels has no reports to show which of them is filled.
        if len(likeliest) > 1 and role not in MAY_TIE and not times:
            raise more_than_one(table, header, role, likeliest)
        spares = [[i] for i, *_ in others if len(ranks(header[i])) == 1 and not is_guess(role, i)]
        options[role] = [likeliest] if nested else [likeliest, *spares]
    return Layout(export, tuple(header), places, times, in_path, options=options)


def listed(header: Sequence[str]) -> str:
    return ", ".join(repr(heading[-60:]) for heading in header[:40]) or "none"


def no_column(table: Input, header: Sequence[str], roles: Sequence[str]) -> MaritadError:
    kind = MaritadError if list(roles) == ["time"] else NoReports
    return kind(
        f"{table} has no column for {', '.join(_MEANING[role] for role in roles)}. "
        f"Its columns are {listed(header)}. If it goes by another name, give that in a recipe as "
        f"{', '.join(f'source.columns.{role}' for role in roles)}."
    )


def more_than_one(
    table: Input, header: Sequence[str], role: str, places: Sequence[int]
) -> MaritadError:
    return MaritadError(
        f"{table} has more than one column that could be {_MEANING.get(role, role)}: "
        f"{listed([header[place] for place in places])}. Choose one in a recipe "
        f"with source.columns.{role}, and rename it if their names are the same."
    )


def keys_in_path(table: Input, lacks_vessel: bool) -> dict[str, str]:
    """Values by name. A date in the last two names of the path needs no name, and nor does the
    MMSI of a table that `lacks_vessel`."""
    folders = (folder.partition("=") for folder in table.path.parent.parts)
    keys = {
        unquote(name).lower(): "" if value == _NULL else unquote(value)
        for name, equals, value in folders
        if equals
    }
    if {"year", "month", "day"} <= keys.keys():
        keys.setdefault("date", "{year}-{month:0>2}-{day:0>2}".format_map(keys))
    nearest = " ".join(table.path.parts[-2:])
    mmsis = set(filter(is_ships_mmsi, re.findall(r"[^\W_]+", nearest)))
    if lacks_vessel and len(mmsis) == 1:
        keys.setdefault("mmsi", mmsis.pop())
    if len(dates := set(re.findall(r"\d{4}-\d\d-\d\d", nearest))) == 1:
        keys.setdefault("date", dates.pop())
    return keys
