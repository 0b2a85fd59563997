"""The coast for a page's maps: OpenStreetMap's, which has the piers and basins that GSHHG lacks."""

import struct

import numpy as np

from maritad_bench import geo
from maritad_bench.ais.tracks import changes
from maritad_bench.geo import Floats, Ints, Points

# The polygons take seconds to unpack, which a page of the open ocean is spared.
LAND_IN_SIGHT_NM = 200
_SQUARES_PER_DEGREE = 8
_FINEST_DEGREES = 1e-4


def coast_around(places: Points) -> list[Floats]:
    """The world's coast as rings of (N, 2): longitude, latitude. It has every corner within an
    eighth of a degree of one of `places`, and ever fewer with the distance from them."""
    if not (geo.distance_to_land_nm(*places.T) <= LAND_IN_SIGHT_NM).any():
        return []
    from roaring_landmask import LandmaskProvider, Shapes

    wkb, spacing = Shapes.wkb(LandmaskProvider.Osm), _spacing_degrees(places)
    at, size = _rings_in(wkb)
    from_each_byte = np.ndarray((len(wkb) - 15, 2), "<f8", wkb, strides=(1, 8))
    # Most rings are islets, which are too small to see from afar.
    seen = size * 4 * _FINEST_DEGREES >= spacing[_square(from_each_byte[at])]
    rings = [from_each_byte[a : a + 16 * n : 16] for a, n in zip(at[seen], size[seen], strict=True)]
    corners = np.concatenate(rings, dtype=np.float32)
    ring = np.repeat(np.arange(len(rings), dtype=np.int32), size[seen])
    kept = changes(ring, *np.floor(corners / spacing[_square(corners), None]).T)
    rings = np.split(corners[kept].astype(float), np.flatnonzero(changes(ring[kept]))[1:])
    return [each for each in rings if len(each) > 3]


def _rings_in(wkb: bytes) -> Ints:
    """(2, N): the byte at which each ring of a MultiPolygon starts, and its number of corners."""
    count, at, found = struct.Struct("<I").unpack_from, 9, list[int]()
    while at < len(wkb):
        at += 9
        for _ in range(count(wkb, at - 4)[0]):
            found += at + 4, count(wkb, at)[0]
            at += 4 + 16 * found[-1]
    return np.reshape(found, (-1, 2)).T


def _spacing_degrees(places: Points) -> Floats:
    """For each square of the globe, how far apart the corners in it may be."""
    from scipy.ndimage import distance_transform_cdt

    empty = np.ones((181 * _SQUARES_PER_DEGREE, 360 * _SQUARES_PER_DEGREE), bool)
    empty.flat[_square(places[:, ::-1])] = False
    # Again with the globe turned half round, for the distances across the antimeridian.
    turned = np.roll(empty, half := 180 * _SQUARES_PER_DEGREE, axis=1)
    away = np.minimum(
        distance_transform_cdt(empty), np.roll(distance_transform_cdt(turned), half, 1)
    )
    return np.where(away <= 1, _FINEST_DEGREES, away / 1000).astype(np.float32).ravel()


def _square(corners: Floats) -> Ints:
    from_corner = corners + np.array([180, 90], np.float32)
    column, row = (from_corner * _SQUARES_PER_DEGREE).astype(np.int32).T
    return np.asarray(row * 360 * _SQUARES_PER_DEGREE + column % (360 * _SQUARES_PER_DEGREE))
