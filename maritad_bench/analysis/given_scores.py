"""The scores that a user hands to a plot: an array, or a table that `--keep-scores` wrote."""

import os
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from maritad_bench.ais.parsing.tables import TableSource
from maritad_bench.errors import MaritadError
from maritad_bench.geo import Floats
from maritad_bench.harness.score_files import cells_of, read_scores, scores_of
from maritad_bench.release.load import Split

Scores: TypeAlias = ArrayLike | TableSource


@dataclass(frozen=True, eq=False)
class Kept:
    """A table's rows of one config and seed."""

    name: str
    config: str
    seed: int
    rows: pd.DataFrame

    def covers(self, split: Split) -> bool:
        return bool(self.rows["id"].isin(split.id).any())

    def of(self, split: Split) -> Floats:
        """(N, T), NaN where the table has no finite score."""
        ids, length = split.id, split.labels.shape[1]
        cells = cells_of(self.rows, ids, length)
        if repeats := (cells >= 0).sum() - len(np.unique(cells[cells >= 0])):
            raise MaritadError(
                f"{self.name} repeats {repeats:,} of its rows of {self.config}. Keep one score "
                "for each id and hour, or tell the runs apart by a `seed` column."
            )
        scores = scores_of(self.rows, self.config, self.seed, ids, length)
        return np.where(np.isfinite(scores), scores, np.nan)


def read_given(scores: Scores, config: str, seed: int | None) -> Kept | Floats:
    """`seed` chooses among a table's seeds, and is by default the lowest."""
    if isinstance(scores, str | os.PathLike):
        return _kept(read_scores(scores), os.fspath(scores), config, seed)
    # A frame of bare numbers is an array like any other.
    if isinstance(scores, pd.DataFrame) and "score" in scores.columns.astype(str).str.lower():
        return _kept(read_scores(scores), "The table of scores", config, seed)
    try:
        values = np.asarray(scores, np.float64)
    except (TypeError, ValueError) as error:
        raise MaritadError(
            f"`scores` must be an array of numbers, or what `keep_scores` wrote ({error})."
        ) from error
    if not np.isfinite(values).all():
        raise MaritadError("`scores` holds NaN or infinity; every score must be a finite number.")
    return values


def _kept(table: pd.DataFrame, name: str, config: str, seed: int | None) -> Kept:
    rows = table[table["config"] == config]
    if rows.empty:
        held = ", ".join(sorted(table["config"].unique())[:24])
        raise MaritadError(f"{name} has no scores for {config}. It has them for: {held}.")
    seeds = sorted(rows["seed"].unique().tolist())
    if seed is not None and seed not in seeds:
        raise MaritadError(f"{name} has no scores of seed {seed} for {config}, only of {seeds}.")
    seed = seeds[0] if seed is None else seed
    return Kept(name, config, seed, rows[rows["seed"] == seed])
