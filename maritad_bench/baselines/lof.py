"""Local Outlier Factor (Breunig, Kriegel, Ng and Sander, SIGMOD 2000) on single hours."""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import KDTree
from sklearn.neighbors import LocalOutlierFactor

from maritad_bench.baselines.estimator import HourlyDetector
from maritad_bench.errors import MaritadError
from maritad_bench.geo import Floats


class LOF(HourlyDetector):
    """How much sparser an hour's surroundings are than those of its nearest normal hours.

    They come from a seeded subsample of `hours` training hours. SciPy's k-d tree finds the same
    ones as scikit-learn's, faster. With `slack`, the kth may be `1 + slack` times too far away.
    """

    def __init__(
        self,
        neighbours: int = 20,
        hours: int | None = 50_000,
        view: str = "relative",
        seed: int = 0,
        slack: float = 0.0,
    ) -> None:
        if not (isinstance(slack, int | float) and slack >= 0):
            raise MaritadError(f"slack must be a number from 0; got {slack!r}.")
        self.slack = slack
        factor = LocalOutlierFactor(neighbours, metric="precomputed", novelty=True)
        super().__init__(factor, view, hours, seed)

    def fit_rows(self, rows: Floats) -> None:
        self.tree = KDTree(rows, leafsize=40, balanced_tree=False)
        # A training hour is its own nearest neighbour.
        self.estimator.fit(self._graph(rows, self.estimator.n_neighbors + 1))

    def score_rows(self, rows: Floats) -> Floats:
        return super().score_rows(self._graph(rows, self.estimator.n_neighbors_))

    def _graph(self, rows: Floats, count: int) -> csr_matrix:
        ranks = range(1, min(count, self.tree.n) + 1)
        distances, neighbours = self.tree.query(rows, ranks, eps=self.slack)
        starts = np.arange(len(rows) + 1) * distances.shape[1]
        return csr_matrix((distances.ravel(), neighbours.ravel(), starts), (len(rows), self.tree.n))


class LOFMotion(LOF):
    """LOF on residuals of dead reckoning, in place of raw positions.

    In eight dimensions an exact search for neighbours is several times slower, hence the slack.
    """

    def __init__(
        self,
        neighbours: int = 20,
        hours: int | None = 50_000,
        view: str = "motion",
        seed: int = 0,
        slack: float = 1.0,
    ) -> None:
        super().__init__(neighbours, hours, view, seed, slack)
