"""What a column's heading says: which role the column may fill, and in what unit or zone."""

import re
from functools import lru_cache
from typing import NamedTuple

from maritad_bench.ais.columns import EXTRAS

# Names as `plain` leaves them. Within a role, an earlier group wins over a later one.
NAMES = {
    "vessel": (
        "mmsi sourcemmsi mmsinumber craftid ssvid",
        "vesselid shipid userid",
        "vessel ship",
        "segid",
    ),
    "time": (
        "basedatetime timestamp datetime dateandtime",
        "time t ts epoch unixtime positiontime positiontimestamp msgtime",
        "tstamp timestampexternal dtpos positionupdatedat",
        "tspos rxtime receivedat rxuxtime lastseen lastupdate lastupdated",
    ),
    "date": ("date",),
    "lat": ("lat latitude",),
    "lon": ("lon longitude long lng",),
    "geometry": ("geometry geom wkt", "thegeom wkb wkbgeometry"),
    "sog": ("sog speedoverground", "speed"),
    "cog": ("cog courseoverground", "course"),
    "vessel_type": (
        "vesseltype shiptype shipandcargotype",
        "type",
        "aistype aisshiptype vesseltypecode shiptypecode typeandcargo",
        "typename vesseltypename shiptypename shiptypetext",
    ),
    "station": ("typeofmobile",),
    "message": ("messagetype msgtype", "messageid msgid"),
    "track": (),
} | {name: column.headings for name, column in EXTRAS.items()}
# Failing those, a name among words that add nothing, as in position_latitude or ais_pos_timestamp.
_FILLER = (
    "(?:vessel|ship|position|pos|ais|gps|last|latest|report|message|msg|dynamic|decimal|wgs84)*"
)
_TIME_FILLER = f"(?:{_FILLER[3:-2]}|utc|gmt|local|unix|epoch|event|received|rx|[mun]s|millis|sec)*"
_AMID_FILLER = {
    "vessel": f"{_FILLER}mmsi(?:no|nr|id)?",
    "time": f"{_TIME_FILLER}(?:timestamp|datetime|time|tstamp|dt|ts|epoch){_TIME_FILLER}",
    "date": "(?:utc|local)?date",
    "lat": f"{_FILLER}lat(?:itude)?{_FILLER}",
    "lon": f"{_FILLER}(?:lon|lng|long|longitude){_FILLER}",
    "sog": f"{_FILLER}(?:sog|speed|speedoverground|groundspeed)",
    "cog": f"{_FILLER}(?:cog|course|courseoverground)(?:true)?",
}
# And failing everything, names that could as well mean something else.
_LAST_RESORTS = {
    "vessel": ("imo imonumber", "id"),
    "lat": ("y", "coordinates1"),
    "lon": ("x", "coordinates0"),
    "geometry": ("position location point",),
    "message": ("type",),
}
# The parts of a nested record that tell of another place or time than the report's.
_ELSEWHERE = re.compile(r"(?i)\b(receiver|station|destination|port|eta|voyage|static|bbox)\w*\W*\.")
_NOT_THE_SHIP = re.compile(r"(?i)\b(receiver|station|destination|port|crs)\w*\W*\.")

