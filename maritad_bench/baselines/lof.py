"""Local Outlier Factor (Breunig, Kriegel, Ng and Sander, SIGMOD 2000) on single hours."""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import KDTree
from sklearn.neighbors import LocalOutlierFactor

from maritad_bench.baselines.estimator import HourlyDetector
from maritad_bench.geo import Floats


class LOF(HourlyDetector):
    """The neighbours come from a seeded subsample of `hours` training hours.

    SciPy's k-d tree finds the same ones as scikit-learn's, faster.
    """

    def __init__(
        self,
        neighbours: int = 20,
        hours: int | None = 50_000,
        view: str = "relative",
        seed: int = 0,
    ) -> None:
        factor = LocalOutlierFactor(neighbours, metric="precomputed", novelty=True)
        super().__init__(factor, view, hours, seed)

    def fit_rows(self, rows: Floats) -> None:
        self.tree = KDTree(rows, leafsize=40, balanced_tree=False)
        # A training hour is its own nearest neighbour.
        self.estimator.fit(self._graph(rows, self.estimator.n_neighbors + 1))

    def score_rows(self, rows: Floats) -> Floats:
        return super().score_rows(self._graph(rows, self.estimator.n_neighbors_))

    def _graph(self, rows: Floats, count: int) -> csr_matrix:
        distances, neighbours = self.tree.query(rows, range(1, min(count, self.tree.n) + 1))
        starts = np.arange(len(rows) + 1) * distances.shape[1]
        return csr_matrix((distances.ravel(), neighbours.ravel(), starts), (len(rows), self.tree.n))


class LOFMotion(LOF):
    """LOF on the `motion` view."""

    def __init__(
        self, neighbours: int = 20, hours: int | None = 10_000, view: str = "motion", seed: int = 0
    ) -> None:
        super().__init__(neighbours, hours, view, seed)
