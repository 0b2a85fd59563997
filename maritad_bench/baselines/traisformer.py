"""TrAISformer: a causal Transformer that forecasts the bins of the next report.

Nguyen and Fablet, "TrAISformer: A Transformer Network with Sparse Augmented Data Representation
and Cross Entropy Loss for AIS-based Vessel Trajectory Prediction", arXiv 2109.03958.
"""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from maritad_bench.baselines.neural.binned import Binned, Bins
from maritad_bench.baselines.neural.layers import Embedding, causal_mask, encoder
from maritad_bench.baselines.neural.network import Batch, Forecaster, Network


class TrAISformerNetwork(Forecaster):
    hours_per_batch = 1536

    def __init__(
        self, bins: Bins, hours: int, width: int, heads: int, layers: int, blur_weight: float
    ) -> None:
        super().__init__()
        self.bins, self.blur_weight = bins, blur_weight
        self.embed = Embedding(len(bins.heads) * bins.table.embedding_dim, width, hours - 1)
        self.encoder = encoder(width, heads, layers, causal_mask(hours - 1))

    def states(self, indices: Tensor) -> Tensor:
        """What the hours before each of hours 1 to T - 1 say. (B, T, C) -> (B, T - 1, D)."""
        return self.encoder(self.embed(self.bins.embedded(indices[:, :-1]).flatten(2)))

    def errors(self, values: Tensor) -> Tensor:
        indices = self.bins.indices(values)
        found = self.bins.log_probabilities(self.states(indices), indices[:, 1:, :, None])
        return -found.sum((2, 3))

    def loss(self, batch: Batch) -> Tensor:
        """Cross-entropy, plus that of the forecast blurred over three bins, for a near miss."""
        indices = self.bins.indices(batch.values)
        true = indices[:, 1:]
        around = [(true - 1).clamp(min=0), true, (true + 1).minimum(self.bins.sizes - 1)]
        found = self.bins.log_probabilities(self.states(indices), torch.stack(around, -1))
        blurred = found.logsumexp(-1) - math.log(len(around))
        return -(found[..., 1] + self.blur_weight * blurred).sum(-1).mean()


@dataclass(kw_only=True, eq=False)
class TrAISformer(Binned):
    """How improbable each report's bins are, under a causal Transformer's forecast."""

    embedding: int = 16
    width: int = 48
    heads: int = 2
    layers: int = 1
    blur_weight: float = 1.0

    def build(self, hours: int, channels: int) -> Network:
        bins = Bins(self.sizes(channels), self.embedding, self.width)
        return TrAISformerNetwork(
            bins, hours, self.width, self.heads, self.layers, self.blur_weight
        )
