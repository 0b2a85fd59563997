"""Controls: what a detector scores without looking at the ship."""

import hashlib

import numpy as np

from maritad_bench.geo import Floats
from maritad_bench.support.draws import Draws
from maritad_bench.windows import Windows


class Constant:
    """The same score everywhere: AUROC 0.5, and AUPRC equal to the prevalence."""

    def fit(self, windows: Windows) -> None:
        pass

    def score(self, windows: Windows) -> Floats:
        return np.zeros(windows.shape)


class Random:
    """Uniform noise. It is drawn from a hash of the window, so it does not depend on the batch."""

    def __init__(self, seed: int = 0) -> None:
        self.seed = seed

    def fit(self, windows: Windows) -> None:
        pass

    def score(self, windows: Windows) -> Floats:
        ships = [windows] if windows.partner is None else [windows, windows.partner]
        tracks = np.hstack([channel for ship in ships for channel in (ship.lat, ship.lon)])
        names = (hashlib.blake2b(row.tobytes(), digest_size=8).hexdigest() for row in tracks)
        return Draws.of(self.seed, names).uniforms("random scores", windows.shape[1])


class WindowCentre:
    """Higher towards the middle of the window: what the hour alone gives away."""

    def fit(self, windows: Windows) -> None:
        pass

    def score(self, windows: Windows) -> Floats:
        length = windows.shape[1]
        return np.broadcast_to(-np.abs(np.arange(length) - (length - 1) / 2), windows.shape)
