"""Looking for shortcuts: can a classifier find the labels in what should carry no signal?"""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields
from typing import TypeAlias

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import roc_auc_score
from threadpoolctl import threadpool_limits

from maritad_bench import geo
from maritad_bench.analysis import audit_features as features
from maritad_bench.analysis.census import LABELLED_SPLITS, originals
from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.plausibility.scorer import RandomScorer
from maritad_bench.release.building.inject import Injector
from maritad_bench.release.building.injected import injected_types
from maritad_bench.release.load import Release
from maritad_bench.release.manifest import Config
from maritad_bench.release.splits import GROUPS, vessel_groups
from maritad_bench.support.progress import progress, say
from maritad_bench.synthesis.kind import AnomalyType
from maritad_bench.windows import CleanWindows, Texts, Windows

_LEAST_ALLOWANCE = 0.03
# With n anomalous windows, an AUROC's standard error is at most about 0.3 / sqrt(n). An audit
# judges some 40 classifiers. At 3.5 errors each, it fails about 1 sound release in 100.
_NOISE = 3.5 * 0.3
_TRAINING_HOURS_PER_CLASS = 25_000
# The noise comes from the anomalies, which are far fewer.
_NORMAL_HOURS_PER_SPLIT = 30_000
# Each holds the features of a whole config.
_MOST_THREADS = 3
# Synthetic motion is never quite the real thing: one measure of a leg may reach an AUROC of 70.
_LIKENESS_ALLOWANCE = 0.2
# A circumstance of real events may reach an AUROC of 65, and sampling noise on top.
_CIRCUMSTANCE_ALLOWANCE = 0.15
_REAL_LEGS_PER_LEG, _FEWEST_REAL_LEGS, _LIKE_SPEED = 10, 200, 0.2


@dataclass(frozen=True)
class AuditFinding:
    """An AUROC beside `prior`: that of the hour of the window alone, or else of chance.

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
class AuditedRows:
    """One group of vessels: what is stored, and what it was made from.

    `place` is how far down its file each row is, from 0 to 1.
    """

    id: Texts
    windows: Windows
    clean: Windows
    labels: Bools
    place: Floats

    @classmethod
    def of(cls, ids: Texts, windows: Windows, clean: Windows, labels: Bools) -> "AuditedRows":
        return cls(ids, windows, clean, labels, np.arange(len(ids)) / len(ids))

    def __getitem__(self, rows: Bools) -> "AuditedRows":
        return AuditedRows(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def partner(self) -> Windows:
        assert self.windows.partner is not None
        return self.windows.partner


_Features: TypeAlias = Callable[[AuditedRows], Floats]


def audit(release: Release) -> list[AuditFinding]:
    """Audit every config of real labels, or of the release's highest ratio."""
    manifest, recipe = release.manifest, release.recipe
    clean = {length: release.clean(length) for length in manifest.clean}
    groups = vessel_groups(clean, recipe.vessel_seed)
    highest = [
        c for c in manifest.configs.values() if c.percent in (None, recipe.synthesis.percents[-1])
    ]

    def of_config(config: Config) -> list[AuditFinding]:
        # OpenMP's threads spin while they wait for each other, which on shared cores is for long.
        with threadpool_limits(1, "openmp"):
            return list(_audit_config(release, config, clean[config.length], groups[config.length]))

    findings: list[AuditFinding] = []
    threads = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS))
    with progress("Auditing", len(highest)) as advance, threads:
        for found in threads.map(of_config, highest):
            findings += found
            advance(1)
    return findings


def _audit_config(
    release: Release, config: Config, clean: CleanWindows, groups: Ints
) -> Iterator[AuditFinding]:
    if config.labels == "real":
        yield from _audit_real(release, config, clean)
    elif config.labels == "warnings":
        yield from audit_warnings(config, _stored(release, config, None, LABELLED_SPLITS))
    else:
        yield from _audit_injected(release, config, clean, groups)


def _audit_real(release: Release, config: Config, clean: CleanWindows) -> Iterator[AuditFinding]:
    """Real events go with place and reception to some degree, but those must not give them away."""
    splits = [release.split(config.name, name) for name in LABELLED_SPLITS[1:]]
    rows = clean[np.searchsorted(clean.id, np.concatenate([split.id for split in splits]))]
    labels = np.concatenate([split.labels for split in splits]) != 0
    circumstances = {
        "distance from land": geo.distance_to_land_nm(rows.windows.lat, rows.windows.lon),
        "gaps between reports": rows.extras["gap_minutes"][:, 1:-1],
        "place in the window": np.broadcast_to(np.arange(config.length), labels.shape),
    }
    for check, values in circumstances.items():
        auroc, error = _auroc_over_ships(values, labels, rows.vessel)
        allowance = _CIRCUMSTANCE_ALLOWANCE + 2 * error
        yield AuditFinding(check, config.name, max(auroc, 1 - auroc), 0.5, allowance)


