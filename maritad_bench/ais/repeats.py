"""Late repeats: a report that a slow relay delivers again, stamped with a later time."""

import numpy as np

from maritad_bench import geo
from maritad_bench.ais.reports import (
    MAX_SPEED_KN,
    MS_PER_HOUR,
    POSITION_NOISE_NM,
    TICKS_PER_DEGREE,
    Reports,
)
from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.windows import UNDER_WAY_KN

# No ship under way comes round this soon to the very same place, speed and course.
SOON_MS = 10 * 60_000
# A later copy is a repeat only where the ship would need this many times its speed to be there.
OUT_OF_REACH = 1.5


def late_repeats(reports: Reports, track: Ints) -> Bools:
    """(N,). `track` numbers the tracks of the sorted reports."""
    copy, original, latest = _copies(reports, track)
    late = np.zeros(len(reports), bool)
    if not len(copy):
        return late
    moving = (reports.sog[copy] >= UNDER_WAY_KN) & np.isfinite(reports.sog[copy])
    soon = reports.time_ms[copy] - reports.time_ms[original] <= SOON_MS
    late[copy[moving & soon]] = True

    first_hand = np.ones(len(reports), bool)
    first_hand[copy] = False
    rows, place = np.flatnonzero(first_hand), np.cumsum(first_hand) - 1
    # A ship at rest does send the same report again, so it must have been seen to sail away.
    before = rows[place[copy]]
    doubted = moving | (latest < before)
    copy, latest, before, moving = (each[doubted] for each in (copy, latest, before, moving))
    sailed_kn = _kn(reports, latest, before, POSITION_NOISE_NM)
    copy = copy[moving | ((sailed_kn > 0) & (sailed_kn <= MAX_SPEED_KN))]

    around = rows[np.clip(place[copy] + np.arange(-1, 3)[:, None], 0, len(rows) - 1)]
    around = np.where(track[around] == track[copy], around, around[1])
    late[copy[_out_of_reach(reports, copy, around)]] = True
    return late


def _copies(reports: Reports, track: Ints) -> tuple[Ints, Ints, Ints]:
    """The rows whose position, speed and course their track has had before, and where it had
    them first and last."""
    position = [
        np.rint(at * TICKS_PER_DEGREE).astype(np.int64) for at in (reports.lat, reports.lon)
    ]
    values = [track, *position, reports.sog.view(np.int32), reports.cog.view(np.int32)]
    digest = np.zeros(len(reports), np.int64)
    for column in values:
        digest += column
        digest *= -0x61C8864680B583EB
        digest ^= digest >> 29
    # With the row in a digest's low bits, a plain sort does the work of a slower argsort.
    bits = len(reports).bit_length()
    keys = np.sort(digest >> bits << bits | np.arange(len(reports)))
    rows, digest = keys & (1 << bits) - 1, keys >> bits
    again = np.flatnonzero(digest[1:] == digest[:-1]) + 1
    first = np.maximum.accumulate(np.where(np.diff(again, prepend=-1) > 1, again - 1, 0))
    copy, original = rows[again], rows[first]
    same = np.logical_and.reduce([column[copy] == column[original] for column in values])
    return copy[same], original[same], rows[again - 1][same]


def _out_of_reach(reports: Reports, copy: Ints, around: Ints) -> Bools:
    """Whether each copy is too far from the first-hand report before it, or the one after.
    `around` is (4, N): the two before, and the two after."""
    stated = reports.sog[np.stack([copy, around[1], around[2]])]
    speeds = [*np.where(np.isfinite(stated), stated, 0), *_kn(reports, around[:-1], around[1:], 0)]
    needed = _kn(reports, np.stack([copy, copy]), around[1:3], POSITION_NOISE_NM)
    return np.asarray(needed.max(axis=0) > OUT_OF_REACH * np.max(speeds, axis=0) + UNDER_WAY_KN)


def _kn(reports: Reports, origin: Ints, end: Ints, noise_nm: float) -> Floats:
    ends = (geo.points(reports.lat[at], reports.lon[at]) for at in (origin, end))
    ms = np.maximum(np.abs(reports.time_ms[end] - reports.time_ms[origin]), 1000)
    return (geo.length(geo.offset_nm(*ends)) - noise_nm) / (ms / MS_PER_HOUR)
