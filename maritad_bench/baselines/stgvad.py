"""STGVAD as the benchmark's paper uses it: graph attention over two ships at t and t + 1, then
an LSTM.

Kim et al., STGVAD, 2026, as described by Hwang et al., KDD 2026. Graph attention: Velickovic
et al., "Graph Attention Networks", ICLR 2018.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from maritad_bench.baselines.neural.detector import SupervisedOnPairs
from maritad_bench.baselines.neural.network import Classifier, Network
from maritad_bench.baselines.supervised_lstm import LSTMClassifier
from maritad_bench.errors import MaritadError
from maritad_bench.geo import Floats
from maritad_bench.windows import Windows

# Nodes: the own ship and the partner at t, then both at t + 1. Each is joined to itself, to the
# other ship at the same hour, and to the same ship at the other hour.
EDGES = ((1, 1, 1, 0), (1, 1, 0, 1), (1, 0, 1, 1), (0, 1, 1, 1))


class GraphAttention(nn.Module):
    """One head, with a skip connection. Nodes come first: (nodes, ..., C) -> (nodes, ..., D)."""

    mask: Tensor

    def __init__(self, channels: int, width: int) -> None:
        super().__init__()
        self.project = nn.Linear(channels, width, bias=False)
        self.attend = nn.Linear(width, 2, bias=False)
        # Under `diff` the two ships are each other's negative, and an average would cancel them.
        self.skip = nn.Linear(channels, width)
        self.register_buffer("mask", torch.where(torch.tensor(EDGES) > 0, 0.0, -math.inf))

    def forward(self, nodes: Tensor) -> Tensor:
        messages = self.project(nodes).flatten(1, -2)
        receiver, sender = self.attend(messages).unbind(-1)
        logits = F.leaky_relu(receiver[:, None] + sender, 0.2) + self.mask[..., None]
        mixed = torch.einsum("ijg,jgd->igd", logits.softmax(1), messages)
        return F.elu(self.skip(nodes) + mixed.unflatten(1, nodes.shape[1:-1]))


class STGVADNetwork(Classifier):
    def __init__(self, channels: int, graph_width: int, width: int) -> None:
        super().__init__()
        self.graph = GraphAttention(channels // 2, graph_width)
        self.sequence = LSTMClassifier(len(EDGES) * graph_width, width)

    def scores(self, values: Tensor) -> Tensor:
        # The last hour stands for its own successor.
        following = torch.cat([values[:, 1:], values[:, -1:]], 1)
        nodes = torch.stack([*values.chunk(2, -1), *following.chunk(2, -1)])
        return self.sequence.scores(self.graph(nodes).permute(1, 2, 0, 3).flatten(2))


@dataclass(kw_only=True, eq=False)
class STGVAD(SupervisedOnPairs):
    """The log-odds that each hour is part of a close approach."""

    graph_width: int = 8
    width: int = 32
    epochs: int = 30

    def features(self, windows: Windows) -> Floats:
        """The pair's view from the own ship, then from the partner: one node each."""
        if windows.partner is None:
            raise MaritadError(f"{self.name} needs pairs. Use a config that has them.")
        swapped = replace(windows.partner, partner=replace(windows, partner=None))
        return np.concatenate([pair.features(self.view) for pair in (windows, swapped)], axis=-1)

    def build(self, hours: int, channels: int) -> Network:
        return STGVADNetwork(channels, self.graph_width, self.width)


@dataclass(kw_only=True, eq=False)
class STGVADConcat(STGVAD):
    """STGVAD, where a node holds its ship's features, then the other's."""

    view: str = "concat"


@dataclass(kw_only=True, eq=False)
class STGVADDiff(STGVAD):
    """STGVAD, where a node holds its ship's features less the other's."""

    view: str = "diff"
