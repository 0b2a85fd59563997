"""Anomaly Transformer: reconstruction error, weighted by how local an hour's attention stays.

Xu et al., "Anomaly Transformer: Time Series Anomaly Detection with Association Discrepancy",
ICLR 2022.
"""

from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from maritad_bench.baselines.neural.detector import Unsupervised
from maritad_bench.baselines.neural.layers import (
    Attention,
    Convolution,
    Embedding,
    EncoderLayer,
    softmax,
)
from maritad_bench.baselines.neural.network import Batch, Network, Objective, squared_error

# The prior stays narrow: a wide one could match any attention, and tell nothing.
MIN_SIGMA_HOURS, MAX_SIGMA_HOURS = 0.5, 2.0


def symmetric_kl(first: Tensor, second: Tensor) -> Tensor:
    """KL(p || q) + KL(q || p). (..., T) -> (...). The floor bounds what the max phase can gain."""
    return ((first - second) * ((first + 1e-4) / (second + 1e-4)).log()).sum(-1)


class AnomalyLayer(EncoderLayer):
    """An encoder layer with a second branch: a Gaussian of learned width around each hour."""

    closeness: Tensor

    def __init__(self, hours: int, width: int, heads: int) -> None:
        super().__init__(width, Attention(width, heads))
        self.to_sigma = nn.Linear(width, heads)
        hour = torch.arange(hours)
        self.register_buffer("closeness", -(hour[:, None] - hour).square() / 2)

    def associate(self, sequence: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The layer's output, and its prior and series associations, each (B, heads, T, T)."""
        share = self.to_sigma(sequence).mT.sigmoid()[..., None]
        sigma = MIN_SIGMA_HOURS + (MAX_SIGMA_HOURS - MIN_SIGMA_HOURS) * share
        # Tails that underflow to denormal numbers are many times slower.
        prior = softmax((self.closeness / sigma.square()).clamp(min=-30))
        series = self.attention.weights(self.attention.logits(sequence, sequence))
        return self.finish(sequence, self.attention.mix(series, sequence)), prior, series


class AnomalyTransformerNetwork(Network):
    hours_per_batch = 1536

    def __init__(
        self,
        embed: Embedding,
        layers: list[AnomalyLayer],
        head: nn.Linear,
        discrepancy_weight: float,
        temperature: float,
    ) -> None:
        super().__init__()
        self.embed, self.layers, self.head = embed, nn.ModuleList(layers), head
        self.discrepancy_weight, self.temperature = discrepancy_weight, temperature

    def forward(self, values: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The reconstruction, and every layer's prior and series, each (B, all heads, T, T)."""
        sequence, priors, series = self.embed(values), [], []
        for layer in self.layers:
            assert isinstance(layer, AnomalyLayer)
            sequence, prior, attention = layer.associate(sequence)
            priors.append(prior)
            series.append(attention)
        return self.head(sequence), torch.cat(priors, 1), torch.cat(series, 1)

    def scores(self, values: Tensor) -> Tensor:
        rebuilt, prior, series = self(values)
        discrepancy = symmetric_kl(prior, series).mean(1)
        return softmax(-discrepancy / self.temperature) * squared_error(rebuilt, values)

    def loss(self, batch: Batch) -> Tensor:
        return F.mse_loss(self(batch.values)[0], batch.values)

    def minimax_loss(self, batch: Batch) -> Tensor:
        """Both phases at once: the prior chases a fixed series, which flees a fixed prior."""
        rebuilt, prior, series = self(batch.values)
        chase = symmetric_kl(prior, series.detach()).mean()
        flee = symmetric_kl(prior.detach(), series).mean()
        return 2 * F.mse_loss(rebuilt, batch.values) + self.discrepancy_weight * (chase - flee)

    def objectives(self, epoch: int) -> list[Objective]:
        return [Objective(self.minimax_loss, list(self.parameters()))]


@dataclass(kw_only=True, eq=False)
class AnomalyTransformer(Unsupervised):
    """Each hour's reconstruction error, weighted by how local its attention stays.

    The weight is a softmax over the window of `-discrepancy / temperature`.
    """

    width: int = 16
    heads: int = 2
    layers: int = 2
    discrepancy_weight: float = 3.0
    temperature: float = 1.0

    def build(self, hours: int, channels: int) -> Network:
        return AnomalyTransformerNetwork(
            Embedding(channels, self.width, hours, Convolution),
            [AnomalyLayer(hours, self.width, self.heads) for _ in range(self.layers)],
            nn.Linear(self.width, channels),
            self.discrepancy_weight,
            self.temperature,
        )
