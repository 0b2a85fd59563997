"""One result's figures on some configs: a metric, chance and skill."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np
from numpy.typing import ArrayLike

from maritad_bench.geo import Floats
from maritad_bench.harness.results import Metric, Result, Row


@dataclass(frozen=True, eq=False)
class Score:
    """A figure on the test vessels, and that figure under each resample of them."""

    value: float
    replicates: Floats

    @classmethod
    def mean(cls, scores: Sequence["Score"]) -> "Score":
        replicates = np.mean([each.replicates for each in scores], axis=0)
        return cls(fmean(each.value for each in scores), replicates)

    @property
    def interval(self) -> tuple[float, float]:
        low, high = central_95(self.replicates)
        return float(low), float(high)

    def __sub__(self, other: "Score") -> "Score":
        """The paired difference: both scores were resampled with the same vessels."""
        return Score(self.value - other.value, self.replicates - other.replicates)

    def skill(self, chance: float) -> "Score":
        """Of an AUPRC. A result keeps no replicates of chance, so every resample has the same."""
        return Score(float(skill(self.value, chance)), skill(self.replicates, chance))


def central_95(replicates: Floats) -> Floats:
    """(..., resamples) -> (2, ...)."""
    return np.quantile(replicates, [0.025, 0.975], axis=-1)


def skill(auprc: ArrayLike, chance: float) -> Floats:
    """0 at chance and 100 when perfect. A doubling of AUPRC is worth the same anywhere."""
    return 100 * np.log(np.maximum(auprc, chance) / chance) / np.log(1 / chance)


def score_of(
    result: Result, configs: Sequence[str], seeds: Sequence[int], metric: Metric = "auprc"
) -> Score | None:
    """The mean. `None` unless every one of these configs has it under every one of these seeds."""
    rows = [row for row in rows_of(result, configs, seeds) if metric in row.replicates]
    if not rows or len(rows) < len(configs) * len(seeds):
        return None
    return Score(fmean(getattr(row, metric) for row in rows), result.mean_replicates(rows, metric))


def skill_of(result: Result, configs: Sequence[str], seeds: Sequence[int]) -> Score | None:
    """From 0 to 100: the mean over these configs' types. `None` unless every run has finished."""
    skills = []
    for own in result.data.configs_by_anomaly(configs).values():
        auprc, chance = score_of(result, own, seeds), chance_on(rows_of(result, own, seeds))
        if auprc is None or chance is None:
            return None
        skills.append(auprc.skill(chance))
    return Score.mean(skills) if skills else None


def chance_on(rows: Iterable[Row], metric: Metric = "auprc") -> float | None:
    """What a score that knows nothing gets, as a mean over the rows that state their prevalence."""
    shares = [row.prevalence for row in rows if row.prevalence and row.prevalence < 1]
    if not shares:
        return None
    if metric in ("best_f1", "f1"):
        return fmean(2 * share / (1 + share) for share in shares)
    return {"auprc": fmean(shares), "auroc": 0.5, "recall_at_1pct": 0.01}[metric]


def rows_of(result: Result, configs: Sequence[str], seeds: Sequence[int]) -> list[Row]:
    """In a fixed order, so that no sum depends on the order in which runs finished."""
    return sorted(result.finished(configs, seeds), key=lambda row: (row.config, row.seed))
