"""The table of a report's columns. Every layout between a file and an alert derives from it.

A new column is one row of `EXTRAS`. It is then recognised by its headings, can be named in a
recipe, travels with its report, and can be asked for at each step. Cleaning never looks at it.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

# ITU-R M.1371's navigational statuses, by number: our name, and the words that exports use.
# The first to fit wins, since "under way using engine, pushing ahead" is 12.
_STATUSES = {
    11: ("towing astern", "towingastern"),
    12: ("pushing or towing alongside", "pushing|towingalongside"),
    2: ("not under command", "notundercommand|^nuc$"),
    3: ("restricted manoeuvrability", "restrictedman|restricted.*ability|^ram$"),
    4: ("constrained by draught", "constrained"),
    1: ("at anchor", "anchor"),
    5: ("moored", "moored"),
    6: ("aground", "aground"),
    7: ("fishing", "fishing"),
    8: ("under way sailing", "sail"),
    0: ("under way using engine", "underway|engine"),
    9: ("reserved (9)", "hsc|highspeed"),
    10: ("reserved (10)", "wig$|winginground"),
    13: ("reserved (13)", "reserved.*13"),
    14: ("distress beacon", "sart|epirb"),
}
STATUS_NAMES = {number: name for number, (name, _) in sorted(_STATUSES.items())}
UNKNOWN_STATUS = -1


def status_of(text: str) -> int:
    """A navigational status from its number or its words. AIS's 15, "undefined", is unknown."""
    if number := re.match(r"([0-9]{1,9})\b", text):
        return int(number[1]) if int(number[1]) in _STATUSES else UNKNOWN_STATUS
    words = re.sub(r"[\W_]", "", text.casefold())
    fitting = (number for number, (_, said) in _STATUSES.items() if re.search(said, words))
    return next(fitting, UNKNOWN_STATUS)


@dataclass(frozen=True)
class Column:
    """`dtype` is how it is stored for sorting. At a step it is `resampled` as a line or an angle
    between two reports, or held from the latest one; a key or a vessel's own value is constant.

    An extra has `headings`, likeliest first, and is `unknown` where a table has none of them.
    `read` gives a cell's value from its text. One of `dtype` "str" is kept by vessel, in the
    `Tally`, and not with each report."""

    dtype: str
    resampled: Literal["line", "angle", "held", "constant"]
    headings: tuple[str, ...] = ()
    read: Callable[[str], float] = float
    unknown: float = float("nan")


CORE = {
    "vessel": Column("int64", "constant"),
    "track": Column("int64", "constant"),
    "time_ms": Column("int64", "held"),
    "lat": Column("int32", "line"),
    "lon": Column("int32", "angle"),
    "sog": Column("float32", "line"),
    "cog": Column("float32", "angle"),
    "vessel_type": Column("int8", "constant"),
}
EXTRAS = {
    "status": Column(
        "int8",
        "held",
        ("navigationalstatus navigationstatus navstatus navstat navstatuscode", "status"),
        status_of,
        UNKNOWN_STATUS,
    ),
    "name": Column("str", "constant", ("vesselname shipname", "name")),
}
COLUMNS = CORE | EXTRAS
EXTRAS_BY_VESSEL = tuple(name for name, column in EXTRAS.items() if column.dtype == "str")
EXTRAS_BY_REPORT = {name: each for name, each in EXTRAS.items() if name not in EXTRAS_BY_VESSEL}
