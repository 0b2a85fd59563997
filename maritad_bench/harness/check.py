"""Whether a detector keeps the contract: on made-up windows, and on the rows of a real split."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from maritad_bench import geo
from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.harness.isolation.process import DetectorProcess, Environment, Launch
from maritad_bench.harness.isolation.protocol import DetectorFailure
from maritad_bench.harness.isolation.running import Description, Runner
from maritad_bench.harness.locating import locate
from maritad_bench.harness.options import chosen_settings
from maritad_bench.harness.results import Limits
from maritad_bench.windows import Rows, Windows, rounded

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
# In float32, the order of a sum changes with the batch, and so do the last digits.
_TOLERANCE = 1e-4
# Real tracks hold harder sums than made-up ones do, and a run should not cry wolf.
_TOLERANCE_IN_A_RUN = 1e-3
_WINDOWS_SCORED_AGAIN = 37
# Under grading. Of 50 windows that lean on others, two are drawn 99 times in 100.
_SHARE_SCORED_AGAIN = 1 / 8


@dataclass(frozen=True)
class Verdict:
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
) -> list[Verdict]:
    """A verdict for each rule that could be tried. A detector that does not load is an error."""
    launch = Launch(locate(detector), limits or Limits(), environment or Environment())
    checker = _Checker(launch, chosen_settings(settings))
    try:
        return checker.verdicts()
    finally:
        checker.process.close()


def require(verdicts: Sequence[Verdict]) -> None:
    """Raise the error that names each check that failed, if any did."""
    failed = [verdict for verdict in verdicts if not verdict.passed]
    if failed:
        # One fault often fails several checks in the same words.
        messages = dict.fromkeys(verdict.message for verdict in failed)
        raise DetectorFailure(
            f"{len(failed)} of {len(verdicts)} checks failed. {' '.join(messages)}",
            traceback=next((verdict.traceback for verdict in failed if verdict.traceback), ""),
        )


class _Checker:
    def __init__(self, launch: Launch, settings: dict[str, Any]) -> None:
        self.launch, self.settings = launch, settings
        self.process: DetectorProcess = launch.start()
        self.rules: dict[str, Verdict] = {}

    def verdicts(self) -> list[Verdict]:
        with self.process.detector(self.settings, 0) as description:
            self.cures = _CURES | {_BATCH: _batch_cure(description)}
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
        return [_verdict(case, failures, list(scores)) for case in cases] + [*self.rules.values()]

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
        self.rules.setdefault(rule, Verdict(rule, True))
        try:
            yield
        except DetectorFailure as failure:
            if self.rules[rule].passed:
                self.rules[rule] = Verdict(rule, False, f"{when}, {failure}", failure.traceback)

    def compare(self, rule: str, expected: Floats, found: Floats) -> None:
        if changed := _change(expected, found):
            raise DetectorFailure(f"{self.launch.target.name} {changed}. {self.cures[rule]}")


def _verdict(case: _Case, failures: dict[_Case, DetectorFailure], working: list[_Case]) -> Verdict:
    length, pairs = case
    name = f"finite (N, {length}) scores for {'pairs' if pairs else 'lone ships'}"
    if case not in failures:
        return Verdict(name, True)
    hint = ""
    if any(pairs == other for _, other in working):
        hint = " It works at the other window length: take the length from windows.shape[1]."
    elif working and pairs:
        hint = " It works on lone ships. It must also score pairs, which have a windows.partner."
    elif working:
        hint = " It works on pairs. To run on pairs alone, give the class `needs_pairs = True`."
    return Verdict(name, False, f"{failures[case]}{hint}", failures[case].traceback)


def _differs(expected: Floats, found: Floats, tolerance: float) -> Bools:
    return ~np.isclose(found, expected, tolerance, tolerance * np.abs(expected).mean())


def _change(expected: Floats, found: Floats, tolerance: float = _TOLERANCE) -> str | None:
    """The largest change in words, if it is more than rounding."""
    if not _differs(expected, found, tolerance).any():
        return None
    worst = np.abs(found - expected).argmax()
    return f"changed a score from {expected.flat[worst]:.6g} to {found.flat[worst]:.6g}"


def _batch_cure(description: Description) -> str:
    if description.wraps_estimator:
        return (
            "The estimator's scores depend on the batch: it takes statistics from the rows that "
            "it is scoring, as PyOD's ECOD and COPOD do. Wrapping cannot change that. Choose one "
            "that scores a row from its fit alone, such as HBOS, IForest or KNN."
        )
    network = " Put a network in eval mode." * ("torch" in description.versions)
    return (
        "Its scores depend on the batch. Compute means, scales and thresholds in `fit`, not in "
        f"`score`, and draw no random numbers while scoring.{network}"
    )


def batch_warning(
    runner: Runner, description: Description, windows: Windows, scores: Floats
) -> str | None:
    """Score a few of the windows again, without the others."""
    few = slice(0, max(min(_WINDOWS_SCORED_AGAIN, len(windows) // 2), 1))
    try:
        again, _ = runner.score(windows[few])
    except DetectorFailure as failure:
        return f"Given only {few.stop} windows, to see if scores depend on the batch, {failure}"
    if changed := _change(scores[few], again, _TOLERANCE_IN_A_RUN):
        return (
            f"Given fewer windows, {description.detector.name} {changed}, so it would fail "
            f"`maritad check`, and its figures are not comparable. {_batch_cure(description)}"
        )
    return None


def require_rows_to_stand_alone(
    runner: Runner, name: str, windows: Windows, scores: Floats, hours: Bools
) -> None:
    """Score some windows again, without the others, in which their futures can be looked up.

    Only the (T,) `hours` that count are compared. On a warning, the others could drown the last.
    """
    count = max(_WINDOWS_SCORED_AGAIN, int(len(windows) * _SHARE_SCORED_AGAIN))
    count = max(min(count, len(windows) // 2), 1)
    # Not seeded, or a detector could know which windows to leave alone.
    rows = np.random.default_rng().permutation(len(windows))[:count]
    scores, again = scores[:, hours], runner.score(windows[rows])[0][:, hours]
    # From the median, so that no offset makes a change look like rounding.
    middle = np.median(scores)
    changed = _differs(scores[rows] - middle, again - middle, _TOLERANCE_IN_A_RUN).any(axis=1)
    # Rounding can tip a network's choice between two near equals, but seldom twice.
    if changed.sum() > 1:
        raise DetectorFailure(
            f"Its scores depend on the other rows of the split: given {count} of {len(windows)} "
            f"windows, {name} scored {changed.sum()} of them differently. Score each window from "
            "itself and the fit alone."
        )


def sample(
    count: int, length: int, pairs: bool, anomalous: bool, seed: int
) -> tuple[Windows, Ints]:
    """Windows and their (N, T) labels. As in real data, one ship is stopped, one sails dead
    straight and one turns through north. With `anomalous`, every fourth has three odd hours."""
    random = np.random.default_rng(seed)

    def wandering(low: float, high: float, step: float) -> Floats:
        steps = random.normal(0, step, (count, length))
        return random.uniform(low, high, (count, 1)) + steps.cumsum(axis=1)

    sog, cog = np.abs(wandering(8, 16, 0.3)), wandering(0, 360, 2)
    sog[:2], cog[:2], cog[2] = [[0], [12]], 0, np.linspace(-10, 10, length)
    from_middle = np.arange(length) - random.integers(1, length - 1, (count, 1))
    chosen = anomalous & (np.arange(count)[:, None] % 4 == 3)
    labels = chosen & (np.abs(from_middle) <= 1)
    start = geo.points(*random.uniform([-30, 108], [-18, 112], (count, 2)).T)[:, None]
    track = geo.shifted(start, geo.velocity_kn(sog, cog).cumsum(axis=1))
    if not pairs:
        track = geo.shifted(track, labels[..., None] * random.normal(0, 3, (count, length, 2)))
        return _ship(track, sog + 4 * labels, cog + 25 * labels), labels.astype(np.int8)
    bearing, closing_kn = random.uniform(0, 360, (count, 1)), random.uniform(2, 20, (count, 1))
    abeam_nm = np.where(chosen, 0.2, random.uniform(1, 6, (count, 1)))
    relative = geo.velocity_kn(closing_kn, bearing)
    apart = geo.velocity_kn(abeam_nm, bearing + 90) + relative * from_middle[..., None]
    velocity = geo.velocity_kn(sog, cog) + relative
    partner = _ship(geo.shifted(track, apart), geo.length(velocity), geo.course_degrees(velocity))
    return _ship(track, sog, cog).paired_with(partner), labels.astype(np.int8)


def _ship(track: geo.Points, sog: Floats, cog: Floats) -> Windows:
    return rounded(track[..., 0], track[..., 1], sog, cog)
