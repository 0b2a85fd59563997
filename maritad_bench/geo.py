"""Angles, distances and the coastline. All work is in float64, on whole arrays.

A point is `(..., 2)`: latitude, longitude in degrees. A vector is `(..., 2)`: east, north.
"""

import gzip
import math
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from maritad_bench.errors import MaritadError

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Points: TypeAlias = Floats
Vectors: TypeAlias = Floats

NM_PER_DEGREE = 60.0
METRES_PER_NM = 1852.0
EARTH_RADIUS_NM = NM_PER_DEGREE * 180 / np.pi

# A bit for each square of the globe that has no land in or beside it.
OPEN_SEA = Path(__file__).with_name("open-sea.bits.gz")
SQUARES_PER_DEGREE = 4

# The cells that the coastline crosses, and the nearest of them to each corner of each square.
# A release's lock rests on this file and on the next three numbers, so they never change.
COAST = Path(__file__).with_name("coast.npz")
CELLS_PER_DEGREE = 120
TICKS_PER_DEGREE = 960
SEARCHED_WITHIN_NM = 30
TICKS_PER_CELL = TICKS_PER_DEGREE // CELLS_PER_DEGREE


def points(lat: ArrayLike, lon: ArrayLike) -> Points:
    """(...), (...) -> (..., 2)."""
    return np.stack([np.asarray(lat, np.float64), np.asarray(lon, np.float64)], axis=-1)


def wrap_degrees(angle: ArrayLike) -> Floats:
    """The same angle in [-180, 180): a longitude, or the short way between two courses."""
    degrees = np.asarray(angle, np.float64)
    return degrees - 360 * np.floor((degrees + 180) / 360)


def length(vector: Vectors) -> Floats:
    """(..., 2) -> (...). Unlike hypot, a square root is the same on every processor."""
    return np.sqrt(vector[..., 0] ** 2 + vector[..., 1] ** 2)


def velocity_kn(sog: ArrayLike, cog: ArrayLike) -> Vectors:
    """Speed and course as a vector. (...), (...) -> (..., 2)."""
    speed, course = np.asarray(sog, np.float64), np.radians(np.asarray(cog, np.float64))
    return np.stack([speed * np.sin(course), speed * np.cos(course)], axis=-1)


def course_degrees(vector: Vectors) -> Floats:
    """Clockwise from north. (..., 2) -> (...)."""
    return np.degrees(np.arctan2(vector[..., 0], vector[..., 1])) % 360


def offset_nm(origin: Points, point: Points, at_lat: Floats | None = None) -> Vectors:
    """From origin to point, on a plane true to scale at `at_lat` (default: midway)."""
    if at_lat is None:
        at_lat = (origin[..., 0] + point[..., 0]) / 2
    east = wrap_degrees(point[..., 1] - origin[..., 1]) * np.cos(np.radians(at_lat))
    return np.stack([east, point[..., 0] - origin[..., 0]], axis=-1) * NM_PER_DEGREE


def shifted(origin: Points, by_nm: Vectors, at_lat: Floats | None = None) -> Points:
    """The inverse of `offset_nm`."""
    lat = origin[..., 0] + by_nm[..., 1] / NM_PER_DEGREE
    if at_lat is None:
        at_lat = (origin[..., 0] + lat) / 2
    east = by_nm[..., 0] / (NM_PER_DEGREE * np.cos(np.radians(at_lat)))
    return points(lat, wrap_degrees(origin[..., 1] + east))


def central_velocity_kn(track: Points, step_hours: float) -> Vectors:
    """The velocity that each point's two neighbours imply. (..., T + 2, 2) -> (..., T, 2)."""
    return offset_nm(track[..., :-2, :], track[..., 2:, :]) / (2 * step_hours)


def distance_nm(first: Points, second: Points) -> Floats:
    """Great-circle distance. (..., 2) -> (...)."""
    half = np.sin(np.radians(second - first) / 2) ** 2
    shrink = np.cos(np.radians(first[..., 0])) * np.cos(np.radians(second[..., 0]))
    haversine = np.minimum(half[..., 0] + shrink * half[..., 1], 1)
    return 2 * EARTH_RADIUS_NM * np.arcsin(np.sqrt(haversine))


