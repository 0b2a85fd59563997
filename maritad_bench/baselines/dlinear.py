"""DLinear: one linear map of the trend and one of the remainder, shared by the channels.

Zeng et al., "Are Transformers Effective for Time Series Forecasting?", AAAI 2023.
"""

from dataclasses import dataclass

from torch import Tensor, nn

from maritad_bench.baselines.neural.decomposition import MovingAverage
from maritad_bench.baselines.neural.detector import LookBack
from maritad_bench.baselines.neural.network import LookBackForecaster, Network


class DLinearNetwork(LookBackForecaster):
    hours_per_batch = 6144

    def __init__(self, look_back: int, kernel: int) -> None:
        super().__init__(look_back)
        self.trend = MovingAverage(look_back, kernel)
        self.from_trend, self.from_remainder = nn.Linear(look_back, 1), nn.Linear(look_back, 1)

    def next_hour(self, history: Tensor) -> Tensor:
        trend = self.trend(history)
        return (self.from_trend(trend.mT) + self.from_remainder((history - trend).mT))[..., 0]


@dataclass(kw_only=True, eq=False)
class DLinear(LookBack):
    """The error of DLinear's forecast of each hour.

    The published `kernel` is 25.
    """

    kernel: int = 3

    def build(self, hours: int, channels: int) -> Network:
        self.require(1 < self.kernel < self.look_back, "kernel", "over 1 and under look_back")
        return DLinearNetwork(self.look_back, self.kernel)
