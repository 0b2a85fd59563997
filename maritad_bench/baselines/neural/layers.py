"""Transformer parts (Vaswani et al., 2017). Sequences are `(B, L, D)`."""

import math
from collections.abc import Callable

import torch
from torch import Tensor, nn

from maritad_bench.errors import MaritadError

_VECTOR_WIDTH = 16


def softmax(logits: Tensor) -> Tensor:
    """Over the last axis. torch's CPU kernel is five times slower on rows under a vector wide."""
    if logits.shape[-1] >= _VECTOR_WIDTH:
        return logits.softmax(-1)
    return logits.movedim(-1, 0).softmax(0).movedim(0, -1)


def causal_mask(length: int) -> Tensor:
    """(L, L), added to attention logits: a query sees no later key."""
    return torch.full((length, length), -math.inf).triu(1)


def feed_forward(width: int) -> nn.Module:
    return nn.Sequential(nn.Linear(width, 2 * width), nn.ReLU(), nn.Linear(2 * width, width))


class Convolution(nn.Linear):
    """Over three steps, with the ends joined in a ring. (B, L, C) -> (B, L, D)."""

    def __init__(self, channels: int, width: int, bias: bool = True) -> None:
        super().__init__(3 * channels, width, bias)

    def forward(self, sequence: Tensor) -> Tensor:
        return super().forward(torch.cat([sequence.roll(1, 1), sequence, sequence.roll(-1, 1)], 2))


class BatchNorm(nn.BatchNorm1d):
    """Of each unit, over windows and hours. When scoring it is a fixed scale and shift."""

    def forward(self, sequence: Tensor) -> Tensor:
        return super().forward(sequence.flatten(0, 1)).view(sequence.shape)


class Embedding(nn.Module):
    """A map of each hour, plus its sinusoidal position. (B, L, C) -> (B, L, D).

    A `Convolution` as `project` reads the next hour too, so a causal model cannot take one.
    """

    positions: Tensor

    def __init__(
        self, channels: int, width: int, length: int, project: type[nn.Linear] = nn.Linear
    ) -> None:
        super().__init__()
        self.project = project(channels, width)
        column = torch.arange(width)
        angle = torch.arange(length)[:, None] / 10_000 ** (column // 2 * 2 / width)
        self.register_buffer("positions", torch.where(column % 2 == 0, angle.sin(), angle.cos()))

    def forward(self, values: Tensor) -> Tensor:
        return self.project(values) + self.positions[: values.shape[1]]


class Attention(nn.Module):
    """Multi-head attention from a sequence to a context. `mask` is `(L, S)`, added to logits."""

    mask: Tensor | None

    def __init__(self, width: int, heads: int, mask: Tensor | None = None) -> None:
        super().__init__()
        if width % heads:
            raise MaritadError(f"A width of {width} does not divide among {heads} heads.")
        self.heads = heads
        self.query, self.key, self.value, self.out = (nn.Linear(width, width) for _ in range(4))
        self.register_buffer("mask", mask)

    def forward(self, sequence: Tensor, context: Tensor) -> Tensor:
        """(B, L, D), (B, S, D) -> (B, L, D)."""
        return self.mix(self.weights(self.logits(sequence, context)), context)

    def logits(self, sequence: Tensor, context: Tensor) -> Tensor:
        """(B, L, D), (B, S, D) -> (B, heads, L, S)."""
        query, key = self._split(self.query(sequence)), self._split(self.key(context))
        return query @ key.mT / math.sqrt(query.shape[-1])

    def weights(self, logits: Tensor) -> Tensor:
        """(B, heads, L, S) -> the same, each row summing to 1."""
        return softmax(logits if self.mask is None else logits + self.mask)

    def mix(self, weights: Tensor, context: Tensor) -> Tensor:
        """(B, heads, L, S), (B, S, D) -> (B, L, D)."""
        mixed = weights.contiguous() @ self._split(self.value(context))
        return self.out(mixed.transpose(1, 2).flatten(2))

    def _split(self, sequence: Tensor) -> Tensor:
        return sequence.unflatten(2, (self.heads, -1)).transpose(1, 2)


class EncoderLayer(nn.Module):
    """Self-attention, then a feed-forward block, each added to its input and normalised."""

    def __init__(
        self, width: int, attention: Attention, norm: Callable[[int], nn.Module] = nn.LayerNorm
    ) -> None:
        super().__init__()
        self.attention, self.feed_forward = attention, feed_forward(width)
        self.attention_norm, self.output_norm = norm(width), norm(width)

    def forward(self, sequence: Tensor) -> Tensor:
        return self.finish(sequence, self.attention(sequence, sequence))

    def finish(self, sequence: Tensor, attended: Tensor) -> Tensor:
        sequence = self.attention_norm(sequence + attended)
        return self.output_norm(sequence + self.feed_forward(sequence))


class DecoderLayer(nn.Module):
    """Self-attention, attention to an encoder's output, then a feed-forward block."""

    def __init__(self, width: int, own: Attention, cross: Attention) -> None:
        super().__init__()
        self.own, self.own_norm = own, nn.LayerNorm(width)
        self.cross = EncoderLayer(width, cross)

    def forward(self, sequence: Tensor, memory: Tensor) -> Tensor:
        sequence = self.own_norm(sequence + self.own(sequence, sequence))
        return self.cross.finish(sequence, self.cross.attention(sequence, memory))


def encoder(
    width: int,
    heads: int,
    layers: int,
    mask: Tensor | None = None,
    norm: Callable[[int], nn.Module] = nn.LayerNorm,
) -> nn.Sequential:
    return nn.Sequential(
        *(EncoderLayer(width, Attention(width, heads, mask), norm) for _ in range(layers))
    )
