"""The paper's checks of a scorer: its profiles, whether it repeats itself, and who agrees."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from itertools import combinations, count
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from maritad_bench.errors import MaritadError, invalid, unknown_name
from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.plausibility.choose import open_scorer
from maritad_bench.plausibility.llm import AskingScorer, open_backend
from maritad_bench.plausibility.scorer import (
    HILL,
    PEAKS,
    PROFILES,
    Profile,
    Scorer,
    ScoreRequest,
    normalised,
)
from maritad_bench.plausibility.settings import LLM_SCORERS, SCORERS, ScorerSettings
from maritad_bench.release.load import Release
from maritad_bench.release.recipe import built_in_recipes, load_recipe
from maritad_bench.support.draws import Draws
from maritad_bench.support.progress import say
from maritad_bench.synthesis import limits, placement
from maritad_bench.synthesis.kind import AnomalyType
from maritad_bench.synthesis.table import TYPES
from maritad_bench.windows import CleanWindows

FORMAT = "maritad-scorer-study"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class StudyPlan:
    """The defaults are the paper's. `length` None is the release's shortest."""

    windows: int = 1000
    length: int | None = None
    repeats: int = 100
    temperatures: tuple[float, ...] = (0.2, 0.3, 0.4)
    seed: int = 0


@dataclass(frozen=True, eq=False)
class Repeats:
    """One window asked again and again. `chosen` is (T,): each hour's share of usable replies."""

    anomaly: Profile
    temperature: float | None
    usable: int
    chosen: Floats
    jaccard: float | None


@dataclass(frozen=True, eq=False)
class Findings:
    """One scorer. `scores` are raw, (N, T), with NaN for a reply that cannot be used."""

    description: dict[str, Any]
    scores: dict[Profile, Floats]
    constant: dict[Profile, int]
    invalid: dict[Profile, int]
    repeats: list[Repeats]


@dataclass(frozen=True, eq=False)
class Study:
    release: Release
    plan: StudyPlan
    sample: dict[Profile, ScoreRequest]
    findings: dict[str, Findings]

    def replies(self) -> list[dict[str, Any]]:
        return [
            {
                "scorer": name,
                "anomaly": anomaly,
                "replies": len(scores),
                "constant": found.constant[anomaly] / len(scores),
                "invalid": found.invalid[anomaly] / len(scores),
            }
            for name, found in self.findings.items()
            for anomaly, scores in found.scores.items()
        ]

    def repeatability(self) -> list[dict[str, Any]]:
        return [
            {
                "scorer": name,
                "anomaly": row.anomaly,
                "temperature": row.temperature,
                "usable": row.usable,
                "jaccard": row.jaccard,
                "chosen": row.chosen.tolist() if row.usable else None,
            }
            for name, found in self.findings.items()
            for row in found.repeats
        ]

    def agreements(self) -> list[dict[str, Any]]:
        return [
            {"first": first, "second": second, "anomaly": anomaly}
            | agreement(one.scores[anomaly], other.scores[anomaly], request.k, _draws(request))
            for (first, one), (second, other) in combinations(self.findings.items(), 2)
            for anomaly, request in self.sample.items()
        ]

    def summary(self) -> dict[str, Any]:
        """As JSON."""
        manifest = self.release.manifest
        return {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "release": manifest.model_dump(include={"name", "fingerprint", "simulated"}),
            "plan": vars(self.plan),
            "scorers": {name: found.description for name, found in self.findings.items()},
            "replies": self.replies(),
            "repeatability": self.repeatability(),
            "agreement": self.agreements(),
        }


