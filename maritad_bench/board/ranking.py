"""Ranks by type and overall, with ties from the paired bootstrap."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import get_args

import numpy as np

from maritad_bench.board.roster import Board, Entrant
from maritad_bench.board.scores import Score, central_95, score_of
from maritad_bench.board.views import OFFICIAL, View
from maritad_bench.harness.results import Metric, Track

TRACKS: tuple[Track, ...] = get_args(Track)


@dataclass(frozen=True, eq=False)
class Place:
    """An entrant on one type. `tied` holds those that the bootstrap cannot tell from it."""

    rank: int
    score: Score
    tied: list[Entrant]
    tied_above: bool


@dataclass(frozen=True, eq=False)
class Standing:
    """`rank` and `mean_rank` are `None` for an entrant that does not cover every type."""

    entrant: Entrant
    places: dict[str, Place]
    mean_rank: float | None
    rank: int | None


def standings(board: Board, track: Track, view: View = OFFICIAL) -> list[Standing]:
    """One track, best first. Those without an overall rank follow, in the order of their own."""
    entrants = [entrant for entrant in board.ranked if entrant.track == track]
    types = view.configs_by_type(board.data.configs)
    places: dict[Entrant, dict[str, Place]] = {}
    for anomaly, configs in types.items():
        scores = {
            entrant: score
            for entrant in entrants
            if (score := score_of(entrant.result, configs, board.seeds, view.metric))
        }
        for entrant, place in _places(scores).items():
            places.setdefault(entrant, {})[anomaly] = place
    means = {entrant: fmean(each.rank for each in own.values()) for entrant, own in places.items()}
    overall = {
        entrant: mean for entrant, mean in means.items() if len(places[entrant]) == len(types)
    }
    ranks = dict(zip(overall, ranks_of(list(overall.values())), strict=True))
    order = sorted(places, key=lambda entrant: (entrant not in ranks, means[entrant], entrant.name))
    return [Standing(each, places[each], overall.get(each), ranks.get(each)) for each in order]


def chance_of(board: Board, configs: Sequence[str], metric: Metric = "auprc") -> float | None:
    """What a constant score gets. `None` until every one of these configs has a result."""
    prevalence = {
        row.config: row.prevalence
        for entrant in board.ranked or board.entrants
        for row in entrant.result.finished(configs)
        if row.prevalence is not None
    }
    if len(prevalence) < len(configs):
        return None
    if metric == "auroc":
        return 0.5
    return fmean(p if metric == "auprc" else 2 * p / (1 + p) for p in prevalence.values())


def ranks_of(values: Sequence[float]) -> list[int]:
    """The lowest is first, and equal values share a rank: 1, 2, 2, 4."""
    rounded = [round(value, 12) for value in values]
    return [1 + sum(other < value for other in rounded) for value in rounded]


def _places(scores: Mapping[Entrant, Score]) -> dict[Entrant, Place]:
    if not scores:
        return {}
    ranks = dict(zip(scores, ranks_of([-score.value for score in scores.values()]), strict=True))
    order = sorted(scores, key=lambda entrant: (ranks[entrant], entrant.name))
    replicates = np.stack([scores[entrant].replicates for entrant in order])
    better, worse = np.triu_indices(len(order), k=1)
    low, high = central_95(replicates[better] - replicates[worse])
    tied = np.zeros((len(order), len(order)), bool)
    tied[better, worse] = tied[worse, better] = (low <= 0) & (high >= 0)
    return {
        entrant: Place(
            ranks[entrant],
            scores[entrant],
            tied=[order[other] for other in np.flatnonzero(tied[index])],
            tied_above=index > 0 and bool(tied[index, index - 1]),
        )
        for index, entrant in enumerate(order)
    }
