"""Checks that several types share. Each gives, by fault, the (N,) rows at fault.

A check works from the stored values alone: it repeats no random draw.
"""

from collections.abc import Sequence

import numpy as np

from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.synthesis import limits
from maritad_bench.synthesis.kind import Faults, Stored
from maritad_bench.windows import Windows, differs, rounded

# Half of the stored resolution of SOG and COG, and a little for float32.
HALF_A_TENTH = 0.0501
SIZE_TOLERANCE = 0.05


def of_any_track(windows: Windows) -> Faults:
    again = rounded(windows.lat, windows.lon, windows.sog, windows.cog)
    finite = np.isfinite(windows.lat + windows.lon + windows.sog + windows.cog)
    return {"a value is not rounded": (differs(windows, again) | ~finite).any(axis=1)}


def of_changes(clean: Windows, stored: Windows, labels: Bools) -> Faults:
    """The labelled hours are exactly the changed ones."""
    changed = differs(clean, stored)
    return {
        "an hour changed but has no label": (changed & ~labels).any(axis=1),
        "an hour has a label but did not change": (labels & ~changed).any(axis=1),
    }


def of_limits(stored: Stored) -> Faults:
    clean, land = stored.clean, stored.land
    synthetic = stored.windows if stored.windows.partner is None else stored.windows.partner
    return {
        "the window is too slow, or on land, for an anomaly": ~limits.can_take_anomaly(clean, land),
        "a synthetic ship is on land or too fast": ~limits.within_limits(synthetic, clean, land),
    }


def of_scores(scores: Floats) -> Faults:
    return {"the scores are not normalised": (scores.min(axis=1) != 0) | (scores.max(axis=1) != 1)}


def of_k(labels: Bools, allowed: Sequence[int]) -> Faults:
    """More than three `allowed` values are a range."""
    values = sorted(set(allowed))
    listed = " or ".join(map(str, values)) if len(values) <= 3 else f"{values[0]} to {values[-1]}"
    return {f"K is not {listed}": ~np.isin(labels.sum(axis=1), allowed)}


def off_size(found_nm: Floats, size_nm: float) -> Bools:
    return np.asarray(abs(found_nm - size_nm) > SIZE_TOLERANCE * size_nm)


def rounding_kn(sog: Floats) -> Floats:
    """How far rounding SOG and COG can move a velocity."""
    return np.asarray(HALF_A_TENTH * (1 + np.radians(sog + 0.1)))


def at(values: Floats | Ints, hour: Ints) -> Floats:
    """Each row's value at its own hour. (N, T, ...), (N,) -> (N, ...)."""
    return np.asarray(values[np.arange(len(values)), hour])
