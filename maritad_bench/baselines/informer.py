"""Informer: ProbSparse attention, distilling between encoder layers, and a one-pass decoder.

Zhou et al., "Informer: Beyond Efficient Transformer for Long Sequence Time-Series Forecasting",
AAAI 2021.
"""

import math
from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from maritad_bench.baselines.neural.detector import LookBack
from maritad_bench.baselines.neural.layers import (
    Attention,
    BatchNorm,
    Convolution,
    DecoderLayer,
    Embedding,
    EncoderLayer,
    causal_mask,
)
from maritad_bench.baselines.neural.network import LookBackForecaster, Network


class ProbSparseAttention(Attention):
    """Only the `factor * ln L` most peaked queries attend; the others average the values.

    Peakedness is the maximum less the mean of a query's logits, over its own sample of the keys.
    At these lengths it is cheaper to compute every logit and discard some than to gather.
    """

    scoring_keys: Tensor

    def __init__(
        self, width: int, heads: int, length: int, factor: float, mask: Tensor | None = None
    ) -> None:
        super().__init__(width, heads, mask)
        self.active = min(length, math.ceil(factor * math.log(length)))
        # One key has no peak.
        keys = torch.rand(length, length).argsort()[:, : max(2, self.active)]
        self.register_buffer("scoring_keys", keys)

    def weights(self, logits: Tensor) -> Tensor:
        keys = self.scoring_keys
        length, count = keys.shape
        if self.training:
            keys = torch.rand(length, length, device=keys.device).argsort()[:, :count]
        queries = torch.arange(length, device=keys.device)
        sample = logits.detach().permute(3, 2, 0, 1)[keys.T, queries]
        peakedness = (sample.amax(0) - sample.mean(0)).movedim(0, -1)
        chosen = peakedness.topk(self.active).indices
        is_active = torch.zeros_like(peakedness).scatter(-1, chosen, 1.0)
        # Zero logits give the mean of the values that the mask allows.
        return super().weights(logits * is_active[..., None])


class Distil(nn.Module):
    """Convolution, batch normalisation, ELU and max-pooling. (B, L, D) -> (B, ceil(L / 2), D)."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.convolve = nn.Sequential(Convolution(width, width, bias=False), BatchNorm(width))

    def forward(self, sequence: Tensor) -> Tensor:
        # ELU is monotonic, so it can follow the pooling, on half the values.
        return F.elu(F.max_pool1d(self.convolve(sequence).mT, 3, stride=2, padding=1)).mT


class InformerNetwork(LookBackForecaster):
    def __init__(
        self, channels: int, look_back: int, start: int, width: int, heads: int, factor: float
    ) -> None:
        super().__init__(look_back)
        self.start = start

        def sparse(length: int, mask: Tensor | None = None) -> Attention:
            return ProbSparseAttention(width, heads, length, factor, mask)

        self.encoder = nn.Sequential(
            Embedding(channels, width, look_back, Convolution),
            EncoderLayer(width, sparse(look_back)),
            Distil(width),
            EncoderLayer(width, sparse(math.ceil(look_back / 2))),
        )
        self.embed = Embedding(channels, width, start + 1, Convolution)
        own = sparse(start + 1, causal_mask(start + 1))
        self.decoder = DecoderLayer(width, own, Attention(width, heads))
        self.head = nn.Linear(width, channels)

    def next_hour(self, history: Tensor) -> Tensor:
        # The latest hours are the start token, and zeros hold the place of the hour to come.
        prompt = F.pad(history[:, -self.start :], (0, 0, 0, 1))
        return self.head(self.decoder(self.embed(prompt), self.encoder(history))[:, -1])


@dataclass(kw_only=True, eq=False)
class Informer(LookBack):
    """The error of Informer's forecast of each hour.

    The published `factor`, 5, drops no query.
    """

    start_hours: int = 2
    factor: float = 1.0
    width: int = 16
    heads: int = 2

    def build(self, hours: int, channels: int) -> Network:
        self.require(self.look_back >= 4, "look_back", "at least 4")
        self.require(self.start_hours <= self.look_back, "start_hours", "at most look_back")
        return InformerNetwork(
            channels, self.look_back, self.start_hours, self.width, self.heads, self.factor
        )
