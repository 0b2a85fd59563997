"""Write the table of open sea, which spares most positions a look at the coastline.

    python scripts/chart_open_sea.py

It tests every cell of GSHHG's raster (Wessel and Smith, 1996), and takes about three minutes.
"""

import gzip

import numpy as np
from scipy.ndimage import maximum_filter

from maritad_bench import geo
from maritad_bench.support.files import replacing
from maritad_bench.support.progress import progress

RASTER_CELLS_PER_DEGREE = 240
SIDE = RASTER_CELLS_PER_DEGREE // geo.SQUARES_PER_DEGREE


def holds_land(row: int, columns: geo.Ints, every: int) -> geo.Bools:
    """For some squares of one row, whether any of every so many cells is land."""
    inside = (np.arange(0, SIDE, every) + 0.5) / SIDE
    lon = (columns[:, None] + inside) / geo.SQUARES_PER_DEGREE - 180
    found = np.zeros(len(columns), bool)
    for lat in (row + inside) / geo.SQUARES_PER_DEGREE - 90:
        found |= geo.in_land_cell(np.full(lon.shape, lat), lon).any(axis=1)
    return found


def main() -> None:
    land = np.zeros((180 * geo.SQUARES_PER_DEGREE, 360 * geo.SQUARES_PER_DEGREE), bool)
    with progress("Charting", len(land)) as advance:
        for row in range(len(land)):
            for every in (SIDE // 3, 1):
                unknown = np.flatnonzero(~land[row])
                land[row, unknown] = holds_land(row, unknown, every)
            advance(1)
    # A square beside land is left to the raster too, however that rounds at an edge.
    near_land = maximum_filter(land, size=3, mode=("nearest", "wrap"))
    with replacing(geo.OPEN_SEA) as draft:
        draft.write_bytes(gzip.compress(np.packbits(~near_land).tobytes(), mtime=0))


if __name__ == "__main__":
    main()
