"""Ranks by type and by skill, with ties from the paired bootstrap."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np

from maritad_bench.board.entrants import Board, Entrant
from maritad_bench.board.scores import Score, central_95, chance_on, score_of, skill_of
from maritad_bench.harness.results import Data, Metric, Track

TRACKS: tuple[Track, ...] = get_args(Track)
Verdict: TypeAlias = Literal["at chance", "below chance"]
# Replicates are stored to six decimals.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Selection:
    """`None` takes every window length, or every ratio. The default is the official ranking's."""

    length: int | None = None
    percent: int | None = None
    metric: Metric = "auprc"

    def configs(self, data: Data) -> list[str]:
        return [
            config
            for config in data.configs
            if self.length in (None, data.attributes[config].length)
            and self.percent in (None, data.attributes[config].percent)
        ]

    def types(self, data: Data) -> dict[str, list[str]]:
        return data.configs_by_anomaly(self.configs(data))


OFFICIAL = Selection()


@dataclass(frozen=True, eq=False)
class Place:
    """An entrant on one type, or overall. `tied` holds those that cannot be told from it.

    One that does not beat chance has a `verdict`, the last rank and no ties.
    """

    rank: int
    score: Score
    tied: list[Entrant]
    tied_above: bool
    verdict: Verdict | None = None


@dataclass(frozen=True, eq=False)
class Standing:
    """`overall` is its place by skill, and `None` if it does not cover every type."""

    entrant: Entrant
    places: dict[str, Place]
    overall: Place | None


def standings(board: Board, track: Track, selection: Selection = OFFICIAL) -> list[Standing]:
    """One track, best first. Those that cover only some types follow, by their skill on those."""
    skills, whole = {}, {}
    configs = selection.configs(board.data)
    for entrant in board.ranked:
        own = [each for each in entrant.result.applicable_configs if each in configs]
        if entrant.track == track and (skill := skill_of(entrant.result, own, board.seeds)):
            skills[entrant] = skill
            if len(own) == len(configs):
                whole[entrant] = skill
    places: dict[Entrant, dict[str, Place]] = {entrant: {} for entrant in skills}
    for anomaly, own in selection.types(board.data).items():
        scores = {
            entrant: score
            for entrant in skills
            if (score := score_of(entrant.result, own, board.seeds, selection.metric))
        }
        for entrant, place in _against(chance_of(board, own, selection.metric), scores).items():
            places[entrant][anomaly] = place
    overall = _places(whole)
    partial = _places({entrant: skills[entrant] for entrant in skills if entrant not in whole})
    return [Standing(each, places[each], overall.get(each)) for each in (*overall, *partial)]


def chance_of(board: Board, configs: Sequence[str], metric: Metric = "auprc") -> float | None:
    """What a score that knows nothing gets. `None` until each of these configs has a result."""
    entrants = board.ranked or board.entrants
    rows = {row.config: row for each in entrants for row in each.result.finished(configs)}
    return chance_on(rows.values(), metric) if len(rows) == len(configs) else None


def ranks_of(values: Sequence[float]) -> list[int]:
    """The lowest is first, and equal values share a rank: 1, 2, 2, 4."""
    rounded = [round(value, 12) for value in values]
    return [1 + sum(other < value for other in rounded) for value in rounded]


def _against(chance: float | None, scores: Mapping[Entrant, Score]) -> dict[Entrant, Place]:
    """Only those that beat chance are put in order: among the rest, an order would be noise."""
    verdicts = {entrant: _verdict(score, chance) for entrant, score in scores.items()}
    places = _places({entrant: scores[entrant] for entrant in scores if not verdicts[entrant]})
    return places | {
        entrant: Place(len(places) + 1, scores[entrant], [], False, verdict)
        for entrant, verdict in verdicts.items()
        if verdict
    }


def _verdict(score: Score, chance: float | None) -> Verdict | None:
    low, high = score.interval
    if chance is None or min(low, score.value) > chance + _ROUNDING:
        return None
    return "below chance" if max(high, score.value) < chance - _ROUNDING else "at chance"


def _places(scores: Mapping[Entrant, Score]) -> dict[Entrant, Place]:
    """Best first."""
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
