"""Looking for shortcuts: can a classifier find the labels in what should carry no signal?"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import roc_auc_score

from maritad_bench import geo
from maritad_bench.analysis import audit_features as features
from maritad_bench.analysis.census import LABELLED_SPLITS, originals
from maritad_bench.geo import Bools, Floats
from maritad_bench.plausibility.uniform import RandomScorer
from maritad_bench.release.inject import Injector
from maritad_bench.release.load import Release
from maritad_bench.release.manifest import Config
from maritad_bench.release.splits import GROUPS, vessel_groups
from maritad_bench.support.progress import progress
from maritad_bench.windows import CleanWindows, Texts, Windows

_LEAST_ALLOWANCE = 0.03
# With n anomalous windows, an AUROC's standard error is at most about 0.29 / sqrt(n).
_NOISE = 0.8
_TRAINING_HOURS_PER_CLASS = 25_000
_NO_CHANGE = {"theta_position": 0.0, "theta_speed": 0.0, "theta_course": 0.0}


@dataclass(frozen=True)
class Finding:
    """A classifier's AUROC beside `prior`, that of the hour of the window alone.

    `allowance` is how far it may exceed the prior, or None for a figure that is only reported.
    """

    check: str
    config: str
    auroc: float
    prior: float
    allowance: float | None

    @property
    def passed(self) -> bool:
        return self.allowance is None or self.auroc - self.prior <= self.allowance


@dataclass(frozen=True, eq=False)
class Labelled:
    """One group of vessels: what is stored, and what it was made from."""

    id: Texts
    windows: Windows
    clean: Windows
    labels: Bools

    @property
    def partner(self) -> Windows:
        assert self.windows.partner is not None
        return self.windows.partner


_Features: TypeAlias = Callable[[Labelled], Floats]


def audit(release: Release) -> list[Finding]:
    """Audit each type and window length at the release's highest ratio."""
    manifest, recipe = release.manifest, release.recipe
    clean = {length: release.clean(length) for length in manifest.clean}
    groups = vessel_groups(clean, recipe.vessel_seed)
    highest = [c for c in manifest.configs.values() if c.percent == recipe.synthesis.percents[-1]]
    no_change = recipe.synthesis.model_copy(update=_NO_CHANGE)
    findings: list[Finding] = []
    with progress("Auditing", len(highest)) as advance:
        for config in highest:
            windows, group = clean[config.length], groups[config.length]
            if config.anomaly != "a3":
                injector = Injector(windows, group, no_change, recipe.seed)
                sham = injector.inject(config.anomaly, RandomScorer())
                parts = [
                    Labelled(windows.id[at], sham.altered[at], sham.normal[at], sham.labels[at])
                    for at in (group == index for index in range(len(GROUPS)))
                ]
                findings.append(
                    probe("sham build", config.name, parts, lambda p: features.motion(p.windows))
                )
            findings += audit_stored(config.name, _stored(release, config, windows))
            advance(1)
    return findings


def audit_stored(config: str, parts: list[Labelled]) -> Iterator[Finding]:
    """The checks on what a config holds. `parts` is the training vessels, then the held-out."""
    yield probe("decimal digits", config, parts, lambda p: features.digits(p.windows))
    yield probe(
        "id and row order", config, parts, lambda p: features.identity(p.id, p.labels.shape[1])
    )
    if parts[0].windows.partner is not None:
        yield probe("partner's motion", config, parts, lambda p: features.steering(p.partner))
        # Any partner, safe or not, is in the shipping lanes when it passes and off them later.
        # Its position thus hints at when it passes, and must say nothing of how near.
        yield probe("partner as it passes", config, parts, _partner_alone, among=_passing_hours)
        yield probe("partner's position", config, parts, _partner_alone, judged=False)
    yield probe("placement alone", config, parts, lambda p: features.motion(p.clean), judged=False)
    yield probe(
        "supervised ceiling", config, parts, lambda p: features.everything(p.windows), judged=False
    )


def probe(
    check: str,
    config: str,
    parts: list[Labelled],
    view: _Features,
    judged: bool = True,
    among: Callable[[Labelled], Bools] = lambda part: np.ones(part.labels.shape, bool),
) -> Finding:
    """Train on the first part, with the hour as one more feature, and score the others."""

    def rows_of(part: Labelled) -> tuple[Floats, Bools]:
        chosen = among(part)
        hour = np.nonzero(chosen)[1].astype(np.float32)
        return np.column_stack([view(part)[chosen], hour]), part.labels[chosen]

    (train, known), *held_out = map(rows_of, parts)
    shuffled = np.random.default_rng(0).permutation(len(known))
    sample = np.concatenate(
        [shuffled[known[shuffled] == label][:_TRAINING_HOURS_PER_CLASS] for label in (True, False)]
    )
    model = HistGradientBoostingClassifier(
        learning_rate=0.2, max_iter=50, min_samples_leaf=50, early_stopping=False, random_state=0
    ).fit(train[sample], known[sample])
    rows, labels = (np.concatenate(each) for each in zip(*held_out, strict=True))
    hours = train[:, -1].astype(int)
    seen = np.bincount(hours, minlength=parts[0].labels.shape[1])
    by_hour = np.bincount(hours, known, len(seen)) / np.maximum(seen, 1)
    anomalies = sum(int(part.labels.any(axis=1).sum()) for part in parts[1:])
    return Finding(
        check,
        config,
        auroc=float(roc_auc_score(labels, model.decision_function(rows))),
        prior=float(roc_auc_score(labels, by_hour[rows[:, -1].astype(int)])),
        allowance=max(_LEAST_ALLOWANCE, _NOISE / anomalies**0.5) if judged else None,
    )


def _partner_alone(part: Labelled) -> Floats:
    return features.ship_alone(part.partner)


def _passing_hours(part: Labelled) -> Bools:
    """(N, T): the three hours around each pair's least range, and any that has a label."""
    nearest = geo.distance_nm(part.windows.position, part.partner.position).argmin(axis=1)
    return np.asarray((abs(np.arange(part.labels.shape[1]) - nearest[:, None]) <= 1) | part.labels)


def _stored(release: Release, config: Config, clean: CleanWindows) -> list[Labelled]:
    splits = [release.split(config.name, name) for name in LABELLED_SPLITS]
    return [Labelled(s.id, s.windows, originals(clean, s.id), s.labels != 0) for s in splits]
