"""The Bayesian bootstrap (Rubin, 1981) over vessels.

A resample gives each vessel an exponential weight where the classic bootstrap gives a count. No
weight is zero, so no resample loses every anomaly of a small config. The weight is a hash of the
vessel's name, so it is the same for every entry, config and seed, and replicates form pairs.
"""

from functools import lru_cache

import numpy as np

from maritad_bench.geo import Floats, Ints
from maritad_bench.harness.metrics import Pointwise, Ranking, Thresholds
from maritad_bench.harness.results import Metric
from maritad_bench.support.draws import Draws
from maritad_bench.windows import Texts

# Few enough that the (thresholds, resamples) arrays stay in the processor's cache.
_RESAMPLES_AT_ONCE = 25


@lru_cache(maxsize=2)
def weights(vessels: tuple[str, ...], resamples: int) -> Floats:
    """(vessels, resamples), all above zero."""
    return 2.0**-60 - np.log1p(-Draws.of(0, vessels).uniforms("bootstrap", resamples))


def bootstrap(
    labels: Ints, scores: Floats, vessels: Texts, thresholds: Thresholds | None, resamples: int
) -> tuple[Pointwise, dict[Metric, Floats]]:
    """The metrics of (N, T) scores, and each under every resample."""
    names, groups = np.unique(vessels, return_inverse=True)
    weight = weights(tuple(names.tolist()), resamples)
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
    if thresholds:
        alarms = (scores >= thresholds.best_f1).astype(np.int8)
        drawn["f1"] = 2 * total(alarms * labels) / total(alarms + labels)
        hits = labels * (scores >= thresholds.few_false_alarms)
        drawn["recall_at_1pct"] = total(hits) / total(labels)
    return ranking.pointwise(), drawn


def interval(replicates: Floats) -> tuple[float, float]:
    """The middle 95 %."""
    low, high = np.quantile(replicates, [0.025, 0.975])
    return round(float(low), 6), round(float(high), 6)
