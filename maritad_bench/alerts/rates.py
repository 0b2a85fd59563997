"""From a score to an alert rate: how often held-out vessels raise an alert that scores as high."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from maritad_bench.alerts.spool import Records, Spool
from maritad_bench.geo import Floats, Ints

PER_SHIP_DAYS = 100
# What a vessel type needs for a threshold of its own. It does not depend on the rate that is asked
# for, so that an alert's rate does not either.
FEWEST_SHIP_DAYS, FEWEST_VESSELS = 30, 5


@dataclass(frozen=True, eq=False)
class Scale:
    """`alerts[i]` is the most alerts that the held-out vessels raise at a threshold of `levels[i]`
    or higher. It is the most, since a lower threshold can also join two alerts into one."""

    levels: Floats
    alerts: Ints
    lowest: float
    ship_days: float
    vessels: int

    def rate(self, scores: Floats) -> Floats:
        """The lowest score is never an alert, so a detector that says nothing raises none."""
        at = np.searchsorted(self.levels, scores)
        alerts = np.append(self.alerts, [0, 0])
        # A held-out peak must not count against itself, or a ship's luck in the split would tell.
        itself = np.append(self.levels, np.inf)[at] == scores
        others = np.maximum(alerts[at] - itself, alerts[at + 1])
        return np.where(scores > self.lowest, others * PER_SHIP_DAYS / self.ship_days, np.inf)


@dataclass(frozen=True, eq=False)
class Rates:
    """A scale for each vessel type with enough traffic. The others go by the whole fleet's."""

    fleet: Scale
    by_type: dict[int, Scale]

    def of(self, scored: Records) -> Floats:
        rates = self.fleet.rate(scored["score"])
        for vessel_type, scale in self.by_type.items():
            rows = scored["vessel_type"] == vessel_type
            rates[rows] = scale.rate(scored["score"][rows])
        return rates


def rates_of(scores: Spool, held_out: pd.DataFrame) -> Rates | None:
    """`held_out` is part of a `Traffic.fleet`. None if those vessels have no score."""
    turns: dict[int, list[tuple[Floats, Ints]]] = {}
    lowest: dict[int, float] = {}
    for scored in scores:
        scored = scored[np.isin(scored["vessel"], held_out.index)]
        for vessel_type in np.unique(scored["vessel_type"]).tolist():
            rows = scored[scored["vessel_type"] == vessel_type]
            turns.setdefault(vessel_type, []).append(_turns(rows))
            lowest[vessel_type] = min(lowest.get(vessel_type, np.inf), rows["score"].min())

    def scale(types: list[int], ships: pd.DataFrame) -> Scale:
        parts = zip(*(part for each in types for part in turns[each]), strict=True)
        levels, weights = _summed(*map(np.concatenate, parts))
        alerts = np.maximum.accumulate(np.cumsum(weights[::-1]))[::-1]
        return Scale(
            levels, alerts, min(map(lowest.__getitem__, types)), ships.days.sum(), len(ships)
        )

    if not turns:
        return None
    by_type = {
        vessel_type: scale([vessel_type], ships)
        for vessel_type, ships in held_out.groupby("vessel_type")
        if vessel_type in turns
        and ships.days.sum() >= FEWEST_SHIP_DAYS
        and len(ships) >= FEWEST_VESSELS
    }
    return Rates(scale(list(turns), held_out), by_type)


def _turns(scored: Records) -> tuple[Floats, Ints]:
    """A step begins an alert at every threshold above the score before it, up to its own. So the
    alerts at a threshold are the peaks that reach it, less the troughs that do."""
    rising = scored[scored["score"] > scored["before"]]
    troughs = rising["before"][np.isfinite(rising["before"])]
    weights = np.repeat([1, -1], [len(rising), len(troughs)])
    return _summed(np.r_[rising["score"], troughs], weights)


def _summed(levels: Floats, weights: Ints) -> tuple[Floats, Ints]:
    levels, which = np.unique(levels, return_inverse=True)
    total = np.bincount(which, weights, len(levels)).astype(np.int64)
    return levels[total != 0], total[total != 0]
