"""Which column of a table holds what, and which known export it is."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from maritad_bench.ais.parsing.inputs import Input
from maritad_bench.ais.settings import Columns
from maritad_bench.errors import MaritadError

# Names as `_plain` leaves them. Within a role, an earlier group wins over a later one.
_NAMES = {
    "vessel": (
        "mmsi sourcemmsi mmsinumber craftid ssvid",
        "vesselid shipid userid",
        "vessel ship",
        "segid",
    ),
    "time": (
        "basedatetime timestamp datetime dateandtime",
        "time t ts epoch unixtime positiontime positiontimestamp msgtime",
    ),
    "date": ("date",),
    "lat": ("lat latitude",),
    "lon": ("lon longitude long lng",),
    "geometry": ("geometry geom wkt",),
    "sog": ("sog speedoverground", "speed"),
    "cog": ("cog courseoverground", "course"),
    "vessel_type": ("vesseltype shiptype shipandcargotype", "type"),
    "station": ("typeofmobile",),
    "track": (),
}
_UNIT = re.compile(r"(?<=\w)[\s_(\[]+(utc|kn|kts?|knots|deg|degrees|dd|°)[)\]]?$")
_MEANING = {
    "vessel": "the vessel's id",
    "time": "the time",
    "lat": "latitude",
    "lon": "longitude",
    "sog": "speed over ground",
    "cog": "course over ground",
}


@dataclass(frozen=True)
class Export:
    """A provider's format, known by some of its headers, and what is known of its values."""

    name: str
    headers: str
    day_first: bool | None = None
    negative_course: str | None = None


OMTAD = Export("OMTAD", "craftid trackid")
NOAA = Export("NOAA MarineCadastre", "mmsi basedatetime", negative_course="add_409.6")
PLAIN = Export("plain table", "")
_EXPORTS = (
    OMTAD,
    NOAA,
    Export("Danish Maritime Authority", "timestamp typeofmobile mmsi", day_first=True),
    Export("AMSA", "craftid timestamp", day_first=True),
    Export("Kystverket", "mmsi datetimeutc"),
    Export("Global Fishing Watch", "segid timestamp"),
    Export("Brest", "sourcemmsi t"),
    Export("Piraeus", "timestamp vesselid lon lat speed course"),
    PLAIN,
)


@dataclass(frozen=True)
class Layout:
    """`places` gives each role's index in `header`."""

    export: Export
    header: tuple[str, ...]
    places: dict[str, int]

    def heading(self, role: str) -> str:
        return self.header[self.places[role]].strip()

    @property
    def vessel_is_segment(self) -> bool:
        """Global Fishing Watch names a piece of track by the MMSI and the time it began."""
        return _plain(self.heading("vessel")) == "segid"


def _squeezed(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def _plain(heading: str) -> str:
    """Without case, punctuation, or a unit that is the one we expect."""
    return _squeezed(_UNIT.sub("", heading.strip().casefold()))


def _candidates(header: Sequence[str], chosen: Columns) -> dict[str, list[int]]:
    plain = [_plain(heading) for heading in header]
    found = {}
    for role, groups in _NAMES.items():
        if (wanted := getattr(chosen, role)) is None:
            options = [[i for i, name in enumerate(plain) if name in g.split()] for g in groups]
        else:
            options = [
                [i for i, name in enumerate(header) if same(name) == same(wanted) != ""]
                for same in (str.strip, _squeezed)
            ]
        if places := next(filter(None, options), None):
            found[role] = places
    return found


def likeness(header: Sequence[str], chosen: Columns) -> int:
    """How many roles a row of cells would fill, were it the header."""
    return len(_candidates(header, chosen))


def layout_of(table: Input, header: Sequence[str], chosen: Columns) -> Layout:
    known = {spelling(heading) for heading in header for spelling in (_plain, _squeezed)}
    export = next(export for export in _EXPORTS if known >= set(export.headers.split()))
    if export is OMTAD and chosen.track is None:
        track = next(heading for heading in header if _plain(heading) == "trackid")
        chosen = chosen.model_copy(update={"track": track})
    found = _candidates(header, chosen)
    listed = ", ".join(repr(heading[:40]) for heading in header[:40])
    for role, wanted in chosen.model_dump(exclude_none=True).items():
        if role not in found:
            raise MaritadError(
                f"{table} has no column {wanted!r}, which the recipe gives as "
                f"source.columns.{role}. Its columns are {listed}."
            )

    if "time" not in found and "date" in found:
        found["time"] = found.pop("date")
    by_geometry = "geometry" in found and (chosen.geometry or not {"lat", "lon"} <= set(found))
    for unused in ("lat", "lon") if by_geometry else ("geometry",):
        found.pop(unused, None)
    lacking = [
        role
        for role in _MEANING
        if role not in found and not (by_geometry and role in ("lat", "lon"))
    ]
    if lacking:
        raise MaritadError(
            f"{table} has no column for {', '.join(_MEANING[role] for role in lacking)}. "
            f"Its columns are {listed}. If it goes by another name, give that in a recipe as "
            f"{', '.join(f'source.columns.{role}' for role in lacking)}."
            + (" Heading is not course." if "cog" in lacking and "heading" in known else "")
        )
    for role, places in found.items():
        if len(places) > 1:
            raise MaritadError(
                f"{table} has more than one column that could be {_MEANING.get(role, role)}: "
                f"{', '.join(repr(header[place]) for place in places)}. Choose one in a recipe "
                f"with source.columns.{role}, and rename it if their names are the same."
            )
    return Layout(export, tuple(header), {role: places[0] for role, places in found.items()})
