"""The built-in detectors that a board ranks, under their default settings."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from maritad_bench.board.roster import Board, board_of, read_results
from maritad_bench.board.scores import Score, score_of
from maritad_bench.board.selection import configs_by_type
from maritad_bench.harness.results import Metric, Result


@dataclass(frozen=True)
class Baselines:
    board: Board
    results: dict[str, Result]

    @property
    def types(self) -> dict[str, list[str]]:
        return configs_by_type(self.board.data)

    def score(self, name: str, configs: Sequence[str], metric: Metric = "auprc") -> Score | None:
        if name not in self.results:
            return None
        return score_of(self.results[name], configs, self.board.seeds, metric)


def read_baselines(folder: Path) -> Baselines | None:
    """`None` while the folder holds no complete result of a baseline."""
    if not (files := read_results(folder)):
        return None
    board = board_of(files)
    results = {
        each.result.detector.name: each.result
        for each in board.ranked
        if each.result.detector.builtin and not each.result.detector.settings
    }
    return Baselines(board, results) if results else None
