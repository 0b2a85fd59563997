"""What happened at an alert, measured from the ship's own reports and never from the detector.

A report that its neighbours contradict is a fault in the data. What the ship did is measured on the
other reports. Both are sized in knots, as a detector would see them, and the larger is the reason.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from maritad_bench import geo
from maritad_bench.ais.columns import STATUS_NAMES
from maritad_bench.ais.reports import MS_PER_HOUR, POSITION_NOISE_NM
from maritad_bench.ais.tracks import REACH_MS
from maritad_bench.alerts.records import Kind, Records
from maritad_bench.alerts.steps import UNDER_WAY_KN, Grid
from maritad_bench.alerts.traffic import ResampledTraffic
from maritad_bench.geo import Floats
from maritad_bench.support.wording import counted, duration

DATA_FAULTS = ("false-position", "false-speed", "false-course", "late-report", "shared-id")
CLOSE_PASS_NM = 1.0
# On a longer leg a ship has time to do something else between two reports.
_SHORT_LEG_HOURS = 0.1
_FIX_NOISE_NM = 0.03
# A change this far from the peak counts half.
_HALVING_STEPS = 3


class Reason(NamedTuple):
    what: str
    words: str
    size_kn: float = 0.0


class _Fix(NamedTuple):
    """A report with the legs to it and from it, and the speeds and velocities reported at their
    three ends. A vector is east + north * 1j. At the end of a track, one leg stands for both."""

    legs_nm: list[complex]
    hours: list[float]
    sog: list[float]
    velocity: list[complex]


def reasons_of(traffic: ResampledTraffic, alerts: Records) -> pd.DataFrame:
    """For each alert: `status`, `land_nm`, `what`, `reason` and `data_fault`."""
    land_nm = geo.distance_to_land_nm(alerts["lat"], alerts["lon"])
    passes, rows = _close_passes(traffic, alerts), {}
    for at, reports in traffic.reports_of(alerts["vessel"]):
        alert, sound = alerts[at], reports[~reports["dropped"]]
        if alert["kind"] >= Kind.JUMP:
            what, words, _ = _cleaning_fault(alert, reports)
        else:
            what, words, _ = _motion(alert, sound, traffic.grid)
            if at in passes and what != "false-position":
                what, words, _ = passes[at]
            miles = f"{land_nm[at]:,.{int(land_nm[at] < 10)}f} NM from land"
            words += f", {miles if land_nm[at] >= 0.5 else 'at the coast or inland'}"
        latest = max(np.searchsorted(reports["time_ms"], alert["peak_ms"], "right") - 1, 0)
        rows[at] = STATUS_NAMES.get(reports["status"][latest]), what, f"{words}."
    columns = ["status", "what", "reason"]
    table = pd.DataFrame([rows[at] for at in range(len(alerts))], None, columns, "string")
    table.insert(1, "land_nm", land_nm.round(1))
    return table.assign(data_fault=table["what"].isin(DATA_FAULTS))


def _position(reports: Records) -> geo.Points:
    return geo.points(reports["lat"], reports["lon"])


def _cleaning_fault(alert: np.void, reports: Records) -> Reason:
    time_ms, ours = reports["time_ms"], reports["kind"] == alert["kind"]
    if alert["kind"] == Kind.SHARED_ID:
        count = int((ours & (time_ms >= alert["start_ms"]) & (time_ms <= alert["end_ms"])).sum())
        apart = f"jump between places up to {alert['score']:,.1f} NM apart"
        return Reason("shared-id", f"{counted(count, 'report')} under this id {apart}")
    away_nm = geo.distance_nm(_position(reports), geo.points(alert["lat"], alert["lon"]))
    at = int(np.where(ours & (time_ms == alert["peak_ms"]), away_nm, np.inf).argmin())
    hours = np.abs(time_ms - time_ms[at]) / MS_PER_HOUR
    sailed_by = (away_nm < POSITION_NOISE_NM) & (reports["sog"] >= UNDER_WAY_KN) & ~ours
    earlier = np.flatnonzero((sailed_by & (hours < 6))[:at])
    if reports["dropped"][at] and len(earlier):
        ago = duration(hours[earlier[away_nm[earlier].argmin()]])
        return Reason("late-report", f"A report puts it back where it had been {ago} earlier")
    beside = [row for row in (at - 1, at + 1) if 0 <= row < len(reports)]
    other = min(beside, key=lambda row: abs(away_nm[row] - alert["score"]))
    took = duration(hours[other])
    return Reason("false-position", f"Its position jumped {away_nm[other]:,.1f} NM in {took}")


def _close_passes(traffic: ResampledTraffic, alerts: Records) -> dict[int, Reason]:
    """By row, the encounters that come close within a window of their peak."""
    rows, grid = np.flatnonzero(alerts["kind"] == Kind.ENCOUNTER), traffic.grid
    reach_ms = grid.length * grid.step_ms + grid.gap_ms
    span = [alerts["peak_ms"][rows] + side * reach_ms for side in (-1, 1)]
    ships = [alerts[name][rows] for name in ("vessel", "partner")]
    own, others = (traffic.reports.by_vessel(keys, "time_ms", *span) for keys in ships)
    names, passes = traffic.tally.names | traffic.tally.by_vessel("name"), {}
    for at, *both in zip(rows.tolist(), own, others, strict=True):
        peak_ms, origin = alerts["peak_ms"][at], _position(alerts[at])
        both = [_unbroken(each[~each["dropped"]], peak_ms, grid) for each in both]
        first, last = (
            pick(each["time_ms"][i] for each in both) for pick, i in ((max, 0), (min, -1))
        )
        time_ms = np.union1d(*(each["time_ms"].clip(first, last) for each in both))
        one, other = (
            np.interp(time_ms, each["time_ms"], geo.offset_nm(origin, _position(each)) @ [1, 1j])
            for each in both
        )
        apart, moved = (one - other)[:-1], np.diff(one - other)
        share = -(apart * moved.conj()).real / np.maximum(np.abs(moved) ** 2, 1e-12)
        least_nm = np.abs(apart + share.clip(0, 1) * moved)
        if least_nm.min(initial=np.inf) <= CLOSE_PASS_NM:
            when = time_ms[least_nm.argmin()]
            speeds = [each["sog"][np.abs(each["time_ms"] - when).argmin()] for each in both]
            words = f"Came within {least_nm.min():.2f} NM of {names[alerts['partner'][at]]}"
            making = " at {:.1f} kn, to its {:.1f} kn".format(*speeds)
            passes[at] = Reason("close-pass", words + ("" if np.isnan(sum(speeds)) else making))
    return passes


def _unbroken(reports: Records, time_ms: int, grid: Grid) -> Records:
    """The piece of track that holds this time, between gaps and jumps."""
    piece = np.cumsum(
        (np.diff(reports["time_ms"], prepend=0) > grid.gap_ms) | (reports["kind"] > 0)
    )
    return reports[piece == piece[np.searchsorted(reports["time_ms"], time_ms, "right") - 1]]


def _motion(alert: np.void, reports: Records, grid: Grid) -> Reason:
    """From a window before the alert to half a window after it."""
    peak_ms, length = alert["peak_ms"], grid.length
    since, until = ((alert[end] - peak_ms) // grid.step_ms for end in ("start_ms", "end_ms"))
    steps = np.arange(max(since, -length) - length, min(until, length) + length // 2 + 0.1, 0.25)
    pad_ms = 2 * grid.gap_ms + REACH_MS
    edges = peak_ms + steps[[0, -1]] * grid.step_ms + [-pad_ms, pad_ms]
    reports = _unbroken(reports[slice(*np.searchsorted(reports["time_ms"], edges))], peak_ms, grid)
    time_ms, last = reports["time_ms"], len(reports) - 1

    def beside(steps: Floats) -> Records:
        after = np.searchsorted(time_ms, peak_ms + steps * grid.step_ms)
        return np.union1d(after - 1, after).clip(0, last)

    rows, seen = np.unique(beside(steps)), set(beside(np.arange(-2.0, 3)).tolist())
    before = np.searchsorted(time_ms, time_ms[rows] - REACH_MS // 2, "right") - 1
    after = np.searchsorted(time_ms, time_ms[rows] + REACH_MS // 2)
    ends = np.c_[np.where(before < 0, after, before), rows, np.where(after > last, before, after)]
    three = reports[ends.clip(0, last)]
    hours = np.diff(three["time_ms"]) / MS_PER_HOUR
    legs_nm = geo.offset_nm(_position(three)[:, :-1], _position(three)[:, 1:]) @ [1, 1j]
    legs_nm, hours = legs_nm * np.sign(hours), np.maximum(np.abs(hours), 1e-6)
    velocity = geo.velocity_kn(three["sog"], np.nan_to_num(three["cog"])) @ [1, 1j]
    velocity[np.isnan(three["cog"]) & (three["sog"] >= UNDER_WAY_KN)] = np.nan
    fixes = map(_Fix, *(each.tolist() for each in (legs_nm, hours, three["sog"], velocity)))
    faults = [_fault(fix, grid.step_hours) for fix in fixes]

    sound = np.array([fault is None for fault in faults])
    made_good = (legs_nm / hours)[sound]
    best = _manoeuvre(reports[rows[sound]], made_good, peak_ms, grid)
    for row, fault in zip(rows.tolist(), faults, strict=True):
        # Half as large is enough, since a detector is more startled by what is sudden.
        if fault and row in seen and 2 * fault.size_kn > best.size_kn:
            best = fault._replace(size_kn=2 * fault.size_kn)
    return best


def _fault(fix: _Fix, step_hours: float) -> Reason | None:
    """How the positions and the reports beside it contradict a report, if they do."""
    (arriving, leaving), (before, sog, after), hours = fix.legs_nm, fix.sog, fix.hours
    slow, fast = sorted(abs(leg) / time for leg, time in zip(fix.legs_nm, hours, strict=True))
    through = (arriving + leaving) / sum(hours)
    made, short = (abs(arriving) + abs(leaving)) / sum(hours), max(hours) <= _SHORT_LEG_HOURS
    straight = abs(through) > 0.9 * made and slow > 0.5 * fast

    spike = min(abs(sog - before), abs(sog - after), abs(sog - made))
    left_no_trace = spike >= 3 and max(abs(made - before), abs(made - after)) < 0.1 * spike + 0.3
    went_nowhere = short and sog >= 3 and fast < 0.2 * sog
    kept_going = straight and slow > 2 * max(sog, min(before, after)) + 3
    if left_no_trace or went_nowhere or kept_going:
        words = f"Reported {sog:.1f} kn while its positions show {made:.1f} kn"
        return Reason("false-speed", words, abs(sog - made))

    def fault(miss_nm: complex, velocity: complex, time: float, words: str) -> Reason:
        along = miss_nm / velocity if abs(velocity) >= 2 else 1j
        on_track = abs(along.imag) < 0.3 * abs(along.real) and abs(along) <= _SHORT_LEG_HOURS
        size_kn = abs(miss_nm) / max(time, step_hours)
        if on_track:
            late = duration(abs(along.real))
            return Reason("late-report", f"{words}, as if a report's time were {late} out", size_kn)
        return Reason("false-position", words, size_kn)

    top, off_nm = max(fix.sog), arriving - through * hours[0]
    steady = all(abs(each - through) < 0.5 + 0.15 * abs(through) for each in fix.velocity)
    if steady and abs(off_nm) > _FIX_NOISE_NM + (0.15 * top + 1) * min(hours):
        words = f"One position is {abs(off_nm):.2f} NM from where a steady {sog:.1f} kn puts it"
        return fault(off_nm, through, min(hours), words)
    velocity, change = sum(fix.velocity[:2]) / 2, abs(fix.velocity[0] - fix.velocity[1])
    miss_nm, took = arriving - velocity * hours[0], hours[0]
    held = took <= _SHORT_LEG_HOURS and min(before, sog) >= 3 and change < 0.15 * sog
    if (held and abs(miss_nm) > _FIX_NOISE_NM + 0.5 * sog * took) or (
        short and abs(arriving) > POSITION_NOISE_NM + (1.5 * top + 10) * took
    ):
        words = f"Moved {abs(arriving):.2f} NM in {duration(took)} while reporting {sog:.1f} kn"
        return fault(miss_nm if miss_nm == miss_nm else arriving, velocity, took, words)

    wrong_kn = abs(fix.velocity[1] - through)
    if (
        straight
        and abs(through) > 0.98 * made
        and min(slow, sog) >= 3
        and wrong_kn > max(sog, made)
    ):
        stated, true = (np.angle(1j / each, deg=True) % 360 for each in (fix.velocity[1], through))
        words = f"Reported a course of {stated:03.0f}° while its positions run {true:03.0f}°"
        return Reason("false-course", words, wrong_kn / 2)
    return None


def _manoeuvre(reports: Records, made_good: Records, peak_ms: int, grid: Grid) -> Reason:
    """The largest change between two reports that the positions bear out. One that is quick, and
    near the peak, counts for more. `made_good` is (N, 2): the velocities of each report's legs."""
    if len(reports) < 2:
        return Reason("unclear", "Too few of its reports agree to say what it did")
    slow, fast = np.sort(np.abs(made_good)).T
    sog = np.where(np.isnan(reports["sog"]), (slow + fast) / 2, reports["sog"])
    sailed = np.angle(1j * made_good.sum(axis=1).conj(), deg=True)
    cog = np.unwrap(np.where(np.isnan(reports["cog"]), sailed, reports["cog"]), period=360)
    step = (reports["time_ms"] - peak_ms) / grid.step_ms

    # From the report of each row to that of each column.
    took, away = step - step[:, None], np.maximum(step[:, None] - 1, -step - 1).clip(0)
    weight = (took > 0) / (1 + away / _HALVING_STEPS) / (1 + np.abs(took) / (2 * grid.length))
    gain, turn = sog - sog[:, None], np.abs(cog - cog[:, None])
    shown = np.where(gain > 0, fast - slow[:, None], fast[:, None] - slow) >= np.abs(gain) / 2
    marked = np.abs(gain) >= np.maximum(1.5, 0.2 * np.maximum(sog, sog[:, None]))
    way = np.minimum.accumulate(np.where(took >= 0, np.minimum(sog, fast), np.inf), axis=1)
    way = np.where((took > 0) & (way >= 1.5) & (turn >= 30), way, 0)
    sizes = weight * [np.abs(gain) * (shown & marked), way * np.minimum(turn, 400) / 180]
    # Of a ship that stops and goes on, the stop is the news.
    news = sizes * np.where(gain > 0, np.array([0.4, 1])[:, None, None], 1)
    turned, first, last = np.unravel_index(news.argmax(), sizes.shape)
    size_kn = sizes.max()
    if not size_kn:
        lasted = duration(took[0, -1] * grid.step_hours)
        words = f"Made {sog.min():.1f} to {sog.max():.1f} kn for {lasted}, with no clear manoeuvre"
        return Reason("unclear", words)

    if turned:
        degrees, lasted = turn[first, last], duration(took[first, last] * grid.step_hours)
        # Between reports that are far apart, a turn may have gone either way round.
        circled = degrees >= 330 and np.abs(np.diff(cog[first : last + 1])).max() < 135
        degrees = degrees if circled or degrees < 330 else 360 - degrees % 360
        what = "circled" if circled else "turned-back" if 135 <= degrees <= 225 else "turned"
        speeds = f"{sog[first : last + 1].min():.1f} to {sog[first : last + 1].max():.1f} kn"
        return Reason(what, f"Turned {degrees:.0f}° in {lasted}, at {speeds}", size_kn)
    if gain[first, last] < 0:
        # The last knots come off slowly, and belong to the same stop.
        while sog[last] >= UNDER_WAY_KN and last + 1 < len(sog) and sog[last + 1] < sog[last]:
            last += 1
    verb, what = ("Sped up", "sped-up") if gain[first, last] > 0 else ("Slowed", "slowed")
    lasted = duration(took[first, last] * grid.step_hours)
    words = f"{verb} from {sog[first]:.1f} to {sog[last]:.1f} kn in {lasted}"
    return Reason("stopped" if sog[last] < UNDER_WAY_KN else what, words, size_kn)