def _auroc_over_ships(values: Floats, labels: Bools, vessels: Texts) -> tuple[float, float]:
    """The AUROC of (N, T) values, and its standard error over the ships that have labels."""
    normal = np.sort(values[~labels])
    below = [np.searchsorted(normal, values[labels], side) for side in ("left", "right")]
    beaten = np.mean(below, axis=0) / len(normal)
    ship = np.unique(vessels[np.nonzero(labels)[0]], return_inverse=True)[1]
    error = np.linalg.norm(np.bincount(ship, beaten - beaten.mean())) / len(beaten)
    return float(beaten.mean()), float(error)


def _audit_injected(
    release: Release, config: Config, clean: CleanWindows, groups: Ints
) -> Iterator[AuditFinding]:
    kind = injected_types(release.recipe)[config.anomaly]
    # Size 0 is the same at every size, so it stands beside the smallest.
    if not kind.paired and config.size_nm in (None, release.recipe.synthesis.sizes_nm[0]):
        yield probe("sham build", config.name, _sham(release, kind, clean, groups), _own_motion)
    # Where other types teach, `validation` is the first split that holds this one.
    splits = LABELLED_SPLITS[bool(kind.taught_by) :]
    parts = _stored(release, config, clean, splits)
    yield from audit_stored(config.name, parts)
    if not kind.paired:
        yield from audit_likeness(config.name, parts, kind.lifelike)


def audit_likeness(config: str, parts: list[AuditedRows], lifelike: bool) -> Iterator[AuditFinding]:
    """Compare the legs between two labelled reports with real legs of like speed.

    No type may differ from them in exact repeats, and a `lifelike` one not in smoothness either.
    An AUROC counts in either direction, since too smooth gives as much away as too rough.
    """
    inner = [part.labels[:, :-1] & part.labels[:, 1:] for part in parts]
    injected = np.concatenate(
        [features.legs(part.windows)[at] for part, at in zip(parts, inner, strict=True)]
    )
    if not len(injected):
        return
    real = np.concatenate([features.legs(p.clean).reshape(-1, injected.shape[1]) for p in parts])
    real, are_alike = _of_like_speed(real, injected[:, 0])
    if lifelike and not are_alike:
        say(f"Note: too few real ships sail as slowly as those of {config} to judge smoothness.")
    is_injected = np.arange(len(injected) + len(real)) < len(injected)
    anomalies = sum(int(at.any(axis=1).sum()) for at in inner)
    allowance = max(_LIKENESS_ALLOWANCE, _NOISE / anomalies**0.5)
    measures = np.concatenate([injected, real]).T[1:]
    for check, values in zip(features.LEG_MEASURES, measures, strict=True):
        if (always := check == "exact repeats") or lifelike:
            auroc = float(roc_auc_score(is_injected, values))
            judged = always or are_alike
            yield AuditFinding(
                check, config, max(auroc, 1 - auroc), 0.5, allowance if judged else None
            )


def _of_like_speed(legs: Floats, speeds_kn: Floats) -> tuple[Floats, bool]:
    """The legs nearest to each speed, and whether they are near enough and many enough."""
    # Speeds are rounded, and without noise every leg of one speed would get the same few.
    noise = np.random.default_rng(0)
    own, wanted = (kn + noise.uniform(0, 0.05, len(kn)) for kn in (legs[:, 0], speeds_kn))
    order = np.argsort(own)
    around = np.arange(_REAL_LEGS_PER_LEG) - _REAL_LEGS_PER_LEG // 2
    chosen = order.take(np.searchsorted(own[order], wanted)[:, None] + around, mode="clip")
    near = np.median(abs(own[chosen] / wanted[:, None] - 1)) <= _LIKE_SPEED
    return legs[chosen.ravel()], bool(near) and len(np.unique(chosen)) >= _FEWEST_REAL_LEGS


def audit_warnings(config: Config, parts: list[AuditedRows]) -> Iterator[AuditFinding]:
    """`parts` is the training vessels, then the held-out. Only the scored hours count."""
    checks: list[tuple[str, _Features, bool]] = [
        ("decimal digits", _digits, True),
        ("id and row order", _identity, True),
        ("own ship alone", lambda part: features.ship_alone(part.windows), True),
        # A ship that is about to pass near another is more often in a narrow lane.
        ("partner alone", _partner_alone, False),
        ("supervised ceiling", lambda part: features.everything(part.windows), False),
    ]
    for check, view, judged in checks:
        yield probe(check, config.name, parts, view, judged, lambda p: config.scored(len(p.id)))


