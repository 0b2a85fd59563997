"""Water that the coastline has as land: rivers, canals and basins in which several ships sailed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from maritad_bench import geo
from maritad_bench.ais.tracks import Tracks, spread
from maritad_bench.geo import Bools, Ints
from maritad_bench.windows import UNDER_WAY_KN

# The coastline's own cells, of 15 arcseconds. A release stores their numbers.
CELLS_PER_DEGREE = 240
_COLUMNS = 360 * CELLS_PER_DEGREE
# A longer leg may cut across a headland, so only its ends show water.
LONGEST_LEG_NM = 3.0
_POINTS_PER_CELL = 3


@dataclass(frozen=True, eq=False)
class SailedWater:
    """The sorted numbers of the cells that are water, whatever the coastline says."""

    cells: Ints = field(default_factory=lambda: np.zeros(0, np.int64))

    def __len__(self) -> int:
        return len(self.cells)

    def land(self, lat: ArrayLike, lon: ArrayLike) -> Bools:
        """`geo.on_land`, less these cells."""
        ashore = geo.on_land(lat, lon)
        if len(self):
            cells = _cells(np.asarray(lat)[ashore], np.asarray(lon)[ashore])
            nearest = np.minimum(np.searchsorted(self.cells, cells), len(self) - 1)
            ashore[ashore.copy()] = self.cells[nearest] != cells
        return ashore

    def table(self) -> pa.Table:
        return pa.table({"cell": self.cells})

    @classmethod
    def of_table(cls, table: pa.Table) -> Self:
        return cls(np.unique(table["cell"].to_numpy()).astype(np.int64))

    @classmethod
    def of_wakes(cls, wakes: Sequence[Ints], ships: int) -> Self:
        """The cells that are in the wakes of this many ships or more."""
        cells, passed = np.unique(np.concatenate([cls().cells, *wakes]), return_counts=True)
        return cls(cells[passed >= ships])


def wakes_ashore(tracks: Tracks) -> Ints:
    """The land cells that ships crossed under way, and the cells beside those: each once for
    each vessel. Two ships in one channel seldom keep to the same cell."""
    reports = tracks.reports
    leaves = reports.sog >= UNDER_WAY_KN
    start = np.flatnonzero(leaves)
    leaves[tracks.ends] = False
    end = start + leaves[start]
    origin = geo.points(reports.lat[start], reports.lon[start])
    north = reports.lat[end] - reports.lat[start]
    east = geo.wrap_degrees(reports.lon[end] - reports.lon[start])
    nm = geo.length(geo.offset_nm(origin, geo.points(reports.lat[end], reports.lon[end])))
    crossed = np.maximum(np.abs(north), np.abs(east)) * CELLS_PER_DEGREE * (nm <= LONGEST_LEG_NM)
    parts = 1 + (crossed * _POINTS_PER_CELL).astype(np.int64)
    leg, place = spread(parts)
    along = place / parts[leg]
    lat, lon = origin[leg, 0] + along * north[leg], origin[leg, 1] + along * east[leg]

    ashore = geo.on_land(lat, lon)
    vessel = np.unique(reports.vessel[start[leg[ashore]]], return_inverse=True)[1]
    visits = np.unique(vessel << 32 | _cells(lat[ashore], lon[ashore]))
    beside = (np.arange(-1, 2)[:, None] * _COLUMNS + np.arange(-1, 2)).ravel()
    return np.unique(visits[:, None] + beside) & 0xFFFFFFFF


def _cells(lat: ArrayLike, lon: ArrayLike) -> Ints:
    row = np.floor((np.asarray(lat, np.float64) + 90) * CELLS_PER_DEGREE)
    column = np.floor((geo.wrap_degrees(lon) + 180) * CELLS_PER_DEGREE)
    return (row * _COLUMNS + column).astype(np.int64)
