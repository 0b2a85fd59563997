"""Isolation Forest (Liu, Ting and Zhou, ICDM 2008) on single hours."""

from sklearn.ensemble import IsolationForest

from maritad_bench.baselines.estimator import HourlyDetector


class IForest(HourlyDetector):
    """How few random splits set an hour apart from the normal ones.

    Each tree is grown on `hours_per_tree` hours drawn from the whole training set.
    """

    def __init__(
        self, trees: int = 100, hours_per_tree: int = 256, view: str = "relative", seed: int = 0
    ) -> None:
        forest = IsolationForest(n_estimators=trees, max_samples=hours_per_tree)
        super().__init__(forest, view, None, seed)
