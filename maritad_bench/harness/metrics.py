"""Point-wise metrics: every hour counts once, and nothing adjusts a prediction."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from maritad_bench.errors import MaritadError
from maritad_bench.geo import Bools, Floats, Ints

__all__ = ["AtThreshold", "Pointwise", "at_threshold", "false_alarm_threshold", "pointwise"]


@dataclass(frozen=True)
class Pointwise:
    """`auprc` is average precision. `best_f1` is an oracle: the labels chose `best_threshold`."""

    auroc: float
    auprc: float
    best_f1: float
    best_threshold: float
    prevalence: float
    points: int


@dataclass(frozen=True)
class AtThreshold:
    precision: float
    recall: float
    f1: float


def pointwise(labels: ArrayLike, scores: ArrayLike) -> Pointwise:
    """Labels of 0 and 1, and finite scores of the same shape. Equal scores share a rank."""
    return Ranking(labels, scores).pointwise()


def at_threshold(labels: ArrayLike, scores: ArrayLike, threshold: float) -> AtThreshold:
    """For an alarm at each hour whose score is at least `threshold`."""
    anomalous, values = _checked(labels, scores)
    alarms = values >= threshold
    hits, raised, wanted = int((alarms & anomalous).sum()), int(alarms.sum()), int(anomalous.sum())
    return AtThreshold(hits / max(raised, 1), hits / wanted, 2 * hits / (raised + wanted))


def false_alarm_threshold(labels: ArrayLike, scores: ArrayLike, percent: float = 1) -> float:
    """The lowest threshold that at most `percent` of the normal hours reach.

    Equal scores are flagged together or not at all, so a constant raises no alarm. For the
    threshold of `recall_at_1pct`, pass as labels the `(N, T)` mask of the windows that have one.
    """
    if not 0 <= percent < 100:
        raise MaritadError(f"percent must be from 0 to under 100; got {percent!r}.")
    anomalous, values = _checked(labels, scores)
    normal = values[~anomalous]
    unflagged = normal.size - int(normal.size * percent / 100)
    return math.nextafter(np.partition(normal, unflagged - 1)[unflagged - 1], math.inf)


class Ranking:
    """Scores reduced to counts by threshold and group, from which any weighting's metrics follow.

    The curves turn only at the K distinct scores of anomalous hours, so no other is a threshold.
    `groups` is (N,), numbered from 0, for labels of (N, T).
    """

    def __init__(self, labels: ArrayLike, scores: ArrayLike, groups: Ints | None = None) -> None:
        anomalous, values = _checked(labels, scores)
        group = np.zeros(values.size, int) if groups is None else groups.repeat(values.shape[1])
        anomalous, values = anomalous.ravel(), values.ravel()
        rising = np.unique(values[anomalous])
        self._thresholds = rising[::-1]
        reached = np.searchsorted(rising, values, side="right")
        # The first of the falling thresholds that each hour reaches; K for none.
        first = len(rising) - reached
        tied = values == rising[np.maximum(reached - 1, 0)]

        def counts(hours: Bools, rows: int) -> sparse.csr_array:
            places = first[hours], group[hours]
            return sparse.csr_array((np.ones(hours.sum()), places), (rows, group.max() + 1))

        self._anomalous = counts(anomalous, len(rising))
        self._normal = counts(~anomalous, len(rising) + 1)
        self._normal_tied = counts(~anomalous & tied, len(rising))
        self._points, self._prevalence = values.size, float(anomalous.mean())

    def pointwise(self) -> Pointwise:
        auroc, auprc, f1 = self.weighted(np.ones((self._normal.shape[1], 1)))
        best = int(f1[:, 0].argmax())
        return Pointwise(
            auroc=float(auroc[0]),
            auprc=float(auprc[0]),
            best_f1=float(f1[best, 0]),
            best_threshold=float(self._thresholds[best]),
            prevalence=self._prevalence,
            points=self._points,
        )

    def weighted(self, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """Weights (groups, B) -> AUROC (B,), AUPRC (B,), and F1 at each threshold (K, B)."""
        gained = self._anomalous @ weights
        hits = gained.cumsum(axis=0)
        normal = (self._normal @ weights).cumsum(axis=0)
        false_alarms, negatives, positives = normal[:-1], normal[-1], hits[-1]
        outranked_by = false_alarms - (self._normal_tied @ weights) / 2
        auroc = 1 - np.einsum("kb,kb->b", gained, outranked_by) / (positives * negatives)
        alarms = hits + false_alarms
        auprc = np.einsum("kb,kb->b", gained / positives, hits / alarms)
        return auroc.clip(0, 1), auprc.clip(0, 1), 2 * hits / (alarms + positives)


def _checked(labels: ArrayLike, scores: ArrayLike) -> tuple[Bools, Floats]:
    truth, values = np.asarray(labels), np.asarray(scores)
    if truth.shape != values.shape:
        raise MaritadError(
            f"The labels have shape {truth.shape} and the scores {values.shape}. Give one score "
            "for each label."
        )
    if values.dtype.kind not in "biuf" or not np.isfinite(values).all():
        raise MaritadError("Some scores are not finite numbers, and so have no rank.")
    anomalous = np.asarray(truth == 1)
    if not (anomalous | (truth == 0)).all():
        raise MaritadError("Labels must be 0 or 1. The order of the arguments is labels, scores.")
    if anomalous.all() or not anomalous.any():
        missing = "normal" if anomalous.any() else "anomalous"
        raise MaritadError(
            f"The labels hold one class only: no hour is {missing}, so the metrics are undefined. "
            "Use more windows, or another ratio."
        )
    return anomalous, values.astype(np.float64)
