"""FEDformer (the Fourier variant): blocks on a few modes, and a mixture of moving averages.

Zhou et al., "FEDformer: Frequency Enhanced Decomposed Transformer for Long-term Series
Forecasting", ICML 2022.
"""

import math
from dataclasses import dataclass

import torch
from torch import Tensor, nn

from maritad_bench.baselines.neural.decomposition import DecomposingForecaster, MovingAverage
from maritad_bench.baselines.neural.detector import LookBack
from maritad_bench.baselines.neural.layers import softmax
from maritad_bench.baselines.neural.network import Network


class Modes(nn.Module):
    """A random choice of at most L / 2 Fourier modes, stored with the weights."""

    chosen: Tensor

    def __init__(self, length: int, modes: int) -> None:
        super().__init__()
        self.length, self.bins, self.count = length, length // 2 + 1, min(modes, length // 2)
        self.register_buffer("chosen", torch.randperm(self.bins)[: self.count].sort().values)

    def select(self, sequence: Tensor) -> Tensor:
        """(B, L, D) -> complex (B, M, D)."""
        return torch.fft.rfft(sequence, dim=1, norm="ortho").index_select(1, self.chosen)

    def restore(self, spectrum: Tensor) -> Tensor:
        """Complex (B, M, D) -> (B, L, D), with nothing in the other modes."""
        padded = spectrum.new_zeros(len(spectrum), self.bins, spectrum.shape[2])
        padded = padded.index_copy(1, self.chosen, spectrum)
        return torch.fft.irfft(padded, self.length, dim=1, norm="ortho")


class ModeWeights(nn.Module):
    """Each mode times its own complex matrix. Complex (B, M, D) -> the same."""

    def __init__(self, modes: int, width: int) -> None:
        super().__init__()
        self.kernel = nn.Parameter(torch.randn(modes, width, width, 2) / width)

    def forward(self, spectrum: Tensor) -> Tensor:
        return (spectrum.transpose(0, 1) @ torch.view_as_complex(self.kernel)).transpose(0, 1)


class FourierBlock(nn.Module):
    """FEB-f: each chosen mode is multiplied by its own complex matrix."""

    def __init__(self, width: int, length: int, modes: int) -> None:
        super().__init__()
        self.project, self.modes = nn.Linear(width, width), Modes(length, modes)
        self.weigh, self.out = ModeWeights(self.modes.count, width), nn.Linear(width, width)

    def forward(self, sequence: Tensor, _context: Tensor) -> Tensor:
        return self.out(self.modes.restore(self.weigh(self.modes.select(self.project(sequence)))))


class FourierAttention(nn.Module):
    """FEA-f: attention from the query's chosen modes to the context's, then complex weights."""

    def __init__(self, width: int, queries: int, keys: int, modes: int) -> None:
        super().__init__()
        self.query, self.key, self.value = (nn.Linear(width, width) for _ in range(3))
        self.query_modes, self.key_modes = Modes(queries, modes), Modes(keys, modes)
        self.weigh, self.out = ModeWeights(self.query_modes.count, width), nn.Linear(width, width)

    def forward(self, sequence: Tensor, context: Tensor) -> Tensor:
        query = self.query_modes.select(self.query(sequence))
        key, value = (self.key_modes.select(part(context)) for part in (self.key, self.value))
        # Of the paper's two activations, softmax: a complex tanh has poles.
        weights = softmax((query @ key.mT).abs() / math.sqrt(query.shape[2]))
        return self.out(self.query_modes.restore(self.weigh(weights.to(value.dtype) @ value)))


class MixtureOfTrends(nn.Module):
    """Moving averages of several lengths, weighted by the data. (B, L, D) -> (B, L, D)."""

    def __init__(self, length: int, kernels: range) -> None:
        super().__init__()
        self.experts = nn.ModuleList(MovingAverage(length, kernel) for kernel in kernels)
        self.slope = nn.Parameter(torch.randn(len(kernels), 1, 1, 1))
        self.bias = nn.Parameter(torch.zeros(len(kernels), 1, 1, 1))

    def forward(self, sequence: Tensor) -> Tensor:
        shares = torch.addcmul(self.bias, self.slope, sequence).softmax(0)
        return (shares * torch.stack([expert(sequence) for expert in self.experts])).sum(0)


@dataclass(kw_only=True, eq=False)
class FEDformer(LookBack):
    """The error of FEDformer's forecast of each hour.

    Its experts average 3, 5, ... hours.
    """

    modes: int = 3
    experts: int = 2
    width: int = 16

    def build(self, hours: int, channels: int) -> Network:
        kernels = range(3, 2 * self.experts + 2, 2)
        self.require(self.look_back > kernels[-1], "look_back", f"over {kernels[-1]}")
        return DecomposingForecaster(
            channels,
            self.look_back,
            self.width,
            trend=lambda length: MixtureOfTrends(length, kernels),
            mixer=lambda length: FourierBlock(self.width, length, self.modes),
            cross=lambda queries, keys: FourierAttention(self.width, queries, keys, self.modes),
        )
