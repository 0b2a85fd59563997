"""Awkward tracks in open sea, and slow, obvious geometry to check the real thing against."""

import math

import numpy as np
from hypothesis import strategies as st

from maritad_bench.plausibility.scorer import normalised
from maritad_bench.support.draws import Draws
from maritad_bench.synthesis.kind import Offer
from maritad_bench.synthesis.settings import SynthesisSettings
from maritad_bench.windows import rounded

# Start, first course, turn per hour, and noise.
SHAPES = {
    "straight": ((-30.0, 85.0), 0.0, 0.0, 0.0),
    "noisy": ((-30.0, 85.0), 130.0, 0.0, 1.0),
    "stopped for a while": ((-30.0, 85.0), 200.0, 0.0, 0.3),
    "turning through north": ((-30.0, 85.0), 348.0, 2.0, 0.3),
    "crossing the antimeridian": ((40.0, 178.6), 90.0, 0.0, 0.5),
}
WINDOWS = 12
cases = st.tuples(st.integers(0, 10_000), st.sampled_from([4, 12, 24]))


def padded_tracks(shape, length, seed, start=None, step_hours=1.0):
    (lat, lon), course, turn, noise = SHAPES[shape]
    lat, lon = start or (lat, lon)
    rng, size = np.random.default_rng(seed), (WINDOWS, length + 2)
    sog = rng.uniform(9, 14, (WINDOWS, 1)) + noise * rng.normal(0, 0.3, size)
    if shape == "stopped for a while":
        sog[:, :2] = 0
    cog = course + turn * np.arange(length + 2) + noise * rng.normal(0, 2, size)
    run = sog * step_hours
    lats = lat + np.cumsum(run * np.cos(np.radians(cog)), axis=1) / 60
    lons = lon + np.cumsum(run * np.sin(np.radians(cog)) / np.cos(np.radians(lats)), axis=1) / 60
    return rounded(lats, lons, sog, cog, step_hours)


def scores_k_draws(length, seed):
    scores = normalised(np.random.default_rng(seed + 1).random((WINDOWS, length)))
    k = np.resize([1, 2, 3], WINDOWS) * length // 4
    return scores, k, Draws.of(seed, map(str, range(WINDOWS)))


def offer(padded, scores, k, draws, size_nm=0.0, fleet_kn=(), **thetas):
    turn, settings = np.arange(len(draws)) % 3, SynthesisSettings(**thetas)
    return Offer(padded, scores, k, turn, draws, settings, size_nm, fleet_kn=np.array(fleet_kn))


def at(windows, row, hour):
    return float(windows.lat[row, hour]), float(windows.lon[row, hour])


def unit(point):
    lat, lon = map(math.radians, point)
    return np.array([math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)])


def range_nm(first, second):
    return math.degrees(2 * math.asin(np.linalg.norm(unit(first) - unit(second)) / 2)) * 60


def east_north_nm(origin, point, at_lat=None):
    at_lat = (origin[0] + point[0]) / 2 if at_lat is None else at_lat
    east = short_way(point[1] - origin[1]) * math.cos(math.radians(at_lat))
    return np.array([east, point[0] - origin[0]]) * 60


def ped_nm(before, point, after):
    """Twice the triangle's area over its base."""
    at_lat = (before[0] + after[0]) / 2
    base, side = east_north_nm(before, after, at_lat), east_north_nm(before, point, at_lat)
    return abs(base[0] * side[1] - base[1] * side[0]) / math.hypot(*base)


def velocity(windows, row, hour):
    course = math.radians(windows.cog[row, hour])
    return float(windows.sog[row, hour]) * np.array([math.sin(course), math.cos(course)])


def short_way(degrees):
    return (float(degrees) + 180) % 360 - 180
