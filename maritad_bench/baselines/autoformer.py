"""Autoformer: series decomposition inside the network, and auto-correlation for attention.

Wu et al., "Autoformer: Decomposition Transformers with Auto-Correlation for Long-Term Series
Forecasting", NeurIPS 2021.
"""

import math
from dataclasses import dataclass

import torch
from torch import Tensor, nn

from maritad_bench.baselines.neural.decomposition import DecomposingForecaster, MovingAverage
from maritad_bench.baselines.neural.detector import LookBack
from maritad_bench.baselines.neural.layers import softmax
from maritad_bench.baselines.neural.network import Network


def correlation(query: Tensor, key: Tensor) -> Tensor:
    """For each lag, the mean of `query[t] * key[t - lag]`, circular, by FFT.

    (B, L, D), (B, L, D) -> (B, L).
    """
    _, length, width = query.shape
    spectrum = torch.fft.rfft(query, dim=1) * torch.fft.rfft(key, dim=1).conj()
    return torch.fft.irfft(spectrum.sum(2), length) / (length * width)


class AutoCorrelation(nn.Module):
    """Sums the values, rolled by each of the `factor * ln L` best-correlated lags.

    Each window picks its own lags, in training too.
    """

    lag_between: Tensor

    def __init__(self, width: int, length: int, factor: float) -> None:
        super().__init__()
        # With one lag the softmax is constant, and queries and keys would learn nothing.
        self.lags = min(length, max(2, math.ceil(factor * math.log(length))))
        self.query, self.key, self.value, self.out = (nn.Linear(width, width) for _ in range(4))
        hour = torch.arange(length)
        self.register_buffer("lag_between", (hour - hour[:, None]) % length)

    def lag_weights(self, sequence: Tensor, context: Tensor) -> Tensor:
        """(B, L), zero but at the chosen lags."""
        strength = correlation(self.query(sequence), self.key(context))
        best = strength.topk(self.lags)
        return torch.zeros_like(strength).scatter(1, best.indices, softmax(best.values))

    def forward(self, sequence: Tensor, context: Tensor) -> Tensor:
        # A longer context is cut to its latest hours.
        context = context[:, -sequence.shape[1] :].contiguous()
        rolls = self.lag_weights(sequence, context)[:, self.lag_between]
        return self.out(rolls @ self.value(context))


@dataclass(kw_only=True, eq=False)
class Autoformer(LookBack):
    """The error of Autoformer's forecast of each hour.

    The published `kernel` is 25.
    """

    kernel: int = 3
    factor: float = 1.0
    width: int = 16

    def build(self, hours: int, channels: int) -> Network:
        self.require(1 < self.kernel < self.look_back, "kernel", "over 1 and under look_back")
        return DecomposingForecaster(
            channels,
            self.look_back,
            self.width,
            trend=lambda length: MovingAverage(length, self.kernel),
            mixer=lambda length: AutoCorrelation(self.width, length, self.factor),
            cross=lambda queries, _: AutoCorrelation(self.width, queries, self.factor),
        )
