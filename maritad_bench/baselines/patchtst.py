"""PatchTST: each channel on its own, normalised by its history and cut into patches.

Nie et al., "A Time Series is Worth 64 Words: Long-term Forecasting with Transformers", ICLR 2023.
"""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from maritad_bench.baselines.neural.detector import LookBack
from maritad_bench.baselines.neural.layers import BatchNorm, encoder
from maritad_bench.baselines.neural.network import LookBackForecaster, Network


class PatchTSTNetwork(LookBackForecaster):
    def __init__(
        self, look_back: int, patch: int, stride: int, width: int, heads: int, layers: int
    ) -> None:
        super().__init__(look_back)
        self.patch, self.stride = patch, stride
        tokens = (look_back - patch) // stride + 2
        self.embed = nn.Linear(patch, width)
        self.positions = nn.Parameter(0.02 * torch.randn(tokens, width))
        self.encoder = encoder(width, heads, layers, norm=BatchNorm)
        self.head = nn.Linear(tokens * width, 1)

    def next_hour(self, history: Tensor) -> Tensor:
        series = history.mT.flatten(0, 1)
        level = series.mean(1, keepdim=True)
        spread = ((series - level).square().mean(1, keepdim=True) + 1e-5).sqrt()
        padded = torch.cat([series, series[:, -1:].expand(-1, self.stride)], 1)
        patches = ((padded - level) / spread).unfold(1, self.patch, self.stride)
        tokens = self.encoder(self.embed(patches.contiguous()) + self.positions)
        return (self.head(tokens.flatten(1)) * spread + level).view(len(history), -1)


@dataclass(kw_only=True, eq=False)
class PatchTST(LookBack):
    """The error of PatchTST's forecast of each hour.

    The published `patch` is 16.
    """

    patch: int = 4
    stride: int = 2
    width: int = 16
    heads: int = 2
    layers: int = 1

    def build(self, hours: int, channels: int) -> Network:
        rest = self.look_back - self.patch
        self.require(rest > 0, "patch", "under look_back")
        # Otherwise no patch would end at the latest hour.
        self.require(rest % self.stride == 0, "stride", f"a divisor of look_back - patch, {rest}")
        return PatchTSTNetwork(
            self.look_back, self.patch, self.stride, self.width, self.heads, self.layers
        )
