"""The Bayesian bootstrap (Rubin, 1981) over vessels.

A resample gives each vessel an exponential weight where the classic bootstrap gives a count. No
weight is zero, so no resample loses every anomaly of a small config. The weight is a hash of the
vessel's name, so it is the same for every entry, config and seed, and replicates form pairs.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy import sparse

from maritad_bench.geo import Floats, Ints
from maritad_bench.harness.metrics import Pointwise, Ranking
from maritad_bench.harness.results import Metric
from maritad_bench.support.draws import Draws
from maritad_bench.windows import Texts

# Few enough that the (thresholds, resamples) arrays stay in the processor's cache.
_RESAMPLES_AT_ONCE = 25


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
