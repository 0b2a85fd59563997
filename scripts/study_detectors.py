"""Variants of the baselines that `scripts/experiments.py` runs. None is on a board."""

import numpy as np
from torch import Tensor, nn

from maritad_bench.baselines.dlinear import DLinear
from maritad_bench.baselines.fedformer import FEDformer
from maritad_bench.baselines.neural.decomposition import DecomposingForecaster, MovingAverage
from maritad_bench.baselines.neural.network import Network, squared_error
from maritad_bench.baselines.supervised_lstm import SupervisedLSTMDiff
from maritad_bench.geo import Floats
from maritad_bench.windows import Windows


class _LinearRebuilder(Network):
    def __init__(self, hours: int, kernel: int) -> None:
        super().__init__()
        self.trend = MovingAverage(hours, kernel)
        self.from_trend, self.from_remainder = nn.Linear(hours, hours), nn.Linear(hours, hours)

    def scores(self, values: Tensor) -> Tensor:
        trend = self.trend(values)
        rebuilt = self.from_trend(trend.mT) + self.from_remainder((values - trend).mT)
        return squared_error(rebuilt.mT, values)


class ReconstructingDLinear(DLinear):
    """DLinear from a window to itself, as in Time-Series-Library's anomaly task."""

    def build(self, hours: int, channels: int) -> Network:
        return _LinearRebuilder(hours, self.kernel)


class _EncoderRebuilder(Network):
    def __init__(self, whole: DecomposingForecaster) -> None:
        super().__init__()
        for name, _ in list(whole.named_children()):
            if "encoder" not in name and name != "project_season":
                delattr(whole, name)
        self.whole = whole

    def scores(self, values: Tensor) -> Tensor:
        return squared_error(self.whole.project_season(self.whole.encode(values)), values)


class ReconstructingFEDformer(FEDformer):
    """FEDformer's encoder and a linear head, as in Time-Series-Library's anomaly task."""

    def build(self, hours: int, channels: int) -> Network:
        self.look_back = hours
        whole = super().build(hours, channels)
        assert isinstance(whole, DecomposingForecaster)
        return _EncoderRebuilder(whole)


class PartnerOnlyIfAnomalous(SupervisedLSTMDiff):
    """Sees zeros for a safe partner, as if only the anomalous windows had one."""

    def features(self, windows: Windows) -> Floats:
        nearest = np.exp(windows.features("relative")[..., 0].min(axis=1))
        return super().features(windows) * (nearest < 0.3)[:, None, None]
