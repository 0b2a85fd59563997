"""One-class SVM (Schölkopf et al., Neural Computation, 2001) on single hours."""

import numpy as np
from sklearn.svm import OneClassSVM

from maritad_bench.baselines.estimator import HourlyDetector
from maritad_bench.geo import Floats

# The kernel matrix of this many rows stays in the processor's cache.
_ROWS_AT_ONCE = 128


class OCSVM(HourlyDetector):
    """How far an hour lies outside the region that holds the normal ones.

    An RBF kernel, fitted to a seeded subsample of `hours` training hours.
    """

    def __init__(
        self, nu: float = 0.05, hours: int | None = 10_000, view: str = "relative", seed: int = 0
    ) -> None:
        super().__init__(OneClassSVM(nu=nu), view, hours, seed)

    def fit_rows(self, rows: Floats) -> None:
        # scikit-learn's own default, as a number that scoring can read.
        self.estimator.set_params(gamma=1 / (rows.shape[1] * (rows.var() or 1.0))).fit(rows)

    def score_rows(self, rows: Floats) -> Floats:
        """Minus `score_samples`, by matrix products where libsvm takes a pair at a time."""
        support, weights = self.estimator.support_vectors_, self.estimator.dual_coef_[0]
        # -|x - s|^2 is the product of (x, |x|^2, 1) and (2 s, -1, -|s|^2).
        left = np.column_stack([rows, (rows**2).sum(axis=1), np.ones(len(rows))])
        right = np.vstack([2 * support.T, -np.ones(len(support)), -(support**2).sum(axis=1)])
        right *= self.estimator.gamma
        blocks = np.split(left, range(_ROWS_AT_ONCE, len(left), _ROWS_AT_ONCE))
        return -np.concatenate([np.exp(block @ right) @ weights for block in blocks])
