"""Supervised gradient boosting on motion residuals."""

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier

from maritad_bench import geo
from maritad_bench.baselines.cpa import closest_point, relative_motion
from maritad_bench.baselines.dead_reckoning import closest_approach_nm
from maritad_bench.errors import MaritadError
from maritad_bench.geo import Floats, Ints
from maritad_bench.windows import Windows


class KinematicGBM:
    """Gradient boosting on motion residuals, trained on labelled anomalies.

    It is fitted to every anomalous window, and a seeded subsample of `normal_hours` from the rest.
    It sees no position and no course, only how they change.
    """

    supervised = True
    min_length = 3

    def __init__(
        self, trees: int = 50, learning_rate: float = 0.2, normal_hours: int = 40_000, seed: int = 0
    ) -> None:
        self.normal_hours, self.seed = normal_hours, seed
        self.model = HistGradientBoostingClassifier(
            max_iter=trees,
            learning_rate=learning_rate,
            l2_regularization=1.0,
            early_stopping=False,
            random_state=seed,
        )

    def fit(self, windows: Windows, labels: Ints) -> None:
        anomalous = labels.any(axis=1)
        if not anomalous.any():
            raise MaritadError("The training set has no anomaly to learn from. Use a higher ratio.")
        normal = np.random.default_rng(self.seed).permutation(np.flatnonzero(~anomalous))
        kept = np.r_[np.flatnonzero(anomalous), normal[: self.normal_hours // windows.shape[1]]]
        self.model.fit(_rows(windows[kept]), labels[kept].ravel())

    def score(self, windows: Windows) -> Floats:
        return self.model.decision_function(_rows(windows)).reshape(windows.shape)


def _rows(windows: Windows) -> Floats:
    """(N * T, C). NaN marks a neighbour that is outside the window."""
    partner = windows.partner
    columns = _of_ship(windows) if partner is None else _of_pair(windows, partner)
    return np.stack(np.broadcast_arrays(*columns), axis=-1).reshape(-1, len(columns))


def _of_ship(windows: Windows) -> list[Floats]:
    position, sog, length = windows.position, windows.sog.astype(np.float64), windows.shape[1]
    velocity = windows.velocity_kn
    reckoned = (velocity[:, :-1] + velocity[:, 1:]) / 2 * windows.step_hours
    miss = geo.offset_nm(position[:, :-1], position[:, 1:]) - reckoned
    ahead = geo.velocity_kn(1.0, windows.cog[:, :-1])
    along = miss[..., 0] * ahead[..., 0] + miss[..., 1] * ahead[..., 1]
    across = miss[..., 0] * ahead[..., 1] - miss[..., 1] * ahead[..., 0]
    turn, speeding = geo.wrap_degrees(np.diff(windows.cog)), np.diff(sog)
    off_line = geo.cross_track_nm(position[:, :-2], position[:, 1:-1], position[:, 2:])
    columns = [sog, *(_at(off_line, start, length) for start in (-2, -1, 0))]
    for by_leg in (np.abs(along), np.abs(across), np.abs(turn), np.abs(speeding)):
        columns += [_at(by_leg, -1, length), _at(by_leg, 0, length), *_spread(by_leg)]
    # A departure from the window's own habit, in units of its usual change.
    course = np.pad(turn.cumsum(axis=1), [(0, 0), (1, 0)])
    for values, changes in ((sog, speeding), (course, turn)):
        departure = np.abs(values - np.median(values, axis=1, keepdims=True))
        columns.append(departure / (np.abs(changes).mean(axis=1, keepdims=True) + 0.1))
    # The size of the largest jump on each side tells an hour inside a run from one outside it.
    jumps = np.sqrt(np.abs(turn * speeding))
    before = np.maximum.accumulate(jumps, axis=1)
    after = np.maximum.accumulate(jumps[:, ::-1], axis=1)[:, ::-1]
    columns += [_at(before, -1, length), _at(after, 0, length)]
    return [*columns, _at(across, 0, length) * _at(across, -1, length), *_spread(off_line)]


def _of_pair(own: Windows, partner: Windows) -> list[Floats]:
    range_nm = geo.distance_nm(own.position, partner.position)
    apart_nm, sailed_kn = relative_motion(own, partner)
    reported_kn = partner.velocity_kn - own.velocity_kn
    return [
        *(_at(range_nm, start, own.shape[1]) for start in (-1, 0, 1)),
        closest_approach_nm(own, partner),
        geo.length(reported_kn),
        *closest_point(apart_nm, sailed_kn),
        closest_point(apart_nm, reported_kn)[0],
        closest_point(apart_nm, (sailed_kn + reported_kn) / 2)[0],
    ]


def _at(values: Floats, start: int, length: int) -> Floats:
    """(N, length): column t is column t + start of `values`, or NaN if there is none."""
    padded = np.pad(values, [(0, 0), (2, 3)], constant_values=np.nan)
    return padded[:, 2 + start : 2 + start + length]


def _spread(values: Floats) -> list[Floats]:
    return [np.median(values, axis=1, keepdims=True), values.max(axis=1, keepdims=True)]
