"""The README's rule."""

import numpy as np

from maritad_bench.geo import Floats
from maritad_bench.windows import Windows


class SpeedJump:
    """The change of the own ship's SOG since the report before, in units of the usual change."""

    def fit(self, windows: Windows) -> None:
        # A fleet at constant speed has no usual change.
        self.usual = float(np.abs(np.diff(windows.sog)).mean()) or 1.0

    def score(self, windows: Windows) -> Floats:
        sog = windows.sog
        return np.abs(np.diff(sog, prepend=sog[:, :1])) / self.usual