def destination(origin: Points, by_nm: Vectors) -> Points:
    """The end of the great circle that leaves origin along `by_nm`, and is as long."""
    reach = length(by_nm)
    arc, lat = reach / EARTH_RADIUS_NM, np.radians(origin[..., 0])
    across = np.sin(arc) / np.maximum(reach, 1e-12)
    east, north, up = by_nm[..., 0] * across, by_nm[..., 1] * across, np.cos(arc)
    sin_lat, cos_lat = np.sin(lat), np.cos(lat)
    end_lat = np.arcsin(np.clip(sin_lat * up + cos_lat * north, -1, 1))
    turn = np.arctan2(east, cos_lat * up - sin_lat * north)
    return points(np.degrees(end_lat), wrap_degrees(origin[..., 1] + np.degrees(turn)))


def cross_track(before: Points, point: Points, after: Points) -> tuple[Floats, Vectors]:
    """Each point's signed distance in NM from the line through its neighbours, and the unit
    vector along which it is measured (to starboard), on the plane of the neighbours' latitude.

    Neighbours that coincide give no line; it is then taken to run north through them.
    """
    at_lat = (before[..., 0] + after[..., 0]) / 2
    chord = offset_nm(before, after, at_lat)
    chord = np.where(length(chord)[..., None] > 0, chord, [0.0, 1.0])
    starboard = np.stack([chord[..., 1], -chord[..., 0]], axis=-1) / length(chord)[..., None]
    return (offset_nm(before, point, at_lat) * starboard).sum(axis=-1), starboard


def cross_track_nm(before: Points, point: Points, after: Points) -> Floats:
    """Distance of each point from the line through its neighbours (the paper's PED)."""
    return np.abs(cross_track(before, point, after)[0])


def has_coastline() -> bool:
    """Whether `roaring-landmask` is installed. It is left out where it has no wheel."""
    return find_spec("roaring_landmask") is not None


def require_coastline(what: str) -> None:
    """Refuse, before any long work, a task that cannot do without the coastline."""
    if not has_coastline():
        raise MaritadError(
            f"{what} needs the coastline in roaring-landmask, which is not installed. Run: "
            'pip install "roaring-landmask>=0.11,<0.12". On ARM Linux and Intel Macs it has no '
            "wheel, so install Rust first (https://rustup.rs), or use Docker with --platform "
            "linux/amd64. Scoring a detector on a finished release needs no coastline."
        )


@cache
def _landmask() -> Any:
    require_coastline("Telling land from sea")
    from roaring_landmask import LandmaskProvider, RoaringMask

    # The raster alone errs towards land. Its polygons would triple the memory and the wait.
    return RoaringMask.new(LandmaskProvider.Gshhg)


@cache
def _open_sea() -> Bools:
    bits = np.unpackbits(np.frombuffer(gzip.decompress(OPEN_SEA.read_bytes()), np.uint8))
    return bits.view(bool).reshape(180 * SQUARES_PER_DEGREE, 360 * SQUARES_PER_DEGREE)


def on_land(lat: ArrayLike, lon: ArrayLike) -> Bools:
    """Whether each position is in a cell of 15 arcseconds that holds land, by GSHHG.

    Positions in the open sea need no coastline, and so the simulated fleet needs none.
    """
    north, east = np.clip(np.asarray(lat, np.float64), -89.999, 89.999), wrap_degrees(lon)
    with np.errstate(invalid="ignore"):
        row, column = (((x * SQUARES_PER_DEGREE).astype(np.intp)) for x in (north + 90, east + 180))
    ashore = np.asarray(~_open_sea().take(row * 360 * SQUARES_PER_DEGREE + column, mode="clip"))
    if ashore.any():
        ashore[ashore] = in_land_cell(north[ashore], east[ashore])
    return ashore


def in_land_cell(lat: Floats, lon: Floats) -> Bools:
    """The raster's own answer, for positions that are in range."""
    return np.asarray(_landmask().contains_many(lon.ravel(), lat.ravel()), bool).reshape(lat.shape)


