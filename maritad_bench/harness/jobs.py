"""One fit and the splits that it scores: the unit of work, here or on a Ray worker."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from maritad_bench.geo import Floats, Ints
from maritad_bench.harness import batches
from maritad_bench.harness.isolation.process import DetectorProcess, Environment
from maritad_bench.harness.isolation.protocol import DetectorFailure
from maritad_bench.harness.isolation.running import Description, Runner, Usage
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
    tries_smaller_batch: bool = False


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
                    outcome.scored[config] = [runner.score(windows) for windows in splits]
                except DetectorFailure as failure:
                    if not runner.alive:
                        raise
                    outcome.fail([config], failure)
            outcome.note = runner.note
            if job.tries_smaller_batch and outcome.scored:
                config, ((scores, _), *_) = next(iter(outcome.scored.items()))
                outcome.warning = batches.warning(runner, found, job.splits[config][0], scores)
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
