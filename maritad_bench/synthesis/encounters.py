"""Finding, for a real ship, other real tracks that would pass it if they were moved in time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from maritad_bench import geo
from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.support.draws import Draws
from maritad_bench.synthesis.approach import FARTHEST_NM, RISK_LEVELS, SLOWEST_PASS_KN
from maritad_bench.synthesis.limits import TOP_SPEED_KN, Land
from maritad_bench.synthesis.settings import SynthesisSettings
from maritad_bench.windows import CHANNELS, UNDER_WAY_KN, CleanWindows, Windows, differs, rounded

# A pass keeps this far from a band's edge, so that no fair way of measuring changes its label.
MARGIN_NM = 0.01
_MARGIN_OF_LEG, _MARGIN_KN = 0.005, 0.02
# Ships are looked for at this many moments of the leg. A fixed number of neighbours at each keeps
# the work in step with the fleet's size, however crowded its lanes are.
_MOMENTS, _NEAREST, _AROUND = 8, 5, 2
_WINDOWS_AT_ONCE = 4096
# What a row of past reports needs in `CleanWindows.extras`.
LATEST_REPORT = tuple(f"latest_{name}" for name in ("age_s", "motion_age_s", *CHANNELS))


class JoinedWindows:
    """Clean windows joined end to end again, so that a stretch of track can begin at any report.

    Every report is in one long row, with each track unbroken and in order of time. A report is
    named by its place in that row. `first` is (N,): the place of each window's first report. By
    place, `window` is the window that holds a report, and `left` counts the reports from it to its
    track's end.
    """

    def __init__(self, clean: CleanWindows) -> None:
        windows, self.clean = clean.windows, clean
        length = windows.shape[1]
        self.step = np.timedelta64(round(windows.step_hours * 3600), "s")
        self._vessel = np.unique(clean.vessel, return_inverse=True)[1]
        order = np.lexsort((clean.start, self._vessel))
        this, then = order[:-1], order[1:]
        # A vessel can have two tracks at once. Windows of one track share their margins.
        ends, begins = clean.padded.hours(slice(-2, None)), clean.padded.hours(slice(2))
        joined = (
            (self._vessel[this] == self._vessel[then])
            & (clean.start[then] - clean.start[this] == length * self.step)
            & ~differs(ends[this], begins[then]).any(axis=1)
        )
        last = np.flatnonzero(np.append(~joined, True))
        end = length * (1 + last[np.searchsorted(last, np.arange(len(order)))])
        self.left: Ints = np.repeat(end, length) - np.arange(len(order) * length)
        self.window: Ints = np.repeat(order, length)
        self.first: Ints = np.argsort(order) * length
        self.lat, self.lon, self.sog, self.cog = (
            getattr(windows, name)[order].ravel() for name in CHANNELS
        )

    def __len__(self) -> int:
        return len(self.left)

    def vessel(self, places: Ints) -> Ints:
        """A number that is the same for the reports of one vessel."""
        return np.asarray(self._vessel[self.window[places]])

    def time(self, places: Ints) -> NDArray[np.datetime64]:
        window = self.window[places]
        return np.asarray(self.clean.start[window] + (places - self.first[window]) * self.step)

    def stretch(self, places: Ints, length: int) -> Windows:
        """(N, length): the reports from each place on."""
        at = places[:, None] + np.arange(length)
        hours = self.clean.padded.step_hours
        return Windows(self.lat[at], self.lon[at], self.sog[at], self.cog[at], hours)

    def as_known_at_its_end(self, places: Ints, length: int) -> Windows:
        """The same stretch, from only what the ship had reported by its last step.

        A step is interpolated between two reports. Where the second was still to come, the step
        holds the latest speed and course, and is dead-reckoned from the latest position.
        """
        true, at = self.stretch(places, length), places[:, None] + np.arange(length)
        window = self.window[at]
        age_s, motion_age_s, lat, lon, sog, cog = (
            self.clean.extras[name][window, 1 + at - self.first[window]] for name in LATEST_REPORT
        )
        before_end_s = np.arange(length)[::-1] * self.step.astype(np.int64)
        # A speed is interpolated across reports that lack one, and so can reach farther ahead.
        unplaced, unmeasured = (before_end_s < age[:, -1:] for age in (age_s, motion_age_s))
        sog, cog = np.nan_to_num(sog), np.nan_to_num(cog)
        sailed_nm = geo.velocity_kn(sog, cog) * age_s[..., None] / 3600
        reckoned = geo.shifted(geo.points(lat, lon), sailed_nm)
        track = np.where(unplaced[..., None], reckoned, true.position)
        sog, cog = np.where(unmeasured, sog, true.sog), np.where(unmeasured, cog, true.cog)
        return rounded(track[..., 0], track[..., 1], sog, cog, true.step_hours)

    def row(self, places: Ints, length: int, settings: SynthesisSettings) -> Windows:
        """What a detector is shown of a stretch."""
        cut = self.as_known_at_its_end if settings.warning_reports == "past" else self.stretch
        return cut(places, length)


def _sums_ahead(values: Floats | Ints | Bools, length: int) -> Ints:
    """By place, the sum of `length` whole numbers from there on. It is cut short at the end."""
    total = np.concatenate([[0], np.cumsum(values, dtype=np.int64)])
    return np.asarray(total[np.minimum(np.arange(len(values)) + length, len(values))] - total[:-1])


@dataclass(frozen=True)
class Span:
    """A stretch of track long enough for a row at every lead, and the hours after each."""

    length: int
    most_lead: int

    @property
    def reports(self) -> int:
        return self.length + 2 * self.most_lead - 1

    @property
    def passing_leg(self) -> int:
        """The pass comes between this report and the next."""
        return self.length + self.most_lead - 2


class Encounters:
    """Candidate partners for each window that can be an own ship. `rows` names those windows.

    `partner` and `pass_nm` are (rows, C): where each candidate's span begins, and how near it
    passes, which is NaN for one that does not pass in the right leg.
    """

    def __init__(self, tracks: JoinedWindows, span: Span, draws: Draws, land: Land) -> None:
        self._tracks, self._span = tracks, span
        self._xyz = _in_space(tracks.lat, tracks.lon)
        usable = self._usable(land)
        self.rows: Ints = np.flatnonzero(usable[tracks.first])
        self._own = tracks.first[self.rows]
        self.partner = self._neighbours(np.flatnonzero(usable), draws)
        self.pass_nm = np.empty(self.partner.shape)
        for start in range(0, len(self.rows), _WINDOWS_AT_ONCE):
            some = slice(start, start + _WINDOWS_AT_ONCE)
            self.pass_nm[some] = self._passes_nm(self._own[some, None], self.partner[some])

    def choose(self, among: Ints, band: tuple[float, float], along: Floats) -> Ints:
        """For some of `rows`, the candidate that passes nearest to a point `along` the band (on a
        log scale, if it is wide), and is never nearer at another time. -1 where there is none."""
        near, far = band[0] + MARGIN_NM * (band[0] > 0), band[1] - MARGIN_NM
        target = near * (far / near) ** along if near >= 1 else near + (far - near) * along
        passes = self.pass_nm[among]
        miss = np.where((passes >= near) & (passes <= far), abs(passes - target[:, None]), np.inf)
        chosen = np.full(len(among), -1)
        open_rows = np.arange(len(among))
        while len(open_rows := open_rows[np.isfinite(miss[open_rows]).any(axis=1)]):
            best, rows = miss[open_rows].argmin(axis=1), among[open_rows]
            clear = self._passes_only_then(self._own[rows], self.partner[rows, best])
            chosen[open_rows[clear]] = best[clear]
            miss[open_rows, best] = np.inf
            open_rows = open_rows[~clear]
        return chosen

    def _usable(self, land: Land) -> Bools:
        """By place: a whole span lies ahead, at sea, and under way in its row at every lead."""
        tracks, span = self._tracks, self._span
        tenths = np.rint(tracks.sog.astype(np.float64) * 10)
        slow = _sums_ahead(tenths, span.length) < UNDER_WAY_KN * 10 * span.length
        ashore = _sums_ahead(land(tracks.lat, tracks.lon), span.reports) > 0
        return (tracks.left >= span.reports) & ~ashore & (_sums_ahead(slow, span.most_lead) == 0)

    def _neighbours(self, usable: Ints, draws: Draws) -> Ints:
        """(rows, C): the spans nearest the own ship, and a point some miles off it, at each moment
        of the passing leg. Where there are too few, the own span fills the gap."""
        # Here, since every command reads the table of types, and SciPy takes half a second to load.
        from scipy.spatial import cKDTree

        found = np.repeat(self._own[:, None], _MOMENTS * (_NEAREST + _AROUND), axis=1)
        if not len(self._own):
            return found
        tracks, leg, own_draws = self._tracks, self._span.passing_leg, draws[self.rows]
        reach = FARTHEST_NM + 2 * TOP_SPEED_KN * tracks.clean.padded.step_hours / _MOMENTS
        # Two ships can report one position, and a tree breaks ties as its version likes.
        jitter = 1e-6 * Draws(draws.seed, usable.astype(np.uint64)).uniforms("warning/ties", 3)
        start, end = self._xyz[usable + leg] + jitter, self._xyz[usable + leg + 1] + jitter
        own = np.searchsorted(usable, self._own)
        columns = []
        for moment in range(_MOMENTS):
            points = start + (moment + 0.5) / _MOMENTS * (end - start)
            tree = cKDTree(points, balanced_tree=False, compact_nodes=False)
            far, *towards = own_draws.uniforms(f"warning/around/{moment}", 4).T
            aside = _level(np.column_stack(towards) - 0.5, points[own])
            aside *= (FARTHEST_NM**far / np.maximum(_norm(aside), 1e-9))[:, None]
            columns += [
                tree.query(points[own], _NEAREST, distance_upper_bound=reach)[1],
                tree.query(points[own] + aside, _AROUND, distance_upper_bound=reach)[1],
            ]
        nearest = np.hstack(columns)
        return np.where(nearest < len(usable), usable[np.minimum(nearest, len(usable) - 1)], found)

    def _passes_nm(self, own: Ints, partner: Ints) -> Floats:
        tracks, leg = self._tracks, self._span.passing_leg
        least_nm, when, relative_nm = self._closest(own + leg, partner + leg)
        apart_in_time = abs(tracks.time(own) - tracks.time(partner))
        passes = (
            (tracks.vessel(own) != tracks.vessel(partner))
            # Ships that really met have given way to each other.
            & (apart_in_time >= self._span.reports * tracks.step)
            & (abs(when - 0.5) < 0.5 - _MARGIN_OF_LEG)
            & (relative_nm / tracks.clean.padded.step_hours >= SLOWEST_PASS_KN + _MARGIN_KN)
        )
        return np.where(passes, least_nm, np.nan)

    def _passes_only_then(self, own: Ints, partner: Ints) -> Bools:
        legs, leg = np.arange(self._span.reports - 1), self._span.passing_leg
        least_nm, _, _ = self._closest(own[:, None] + legs, partner[:, None] + legs)
        safe_before = least_nm[:, :leg].min(axis=1) >= RISK_LEVELS["CLOSE"] + MARGIN_NM
        return np.asarray(safe_before & (least_nm.argmin(axis=1) == leg))

    def _closest(self, own: Ints, partner: Ints) -> tuple[Floats, Floats, Floats]:
        """Over the legs from these places: the least range, the share of the leg at which it
        comes, and how far one ship moves as seen from the other."""
        here = self._xyz[own]
        apart = _level(self._xyz[partner] - here, here)
        moves = _level(self._xyz[partner + 1] - self._xyz[own + 1], here) - apart
        relative_nm = _norm(moves)
        when = np.clip(-_dot(apart, moves) / np.maximum(relative_nm**2, 1e-18), 0, 1)
        return _norm(apart + when[..., None] * moves), when, relative_nm


def _in_space(lat: Floats, lon: Floats) -> Floats:
    """(..., 3), in NM from the Earth's centre: there is no antimeridian there."""
    north, east = np.radians(lat.astype(np.float64)), np.radians(lon.astype(np.float64))
    ring = np.cos(north)
    return geo.EARTH_RADIUS_NM * np.stack(
        [ring * np.cos(east), ring * np.sin(east), np.sin(north)], axis=-1
    )


def _level(vector: Floats, at: Floats) -> Floats:
    """The part of a vector that is horizontal at a point."""
    return np.asarray(vector - (_dot(vector, at) / geo.EARTH_RADIUS_NM**2)[..., None] * at)


def _dot(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("...i,...i->...", first, second))


def _norm(vector: Floats) -> Floats:
    return np.sqrt(_dot(vector, vector))
