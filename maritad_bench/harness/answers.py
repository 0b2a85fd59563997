"""The side of a fit that holds the labels: what goes to the detector, and the rows from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from maritad_bench.geo import Ints
from maritad_bench.harness.datasets import Dataset, Labelled, SplitName, scored_splits
from maritad_bench.harness.isolation.running import Description, Usage
from maritad_bench.harness.jobs import Job, Outcome
from maritad_bench.harness.measuring import Scored, figures
from maritad_bench.harness.results import Row, ScoredSplit
from maritad_bench.support.draws import Draws


@dataclass(frozen=True)
class Fit:
    """The configs that share a training set, under one seed."""

    seed: int
    split: SplitName
    training_set: str
    configs: list[str]
    measured_on: ScoredSplit
    tries_smaller_batch: bool


@dataclass(frozen=True, eq=False)
class Answers:
    """By config, the labelled splits in the order in which the detector got their rows."""

    fit: Fit
    splits: dict[str, dict[ScoredSplit, Labelled]]
    dataset: Dataset

    def rows(self, outcome: Outcome) -> list[Row]:
        return [self._row(config, outcome) for config in self.fit.configs]

    def scored(self, config: str, outcome: Outcome) -> dict[ScoredSplit, Scored]:
        attributes = self.dataset.identity.attributes[config]
        pairs = zip(self.splits[config].items(), outcome.scored[config], strict=True)
        return {name: Scored(split, scores, attributes) for (name, split), (scores, _) in pairs}

    def _row(self, config: str, outcome: Outcome) -> Row:
        scored = outcome.scored.get(config, [])
        row = {"config": config, "seed": self.fit.seed, "training_set": self.fit.training_set}
        row |= _costs(outcome.fit, [usage for _, usage in scored])
        if config in outcome.failures:
            return Row.model_validate(row | outcome.failures[config])
        resamples = self.dataset.bootstrap.resamples
        found = figures(self.scored(config, outcome), self.fit.measured_on, resamples)
        return Row.model_validate(row | found)


def prepare(
    fit: Fit, dataset: Dataset, description: Description, settings: Mapping[str, Any]
) -> tuple[Answers, Job]:
    # The training order names no config, so a fit is the same whichever of them were asked for.
    training = _shuffled(dataset.split(fit.configs[0], fit.split), fit.seed, fit.split)
    splits = {
        config: {
            split: _shuffled(dataset.split(config, split), fit.seed, f"{config}/{split}")
            for split in scored_splits(fit.measured_on)
        }
        for config in fit.configs
    }
    job = Job(
        expected=description,
        settings=settings,
        tries_smaller_batch=fit.tries_smaller_batch,
        seed=fit.seed,
        training=training.windows,
        training_labels=training.labels if fit.split == "train_labeled" else None,
        splits={
            config: [each.windows for each in both.values()] for config, both in splits.items()
        },
    )
    return Answers(fit, splits, dataset), job


def _shuffled(split: Labelled, seed: int, name: str) -> Labelled:
    order: Ints = np.argsort(Draws.of(seed, [name]).uniforms("row order", len(split.labels))[0])
    return split.reordered(order)


def _costs(fit: Usage | None, scoring: list[Usage]) -> dict[str, float]:
    if fit is None:
        return {}
    costs = {"fit_seconds": fit.seconds, "fit_cpu_seconds": fit.cpu_seconds}
    if scoring:
        costs["score_seconds"] = sum(usage.seconds for usage in scoring)
        costs["score_cpu_seconds"] = sum(usage.cpu_seconds for usage in scoring)
    costs["peak_memory_mib"] = round(max(usage.peak_memory_mib for usage in [fit, *scoring]))
    return {name: round(value, 4) for name, value in costs.items()}
