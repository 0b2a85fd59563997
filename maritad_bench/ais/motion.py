"""Speed and course from positions, for sources that state none."""

from dataclasses import replace

import numpy as np

from maritad_bench import geo
from maritad_bench.ais.reports import LATEST_MS, MAX_SPEED_KN, MS_PER_HOUR, TO_DERIVE, Reports
from maritad_bench.geo import Bools, Ints

# Over a shorter time, the noise of fixes and clocks would outweigh the distance sailed.
REACH_MS = 30_000


def with_derived_motion(reports: Reports, begins: Bools) -> tuple[Reports, Ints]:
    """Fill in each `TO_DERIVE` from the nearest reports of its piece of track that are
    `REACH_MS` or more before and after. `begins` marks each piece's first report.
    Also gives the time of the last report that each one's speed and course draw on."""
    piece, starts = np.cumsum(begins) - 1, np.flatnonzero(begins)
    first, last = starts[piece], np.append(starts[1:], len(reports))[piece] - 1
    moment = piece * 2 * LATEST_MS + reports.time_ms
    before = np.maximum(np.searchsorted(moment, moment - REACH_MS, side="right") - 1, first)
    after = np.minimum(np.searchsorted(moment, moment + REACH_MS), last)

    here = geo.points(reports.lat, reports.lon)
    arriving, leaving = geo.offset_nm(here[before], here), geo.offset_nm(here, here[after])
    hours = (moment[after] - moment[before]) / MS_PER_HOUR
    sog = (geo.length(arriving) + geo.length(leaving)) / np.where(hours > 0, hours, np.nan)
    sog[sog > MAX_SPEED_KN] = np.nan

    # A ship that lies still keeps the course it came on, or else takes the one it leaves on.
    moved, row = (arriving + leaving).any(axis=1), np.arange(len(reports))
    came = np.maximum.accumulate(np.where(moved, row, -1))
    leaves = np.minimum.accumulate(np.where(moved, row, len(row))[::-1])[::-1]
    steered = np.where(came >= first, came, np.where(leaves <= last, leaves, row))
    cog = np.where(hours > 0, geo.course_degrees(arriving + leaving)[steered], np.nan)
    derived = (reports.sog == TO_DERIVE) | (reports.cog == TO_DERIVE)
    filled = replace(
        reports,
        sog=np.where(reports.sog == TO_DERIVE, sog, reports.sog).astype(np.float32),
        cog=np.where(reports.cog == TO_DERIVE, cog, reports.cog).astype(np.float32),
    )
    return filled, reports.time_ms[np.where(derived, after[np.maximum(row, steered)], row)]