_KNOTS, _DEGREES, _TENTHS = (
    "(?:kn|kts?|knots?)",
    "(?:deg|degs|degrees?|dd)",
    "01|110|tenths?(?:ofa?)?",
)
_POSITION_UNITS = {
    "deg": f"(?:decimal)?{_DEGREES}",
    "1/600000 deg": f"1600000{_DEGREES}?|110000min(?:utes?)?",
    "1e-5 deg": f"1?e5{_DEGREES}?",
    "1e-6 deg": f"1?e6{_DEGREES}?|micro{_DEGREES}",
    "1e-7 deg": f"1?e7{_DEGREES}?",
    "rad": "rad|radians?",
}
_UNITS = {
    "sog": {
        "kn": _KNOTS,
        "0.1 kn": f"(?:{_TENTHS}|deci){_KNOTS}?|{_KNOTS}?x10|{_KNOTS}(?:10|01)",
        "km/h": "km(?:p|per)?(?:h|hr|hour)1?|kph",
        "m/s": "m(?:p|per)?(?:s|sec)1?|met(?:er|re)s?persec(?:ond)?",
        "mph": "mph",
    },
    "cog": {
        "deg": _DEGREES,
        "0.1 deg": f"(?:{_TENTHS}|deci){_DEGREES}?|{_DEGREES}?x10|{_DEGREES}(?:10|01)",
        "rad": "rad|radians?",
    },
    "lat": _POSITION_UNITS,
    "lon": _POSITION_UNITS,
}
_USUAL_UNIT = re.compile(r"(?<=\w)[\s_(\[]+(utc|kn|kts?|knots|deg|degrees|dd|°)[)\]]?$")
_BRACKETS = re.compile(r"\s*[(\[][^(\[]*[)\]]$")
_WORD_BREAK = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])|(?<=^sog)|(?<=^cog)|(?<=^speed)|(?<=^course)")
_ZONE_AT_END = re.compile(
    r"(?i)(?:[\W_]+|(?-i:(?<=[a-z])(?=[A-Z])))"
    r"(?:(?:utc|gmt)[\W_]*(?:plus|minus)?[\W\d_]*"
    r"|(?!last)[a-z]{1,2}[sd]t|[cew]et|[sh][gk]t|mes?z|msk|lt|local)$"
)
_LONGEST_HEADING = 200


class Rank(NamedTuple):
    """The lowest wins. In nested records, a report's own field beats one of the list around it."""

    last_resort: bool
    outwards: int
    group: int
    by_last_name: bool


def squeezed(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def plain(heading: str) -> str:
    """Without case, punctuation, or a unit that is the one we expect."""
    return squeezed(_USUAL_UNIT.sub("", heading.strip()[:_LONGEST_HEADING].casefold()))


def last_names(heading: str, count: int = 1) -> str:
    """`properties.sog` is `sog`."""
    return ".".join(re.split(r"\.(?=[^\W\d])", heading)[-count:])


@lru_cache(maxsize=4096)
def ranks(heading: str) -> dict[str, Rank]:
    """The roles that a heading could fill."""
    if len(heading) > _LONGEST_HEADING or not re.search("[A-Za-z]", heading):
        return {}
    found: dict[str, Rank] = {}
    names = dict.fromkeys([heading, last_names(heading, 2), last_names(heading)])
    for role in NAMES:
        elsewhere = _NOT_THE_SHIP if role in EXTRAS else _ELSEWHERE
        if role not in ("vessel", "vessel_type") and elsewhere.search(heading):
            continue
        options = [
            Rank(match[0], -heading.count("[]"), match[1], name != heading)
            for name in names
            if (match := _match(name, role))
        ]
        if options:
            found[role] = min(options)
    return found


def _match(name: str, role: str) -> tuple[bool, int] | None:
    spelling = plain(name)
    for number, group in enumerate(NAMES[role]):
        if spelling in group.split():
            return False, number
    stem = without_zone(name) if role in ("time", "date") else _stem_and_unit(name, role)[0]
    if role in _AMID_FILLER and re.fullmatch(_AMID_FILLER[role], stem):
        return False, len(NAMES[role]) + ("pos" not in stem) + ("speed" in stem or "course" in stem)
    for number, group in enumerate(_LAST_RESORTS.get(role, ())):
        if spelling in group.split():
            return True, number
    return None


def _stem_and_unit(heading: str, role: str) -> tuple[str, str | None]:
    heading = heading.strip()[:_LONGEST_HEADING]
    words = [word.casefold() for word in _WORD_BREAK.split(heading) if word]
    for first in range(1, len(words)):
        for unit, spellings in _UNITS.get(role, {}).items():
            if re.fullmatch(f"(?:in)?(?:{spellings})", "".join(words[first:])):
                return "".join(words[:first]), unit
    return squeezed(_BRACKETS.sub("", heading)), None


def unit_in(heading: str, role: str) -> str | None:
    """The unit that a heading names, as a recipe spells it."""
    return _stem_and_unit(heading, role)[1]


def without_zone(heading: str) -> str:
    """`squeezed`, and without the zone at its end: `Start (UTC+8)` and `start_kst` are `start`."""
    bare = _BRACKETS.sub("", heading.strip()[:_LONGEST_HEADING])
    return squeezed(_ZONE_AT_END.sub("", bare))
