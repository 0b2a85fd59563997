"""Pyraformer: attention along the edges of a pyramid of ever coarser summaries.

Liu et al., "Pyraformer: Low-Complexity Pyramidal Attention for Long-Range Time Series Modeling
and Forecasting", ICLR 2022.
"""

import math
from dataclasses import dataclass
from itertools import accumulate

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from maritad_bench.baselines.neural.detector import LookBack
from maritad_bench.baselines.neural.layers import (
    Attention,
    BatchNorm,
    Convolution,
    Embedding,
    EncoderLayer,
    encoder,
)
from maritad_bench.baselines.neural.network import LookBackForecaster, Network


def pyramid_mask(sizes: list[int], stride: int, reach: int) -> Tensor:
    """A node sees itself, `reach` nodes each side, its children and its parent. Finest first."""
    scale = torch.cat([torch.full((size,), level) for level, size in enumerate(sizes)])
    place = torch.cat([torch.arange(size) for size in sizes])
    beside = (scale[:, None] == scale) & ((place[:, None] - place).abs() <= reach)
    parent = (scale[:, None] + 1 == scale) & (place[:, None] // stride == place)
    return torch.where(beside | parent | parent.T, 0.0, -math.inf)


class CoarserScales(nn.Module):
    """CSCM: strided convolutions inside a bottleneck. (B, L, D) -> (B, all nodes, D)."""

    def __init__(self, width: int, scales: int, stride: int) -> None:
        super().__init__()
        narrow, self.stride = math.ceil(width / 2), stride
        self.down, self.up = nn.Linear(width, narrow), nn.Linear(narrow, width)
        # A convolution whose kernel equals its stride is a linear map of each group of children.
        self.merges = nn.ModuleList(
            nn.Sequential(nn.Linear(stride * narrow, narrow, bias=False), BatchNorm(narrow))
            for _ in range(scales - 1)
        )
        self.norm = nn.LayerNorm(width)

    def forward(self, sequence: Tensor) -> Tensor:
        nodes, coarser = self.down(sequence), []
        for merge in self.merges:
            nodes = F.elu(merge(nodes.unflatten(1, (-1, self.stride)).flatten(2)))
            coarser.append(nodes)
        return self.norm(torch.cat([sequence, self.up(torch.cat(coarser, 1))], 1))


class PyraformerNetwork(LookBackForecaster):
    def __init__(
        self,
        channels: int,
        sizes: list[int],
        stride: int,
        reach: int,
        width: int,
        heads: int,
        layers: int,
    ) -> None:
        super().__init__(look_back=sizes[0])
        self.embed = Embedding(channels, width, sizes[0], Convolution)
        self.pyramid = CoarserScales(width, len(sizes), stride)
        mask = pyramid_mask(sizes, stride, reach)
        self.encoder = encoder(width, heads, layers - 1, mask)
        # The head reads each scale's latest node alone, so the last layer works out no other.
        self.latest_nodes = [end - 1 for end in accumulate(sizes)]
        self.last = EncoderLayer(width, Attention(width, heads, mask[self.latest_nodes]))
        self.head = nn.Linear(len(sizes) * width, channels)

    def next_hour(self, history: Tensor) -> Tensor:
        nodes = self.encoder(self.pyramid(self.embed(history)))
        latest = nodes[:, self.latest_nodes]
        return self.head(self.last.finish(latest, self.last.attention(latest, nodes)).flatten(1))


@dataclass(kw_only=True, eq=False)
class Pyraformer(LookBack):
    """The error of Pyraformer's forecast of each hour.

    The published `stride` is 4.
    """

    stride: int = 2
    scales: int = 3
    reach: int = 2
    width: int = 16
    heads: int = 2
    layers: int = 1

    def build(self, hours: int, channels: int) -> Network:
        self.require(self.stride > 1, "stride", "at least 2")
        self.require(self.scales > 1, "scales", "at least 2")
        span = self.stride ** (self.scales - 1)
        self.require(self.look_back % span == 0, "look_back", f"a multiple of {span}")
        sizes = [self.look_back // self.stride**level for level in range(self.scales)]
        return PyraformerNetwork(
            channels, sizes, self.stride, self.reach, self.width, self.heads, self.layers
        )
