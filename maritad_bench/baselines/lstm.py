"""A one-step LSTM forecaster.

Hochreiter and Schmidhuber, "Long Short-Term Memory", Neural Computation, 1997.
"""

from dataclasses import dataclass

from torch import Tensor, nn

from maritad_bench.baselines.neural.detector import Unsupervised
from maritad_bench.baselines.neural.network import Forecaster, Network


class LSTMNetwork(Forecaster):
    def __init__(self, channels: int, width: int, layers: int) -> None:
        super().__init__()
        self.recurrent = nn.LSTM(channels, width, layers, batch_first=True)
        self.head = nn.Linear(width, channels)

    def forecast(self, values: Tensor) -> Tensor:
        return self.head(self.recurrent(values[:, :-1])[0])


@dataclass(kw_only=True, eq=False)
class LSTM(Unsupervised):
    """The error of an LSTM's forecast of each hour."""

    width: int = 32
    layers: int = 1
    steps_per_epoch: int = 100

    def build(self, hours: int, channels: int) -> Network:
        return LSTMNetwork(channels, self.width, self.layers)


@dataclass(kw_only=True, eq=False)
class LSTMMotion(LSTM):
    """The LSTM forecaster on residuals of dead reckoning, in place of raw positions."""

    view: str = "motion"
