"""The `[synthesis]` table of a recipe."""

from typing import Annotated, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, field_validator

Theta = Annotated[float, Field(gt=0, allow_inf_nan=False)]
# Below this, rounding a position to 1e-5 degrees can change a size by over 5 %.
SMALLEST_SIZE_NM = 0.02
Size = Annotated[float, Field(ge=SMALLEST_SIZE_NM, le=100, allow_inf_nan=False)]
_Number = TypeVar("_Number", int, float)


class SynthesisSettings(BaseModel):
    """Which configs a recipe makes, and the paper's three scales of severity.

    Each type has a config for every window length and percent. Sized types have one for each of
    `sizes_nm` too, and warnings for each of `leads`, which count steps.
    """

    model_config = ConfigDict(extra="forbid", frozen=True)

    types: tuple[str, ...] = Field(default=("a1", "a2", "a3"), min_length=1)
    # A type draws from one third of the windows.
    percents: tuple[Annotated[int, Field(ge=1, le=30)], ...] = Field(
        default=(1, 3, 5, 10), min_length=1
    )
    sizes_nm: tuple[Size, ...] = Field(default=(1.0, 2.0, 4.0, 8.0, 16.0), min_length=1)
    leads: tuple[Annotated[int, Field(ge=1, le=100)], ...] = Field(default=(1, 2, 3), min_length=1)
    # Of each type that teaches supervised detectors in another's place.
    teaching_percent: int = Field(default=10, ge=1, le=30)
    theta_position: Theta = 3.0
    theta_speed: Theta = 2.0
    theta_course: Theta = 2.0
    # The second choice of each is flawed, and is there for recipes of format version 1.
    drift: Literal["wandering", "steady"] = "wandering"
    warning_reports: Literal["past", "all"] = "past"

    @field_validator("percents", "sizes_nm", "leads")
    @classmethod
    def _ascending(cls, values: tuple[_Number, ...]) -> tuple[_Number, ...]:
        return tuple(sorted(set(values)))
