"""From scores and labels to the figures of a row, with intervals over vessels.

The intervals come from the Bayesian bootstrap (Rubin, 1981).
A resample gives each vessel an exponential weight where the classic bootstrap gives a count. No
weight is zero, so no resample loses every anomaly of a small config. The weight is a hash of the
vessel's name, so it is the same for every entry, config and seed, and replicates form pairs.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from maritad_bench.errors import MaritadError
from maritad_bench.geo import Floats, Ints
from maritad_bench.harness import metrics
from maritad_bench.harness.datasets import LabelledSplit
from maritad_bench.harness.metrics import Pointwise, Ranking
from maritad_bench.harness.results import Metric, Replicates, ScoredSplit
from maritad_bench.release.attributes import Attributes
from maritad_bench.support.draws import Draws
from maritad_bench.windows import Texts

FALSE_ALARM_PERCENT = 1
# Few enough that the (thresholds, resamples) arrays stay in the processor's cache.
_RESAMPLES_AT_ONCE = 25


@dataclass(frozen=True, eq=False)
class Scored:
    """One split of one config, and the (N, T) scores of its windows."""

    split: LabelledSplit
    scores: Floats
    attributes: Attributes

    def counted(self) -> tuple[Ints, Floats]:
        """Labels and scores, each (N, scored hours)."""
        hours = self.attributes.scored(1)[0]
        return self.split.labels[:, hours], self.scores[:, hours]


def figures(
    scored: Mapping[ScoredSplit, Scored], split: ScoredSplit, resamples: int
) -> dict[str, Any]:
    """A row's status and figures. Those at a threshold need `validation` scored too."""
    try:
        return {"status": "ok"} | _figures(scored, split, resamples)
    except MaritadError as error:
        return {"status": "error", "message": str(error)}


def _figures(
    scored: Mapping[ScoredSplit, Scored], split: ScoredSplit, resamples: int
) -> dict[str, Any]:
    validation, best = scored.get("validation"), None
    if validation:
        with _naming("validation"):
            best = metrics.pointwise(*validation.counted()).best_threshold
    (labels, scores), vessels = scored[split].counted(), scored[split].split.vessels
    with _naming(split):
        found, drawn = bootstrap(labels, scores, vessels, best, resamples)
    row: dict[str, Any] = {
        name: getattr(found, name) for name in ("auroc", "auprc", "best_f1", "prevalence", "points")
    }
    if best is not None:
        row["f1"] = metrics.at_threshold(labels, scores, best).f1
    # An anomaly raises the scores of the hours beside it, and those are no false alarms.
    if validation and (unlabelled := np.asarray(~validation.split.labels.any(axis=1))).any():
        normal = validation.counted()[1]
        touched = np.broadcast_to(~unlabelled[:, None], normal.shape)
        strict = metrics.false_alarm_threshold(touched, normal, FALSE_ALARM_PERCENT)
        row["recall_at_1pct"] = metrics.at_threshold(labels, scores, strict).recall
        drawn["recall_at_1pct"] = resampled_recall(
            (scores[labels == 1][:, None], vessels[np.nonzero(labels)[0]]),
            (normal[unlabelled], validation.split.vessels[unlabelled]),
            FALSE_ALARM_PERCENT,
            resamples,
        )
    return row | {
        "intervals": {metric: interval(values) for metric, values in drawn.items()},
        "replicates": {metric: Replicates.of(values) for metric, values in drawn.items()},
    }


@contextmanager
def _naming(split: ScoredSplit) -> Iterator[None]:
    try:
        yield
    except MaritadError as error:
        raise MaritadError(f"The {split} split cannot be scored. {error}") from error


@lru_cache(maxsize=16)
def weights(vessels: tuple[str, ...], resamples: int) -> Floats:
    """(vessels, resamples), all above zero."""
    return 2.0**-60 - np.log1p(-Draws.of(0, vessels).uniforms("bootstrap", resamples))


def _grouped(vessels: Texts, resamples: int) -> tuple[Ints, Floats]:
    """Each window's vessel as a number, and the (vessels, resamples) weights."""
    names, groups = np.unique(vessels, return_inverse=True)
    return groups, weights(tuple(names.tolist()), resamples)


def bootstrap(
    labels: Ints, scores: Floats, vessels: Texts, threshold: float | None, resamples: int
) -> tuple[Pointwise, dict[Metric, Floats]]:
    """The metrics of (N, T) scores, and each under every resample. `f1` needs a `threshold`."""
    groups, weight = _grouped(vessels, resamples)
    ranking = Ranking(labels, scores, groups)
    blocks = []
    for start in range(0, resamples, _RESAMPLES_AT_ONCE):
        block = np.ascontiguousarray(weight[:, start : start + _RESAMPLES_AT_ONCE])
        auroc, auprc, f1 = ranking.weighted(block)
        blocks.append([auroc, auprc, f1.max(axis=0)])
    auroc, auprc, best_f1 = np.concatenate(blocks, axis=1)

    def total(hours: Ints) -> Floats:
        return np.einsum("v,vb->b", np.bincount(groups, hours.sum(axis=1)), weight)

    drawn: dict[Metric, Floats] = {"auroc": auroc, "auprc": auprc, "best_f1": best_f1}
    if threshold is not None:
        alarms = (scores >= threshold).astype(np.int8)
        drawn["f1"] = 2 * total(alarms * labels) / total(alarms + labels)
    return ranking.pointwise(), drawn


def resampled_recall(
    anomalous: tuple[Floats, Texts], normal: tuple[Floats, Texts], percent: float, resamples: int
) -> Floats:
    """(resamples,): the share of `anomalous` scores that at most `percent` of `normal` ones reach.

    Each side is its hours' scores, (N, T) or (N, 1), and their (N,) vessels. Both are resampled,
    because a few vessels hold most of the scores that set the threshold.
    """
    rising = np.unique(anomalous[0])

    def shares(scores: Floats, vessels: Texts) -> Iterator[Floats]:
        """(K, a block of resamples): the hours that first reach each of the K, highest first."""
        groups, weight = _grouped(vessels, resamples)
        first = len(rising) - np.searchsorted(rising, scores.ravel(), side="right")
        places = first, groups.repeat(scores.shape[1])
        counts = sparse.csr_array((np.ones(scores.size), places), (len(rising) + 1, len(weight)))
        weight = weight / (counts.sum(axis=0) @ weight)
        for block in np.array_split(weight, -(-resamples // _RESAMPLES_AT_ONCE), axis=1):
            yield (counts @ np.ascontiguousarray(block))[:-1]

    blocks = zip(shares(*anomalous), shares(*normal), strict=True)
    found = [np.einsum("kb,kb->b", a, n.cumsum(axis=0) <= percent / 100) for a, n in blocks]
    return np.concatenate(found).clip(0, 1)


def interval(replicates: Floats) -> tuple[float, float]:
    """The middle 95 %."""
    low, high = np.quantile(replicates, [0.025, 0.975])
    return round(float(low), 6), round(float(high), 6)
