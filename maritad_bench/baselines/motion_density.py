"""MariTAD's own detector. It needs no torch, and takes any step and any length of window."""

import numpy as np

from maritad_bench.baselines.density.pair import PairDensity
from maritad_bench.baselines.density.ship import ShipDensity
from maritad_bench.baselines.density.student import Training
from maritad_bench.errors import MaritadError
from maritad_bench.geo import Floats
from maritad_bench.windows import CHANNELS, Windows


class MotionDensity:
    """How improbable a ship's motion is, given how it is sailing. For a pair, how near they pass.

    Each of its small networks is `width` units wide, and trains for `steps` batches.
    """

    def __init__(self, width: int = 48, steps: int = 4000, seed: int = 0) -> None:
        for name, value in ("width", width), ("steps", steps):
            if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < 1:
                raise MaritadError(
                    f"MotionDensity's {name} must be a whole number from 1; it got {value!r}."
                )
        self.width, self.steps, self.seed = width, steps, seed
        self.density: ShipDensity | PairDensity | None = None

    def fit(self, windows: Windows) -> None:
        """Learn from windows of normal traffic."""
        _require_legs(windows)
        if not len(windows):
            raise MaritadError("MotionDensity needs at least one window to learn from.")
        training = Training(self.width, self.steps, np.random.default_rng(self.seed))
        if windows.partner is None:
            self.density = ShipDensity(windows, training)
        else:
            self.density = PairDensity(windows, windows.partner, training)
        self.step_hours = windows.step_hours

    def score(self, windows: Windows) -> Floats:
        """(N, T), higher is more anomalous. T need not be the length that it was fitted on."""
        if self.density is None:
            raise MaritadError("MotionDensity is not fitted. Call fit before score.")
        _require_legs(windows)
        if not np.isclose(windows.step_hours, self.step_hours):
            raise MaritadError(
                f"MotionDensity was fitted at a step of {self.step_hours:g} h, and got {windows!r}."
                " Fit it at the step that it will score."
            )
        if isinstance(self.density, ShipDensity) and windows.partner is None:
            return self.density.score(windows)
        if isinstance(self.density, PairDensity) and windows.partner is not None:
            return self.density.score(windows, windows.partner)
        fitted = "pairs" if windows.partner is None else "lone ships"
        raise MaritadError(f"MotionDensity was fitted on {fitted}, and got {windows!r}.")


def _require_legs(windows: Windows) -> None:
    if windows.shape[1] < 2:
        raise MaritadError(f"MotionDensity needs windows of at least 2 reports; got {windows!r}.")
    ships = [windows] if windows.partner is None else [windows, windows.partner]
    if not all(np.isfinite(getattr(ship, name)).all() for ship in ships for name in CHANNELS):
        raise MaritadError("MotionDensity cannot use windows that hold NaN or infinity.")
