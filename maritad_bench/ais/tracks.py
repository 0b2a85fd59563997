"""The cleaning rules that compare a report with its neighbours. Every source passes through them.

Reports come sorted by vessel, track and time. A *leg* joins two reports, and a *stretch* is the
part of a track between two gaps.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from maritad_bench import geo
from maritad_bench.ais import units
from maritad_bench.ais.repeats import late_repeats
from maritad_bench.ais.reports import (
    COURSE_NOT_AVAILABLE,
    LATEST_MS,
    MAX_SPEED_KN,
    MS_PER_HOUR,
    NO_TIME,
    POSITION_NOISE_NM,
    TO_DERIVE,
    UNKNOWN_TYPE,
    Reports,
)
from maritad_bench.ais.settings import VESSEL_TYPES
from maritad_bench.geo import Bools, Floats, Ints

# Receivers stamp one report seconds apart, and a fix wanders: without an allowance for both,
# reports close in time would imply any speed at all.
CLOCK_NOISE_HOURS = 30 / 3600
# A leg this much faster than the ship says it sails is possible, but suspect.
SUSPECT_EXCESS_KN = 15.0
# Reports cut off by jumps are strays if they are this few, or this brief.
STRAY_REPORTS = 3
STRAY_MS = 10 * 60_000
STRAY_PASSES = 4
# A stretch is taken for two ships when it has this many faults and they touch this share of it.
# A suspect leg that no stray explains spoils about ten reports around it.
SHARED_FAULTS = 8
SHARED_SHARE = 0.2
REPORTS_PER_SUSPECT_LEG = 10
# Over a shorter time, the noise of fixes and clocks would outweigh the distance sailed.
REACH_MS = 30_000


@dataclass(frozen=True, eq=False)
class Rules:
    """What cleaning needs to know of the whole source. `not_ships` holds vessels' keys, and
    `derived` names those of "sog" and "cog" that no report states."""

    gap_hours: float
    vessel_types: Sequence[str]
    not_ships: Ints
    derived: Sequence[str]


@dataclass(frozen=True, eq=False)
class Tracks:
    """Clean reports, and the index at which each unbroken piece of track starts. `strays` and
    `shared` are the reports that were dropped as jumps, and as two ships under one id.
    `motion_known_ms` is when each report's speed and course were known: derived ones come late."""

    reports: Reports
    starts: Ints
    strays: Reports
    shared: Reports
    motion_known_ms: Ints

    @property
    def ends(self) -> Ints:
        """The index of each piece's last report."""
        return _ends(self.starts, len(self.reports))


@dataclass(frozen=True, eq=False)
class Legs:
    nm: Floats
    jump: Bools
    suspect: Bools


