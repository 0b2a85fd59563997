"""Write the table behind `geo.distance_to_land_nm`, or measure that function's error.

    python scripts/chart_coast.py write
    python scripts/chart_coast.py measure

Both read GSHHG's full-resolution polygons (Wessel and Smith, 1996) from `roaring-landmask`.
The lock of `voyages` rests on the table, so the one in the package is never replaced.
"""

import argparse
import struct

import numpy as np
from roaring_landmask import LandmaskProvider, Shapes
from sklearn.neighbors import KDTree

from maritad_bench import geo
from maritad_bench.support.files import replacing

ROWS, COLUMNS = 180 * geo.CELLS_PER_DEGREE, 360 * geo.CELLS_PER_DEGREE


def edges() -> tuple[geo.Floats, geo.Floats]:
    """Where each edge of the coastline starts and ends, in cells from 90 S and 180 W."""
    wkb, at, rings = Shapes.wkb(LandmaskProvider.Gshhg), 9, []
    while at < len(wkb):
        (ring_count,), at = struct.unpack_from("<I", wkb, at + 5), at + 9
        for _ in range(ring_count):
            (count,) = struct.unpack_from("<I", wkb, at)
            lon_lat = np.frombuffer(wkb, "<f8", 2 * count, at + 4).reshape(-1, 2)
            rings.append((lon_lat[:, ::-1] + [90, 180]) * geo.CELLS_PER_DEGREE)
            at += 4 + 16 * count
    return np.concatenate([r[:-1] for r in rings]), np.concatenate([r[1:] for r in rings])


def counted_out(counts: geo.Ints) -> tuple[geo.Ints, geo.Ints]:
    """[2, 1] -> [0, 0, 1] and [0, 1, 0]."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def along(start: geo.Floats, end: geo.Floats) -> geo.Floats:
    """Points on the edges, at most a quarter of a cell apart."""
    pieces = np.ceil(4 * geo.length(end - start)).astype(int)
    edge, piece = counted_out(pieces)
    return start[edge] + (end - start)[edge] * (piece / pieces[edge])[:, None]


def inside(cells: geo.Ints, start: geo.Floats, end: geo.Floats) -> geo.Bools:
    """Whether an odd number of edges cross each cell's row to the west of its centre."""
    first, last = np.sort(np.ceil([start[:, 0] - 0.5, end[:, 0] - 0.5]).astype(int), axis=0)
    edge, nth = counted_out(last - first)
    row, origin, run = first[edge] + nth, start[edge], (end - start)[edge]
    column = origin[:, 1] + run[:, 1] * (row + 0.5 - origin[:, 0]) / run[:, 0]
    crossings = np.sort(row * COLUMNS + np.clip(column, 0, COLUMNS))
    return np.searchsorted(crossings, cells + 0.5) % 2 == 1


def byte_planes(numbers: geo.Ints) -> geo.Ints:
    """The steps between numbers, lowest bytes first, which is how they compress best."""
    return np.diff(numbers, prepend=0).astype("<i4").view(np.uint8).reshape(-1, 4).T.copy()


def write() -> None:
    start, end = edges()
    row, column = np.clip(along(start, end).astype(int), 0, [ROWS - 1, COLUMNS - 1]).T
    cells = np.unique(row * COLUMNS + column)
    # Between two neighbours no cell follows, and a 0 compresses better.
    land_follows = inside(cells + 1, start, end) & (np.diff(cells, append=0) != 1)
    side = geo.TICKS_PER_DEGREE // geo.SQUARES_PER_DEGREE
    ticks = np.mgrid[
        : 180 * geo.TICKS_PER_DEGREE + 1 : side, : 360 * geo.TICKS_PER_DEGREE + 1 : side
    ]
    corners = geo.in_space(*ticks.reshape(2, -1))
    nearest = KDTree(geo.cells_in_space(cells)).query(corners, return_distance=False).ravel()
    with replacing(geo.COAST) as draft, draft.open("wb") as file:
        coast = byte_planes(2 * cells + land_follows)
        np.savez_compressed(file, coast=coast, nearest=byte_planes(nearest))


def on_unit_globe(places: geo.Points) -> geo.Floats:
    lat, lon = np.radians(places).T
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def measure() -> None:
    """Compare with the polygons, at places all over the globe and at places near a coast."""
    rng, count = np.random.default_rng(0), 50_000
    shore = along(*edges()) / geo.CELLS_PER_DEGREE - [90, 180]
    anywhere = geo.points(
        np.degrees(np.arcsin(rng.uniform(-1, 1, count))), rng.uniform(-180, 180, count)
    )
    reach = rng.normal(size=(count, 2)) * rng.choice([1, 10], (count, 1))
    places = np.concatenate([anywhere, geo.destination(rng.choice(shore, count), reach)])
    chord = KDTree(on_unit_globe(shore), leaf_size=200).query(on_unit_globe(places))[0].ravel()
    ashore = Shapes.new(LandmaskProvider.Gshhg).contains_many(*places.T[::-1].copy())
    truth = np.where(ashore, 0, 2 * geo.EARTH_RADIUS_NM * np.arcsin(chord / 2))
    error = geo.distance_to_land_nm(*places.T) - truth
    print(f"On land: {ashore.sum()} places, of which {(error[ashore] != 0).sum()} are not at 0")
    for low, high in [(0, 2), (2, 12), (12, 30), (30, 50), (50, 200), (200, 1500)]:
        band = error[(truth > low) & (truth <= high)]
        median, most = np.quantile(np.abs(band), [0.5, 0.99])
        print(
            f"{low} to {high} NM: {len(band)} places, median error {median:.2f} NM, "
            f"99 % within {most:.2f}, all from {band.min():+.2f} to {band.max():+.2f}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=["write", "measure"])
    {"write": write, "measure": measure}[parser.parse_args().task]()