def named_scorers(names: list[str], models: list[str]) -> dict[str, ScorerSettings]:
    """By label. A name is a scorer's or a recipe's, and each LLM is taken with each model."""
    known = [*SCORERS, *built_in_recipes()]
    scorers: dict[str, ScorerSettings] = {}
    for name in names:
        if name not in known and not Path(name).suffix and not Path(name).exists():
            raise unknown_name("scorer or recipe", name, known)
        base = ScorerSettings() if name in SCORERS else load_recipe(name).scorer
        kind = name if name in SCORERS else base.name
        for model in models if models and kind in LLM_SCORERS else [None]:
            try:
                settings = ScorerSettings.model_validate(base.overridden(kind, model))
            except ValidationError as error:
                raise invalid(f"--scorer {name}", error) from error
            label = stem = f"{kind} {settings.model}" if settings.is_llm else kind
            numbers = count(2)
            while label in scorers:
                label = f"{stem} ({next(numbers)})"
            scorers[label] = settings
    if models and not any(settings.is_llm for settings in scorers.values()):
        raise MaritadError("--model is for an LLM. Add --scorer vllm or --scorer server.")
    return scorers


def run_study(
    release: Release, scorers: dict[str, ScorerSettings], plan: StudyPlan, store: Path
) -> Study:
    """Every scorer gets the same windows. An LLM's replies are kept in the folder `store`."""
    lengths = sorted(release.manifest.clean)
    length = plan.length or lengths[0]
    if length not in lengths:
        raise MaritadError(f"{release.location} has windows of length {lengths}, not {length}.")
    clean = release.clean(length)
    clean = clean[limits.can_take_anomaly(clean.windows, release.land)]
    if len(clean) < plan.windows:
        say(f"Only {len(clean):,} windows can take an anomaly: the study uses them all.")
    drawn = np.argsort(Draws.of(plan.seed, clean.id).uniform("scorer study"), kind="stable")
    rows = drawn[: plan.windows]
    turns = np.arange(len(rows)) % 3
    sample = _requests(clean[np.sort(rows)], turns, plan.seed)
    findings = {
        name: _examine(settings, sample, clean[rows[:1]], plan, store)
        for name, settings in scorers.items()
    }
    return Study(release, replace(plan, windows=len(rows), length=length), sample, findings)


def chosen_hours(anomaly: Profile, scores: Floats, k: Ints, draws: Draws) -> Bools:
    """(N, T): the hours that a build would label, given these usable scores."""
    scores, hours = normalised(scores), np.arange(scores.shape[1])
    if anomaly == PEAKS:
        return placement.highest_hours(scores, k, draws)
    if anomaly == HILL:
        start = placement.highest_run(scores, k, draws)[:, None]
        return np.asarray((hours >= start) & (hours < start + k[:, None]))
    return np.asarray(abs(hours - placement.highest_interior_hour(scores, draws)[:, None]) <= 1)


def agreement(first: Floats, second: Floats, k: Ints, draws: Draws) -> dict[str, Any]:
    """Over the windows that both scored: Pearson's r of all raw scores, and the mean Jaccard
    index of each window's K highest hours."""
    both = _usable(first) & _usable(second)
    if not both.any():
        return {"windows": 0, "pearson": None, "jaccard": None}
    first, second = first[both], second[both]
    one, other = (
        placement.highest_hours(normalised(scores), k[both], draws[both])
        for scores in (first, second)
    )
    return {
        "windows": int(both.sum()),
        "pearson": float(np.corrcoef(first.ravel(), second.ravel())[0, 1]),
        "jaccard": float(((one & other).sum(axis=1) / (one | other).sum(axis=1)).mean()),
    }


def jaccard_among(chosen: Bools) -> float | None:
    """The mean Jaccard index over every pair of rows. (R, T)."""
    if len(chosen) < 2:
        return None
    shared = chosen.astype(np.int64) @ chosen.T
    sizes = chosen.sum(axis=1)
    jaccard = shared / (sizes[:, None] + sizes - shared)
    return float(jaccard[np.triu_indices(len(chosen), 1)].mean())


