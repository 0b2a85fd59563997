"""A fitted detector's scores on some traffic, and the alerts that they raise.

A score's *rate* is how often the held-out vessels raise an alert that scores as high.
"""

from collections import Counter
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from maritad_bench.alerts.reasons import reasons_of
from maritad_bench.alerts.records import (
    Kind,
    Records,
    RowsOnDisk,
    alert_table,
    alerts_of_runs,
    by_importance,
)
from maritad_bench.alerts.region import Waters
from maritad_bench.alerts.scoring import StepScorer, score_traffic
from maritad_bench.alerts.steps import run_begins
from maritad_bench.alerts.traffic import ResampledTraffic
from maritad_bench.alerts.training import TrainingSet
from maritad_bench.errors import MaritadError
from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.harness.isolation.process import (
    DetectorProcess,
    Environment,
    Launch,
    search_path,
)
from maritad_bench.harness.isolation.running import Description
from maritad_bench.harness.locating import locate
from maritad_bench.harness.results import Limits

PER_SHIP_DAYS = 100
# What a vessel type needs for a threshold of its own. It does not depend on the rate that is asked
# for, so that an alert's rate does not either.
FEWEST_SHIP_DAYS, FEWEST_VESSELS = 30, 5


@dataclass(frozen=True, eq=False)
class RateScale:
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

    fleet: RateScale
    by_type: dict[int, RateScale]

    def of(self, scored: Records) -> Floats:
        rates = self.fleet.rate(scored["score"])
        for vessel_type, scale in self.by_type.items():
            rows = scored["vessel_type"] == vessel_type
            rates[rows] = scale.rate(scored["score"][rows])
        return rates


