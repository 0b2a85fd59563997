"""Any scikit-learn or PyOD outlier estimator as a detector of single hours."""

from typing import Any

import numpy as np
from sklearn.base import ClassifierMixin, RegressorMixin, clone
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from maritad_bench.baselines.views import features_for
from maritad_bench.errors import MaritadError, unknown_name
from maritad_bench.geo import Floats
from maritad_bench.windows import VIEWS, Windows


class HourlyDetector:
    """Fits `estimator` to hours, as rows of features standardised on the training set.

    `view` chooses the features, as `views.features_for` says. `hours` is the size of the seeded
    subsample to fit on, or None for all. A `random_state` of None gets `seed`.
    """

    def __init__(self, estimator: Any, view: str, hours: int | None, seed: int) -> None:
        if view not in VIEWS:
            raise unknown_name("view", str(view), VIEWS)
        if hours is not None and not (isinstance(hours, int) and hours > 0):
            raise MaritadError(f"hours must be a whole number above 0, or None; got {hours!r}.")
        self.estimator, self.view, self.hours, self.seed = estimator, view, hours, seed
        for name, value in estimator.get_params().items():
            if name.rpartition("__")[2] == "random_state" and value is None:
                estimator.set_params(**{name: seed})

    def fit(self, windows: Windows) -> None:
        rows = self._rows(windows)
        self.scaler = StandardScaler().fit(rows)
        if self.hours is not None and self.hours < len(rows):
            rows = np.random.default_rng(self.seed).choice(rows, self.hours, replace=False)
        self.fit_rows(self.scaler.transform(rows))

    def score(self, windows: Windows) -> Floats:
        return self.score_rows(self.scaler.transform(self._rows(windows))).reshape(windows.shape)

    def fit_rows(self, rows: Floats) -> None:
        """(M, C) standardised."""
        self.estimator.fit(rows)

    def score_rows(self, rows: Floats) -> Floats:
        """(M, C) standardised -> (M,). PyOD scores outliers high, and scikit-learn low."""
        if _is_pyod(_last_step(self.estimator)):
            return np.asarray(self.estimator.decision_function(rows))
        if hasattr(self.estimator, "score_samples"):
            return -np.asarray(self.estimator.score_samples(rows))
        return -np.asarray(self.estimator.decision_function(rows))

    def _rows(self, windows: Windows) -> Floats:
        features = features_for(windows, self.view)
        return features.reshape(-1, features.shape[-1]).astype(np.float64)


def wrap(estimator: Any, view: str = "relative", hours: int | None = None) -> type:
    """A detector class from an outlier estimator: `mb.evaluate(mb.wrap(IsolationForest()))`.

    Its settings are `view`, `hours` (see `HourlyDetector`) and the estimator's own parameters.
    """
    template = _for_new_data(estimator() if isinstance(estimator, type) else estimator)

    class Wrapped(HourlyDetector):
        def __init__(
            self, view: str = view, hours: int | None = hours, seed: int = 0, **parameters: Any
        ) -> None:
            known = template.get_params()
            for name in parameters.keys() - known.keys():
                raise unknown_name("setting", name, [*known, "view", "hours"])
            super().__init__(clone(template).set_params(**parameters), view, hours, seed)

    Wrapped.__name__ = Wrapped.__qualname__ = type(_last_step(template)).__name__
    return Wrapped


def _for_new_data(estimator: Any) -> Any:
    """An unfitted copy that can score rows that it was not fitted on."""
    name = type(estimator).__name__
    if not hasattr(estimator, "get_params"):
        raise MaritadError(f"wrap takes a scikit-learn or PyOD estimator, and got a {name}.")
    estimator = clone(estimator)
    last = _last_step(estimator)
    # LocalOutlierFactor scores only its training rows otherwise.
    if getattr(last, "novelty", True) is False:
        last.set_params(novelty=True)
    supervised = isinstance(last, ClassifierMixin | RegressorMixin)
    if supervised or not (hasattr(last, "score_samples") or hasattr(last, "decision_function")):
        raise MaritadError(
            f"{name} is not an outlier estimator. wrap needs one that fits without labels and has "
            "score_samples or decision_function."
        )
    return estimator


def _last_step(estimator: Any) -> Any:
    return _last_step(estimator[-1]) if isinstance(estimator, Pipeline) else estimator


def _is_pyod(estimator: Any) -> bool:
    return any(base.__module__.startswith("pyod.") for base in type(estimator).__mro__)
