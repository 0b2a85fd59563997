"""One fit and the splits that it scores: the unit of work, here or on a Ray worker."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from maritad_bench.geo import Floats, Ints
from maritad_bench.harness.isolation.process import Description, DetectorProcess, Environment, Usage
from maritad_bench.harness.isolation.protocol import DetectorFailure, FailureStatus
from maritad_bench.harness.locating import Target
from maritad_bench.harness.results import Limits
from maritad_bench.windows import Windows


@dataclass(frozen=True)
class Launch:
    """How to start a detector's process."""

    target: Target
    limits: Limits
    environment: Environment
    search_path: tuple[str, ...]

    def start(self) -> DetectorProcess:
        return DetectorProcess(self.target, self.limits, self.environment, self.search_path)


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


@dataclass(eq=False)
class Outcome:
    """By config: a score and a usage for each split, or else a failure."""

    fit: Usage | None = None
    scored: dict[str, list[tuple[Floats, Usage]]] = field(default_factory=dict)
    failures: dict[str, tuple[FailureStatus, str]] = field(default_factory=dict)
    scored_in_forks: bool = True

    def fail_the_rest(self, job: Job, status: FailureStatus, message: str) -> "Outcome":
        for config in job.splits.keys() - self.scored.keys():
            self.failures.setdefault(config, (status, message))
        return self


def run_job(job: Job, process: DetectorProcess) -> Outcome:
    outcome = Outcome()
    try:
        with process.detector(job.settings, job.seed) as found:
            _require_the_same(job.expected, found)
            outcome.fit = process.fit(job.training, job.training_labels)
            outcome.scored_in_forks = process.scores_in_forks
            for config, splits in job.splits.items():
                try:
                    outcome.scored[config] = [process.score(windows) for windows in splits]
                except DetectorFailure as failure:
                    if not process.alive:
                        raise
                    outcome.failures[config] = failure.status, str(failure)
    except DetectorFailure as failure:
        outcome.fail_the_rest(job, failure.status, str(failure))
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