def clean(reports: Reports, rules: Rules, counts: Counter[str]) -> Tracks:
    # Chosen by time, so that the sample is the same however the vessels are batched.
    counts.update(units.evidence(reports, np.flatnonzero(reports.time_ms // 60_000 % 7 == 0)))
    reports = _wanted(_plausible(reports, rules), rules, counts)
    late = late_repeats(reports, np.cumsum(changes(reports.vessel, reports.track)))
    counts["dropped_late_repeat"] += int(late.sum())
    reports = reports.without(late)

    gap_ms = round(rules.gap_hours * MS_PER_HOUR)
    begins = _begins(reports, gap_ms)
    stretch = np.cumsum(begins) - 1
    later = _after_fast_legs(reports, begins)
    later = later[legs_between(reports, later - 1, later).suspect]
    # Most stretches are sound, and are spared the search.
    doubted = np.flatnonzero(np.isin(stretch, stretch[later], kind="table"))
    stray, shared, cut = np.zeros((3, len(reports)), bool)
    if len(doubted):
        stray[doubted], shared[doubted], cut[doubted] = _faults(
            reports[doubted], stretch[doubted], gap_ms
        )
    counts["dropped_stray"] += int(stray.sum())
    counts["dropped_shared_id"] += int(shared.sum())
    dropped, strays, sharing = (
        stray | shared,
        _as_stated(reports[stray]),
        _as_stated(reports[shared]),
    )
    reports, cut = reports.without(dropped), cut[~dropped]

    begins = _begins(reports, gap_ms)
    tracks = int(changes(reports.vessel, reports.track).sum())
    counts["reports_kept"] += len(reports)
    speeds, courses = (int((stated == TO_DERIVE).sum()) for stated in (reports.sog, reports.cog))
    counts.update(derived_speed=speeds, derived_course=courses)
    known_ms = reports.time_ms
    if speeds or courses:
        reports, known_ms = with_derived_motion(reports, begins | cut)
    counts["missing_speed"] += int(np.isnan(reports.sog).sum())
    counts["missing_course"] += int(np.isnan(reports.cog).sum())
    counts["vessels"] += int(changes(reports.vessel).sum())
    for vessel_type in reports.vessel_type[changes(reports.vessel)].tolist():
        counts[f"vessels_{VESSEL_TYPES[vessel_type]}"] += 1
    counts["tracks"] += tracks
    counts["splits_at_gaps"] += int(begins.sum()) - tracks
    counts["splits_at_jumps"] += int((cut & ~begins).sum())
    return Tracks(reports, np.flatnonzero(begins | cut), strays, sharing, known_ms)


def _plausible(reports: Reports, rules: Rules) -> Reports:
    """With speeds and courses that no ship has taken as missing."""
    sog, cog = reports.sog, reports.cog
    sog = np.where((sog <= MAX_SPEED_KN) | (sog == TO_DERIVE), sog, np.nan)
    cog = np.where((cog < COURSE_NOT_AVAILABLE) | (cog == TO_DERIVE), cog, np.nan)
    return replace(
        reports,
        sog=np.full_like(sog, TO_DERIVE) if "sog" in rules.derived else sog,
        cog=np.full_like(cog, TO_DERIVE) if "cog" in rules.derived else cog,
    )


def _as_stated(reports: Reports) -> Reports:
    sog, cog = (np.where(each == TO_DERIVE, np.nan, each) for each in (reports.sog, reports.cog))
    return replace(reports, sog=sog, cog=cog)


def _wanted(reports: Reports, rules: Rules, counts: Counter[str]) -> Reports:
    """The distinct position reports of ships of the wanted types, each with its vessel's type."""
    placed = reports.time_ms != NO_TIME
    ship = ~np.isin(reports.vessel, rules.not_ships)
    counts["dropped_not_a_ship"] += int((placed & ~ship).sum())
    rows = _distinct(reports)
    counts["dropped_duplicate"] += int((placed & ship).sum() - (placed & ship)[rows].sum())
    vessel_type = _usual_type(reports.vessel[rows], reports.vessel_type[rows])
    kept = (placed & ship)[rows]
    if rules.vessel_types:
        wanted = np.isin(vessel_type, [VESSEL_TYPES.index(name) for name in rules.vessel_types])
        counts["dropped_vessel_type"] += int((kept & ~wanted).sum())
        kept &= wanted
    return replace(reports[rows[kept]], vessel_type=vessel_type[kept])


def spread(sizes: Ints) -> tuple[Ints, Ints]:
    """For groups of these sizes laid end to end: each item's group, and its place in the group."""
    group = np.repeat(np.arange(len(sizes)), sizes)
    return group, np.arange(len(group)) - (np.cumsum(sizes) - sizes)[group]


def changes(*keys: Ints) -> Bools:
    """(N,): true at the first row, and where any key differs from the row before."""
    changed = np.ones(len(keys[0]), bool)
    changed[1:] = np.logical_or.reduce([key[1:] != key[:-1] for key in keys])
    return changed


def _ends(starts: Ints, total: int) -> Ints:
    return np.append(starts, total)[1:] - 1


def _begins(reports: Reports, gap_ms: int) -> Bools:
    """(N,): the first report of each stretch."""
    begins = changes(reports.vessel, reports.track)
    begins[1:] |= np.diff(reports.time_ms) > gap_ms
    return begins


def legs_between(reports: Reports, origin: slice | Ints, end: slice | Ints) -> Legs:
    lat, lon = reports.lat, reports.lon
    shrink = np.cos(np.radians((lat[origin] + lat[end]) / 2))
    east, north = geo.wrap_degrees(lon[end] - lon[origin]) * shrink, lat[end] - lat[origin]
    nm = np.sqrt(east * east + north * north) * geo.NM_PER_DEGREE
    hours = np.abs(reports.time_ms[end] - reports.time_ms[origin]) / MS_PER_HOUR
    least_kn = (nm - POSITION_NOISE_NM) / (hours + CLOCK_NOISE_HOURS)
    jump = least_kn > MAX_SPEED_KN
    stated_kn = np.fmax(reports.sog[origin], reports.sog[end])
    return Legs(nm, jump, jump | (least_kn > stated_kn + SUSPECT_EXCESS_KN))


def _after_fast_legs(reports: Reports, begins: Bools) -> Ints:
    """The rows that end the only legs that could be suspect, by a bound that needs no cosine."""
    north, east = np.diff(reports.lat), np.diff(reports.lon)
    hours = np.diff(reports.time_ms) / MS_PER_HOUR + CLOCK_NOISE_HOURS
    limit_kn = np.fmin(np.fmax(reports.sog[1:], reports.sog[:-1]) + SUSPECT_EXCESS_KN, MAX_SPEED_KN)
    reach = limit_kn * hours / geo.NM_PER_DEGREE
    return np.flatnonzero((north * north + east * east > reach * reach) & ~begins[1:]) + 1


def _distinct(reports: Reports) -> Ints:
    """The rows to keep: one of each set of reports of one instant and, within noise, one place."""
    again = ~changes(reports.vessel, reports.track, reports.time_ms) & (reports.time_ms != NO_TIME)
    # Ordered by value, so that the choice does not depend on the files' order. NaN comes last.
    tied = np.flatnonzero(again | np.roll(again, -1))
    values = [reports.vessel_type, reports.cog, reports.sog, reports.lon, reports.lat]
    # An extra only decides between reports that are the same in all else. A known one wins.
    values[:0] = [-extra for extra in reports.extras.values()]
    rows = np.arange(len(reports))
    rows[tied] = tied[np.lexsort([*(column[tied] for column in values), np.cumsum(~again[tied])])]
    later = np.flatnonzero(again)
    return np.delete(rows, later[~legs_between(reports, rows[later - 1], rows[later]).jump])


def _usual_type(key: Ints, stated: Ints) -> Ints:
    """(N,): the type that each report's vessel states most often."""
    vessel = np.cumsum(changes(key)) - 1
    kinds = len(VESSEL_TYPES)
    cells = (vessel.max(initial=0) + 1) * kinds
    votes = np.bincount(vessel * kinds + stated, minlength=cells).reshape(-1, kinds)
    votes[:, UNKNOWN_TYPE] = 0
    return np.where(votes.any(axis=1), votes.argmax(axis=1), UNKNOWN_TYPE).astype(np.int8)[vessel]


def _faults(reports: Reports, stretch: Ints, gap_ms: int) -> tuple[Bools, Bools, Bools]:
    """(N,) each: strays, the reports of stretches that two ships share, and where to cut."""
    stretch = np.cumsum(changes(stretch)) - 1
    kept, left = np.arange(len(reports)), reports
    for _ in range(STRAY_PASSES):
        strays = _strays(left, changes(stretch[kept]))
        if not strays.any():
            break
        kept, left = kept[~strays], left[~strays]
    stray = np.ones(len(reports), bool)
    stray[kept] = False

    later = _after_fast_legs(left, changes(stretch[kept]))
    legs = legs_between(left, later - 1, later)
    after_suspect, after_jump = kept[later[legs.suspect]], kept[later[legs.jump]]
    size = np.bincount(stretch)
    lost, suspects = (
        np.bincount(stretch[at], minlength=len(size)) for at in (stray, after_suspect)
    )
    spoilt = lost + REPORTS_PER_SUSPECT_LEG * suspects
    shared = ((lost + suspects >= SHARED_FAULTS) & (spoilt >= SHARED_SHARE * size))[stretch]
    # Near a jump, a suspect leg is most likely the same fault, spread over a longer time.
    moment = stretch * 2 * LATEST_MS + reports.time_ms
    jumped = np.sort(np.concatenate([moment[stray], moment[after_jump]]))
    since, until = (np.searchsorted(jumped, moment[after_suspect] + ms) for ms in (-gap_ms, gap_ms))
    cut = np.zeros(len(reports), bool)
    cut[after_suspect] = since < until
    return stray & ~shared, shared, cut


def _strays(reports: Reports, begins: Bools) -> Bools:
    """(N,): the reports to blame for jumps. A *run* is the reports between two jumps."""
    fast = _after_fast_legs(reports, begins)
    after_jump = np.zeros(len(reports), bool)
    after_jump[fast] = legs_between(reports, fast - 1, fast).jump
    starts = np.flatnonzero(begins | after_jump)
    ends = _ends(starts, len(reports))
    size = ends - starts + 1
    brief = (size <= STRAY_REPORTS) | (reports.time_ms[ends] - reports.time_ms[starts] <= STRAY_MS)
    joined = after_jump[starts[1:]]
    neighbour = np.maximum(np.append(0, size[:-1] * joined), np.append(size[1:] * joined, 0))
    strays = np.repeat(brief & (size < neighbour), size)

    # A report just within reach of one neighbour leaves a single jump, between two long runs.
    # Of the jump's two ends, drop the one whose loss leaves a sound track, and the shorter one.
    later = starts[1:][joined & ~brief[:-1] & ~brief[1:]]
    blamed = np.stack([later - 1, later])
    bridge = legs_between(reports, blamed - 1, blamed + 1)
    arriving, leaving = (legs_between(reports, at - 1, at).nm for at in (blamed, blamed + 1))
    saved_nm = np.where(bridge.suspect, -np.inf, arriving + leaving - bridge.nm)
    strays[(later - 1 + saved_nm.argmax(axis=0))[~bridge.suspect.all(axis=0)]] = True
    return strays


def with_derived_motion(reports: Reports, begins: Bools) -> tuple[Reports, Ints]:
    """Fill in each `TO_DERIVE`. Also gives the time at which each report's motion was known."""
    sog, cog, known_ms = derived_motion(
        geo.points(reports.lat, reports.lon), reports.time_ms, begins
    )
    speeds, courses = reports.sog == TO_DERIVE, reports.cog == TO_DERIVE
    filled = replace(
        reports,
        sog=np.where(speeds, sog, reports.sog).astype(np.float32),
        cog=np.where(courses, cog, reports.cog).astype(np.float32),
    )
    return filled, np.where(speeds | courses, known_ms, reports.time_ms)


def derived_motion(here: geo.Points, time_ms: Ints, begins: Bools) -> tuple[Floats, Floats, Ints]:
    """(N,) each: speed and course from the nearest positions of the same piece of track that are
    `REACH_MS` or more before and after, and the time of the last one used. `begins` marks each
    piece's first position."""
    piece, starts = np.cumsum(begins) - 1, np.flatnonzero(begins)
    first, last = starts[piece], np.append(starts[1:], len(here))[piece] - 1
    moment = piece * 2 * LATEST_MS + time_ms
    before = np.maximum(np.searchsorted(moment, moment - REACH_MS, side="right") - 1, first)
    after = np.minimum(np.searchsorted(moment, moment + REACH_MS), last)

    arriving, leaving = geo.offset_nm(here[before], here), geo.offset_nm(here, here[after])
    hours = (moment[after] - moment[before]) / MS_PER_HOUR
    sog = (geo.length(arriving) + geo.length(leaving)) / np.where(hours > 0, hours, np.nan)
    sog[sog > MAX_SPEED_KN] = np.nan

    # A ship that lies still keeps the course it came on, or else takes the one it leaves on.
    moved, row = (arriving + leaving).any(axis=1), np.arange(len(here))
    came = np.maximum.accumulate(np.where(moved, row, -1))
    leaves = np.minimum.accumulate(np.where(moved, row, len(row))[::-1])[::-1]
    steered = np.where(came >= first, came, np.where(leaves <= last, leaves, row))
    cog = np.where(hours > 0, geo.course_degrees(arriving + leaving)[steered], np.nan)
    return sog, cog, time_ms[after[np.maximum(row, steered)]]
