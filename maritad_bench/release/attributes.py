"""What a config is. A manifest and a result both state it, so that nothing parses a name."""

from typing import Any, Literal, TypeAlias

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from maritad_bench.geo import Bools
from maritad_bench.synthesis.table import TYPES

Labels: TypeAlias = Literal["injected", "warnings", "real"]


class Attributes(BaseModel):
    """`anomaly` names what is labelled, `short` and `title` word it for a reader, and `labels`
    says where the labels come from. `percent` counts anomalous windows, and is None for real ones.

    `size_nm` is set where every anomaly has one size, and `lead_hours` where the event comes up
    to that long after the window. `scored_hours` counts from the window's end; None is all.
    """

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    anomaly: str
    short: str = ""
    title: str = ""
    labels: Labels = "injected"
    length: int = Field(ge=1)
    percent: int | None
    paired: bool = False
    size_nm: float | None = Field(default=None, gt=0)
    lead_hours: float | None = Field(default=None, gt=0)
    scored_hours: int | None = Field(default=None, ge=1)

    @model_validator(mode="before")
    @classmethod
    def _worded(cls, stated: Any) -> Any:
        """Files before version 3 state neither the wording nor where the labels come from."""
        if not isinstance(stated, dict) or not isinstance(name := stated.get("anomaly"), str):
            return stated
        kind = TYPES.get(name)
        short, title = (kind.short, kind.title) if kind else (name, name)
        labels = "warnings" if stated.get("lead_hours") else "injected"
        return {"short": short, "title": title, "labels": labels} | stated

    def scored(self, windows: int) -> Bools:
        """(N, T): the hours that count."""
        return last_hours((windows, self.length), self.scored_hours)


def last_hours(shape: tuple[int, ...], hours: int | None) -> Bools:
    """(N, T): true in the last `hours` of each window, or everywhere if that is None."""
    length = shape[1]
    return np.broadcast_to(np.arange(length) >= length - (hours or length), shape)