def _examine(
    settings: ScorerSettings,
    sample: dict[Profile, ScoreRequest],
    window: CleanWindows,
    plan: StudyPlan,
    store: Path,
) -> Findings:
    own = settings.temperature if settings.is_llm else None
    tried: list[float | None] = [*sorted(set(plan.temperatures))] if settings.is_llm else [None]
    again = {each: _repeated(window, each, plan) for each in tried}
    asked = {each: [*again[each].values()] for each in tried}
    asked[own] = [*sample.values(), *asked.get(own, [])]
    scores, constant, faulty = {}, {}, {}
    with _at_temperatures(settings, list(asked), store) as scorers:
        for temperature, requests in asked.items():
            if temperature is not None:
                say(f"At temperature {temperature:g}:")
            scorers[temperature].expect(requests)
        scorer = scorers[own]
        for anomaly, request in sample.items():
            before = _constant_replies(scorer)
            scores[anomaly] = raw = scorer.score(request)
            # An LLM scorer counts its constant replies and hands back NaN; another hands them back.
            flat = int((raw.min(axis=1) == raw.max(axis=1)).sum())
            constant[anomaly] = _constant_replies(scorer) - before + flat
            faulty[anomaly] = int((~_usable(raw)).sum()) - constant[anomaly]
        description = scorer.describe()
        repeats = [
            _repeats(scorers[temperature], again[temperature][anomaly], temperature)
            for anomaly in PROFILES
            for temperature in tried
        ]
    return Findings(description, scores, constant, faulty, repeats)


@contextmanager
def _at_temperatures(
    settings: ScorerSettings, temperatures: list[float | None], store: Path
) -> Iterator[dict[float | None, Scorer]]:
    """An LLM's scorers share one engine. They never retry or give up: faults are the findings."""
    with ExitStack() as stack:
        if not settings.is_llm:
            yield {None: stack.enter_context(closing(open_scorer(settings, store=store)))}
            return
        backend = stack.enter_context(closing(open_backend(settings)))
        scorers: dict[float | None, Scorer] = {}
        for temperature in temperatures:
            changes = {"temperature": temperature, "attempts": 1, "max_passed_over": 1}
            scorer = AskingScorer(settings.model_copy(update=changes), backend, store)
            scorers[temperature] = stack.enter_context(closing(scorer))
        yield scorers


def _repeated(
    window: CleanWindows, temperature: float | None, plan: StudyPlan
) -> dict[Profile, ScoreRequest]:
    """Under other ids a window keeps its prompt and gets other seeds. Seeds that were shared
    between temperatures would make them look more alike than they are."""
    ids = [f"{window.id[0]}/{temperature}/{repeat}" for repeat in range(plan.repeats)]
    copies = replace(window[[0] * plan.repeats], id=np.array(ids))
    return _requests(copies, np.zeros(plan.repeats, np.int64), plan.seed)


def _repeats(scorer: Scorer, request: ScoreRequest, temperature: float | None) -> Repeats:
    scores = scorer.score(request)
    usable = _usable(scores)
    if not usable.any():
        return Repeats(request.anomaly, temperature, 0, np.full(scores.shape[1], np.nan), None)
    draws = _draws(request)[usable]
    chosen = chosen_hours(request.anomaly, scores[usable], request.k[usable], draws)
    shares = chosen.mean(axis=0)
    return Repeats(request.anomaly, temperature, len(chosen), shares, jaccard_among(chosen))


def _requests(clean: CleanWindows, turns: Ints, seed: int) -> dict[Profile, ScoreRequest]:
    """Each profile, with the K of the paper's type that it places. `turns` is (N,): 0, 1 or 2."""
    placements = {
        kind.placement.profile: kind.placement
        for kind in TYPES.values()
        if isinstance(kind, AnomalyType) and kind.from_paper
    }
    length = clean.windows.shape[1]
    return {
        profile: ScoreRequest(profile, clean, np.array(placements[profile].k(length))[turns], seed)
        for profile in PROFILES
    }


def _constant_replies(scorer: Scorer) -> int:
    return int(scorer.describe().get("faults", {}).get("constant", 0))


def _usable(scores: Floats) -> Bools:
    return np.asarray(np.isfinite(normalised(scores)).all(axis=1))


def _draws(request: ScoreRequest) -> Draws:
    return Draws.of(request.seed, request.clean.id)
