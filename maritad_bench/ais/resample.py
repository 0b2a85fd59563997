"""Clean tracks to windows at even steps of UTC.

Only sums, products and quotients touch a value, so every processor gives the same bits.
"""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from maritad_bench import geo
from maritad_bench.ais.reports import LATEST_MS, MS_PER_HOUR
from maritad_bench.ais.settings import VESSEL_TYPES, WindowSettings
from maritad_bench.ais.tracks import Tracks, spread
from maritad_bench.ais.water import SailedWater
from maritad_bench.geo import Floats, Ints
from maritad_bench.windows import CHANNELS, CleanWindows, Windows, rounded, under_way


@dataclass(frozen=True, eq=False)
class Cut:
    """Windows of one length that still go by keys. `padded` is `(N, T + 2)`, rounded."""

    vessel: Ints
    track: Ints
    vessel_type: Ints
    start_ms: Ints
    padded: Windows


def margin_steps(settings: WindowSettings) -> int:
    """The steps left out at each end of a track. One at least, for a window's margin."""
    return max(1, -(-round(settings.trim_hours * 60) // settings.step_minutes))


def cut_windows(tracks: Tracks, settings: WindowSettings, counts: Counter[str]) -> dict[int, Cut]:
    reports, step_ms = tracks.reports, settings.step_minutes * 60_000
    trim = margin_steps(settings)
    first = -(-reports.time_ms[tracks.starts] // step_ms) + trim
    steps = reports.time_ms[tracks.ends] // step_ms - trim - first + 1
    long_enough = steps >= min(settings.lengths)
    counts["pieces_too_short"] += int((~long_enough).sum())

    # One time axis for all: each usable piece gets an era of its own, and the rest are left out.
    sizes = tracks.ends - tracks.starts + 1
    origin, first, steps = tracks.starts[long_enough], first[long_enough], steps[long_enough]
    usable = reports.without(~np.repeat(long_enough, sizes))
    era = np.arange(len(origin)) * 2 * LATEST_MS
    reported = np.repeat(era, sizes[long_enough]) + usable.time_ms
    piece, place = spread(steps + 2)
    wanted = era[piece] + (first[piece] - 1 + place) * step_ms
    gap_ms = round(settings.gap_hours * MS_PER_HOUR)
    grid = [
        interpolated(reported, getattr(usable, name), wanted, gap_ms, name in ("lon", "cog"))
        for name in CHANNELS
    ]

    cuts = {}
    for length in settings.lengths:
        owner, number = spread(steps // length)
        start = np.flatnonzero(place == 0)[owner] + number * length
        lat, lon, sog, cog = (values[start[:, None] + np.arange(length + 2)] for values in grid)
        padded = rounded(lat, lon, sog, cog, settings.step_hours)
        kept = np.flatnonzero(~np.isnan(sog + cog).any(axis=1))
        counts[f"t{length}_dropped_no_speed_or_course"] += len(start) - len(kept)
        if settings.underway_only:
            moving = kept[under_way(padded[kept].hours(slice(1, -1)))]
            counts[f"t{length}_dropped_not_under_way"] += len(kept) - len(moving)
            kept = moving
        report = origin[owner[kept]]
        cuts[length] = Cut(
            reports.vessel[report],
            reports.track[report],
            reports.vessel_type[report],
            (first[owner] + number * length)[kept] * step_ms,
            padded[kept],
        )
    return cuts


def interpolated(times: Ints, values: Floats, wanted: Ints, gap_ms: int, angle: bool) -> Floats:
    """Linear between the nearest known values; NaN where those are more than a gap apart."""
    known = ~np.isnan(values)
    if not known.all():
        times, values = times[known], values[known]
    if not len(times):
        return np.full(len(wanted), np.nan)
    before = np.maximum(np.searchsorted(times, wanted, side="right") - 1, 0)
    after = np.minimum(before + (times[before] < wanted), len(times) - 1)
    span = times[after] - times[before]
    start = values[before].astype(np.float64)
    change = geo.wrap_degrees(values[after] - start) if angle else values[after] - start
    value = start + change * ((wanted - times[before]) / np.maximum(span, 1))
    return np.where(
        (times[before] <= wanted) & (wanted <= times[after]) & (span <= gap_ms), value, np.nan
    )


def gathered(
    cuts: Sequence[Cut],
    length: int,
    names: Mapping[int, str],
    settings: WindowSettings,
    water: SailedWater,
    counts: Counter[str],
) -> CleanWindows:
    """The cuts of one length as one set, named and in order of id."""
    no_keys, no_values = np.zeros(0, np.int64), np.zeros((0, length + 2), np.float32)
    empty = Windows(no_values, no_values, no_values, no_values)
    cuts = cuts or [Cut(no_keys, no_keys, no_keys, no_keys, empty)]
    vessel, track, vessel_type, start_ms = (
        np.concatenate([getattr(cut, name) for cut in cuts])
        for name in ("vessel", "track", "vessel_type", "start_ms")
    )
    lat, lon, sog, cog = (
        np.concatenate([getattr(cut.padded, name) for cut in cuts]) for name in CHANNELS
    )
    identity = np.stack(
        np.broadcast_arrays(vessel, track, start_ms, length, settings.step_minutes), axis=1
    ).astype("<i8")
    ids = np.array([hashlib.blake2b(row, digest_size=8).hexdigest() for row in identity], "U16")
    vessels, which = np.unique(vessel, return_inverse=True)
    clean = CleanWindows(
        ids,
        np.array([names[key] for key in vessels.tolist()], str)[which],
        np.array(VESSEL_TYPES)[vessel_type],
        (start_ms // 1000).astype("datetime64[s]"),
        Windows(lat, lon, sog, cog, settings.step_hours),
    )
    order = np.argsort(ids)
    if settings.underway_only and len(clean):
        # Here and not with the other rules, so that only one process loads the coastline.
        ashore = np.asarray(water.land(clean.windows.lat, clean.windows.lon).any(axis=1))
        counts[f"t{length}_dropped_on_land"] += int(ashore.sum())
        order = order[~ashore[order]]
    counts[f"t{length}_windows"] = len(order)
    return clean[order]
