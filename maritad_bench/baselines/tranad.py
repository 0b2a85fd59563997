"""TranAD: a Transformer that reconstructs twice, the second time focused on its first error.

Tuli, Casale and Jennings, "TranAD: Deep Transformer Networks for Anomaly Detection in
Multivariate Time Series Data", VLDB 2022.
"""

from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from maritad_bench.baselines.neural.detector import UnitRange
from maritad_bench.baselines.neural.layers import (
    Attention,
    DecoderLayer,
    Embedding,
    causal_mask,
    encoder,
)
from maritad_bench.baselines.neural.network import (
    Batch,
    Network,
    Objective,
    parameters_of,
    squared_error,
)


class FocusedEncoder(nn.Module):
    """The context encoder, which sees the focus, and the window encoder that attends to it.

    The paper scores a sequence's last step. With every attention causal, each hour is the last
    step of its own past, and one pass scores them all.
    """

    def __init__(self, hours: int, channels: int, width: int, heads: int) -> None:
        super().__init__()
        mask = causal_mask(hours)
        self.embed_context = Embedding(2 * channels, width, hours)
        self.context = encoder(width, heads, 1, mask)
        self.embed_window = Embedding(channels, width, hours)
        own, cross = (Attention(width, heads, mask) for _ in range(2))
        self.window = DecoderLayer(width, own, cross)

    def forward(self, values: Tensor, focus: Tensor) -> Tensor:
        """(B, T, C), (B, T, C) -> (B, T, D)."""
        context = self.context(self.embed_context(torch.cat([values, focus], -1)))
        return self.window(self.embed_window(values), context)


class TranADNetwork(Network):
    def __init__(self, hours: int, channels: int, width: int, heads: int, decay: float) -> None:
        super().__init__()
        self.decay = decay
        self.encoder = FocusedEncoder(hours, channels, width, heads)
        self.first, self.second = (
            nn.Sequential(nn.Linear(width, channels), nn.Sigmoid()) for _ in range(2)
        )

    def forward(self, values: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Both decoders' outputs with no focus, and the second's when focused. Each (B, T, C)."""
        hidden = self.encoder(values, torch.zeros_like(values))
        first = self.first(hidden)
        focused = self.second(self.encoder(values, (first - values).square()))
        return first, self.second(hidden), focused

    def scores(self, values: Tensor) -> Tensor:
        first, _, focused = self(values)
        return (squared_error(first, values) + squared_error(focused, values)) / 2

    def objectives(self, epoch: int) -> list[Objective]:
        plain = self.decay**epoch

        def first_loss(batch: Batch) -> Tensor:
            own, _, contested = (F.mse_loss(out, batch.values) for out in self(batch.values))
            return plain * own + (1 - plain) * contested

        def second_loss(batch: Batch) -> Tensor:
            _, own, contested = (F.mse_loss(out, batch.values) for out in self(batch.values))
            return plain * own - (1 - plain) * contested

        return [
            Objective(first_loss, parameters_of(self.encoder, self.first)),
            Objective(second_loss, parameters_of(self.encoder, self.second)),
        ]


@dataclass(kw_only=True, eq=False)
class TranAD(UnitRange):
    """The mean of each hour's error in a Transformer's two phases of reconstruction.

    In epoch n the adversarial loss has weight `1 - decay ** n`.
    """

    width: int = 16
    heads: int = 2
    decay: float = 0.95
    steps_per_epoch: int = 40
    batch_size: int = 32

    def build(self, hours: int, channels: int) -> Network:
        self.require(self.decay <= 1, "decay", "at most 1")
        return TranADNetwork(hours, channels, self.width, self.heads, self.decay)