def audit_stored(config: str, parts: list[AuditedRows]) -> Iterator[AuditFinding]:
    """The checks on what a config holds. `parts` is the vessels to train on, then the held-out."""
    yield probe("decimal digits", config, parts, _digits)
    yield probe("id and row order", config, parts, _identity)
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
    parts: list[AuditedRows],
    view: _Features,
    judged: bool = True,
    among: Callable[[AuditedRows], Bools] = lambda part: np.ones(part.labels.shape, bool),
) -> AuditFinding:
    """Train on the first part, with the hour as one more feature, and score the others."""

    def rows_of(part: AuditedRows, normal_hours: int) -> tuple[Floats, Bools]:
        """Every labelled hour, and the normal hours of a sample of the windows."""
        chosen = among(part)
        drawn = np.random.default_rng(0).random(len(chosen)) < normal_hours / chosen.sum()
        chosen = chosen & (part.labels | drawn[:, None])
        needed = np.asarray(chosen.any(axis=1))
        part, chosen = part[needed], chosen[needed]
        hour = np.nonzero(chosen)[1].astype(np.float32)
        return np.column_stack([view(part)[chosen], hour]), part.labels[chosen]

    train, known = rows_of(parts[0], 2 * _TRAINING_HOURS_PER_CLASS)
    held_out = [rows_of(part, _NORMAL_HOURS_PER_SPLIT) for part in parts[1:]]
    shuffled = np.random.default_rng(0).permutation(len(known))
    sample = np.concatenate(
        [shuffled[known[shuffled] == label][:_TRAINING_HOURS_PER_CLASS] for label in (True, False)]
    )
    # The last hour has no next leg, and scikit-learn refuses a column with no value at all.
    train[:, np.isnan(train[sample]).all(axis=0)] = 0
    model = HistGradientBoostingClassifier(
        learning_rate=0.2, max_iter=50, min_samples_leaf=50, early_stopping=False, random_state=0
    ).fit(train[sample], known[sample])
    rows, labels = (np.concatenate(each) for each in zip(*held_out, strict=True))
    hours = train[:, -1].astype(int)
    seen = np.bincount(hours, minlength=parts[0].labels.shape[1])
    by_hour = np.bincount(hours, known, len(seen)) / np.maximum(seen, 1)
    anomalies = sum(int(part.labels.any(axis=1).sum()) for part in parts[1:])
    return AuditFinding(
        check,
        config,
        auroc=float(roc_auc_score(labels, model.decision_function(rows))),
        prior=float(roc_auc_score(labels, by_hour[rows[:, -1].astype(int)])),
        allowance=max(_LEAST_ALLOWANCE, _NOISE / anomalies**0.5) if judged else None,
    )


def _digits(part: AuditedRows) -> Floats:
    return features.digits(part.windows)


def _identity(part: AuditedRows) -> Floats:
    return features.identity(part.id, part.place, part.labels.shape[1])


def _own_motion(part: AuditedRows) -> Floats:
    return features.motion(part.windows)


def _partner_alone(part: AuditedRows) -> Floats:
    return features.ship_alone(part.partner)


def _passing_hours(part: AuditedRows) -> Bools:
    """(N, T): the three hours around each pair's least range, and any that has a label."""
    nearest = geo.distance_nm(part.windows.position, part.partner.position).argmin(axis=1)
    return np.asarray((abs(np.arange(part.labels.shape[1]) - nearest[:, None]) <= 1) | part.labels)


def _sham(
    release: Release, kind: AnomalyType, clean: CleanWindows, groups: Ints
) -> list[AuditedRows]:
    """Each group of vessels, with anomalies that are placed at random and change nothing."""
    recipe, windows = release.recipe, clean.windows
    injector = Injector(clean, groups, recipe.synthesis, recipe.seed, release.land, sham=True)
    sham = injector.inject(injector.candidates(kind), RandomScorer())[None]
    altered, labels = windows.replaced(sham.rows, sham.windows), np.zeros(windows.shape, bool)
    labels[sham.rows] = sham.labels
    in_group = [groups == group for group in range(len(GROUPS))]
    return [AuditedRows.of(clean.id[at], altered[at], windows[at], labels[at]) for at in in_group]


def _stored(
    release: Release, config: Config, clean: CleanWindows | None, names: Sequence[str]
) -> list[AuditedRows]:
    """`clean` is None where nothing was altered."""
    splits = [release.split(config.name, name) for name in names]
    return [
        AuditedRows.of(
            s.id, s.windows, s.windows if clean is None else originals(clean, s.id), s.labels != 0
        )
        for s in splits
    ]
