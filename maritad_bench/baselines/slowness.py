"""The rule to beat wherever the anomaly is a ship that stops."""

from maritad_bench.geo import Floats
from maritad_bench.windows import Windows


class Slowness:
    """Minus the own ship's speed over ground: the slower, the more anomalous."""

    def fit(self, windows: Windows) -> None:
        pass

    def score(self, windows: Windows) -> Floats:
        return -windows.sog
