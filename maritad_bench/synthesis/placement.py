"""From plausibility scores to labelled hours. Scores are (N, T); ties break by seeded draw."""

import numpy as np

from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.plausibility import scorer
from maritad_bench.support.draws import Draws


def ticks(scores: Floats) -> Ints:
    """Scores as whole ten-thousandths, so that sums and ties are exact."""
    return np.rint(scores.astype(np.float64) * 1e4).astype(np.int64)


def highest_hours(scores: Floats, k: Ints, draws: Draws) -> Bools:
    """(N, T): the K highest-scored hours."""
    order = np.argsort(-_untied(ticks(scores), draws), axis=1, kind="stable")
    return np.asarray(np.argsort(order, axis=1, kind="stable") < k[:, None])


def run_totals(scores: Floats, k: Ints) -> Ints:
    """(N, T): the score of the K hours from each start, or -1 where they do not fit."""
    return scorer.run_totals(ticks(scores), k)


def highest_run(scores: Floats, k: Ints, draws: Draws) -> Ints:
    """(N,): the first hour of the K consecutive ones with the highest total."""
    return np.asarray(_untied(run_totals(scores, k), draws).argmax(axis=1))


def highest_interior_hour(scores: Floats, draws: Draws) -> Ints:
    """(N,): the highest-scored hour that has a neighbour on each side."""
    return np.asarray(1 + _untied(ticks(scores[:, 1:-1]), draws).argmax(axis=1))


def _untied(whole: Ints, draws: Draws) -> Floats:
    return whole + draws.uniforms("ties", whole.shape[1]) / 2
