"""Dividing vessels, never windows, between training, validation and test."""

from collections.abc import Mapping

import numpy as np

from maritad_bench.geo import Ints
from maritad_bench.release.building.shortage import SmallSplit
from maritad_bench.support.draws import Draws
from maritad_bench.windows import CleanWindows

GROUPS = ("train", "validation", "test")
GROUP_OF_SPLIT = {"train": 0, "train_labeled": 0, "validation": 1, "test": 2}
_ENDS_PERCENT = (70, 85)


def vessel_groups(clean: Mapping[int, CleanWindows], seed: int) -> dict[int, Ints]:
    """By window length, each window's index in `GROUPS`. A vessel has one group at all lengths."""
    vessels = np.unique(np.concatenate([windows.vessel for windows in clean.values()]))
    order = np.argsort(Draws.of(seed, vessels).uniform("split"), kind="stable")
    ends = [share(percent, len(vessels)) for percent in _ENDS_PERCENT]
    group = np.searchsorted(ends, np.argsort(order, kind="stable"), side="right")
    return {
        length: group[np.searchsorted(vessels, windows.vessel)] for length, windows in clean.items()
    }


def share(percent: int, total: int) -> int:
    """Rounded half up."""
    return (percent * total + 50) // 100


def check_size(groups: Ints, length: int, least_percent: int) -> None:
    """Every split must have room for one anomaly at the lowest ratio."""
    for group, size in zip(GROUPS, np.bincount(groups, minlength=len(GROUPS)), strict=True):
        if not share(least_percent, size):
            raise SmallSplit(
                f"The {group} vessels have {size} windows at T={length}, and a ratio of "
                f"{least_percent} % needs at least {-(-50 // least_percent)} in each split.",
                "Give more vessels or a longer period, or shorten `lengths` or `step_minutes` "
                "under [windows] in the recipe.",
                length,
            )
