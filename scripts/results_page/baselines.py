"""The built-in detectors that a board ranks, under their default settings."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from maritad_bench.board import captions
from maritad_bench.board.entrants import Board, read_board
from maritad_bench.board.ranking import chance_of
from maritad_bench.board.scores import Score, score_of, skill_of
from maritad_bench.errors import MaritadError
from maritad_bench.harness.results import Metric, Result


@dataclass(frozen=True)
class Baselines:
    board: Board
    results: dict[str, Result]

    @property
    def types(self) -> dict[str, list[str]]:
        return self.board.data.configs_by_anomaly()

    @property
    def wording(self) -> dict[str, captions.Wording]:
        return captions.types(self.board.data)

    def score(self, name: str, configs: Sequence[str], metric: Metric = "auprc") -> Score | None:
        if name not in self.results:
            return None
        return score_of(self.results[name], configs, self.board.seeds, metric)

    def need(self, name: str, configs: Sequence[str], metric: Metric = "auprc") -> Score:
        return self.best([name], configs, metric)

    def best(self, names: Sequence[str], configs: Sequence[str], metric: Metric = "auprc") -> Score:
        scores = [score for name in names if (score := self.score(name, configs, metric))]
        if not scores:
            raise MaritadError(
                f"The docs quote {' or '.join(names)} on {self.board.data.name}, and there is no "
                "complete result of it under its default settings."
            )
        return max(scores, key=lambda score: score.value)

    def skill(self, name: str) -> Score | None:
        if name not in self.results:
            return None
        return skill_of(self.results[name], self.board.data.configs, self.board.seeds)

    def chance(self, configs: Sequence[str]) -> float:
        return chance_of(self.board, configs) or 0.0


def read_baselines(folder: Path) -> Baselines:
    board = read_board(folder)
    results = {
        each.result.detector.name: each.result
        for each in board.ranked
        if each.result.detector.builtin and not each.result.detector.settings
    }
    return Baselines(board, results)
