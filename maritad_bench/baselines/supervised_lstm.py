"""An LSTM that classifies each hour of a pair, on each view: the paper's study of A3 inputs.

Hochreiter and Schmidhuber, "Long Short-Term Memory", Neural Computation, 1997.
"""

from dataclasses import dataclass

from torch import Tensor, nn

from maritad_bench.baselines.neural.detector import SupervisedOnPairs
from maritad_bench.baselines.neural.network import Classifier, Network


class LSTMClassifier(Classifier):
    def __init__(self, channels: int, width: int, bidirectional: bool = False) -> None:
        super().__init__()
        self.recurrent = nn.LSTM(channels, width, batch_first=True, bidirectional=bidirectional)
        self.head = nn.Linear(2 * width if bidirectional else width, 1)
        # Starting at "rare" keeps the first steps from saturating the gates just to say so.
        nn.init.constant_(self.head.bias, -3.0)

    def scores(self, values: Tensor) -> Tensor:
        return self.head(self.recurrent(values)[0])[..., 0]


@dataclass(kw_only=True, eq=False)
class SupervisedLSTM(SupervisedOnPairs):
    """The log-odds that each hour is part of a close approach."""

    width: int = 32
    bidirectional: bool = False

    def build(self, hours: int, channels: int) -> Network:
        return LSTMClassifier(channels, self.width, self.bidirectional)


@dataclass(kw_only=True, eq=False)
class SupervisedLSTMSingle(SupervisedLSTM):
    """A control: a supervised LSTM on the own ship alone, which says nothing of a pass."""

    view: str = "single"


@dataclass(kw_only=True, eq=False)
class SupervisedLSTMConcat(SupervisedLSTM):
    """A supervised LSTM on both ships' features, side by side."""

    view: str = "concat"


@dataclass(kw_only=True, eq=False)
class SupervisedLSTMDiff(SupervisedLSTM):
    """A supervised LSTM on the own ship's features less the partner's."""

    view: str = "diff"


@dataclass(kw_only=True, eq=False)
class SupervisedLSTMRelative(SupervisedLSTM):
    """A supervised LSTM on log range and log relative speed."""

    view: str = "relative"
