"""MariTAD's own detector: how improbable a ship's motion is, given how it is sailing."""

import numpy as np
from scipy import special

from maritad_bench.baselines.cpa import closest_point, relative_motion
from maritad_bench.baselines.student_network import StudentNetwork
from maritad_bench.errors import MaritadError
from maritad_bench.geo import Floats
from maritad_bench.windows import UNDER_WAY_KN, Windows


class MotionDensity:
    """A lone ship: the surprise of the legs beside a report. A pair: how near the two pass."""

    def __init__(self, width: int = 48, steps: int = 4000, seed: int = 0) -> None:
        self.width, self.steps, self.seed = width, steps, seed

    def fit(self, windows: Windows) -> None:
        if not len(windows) or windows.shape[1] < 2:
            raise MaritadError(f"MotionDensity needs windows of 2 reports; it got {windows!r}.")
        if windows.partner is not None:
            return
        random = np.random.default_rng(self.seed)
        moving = np.abs(_legs(windows))[windows.sog[:, 1:] >= UNDER_WAY_KN]
        self.unit = np.maximum(np.median(moving, axis=0), 0.1) if len(moving) else 0.1
        self.networks = []
        for context, targets in self._questions(windows):
            self.networks.append(StudentNetwork(context.shape[1], 2, self.width, random))
            self.networks[-1].fit(context, targets, self.steps, random)

    def score(self, windows: Windows) -> Floats:
        if windows.partner is not None:
            apart, relative = relative_motion(windows, windows.partner)
            behind = closest_point(apart, -relative, windows.step_hours)[0]
            ahead = np.c_[behind[:, 1:], closest_point(apart[:, -1], relative[:, -1])[0]]
            return -np.log(np.minimum(behind, ahead) + 1e-3)
        asked = zip(self.networks, self._questions(windows), strict=True)
        parts = [net.predict(context).surprise(x).sum(axis=1) for net, (context, x) in asked]
        legs = np.stack(parts, axis=-1).reshape(len(windows), windows.shape[1] - 1, 2)
        legs = np.pad(legs, [(0, 0), (1, 1), (0, 0)], mode="edge")
        return special.logsumexp(legs[:, 1:] + legs[:, :-1], axis=-1)

    def _questions(self, windows: Windows) -> list[tuple[Floats, Floats]]:
        legs = np.arcsinh(_legs(windows) / self.unit).astype(np.float32)
        known = np.pad(np.dstack([legs, np.ones_like(legs[..., 0])]), [(0, 0), (1, 1), (0, 0)])
        speed = np.arcsinh(np.maximum(windows.sog[:, 1:], windows.sog[:, :-1])) - 3
        context = np.dstack([known[:, :-2], known[:, 2:], speed, legs[..., 2:]]).astype(np.float32)
        context, legs = context.reshape(-1, 13), legs.reshape(-1, 4)
        return [(context[:, :-2], legs[:, 2:]), (context, legs[:, :2])]


def _legs(windows: Windows) -> Floats:
    legs, sog = windows.leg_residuals, np.abs(windows.sog)
    legs[..., 3] = 2 * np.sqrt(sog[:, 1:] * sog[:, :-1]) * np.sin(np.radians(legs[..., 3]) / 2)
    return legs