def distance_to_land_nm(lat: ArrayLike, lon: ArrayLike) -> Floats:
    """Great-circle distance to GSHHG's coastline, small islands included. (...), (...) -> (...).

    It is 0 on land, in rivers and lakes, and in any cell of 30 arcseconds that the coast crosses.
    It is NaN where the position is not finite. It needs no `roaring-landmask`, and is a whole
    number of sixteenths of a mile, the same on every platform.
    """
    north, east = np.broadcast_arrays(np.asarray(lat, np.float64), np.asarray(lon, np.float64))
    distance, known = np.full(north.shape, np.nan), np.isfinite(north) & np.isfinite(east)
    row = np.clip((north[known] + 90) * TICKS_PER_DEGREE, 0, 180 * TICKS_PER_DEGREE - 1)
    column = np.floor((east[known] + 180) % 360 * TICKS_PER_DEGREE) % (360 * TICKS_PER_DEGREE)
    places = row.astype(np.int64) << 32 | column.astype(np.int64)
    ticks = []
    for batch in np.array_split(places, len(places) // 2**17 + 1):
        # Moored ships repeat their places, and sorted places are found faster.
        distinct, back = np.unique(batch, return_inverse=True)
        ticks.append(_ticks_to_land(distinct >> 32, distinct & 2**32 - 1)[back])
    distance[known] = np.concatenate(ticks) / (TICKS_PER_DEGREE / NM_PER_DEGREE)
    return distance


def _ticks_to_land(row: Ints, column: Ints) -> Ints:
    coast, nearest = _coast()
    cell = row // TICKS_PER_CELL * (360 * CELLS_PER_DEGREE) + column // TICKS_PER_CELL
    before = coast[np.searchsorted(coast, (2 * cell + 1).astype(coast.dtype), side="right") - 1]
    at_sea = (before >> 1 != cell) & (before & 1 == 0)
    here = in_space(row[at_sea], column[at_sea])
    i, j = (each[at_sea] * SQUARES_PER_DEGREE // TICKS_PER_DEGREE for each in (row, column))
    corners = nearest[i + np.array([[0], [0], [1], [1]]), j + np.array([[0], [1], [0], [1]])]
    chord = np.sqrt(((corners - here) ** 2).sum(axis=-1).min(axis=0))
    # Near a coast, the nearest land may be the nearest to none of the corners.
    near = chord < SEARCHED_WITHIN_NM * 2**22 / EARTH_RADIUS_NM
    if near.any():
        chord[near] = _coast_tree().query(here[near])[0]
    ticks = np.zeros(len(row), int)
    ticks[at_sea] = np.searchsorted(_sines()[: 180 * TICKS_PER_DEGREE], chord / 2**23)
    return ticks


@cache
def _sines() -> Floats:
    """The sine of every half tick in a circle, by its series: libm's last bit varies."""
    angle = np.arange(180 * TICKS_PER_DEGREE + 1) * (np.pi / (360 * TICKS_PER_DEGREE))
    series = [(-1) ** n / math.factorial(2 * n + 1) for n in range(10, -1, -1)]
    quarter = angle * np.polyval(series, angle * angle)
    half = np.concatenate([quarter[:-1], quarter[:0:-1]])
    return np.concatenate([half, -half])


def in_space(row: Ints, column: Ints) -> Floats:
    """Ticks from 90 S and 180 W as points on a globe of radius 2**22. (...), (...) -> (..., 3).

    They are whole numbers, so squared distances are exact in any order of summing.
    """
    turns = np.array([0, 180 * TICKS_PER_DEGREE])
    lat, lon = (_sines().take(2 * x[..., None] + turns, mode="wrap") for x in (row, column))
    return np.rint(np.concatenate([lat[..., :1] * lon, lat[..., 1:]], axis=-1) * 2**22)


def cells_in_space(cells: Ints) -> Floats:
    """The centres of cells, which are numbered row by row. (n,) -> (n, 3)."""
    centres = np.empty((len(cells), 3))
    for start in range(0, len(cells), 2**16):
        corner = np.array(np.divmod(cells[start : start + 2**16], 360 * CELLS_PER_DEGREE))
        centres[start : start + 2**16] = in_space(*corner * TICKS_PER_CELL + TICKS_PER_CELL // 2)
    return centres


@cache
def _coast() -> tuple[Ints, Ints]:
    """Twice each coastal cell, plus 1 if land follows it; and each corner's nearest, in space."""
    with np.load(COAST) as stored:
        steps = (stored[name].T.copy().view("<i4") for name in ("coast", "nearest"))
        coast, nearest = (np.cumsum(each, dtype=np.int32) for each in steps)
    in_rows = cells_in_space(coast[nearest] >> 1).reshape(180 * SQUARES_PER_DEGREE + 1, -1, 3)
    return coast, in_rows.astype(np.int32)


@cache
def _coast_tree() -> Any:
    from scipy.spatial import KDTree

    centres = cells_in_space(_coast()[0] >> 1)
    return KDTree(centres, leafsize=48, balanced_tree=False, compact_nodes=False)
