"""One fit and the splits that it scores: what the detector gets, and the rows that come of it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.harness import check
from maritad_bench.harness.datasets import Dataset, LabelledSplit, SplitName, scored_splits
from maritad_bench.harness.figures import Scored, figures
from maritad_bench.harness.isolation.protocol import DetectorFailure
from maritad_bench.harness.isolation.running import Description, Runner, Usage
from maritad_bench.harness.options import EvaluationRequest
from maritad_bench.harness.results import Row, ScoredSplit
from maritad_bench.support.draws import Draws
from maritad_bench.windows import Windows


@dataclass(frozen=True, eq=False)
class Job:
    """All that leaves the harness. It has no labels but a supervised detector's training ones."""

    expected: Description
    settings: Mapping[str, Any]
    seed: int
    training: Windows
    training_labels: Ints | None
    # By config: the splits to score.
    splits: dict[str, list[Windows]]
    tries_smaller_batch: bool = False
    # By config, if rows must stand alone: the (T,) hours that count.
    counted_hours: dict[str, Bools] | None = None


@dataclass(eq=False)
class Outcome:
    """By config: a score and a usage for each split, or else a failure."""

    fit: Usage | None = None
    scored: dict[str, list[tuple[Floats, Usage]]] = field(default_factory=dict)
    # The `status`, `message` and `traceback` of a row.
    failures: dict[str, dict[str, str | None]] = field(default_factory=dict)
    # For the user: how it had to be scored, and whether its scores depend on the batch.
    note: str | None = None
    warning: str | None = None

    def fail(self, configs: Iterable[str], failure: DetectorFailure) -> "Outcome":
        """Those of `configs` that have neither scores nor a failure yet."""
        said = {"message": str(failure), "traceback": failure.traceback or None}
        for config in set(configs) - self.scored.keys():
            self.failures.setdefault(config, {"status": failure.status} | said)
        return self


def run_job(job: Job, runner: Runner) -> Outcome:
    outcome = Outcome()
    try:
        with runner.detector(job.settings, job.seed) as found:
            _require_the_same(job.expected, found)
            outcome.fit = runner.fit(job.training, job.training_labels)
            for config, splits in job.splits.items():
                try:
                    scored = [runner.score(windows) for windows in splits]
                    if job.counted_hours:
                        name, hours = found.detector.name, job.counted_hours[config]
                        for windows, (scores, _) in zip(splits, scored, strict=True):
                            check.require_rows_to_stand_alone(runner, name, windows, scores, hours)
                    outcome.scored[config] = scored
                except DetectorFailure as failure:
                    if not runner.alive:
                        raise
                    outcome.fail([config], failure)
            outcome.note = runner.note
            if job.tries_smaller_batch and outcome.scored:
                config, ((scores, _), *_) = next(iter(outcome.scored.items()))
                outcome.warning = check.batch_warning(runner, found, job.splits[config][0], scores)
    except DetectorFailure as failure:
        outcome.fail(job.splits, failure)
    return outcome


def _require_the_same(expected: Description, found: Description) -> None:
    name = expected.detector.name
    if found.detector.source_hash != expected.detector.source_hash:
        raise DetectorFailure(
            f"The code of {name} is not what it was when the run began. Leave it alone during a "
            "run, and give every Ray node the same files."
        )
    if found.versions != expected.versions:
        raise DetectorFailure(
            f"{name} began the run with {expected.versions}, and this fit has {found.versions}. "
            "Give every Ray node the same packages."
        )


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
class HeldLabels:
    """By config, the labelled splits in the order in which the detector got their rows."""

    fit: Fit
    splits: dict[str, dict[ScoredSplit, LabelledSplit]]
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


def prepare_job(
    fit: Fit, dataset: Dataset, description: Description, request: EvaluationRequest
) -> tuple[HeldLabels, Job]:
    # The training order names no config, so a fit is the same whichever of them were asked for.
    training = _shuffled(dataset.split(fit.configs[0], fit.split), fit.seed, fit.split)
    splits = {
        config: {
            split: _shuffled(dataset.split(config, split), fit.seed, f"{config}/{split}")
            for split in scored_splits(fit.measured_on)
        }
        for config in fit.configs
    }
    hours = {config: dataset.identity.attributes[config].scored(1)[0] for config in fit.configs}
    job = Job(
        expected=description,
        settings=request.settings,
        tries_smaller_batch=fit.tries_smaller_batch and not request.rows_stand_alone,
        counted_hours=hours if request.rows_stand_alone else None,
        seed=fit.seed,
        training=training.windows,
        training_labels=training.labels if fit.split == "train_labeled" else None,
        splits={
            config: [each.windows for each in both.values()] for config, both in splits.items()
        },
    )
    return HeldLabels(fit, splits, dataset), job


def _shuffled(split: LabelledSplit, seed: int, name: str) -> LabelledSplit:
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
