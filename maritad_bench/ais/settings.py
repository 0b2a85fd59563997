"""A recipe's `[source]` and `[windows]` tables."""

import math
import re
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self, TypeAlias, get_args
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, create_model, field_validator, model_validator

from maritad_bench.ais.columns import EXTRAS

VesselType: TypeAlias = Literal[
    "cargo", "tanker", "passenger", "fishing", "tug", "pleasure", "other", "unknown"
]
VESSEL_TYPES: tuple[VesselType, ...] = get_args(VesselType)
# The usual unit of each comes first.
KNOTS_PER_UNIT = {
    "kn": 1.0,
    "0.1 kn": 0.1,
    "km/h": 1000 / 1852,
    "m/s": 3600 / 1852,
    "mph": 1609.344 / 1852,
}
DEGREES_PER_UNIT = {"deg": 1.0, "0.1 deg": 0.1, "rad": 180 / math.pi}
UNITS_PER_DEGREE = {
    "deg": 1.0,
    "1/600000 deg": 600_000.0,
    "1e-5 deg": 1e5,
    "1e-6 deg": 1e6,
    "1e-7 deg": 1e7,
    "rad": math.pi / 180,
}


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


# A column's heading, or its position from 1.
Heading: TypeAlias = str | Annotated[int, Field(ge=1, le=10_000, strict=True)] | None
_EXTRA_FIELDS: Any = dict.fromkeys(EXTRAS, (Heading, None))


class Columns(create_model("Extras", __base__=_Table, **_EXTRA_FIELDS)):  # type: ignore[misc]
    """Each column whose heading is not recognised, or that has none. `EXTRAS` may be named too."""

    vessel: Heading = None
    time: Heading = None
    date: Heading = None
    lat: Heading = None
    lon: Heading = None
    geometry: Heading = None
    sog: Heading = None
    cog: Heading = None
    vessel_type: Heading = None
    station: Heading = None
    message: Heading = None
    track: Heading = None


class Region(_Table):
    """A box in degrees. One whose `west` is above its `east` crosses the antimeridian."""

    south: float = Field(ge=-90, le=90)
    north: float = Field(ge=-90, le=90)
    west: float = Field(ge=-180, le=180)
    east: float = Field(ge=-180, le=180)

    @model_validator(mode="after")
    def _has_an_inside(self) -> Self:
        if self.south >= self.north or self.west == self.east:
            raise ValueError("south must be below north, and west must differ from east")
        return self


class TextSettings(_Table):
    """How any table writes its text and its times."""

    encoding: str | None = None
    # A strptime pattern, or epoch_s, epoch_ms, epoch_us, epoch_ns or excel.
    time_format: str | None = None
    # For times that state no offset.
    time_zone: str = "UTC"
    day_first: bool | None = None

    @field_validator("time_zone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{name!r} is not a zone such as 'UTC' or 'Europe/Oslo'") from None
        return name

    @field_validator("time_format")
    @classmethod
    def _is_a_format(cls, form: str | None) -> str | None:
        named = ("epoch_s", "epoch_ms", "epoch_us", "epoch_ns", "excel")
        if form is not None and form not in named and "%" not in form:
            raise ValueError(f"give a pattern such as '%d.%m.%Y %H:%M', or one of {named}")
        codes = re.findall("%.", form or "")
        if twice := [code for code in codes if code != "%%" and codes.count(code) > 1]:
            raise ValueError(f"{form!r} has {twice[0]} twice; the month is %m, and the minute %M")
        return form

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except LookupError:
            raise ValueError(f"{name!r} is not an encoding such as 'cp1252'") from None
        return name


class EventColumns(_Table):
    """`date` goes with a `start` that is a time of day, and with an `end` that has no date."""

    vessel: Heading = None
    start: Heading = None
    end: Heading = None
    date: Heading = None
    end_date: Heading = None


class EventSettings(TextSettings):
    """How to read a table of events."""

    columns: EventColumns = EventColumns()


class SourceSettings(TextSettings):
    """Where the reports come from, and how to read them."""

    kind: Literal["omtad", "voyages", "voyages-unflagged", "simulated", "files"] = "files"
    name: str = "AIS files"
    licence: str = ""
    credit: str = ""

    columns: Columns = Columns()
    # Unless a unit is set, the header or the positions show it.
    speed_unit: Literal["kn", "0.1 kn", "km/h", "m/s", "mph"] | None = None
    course_unit: Literal["deg", "0.1 deg", "rad"] | None = None
    position_unit: (
        Literal["deg", "1/600000 deg", "1e-5 deg", "1e-6 deg", "1e-7 deg", "rad"] | None
    ) = None
    negative_course: Literal["add_360", "add_409.6", "missing"] | None = None

    # Empty keeps every type.
    vessel_types: list[VesselType] = []
    region: Region | None = None

    # The size of the simulated fleet.
    vessels: int = Field(default=400, ge=1, le=100_000)


class WindowSettings(_Table):
    """How tracks are cut. Unless they are set, the gap is 3 steps and the trim 12."""

    lengths: list[int] = [12, 24]
    step_minutes: int = Field(default=60, ge=1, le=1440)
    gap_hours: float = Field(default=3.0, gt=0, le=8760)
    trim_hours: float = Field(default=12.0, ge=0, le=8760)
    underway_only: bool = False
    # Water is also wherever this many ships sailed. 0 keeps to the coastline.
    sailed_water: int = Field(default=0, ge=0)
    # A window that comes nearer to land is left out.
    least_land_nm: float = Field(default=0.0, ge=0)

    @model_validator(mode="wrap")
    @classmethod
    def _scale_with_the_step(cls, given: Any, validate: Callable[[Any], Self]) -> Self:
        minutes = given.get("step_minutes") if isinstance(given, dict) else None
        if not isinstance(minutes, int | float) or not 1 <= minutes <= 1440:
            return validate(given)
        made = validate({"gap_hours": 3 * minutes / 60, "trim_hours": 12 * minutes / 60} | given)
        # So that a gap which the recipe states can be told from one that follows from its step.
        made.model_fields_set.intersection_update(given)
        return made

    @field_validator("lengths")
    @classmethod
    def _are_multiples_of_four(cls, lengths: list[int]) -> list[int]:
        if not lengths or any(length < 4 or length % 4 for length in lengths):
            raise ValueError(f"give one or more multiples of 4, such as [12, 24], not {lengths}")
        return sorted(set(lengths))

    @field_validator("sailed_water")
    @classmethod
    def _takes_several_ships(cls, ships: int) -> int:
        if ships == 1:
            raise ValueError("give a number of ships, such as 3: one alone may have a bad fix")
        return ships

    @property
    def step_hours(self) -> float:
        return self.step_minutes / 60