def rates_of(scores: RowsOnDisk, held_out: pd.DataFrame) -> Rates | None:
    """`held_out` is part of a `ResampledTraffic.fleet`. None if those vessels have no score."""
    turns: dict[int, list[tuple[Floats, Ints]]] = {}
    lowest: dict[int, float] = {}
    for scored in scores:
        scored = scored[np.isin(scored["vessel"], held_out.index)]
        for vessel_type in np.unique(scored["vessel_type"]).tolist():
            rows = scored[scored["vessel_type"] == vessel_type]
            turns.setdefault(vessel_type, []).append(_peaks_and_troughs(rows))
            lowest[vessel_type] = min(lowest.get(vessel_type, np.inf), rows["score"].min())

    def scale(types: list[int], ships: pd.DataFrame) -> RateScale:
        parts = zip(*(part for each in types for part in turns[each]), strict=True)
        levels, weights = _summed_by_level(*map(np.concatenate, parts))
        alerts = np.maximum.accumulate(np.cumsum(weights[::-1]))[::-1]
        return RateScale(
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


def _peaks_and_troughs(scored: Records) -> tuple[Floats, Ints]:
    """A step begins an alert at every threshold above the score before it, up to its own. So the
    alerts at a threshold are the peaks that reach it, less the troughs that do."""
    rising = scored[scored["score"] > scored["before"]]
    troughs = rising["before"][np.isfinite(rising["before"])]
    weights = np.repeat([1, -1], [len(rising), len(troughs)])
    return _summed_by_level(np.r_[rising["score"], troughs], weights)


def _summed_by_level(levels: Floats, weights: Ints) -> tuple[Floats, Ints]:
    levels, which = np.unique(levels, return_inverse=True)
    total = np.bincount(which, weights, len(levels)).astype(np.int64)
    return levels[total != 0], total[total != 0]


class DetectorCopies:
    """Copies of one detector, each in a process of its own until `stack` closes."""

    def __init__(
        self,
        stack: ExitStack,
        detector: Any,
        settings: Mapping[str, Any],
        seed: int,
        limits: Limits,
    ) -> None:
        self._stack, self._settings, self._seed = stack, settings, seed
        self._launch = Launch(locate(detector), limits, Environment(), search_path())
        self.first, described = self._start()
        self.declared, self.window_minutes = described.detector, described.window_minutes

    def another(self) -> DetectorProcess:
        return self._start()[0]

    def _start(self) -> tuple[DetectorProcess, Description]:
        process = self._stack.enter_context(self._launch.start())
        return process, self._stack.enter_context(process.detector(self._settings, self._seed))


class CalibratedDetector:
    """`range_nm` is None for lone ships."""

    def __init__(
        self,
        detectors: DetectorCopies,
        training: TrainingSet,
        range_nm: float | None,
        scratch: Path,
    ) -> None:
        self.training, self.range_nm, self._scratch = training, range_nm, scratch
        self.scorer = StepScorer(
            detectors.first, detectors.another, training.windows, training.labels
        )
        self.notes = list(training.notes)
        self._rates: Rates | None = None

    def scan(
        self, traffic: ResampledTraffic, alert_rate: float, region: Waters | None = None
    ) -> "Scan":
        scores, counts = score_traffic(self.scorer, traffic, self.range_nm, self._scratch)
        if self._rates is None:
            self._rates = self._held_out_rates(scores if traffic is self.training.traffic else None)
        return Scan(self, traffic, scores, counts, self._rates, alert_rate, region)

    def _held_out_rates(self, scores: RowsOnDisk | None) -> Rates:
        traffic, held_out = self.training.traffic, self.training.held_out
        if scores is None:
            scores, _ = score_traffic(self.scorer, traffic, self.range_nm, self._scratch, held_out)
        rates = rates_of(scores, traffic.fleet.loc[held_out])
        if rates is None and (rates := rates_of(scores, traffic.fleet)):
            self.notes.append(
                "No held-out vessel could be scored, so the threshold is set on those that the "
                "detector was fitted on. Give more traffic with --fit-on."
            )
        if rates is None:
            raise MaritadError(
                "The vessels that are held out have "
                + ("no track that is long enough" if self.range_nm is None else "no neighbours")
                + " to set a threshold on. Add AIS files with another --fit-on."
            )
        return rates


@dataclass(frozen=True, eq=False)
class Scan:
    """Every score of some traffic. `counts` says how many steps were scored, and why not."""

    detector: CalibratedDetector
    traffic: ResampledTraffic
    scores: RowsOnDisk
    counts: Counter[str]
    rates: Rates
    alert_rate: float
    region: Waters | None

    @cached_property
    def alerts(self) -> Records:
        flagged = self.scores.where(lambda scored: self.rates.of(scored) <= self.alert_rate)
        flagged = flagged[np.lexsort([flagged[name] for name in ("step", "partner", "vessel")])]
        columns = ("vessel", "partner", "vessel_type", "lat", "lon")
        raised = alerts_of_runs(
            run_begins(flagged["step"], flagged["vessel"], flagged["partner"]),
            flagged["step"] * self.traffic.grid.step_ms,
            flagged["score"],
            **{name: flagged[name] for name in columns},
        )
        raised["kind"], raised["rate"] = self.kind, self.rates.of(raised)
        alerts = by_importance(np.concatenate([raised, *self.traffic.faults]))
        return alerts[self.in_region(alerts)]

    def in_region(self, rows: Records) -> Bools:
        return self.region.holds(rows) if self.region else np.ones(len(rows), bool)

    @cached_property
    def ship_days(self) -> "pd.Series[float]":
        """By key, each vessel's days under way in the region."""
        if (region := self.region) is None:
            return self.traffic.fleet.days
        steps = self.traffic.steps.where(lambda steps: steps["under_way"] & region.holds(steps))
        return pd.Series(steps["vessel"]).value_counts() * self.traffic.grid.step_days

    @property
    def kind(self) -> Kind:
        return Kind.MOTION if self.detector.range_nm is None else Kind.ENCOUNTER

    @cached_property
    def table(self) -> pd.DataFrame:
        tally = self.traffic.tally
        names = pd.Series(self.alerts["vessel"]).map(tally.by_vessel("name")).astype("string")
        table = alert_table(self.alerts, tally.names).assign(name=names)
        return table.join(reasons_of(self.traffic, self.alerts))
