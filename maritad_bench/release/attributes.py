"""What a config is. A manifest and a result both state it, so that nothing parses a name."""

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from maritad_bench.geo import Bools


class Attributes(BaseModel):
    """`anomaly` names a row of `synthesis.table`, and `percent` counts anomalous windows.

    `size_nm` is set where every anomaly has one size, and `lead_hours` where the event comes up
    to that long after the window. `scored_hours` counts from the window's end; None is all.
    """

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    anomaly: str
    length: int = Field(ge=1)
    percent: int
    paired: bool = False
    size_nm: float | None = Field(default=None, gt=0)
    lead_hours: float | None = Field(default=None, gt=0)
    scored_hours: int | None = Field(default=None, ge=1)

    def scored(self, windows: int) -> Bools:
        """(N, T): the hours that count."""
        return last_hours((windows, self.length), self.scored_hours)


def last_hours(shape: tuple[int, ...], hours: int | None) -> Bools:
    """(N, T): true in the last `hours` of each window, or everywhere if that is None."""
    length = shape[1]
    return np.broadcast_to(np.arange(length) >= length - (hours or length), shape)
