"""The conformance check: whether a detector keeps the contract, on made-up windows."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from maritad_bench.geo import Floats
from maritad_bench.harness import batches
from maritad_bench.harness.isolation.process import DetectorProcess, Environment, search_path
from maritad_bench.harness.isolation.protocol import DetectorFailure
from maritad_bench.harness.jobs import Launch
from maritad_bench.harness.locating import locate
from maritad_bench.harness.made_up_windows import sample
from maritad_bench.harness.options import chosen_settings
from maritad_bench.harness.results import Limits
from maritad_bench.windows import Rows, Windows

_Score: TypeAlias = Callable[[Windows], Floats]
# The window length, and whether the windows are pairs.
_Case: TypeAlias = tuple[int, bool]

_TRAINING_WINDOWS = 256
# A prime, so that no batch size divides it.
_SCORED_WINDOWS = 67

_SEED = "the same seed gives the same scores"
_BATCH = "a window scores the same alone as among others"
_ORDER = "the order of the rows does not matter"
_CURES = {
    _SEED: "Take `seed` in the constructor, and give it to every random generator and estimator.",
    _ORDER: (
        "Rows are unrelated windows: work along axis 1, return them in the order given, and draw "
        "no random numbers while scoring."
    ),
}


@dataclass(frozen=True)
class Finding:
    """If it did not pass, `message` says what happened and how to mend it."""

    name: str
    passed: bool
    message: str = ""
    traceback: str = ""


def check(
    detector: Any,
    *,
    settings: Mapping[str, Any] | None = None,
    limits: Limits | None = None,
    environment: Environment | None = None,
) -> list[Finding]:
    """A finding for each rule that could be tried. A detector that does not load is an error."""
    launch = Launch(
        locate(detector), limits or Limits(), environment or Environment(), search_path()
    )
    checker = _Checker(launch, chosen_settings(settings))
    try:
        return checker.findings()
    finally:
        checker.process.close()


def require(findings: Sequence[Finding]) -> None:
    """Raise the error that names each check that failed, if any did."""
    failed = [finding for finding in findings if not finding.passed]
    if failed:
        # One fault often fails several checks in the same words.
        messages = dict.fromkeys(finding.message for finding in failed)
        raise DetectorFailure(
            f"{len(failed)} of {len(findings)} checks failed. {' '.join(messages)}",
            traceback=next((finding.traceback for finding in failed if finding.traceback), ""),
        )


class _Checker:
    def __init__(self, launch: Launch, settings: dict[str, Any]) -> None:
        self.launch, self.settings = launch, settings
        self.process: DetectorProcess = launch.start()
        self.rules: dict[str, Finding] = {}

    def findings(self) -> list[Finding]:
        with self.process.detector(self.settings, 0) as description:
            self.cures = _CURES | {_BATCH: batches.cure(description)}
            kinds = [True] if description.detector.needs_pairs else [False, True]
        cases = [(length, pairs) for pairs in kinds for length in (12, 24)]
        scores: dict[_Case, Floats] = {}
        failures: dict[_Case, DetectorFailure] = {}
        for case in cases:
            try:
                with self.fitted(*case) as (score, windows):
                    scores[case] = score(windows)
                    self.try_other_batches(score, windows, scores[case])
            except DetectorFailure as failure:
                failures[case] = failure
        # In a new process, or a generator made at import would seem to be seeded.
        self.process.close()
        for case in {pairs: (length, pairs) for length, pairs in reversed(scores)}.values():
            with self.trying(_SEED, "On a second run"), self.fitted(*case) as (score, windows):
                self.compare(_SEED, scores[case], score(windows))
        return [_finding(case, failures, list(scores)) for case in cases] + [*self.rules.values()]

    @contextmanager
    def fitted(self, length: int, pairs: bool) -> Iterator[tuple[_Score, Windows]]:
        if not self.process.alive:
            self.process = self.launch.start()
        with self.process.detector(self.settings, 0) as description:
            supervised = description.detector.track == "supervised"
            training, labels = sample(_TRAINING_WINDOWS, length, pairs, supervised, seed=0)
            self.process.fit(training, labels if supervised else None)
            windows, _ = sample(_SCORED_WINDOWS, length, pairs, anomalous=True, seed=1)
            yield lambda batch: self.process.score(batch)[0], windows

    def try_other_batches(self, score: _Score, windows: Windows, scores: Floats) -> None:
        others: list[tuple[str, str, Rows]] = [
            (_BATCH, "Given one window alone", [3]),
            (_BATCH, "Given fewer windows", slice(0, 10)),
            (_ORDER, "With the rows shuffled", np.random.default_rng(0).permutation(len(windows))),
        ]
        for rule, when, rows in others:
            if self.process.alive:
                with self.trying(rule, when):
                    self.compare(rule, scores[rows], score(windows[rows]))

    @contextmanager
    def trying(self, rule: str, when: str) -> Iterator[None]:
        self.rules.setdefault(rule, Finding(rule, True))
        try:
            yield
        except DetectorFailure as failure:
            if self.rules[rule].passed:
                self.rules[rule] = Finding(rule, False, f"{when}, {failure}", failure.traceback)

    def compare(self, rule: str, expected: Floats, found: Floats) -> None:
        if changed := batches.change(expected, found):
            raise DetectorFailure(f"{self.launch.target.name} {changed}. {self.cures[rule]}")


def _finding(case: _Case, failures: dict[_Case, DetectorFailure], working: list[_Case]) -> Finding:
    length, pairs = case
    name = f"finite (N, {length}) scores for {'pairs' if pairs else 'lone ships'}"
    if case not in failures:
        return Finding(name, True)
    hint = ""
    if any(pairs == other for _, other in working):
        hint = " It works at the other window length: take the length from windows.shape[1]."
    elif working and pairs:
        hint = " It works on lone ships. It must also score pairs, which have a windows.partner."
    elif working:
        hint = " It works on pairs. To run on pairs alone, give the class `needs_pairs = True`."
    return Finding(name, False, f"{failures[case]}{hint}", failures[case].traceback)
