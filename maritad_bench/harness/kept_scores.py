"""`--keep-scores`: one file with the scores of every finished row of a result."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from maritad_bench.errors import MaritadError
from maritad_bench.geo import Floats
from maritad_bench.harness import metrics, score_files
from maritad_bench.harness.datasets import Dataset, scored_splits
from maritad_bench.harness.measuring import Scored
from maritad_bench.harness.results import Result, Row, ScoredSplit

# A config and a seed.
_Key: TypeAlias = tuple[str, int]


class KeptScores:
    """A resumed run takes over the scores that the file has of its finished rows."""

    def __init__(self, path: Path, dataset: Dataset, earlier: Result | None) -> None:
        score_files.require_replaceable(path)
        self._path, self._dataset = path, dataset
        self._taken_over: dict[_Key, list[tuple[ScoredSplit, Floats]]] = {}
        rows = earlier.finished() if earlier else []
        if earlier and rows and path.is_file() and path.stat().st_size:
            groups = score_files.by_config_and_seed(score_files.read_scores(path))
            for row in rows:
                if (table := groups.get((row.config, row.seed))) is not None:
                    self._take_over(row, earlier.split, table)
        # The finished rows that must be run again for their scores.
        self.lacking = {(row.config, row.seed) for row in rows} - self._taken_over.keys()
        self._added = False

    def add(self, config: str, seed: int, scored: Mapping[ScoredSplit, Scored]) -> None:
        for each in scored.values():
            self._add(config, seed, each.split.ids, each.scores)
        self._added = True

    @contextmanager
    def writing(self) -> Iterator[None]:
        """A run that is stopped keeps what it has. One that has nothing new changes nothing."""
        stopped: BaseException | None = None
        try:
            with score_files.writing_scores(self._path) as self._add:
                for (config, seed), splits in self._taken_over.items():
                    for split, scores in splits:
                        self._add(config, seed, self._dataset.ids(config, split), scores)
                try:
                    yield
                except (KeyboardInterrupt, MaritadError) as error:
                    stopped = error
                if not self._added:
                    raise _NothingNew
        except _NothingNew:
            pass
        if stopped:
            raise stopped

    def _take_over(self, row: Row, measured_on: ScoredSplit, table: pd.DataFrame) -> None:
        """Only if they give the row's own figures: the file could be of another experiment."""
        attributes = self._dataset.identity.attributes[row.config]
        found = {
            split: score_files.scores_of(
                table, row.config, row.seed, self._dataset.ids(row.config, split), attributes.length
            )
            for split in scored_splits(measured_on)
        }
        if all(np.isfinite(scores).all() for scores in found.values()):
            split = self._dataset.split(row.config, measured_on)
            again = metrics.pointwise(*Scored(split, found[measured_on], attributes).counted())
            if np.allclose([again.auroc, again.auprc], [row.auroc or 0, row.auprc or 0], 0, 1e-12):
                self._taken_over[row.config, row.seed] = list(found.items())


class _NothingNew(Exception):
    pass
