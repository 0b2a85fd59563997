"""How surprising a lone ship's motion is: four questions, each with its own density."""

from typing import NamedTuple

import numpy as np
from scipy import special

from maritad_bench.baselines.density.student import StudentNetwork, Training
from maritad_bench.geo import Floats
from maritad_bench.windows import UNDER_WAY_KN, Windows

# SOG is reported in tenths of a knot.
MIN_UNIT_KN = 0.1
# In arcsinh units: 27 times the usual size. Beyond it, one wild leg does not excuse the next.
MAX_GIVEN = 4.0
CALIBRATION_WINDOWS = 15_000
# Of `legs_kn`: the miss ahead, the miss to starboard, and the change of velocity.
ASKED_OF_A_LEG = ([0], [1], [2, 3])


class Question(NamedTuple):
    """`(N, L, inputs)` and `(N, L, targets)`, for L legs or L reports."""

    context: Floats
    targets: Floats


class ShipDensity:
    def __init__(self, windows: Windows, training: Training) -> None:
        sizes = np.abs(legs_kn(windows))
        moving = sizes[windows.sog[:, 1:] >= UNDER_WAY_KN]
        usual = np.median(moving, axis=0) if len(moving) else np.zeros(sizes.shape[-1])
        self.unit_kn = np.maximum(usual, MIN_UNIT_KN)
        self.networks = [StudentNetwork.fitted(*each, training) for each in self.questions(windows)]
        rows = training.random.permutation(len(windows))[:CALIBRATION_WINDOWS]
        tenth, self.hundredth = np.quantile(self.surprises(windows[rows]), [0.9, 0.99], axis=(0, 1))
        # In a fleet that never moves, the two are equal.
        self.per_decade = np.maximum(self.hundredth - tenth, 1.0)

    def score(self, windows: Windows) -> Floats:
        """(N, T): about minus the log of the share of normal reports that are as surprising.

        Each question's tail is taken to be exponential, and the rarest answer decides.
        """
        decades = 2 + (self.surprises(windows) - self.hundredth) / self.per_decade
        return special.logsumexp(np.log(10) * decades, axis=-1) - np.log(len(self.networks))

    def surprises(self, windows: Windows) -> Floats:
        """(N, T, questions)."""
        asked = zip(self.networks, self.questions(windows), strict=True)
        *of_legs, of_pace = (
            network.predict(context).surprise(targets).sum(axis=-1, dtype=np.float64)
            for network, (context, targets) in asked
        )
        legs = np.pad(np.stack(of_legs, axis=-1), [(0, 0), (1, 1), (0, 0)], mode="edge")
        beside = legs[:, :-1] + legs[:, 1:]
        # One odd leg is common at sea. Several in a window are not.
        return np.dstack([beside + beside.mean(axis=1, keepdims=True), of_pace])

    def questions(self, windows: Windows) -> list[Question]:
        """Each part of a leg, given its other parts and the legs on both sides; then the pace."""
        legs = np.arcsinh(legs_kn(windows) / self.unit_kn).astype(np.float32)
        sog = windows.sog.astype(np.float32)
        given = legs.clip(-MAX_GIVEN, MAX_GIVEN)
        # The last channel is zero for a leg outside the window.
        padded = np.pad(np.dstack([given, np.ones_like(legs[..., 0])]), [(0, 0), (1, 1), (0, 0)])
        sailing = [padded[:, :-2], padded[:, 2:], _speed(np.maximum(sog[:, :-1], sog[:, 1:]))]
        questions = [
            Question(np.dstack([*sailing, np.delete(given, part, axis=-1)]), legs[..., part])
            for part in ASKED_OF_A_LEG
        ]
        # A ship that has stopped sails smoothly again. Only the rest of the window shows it.
        pace = np.broadcast_to(np.median(sog, axis=1, keepdims=True), sog.shape)
        off_pace = np.arcsinh((sog - pace) / (2 * float(self.unit_kn[2])))
        return [*questions, Question(_speed(pace)[..., None], off_pace[..., None])]


def legs_kn(windows: Windows) -> Floats:
    """(N, T - 1, 4): `leg_residuals`, with the turn as the change of velocity that it causes.

    So the course of a ship at rest, which is noise, counts for nothing.
    """
    legs, sog = windows.leg_residuals, np.abs(windows.sog)
    legs[..., 3] = 2 * np.sqrt(sog[:, :-1] * sog[:, 1:]) * np.sin(np.radians(legs[..., 3]) / 2)
    return legs


def _speed(sog: Floats) -> Floats:
    """As a network's input: zero at 10 kn."""
    return np.arcsinh(sog) - 3
