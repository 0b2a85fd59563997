"""Series decomposition, and the encoder-decoder that Autoformer and FEDformer build on it."""

from collections.abc import Callable

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from maritad_bench.baselines.neural.layers import Convolution, feed_forward
from maritad_bench.baselines.neural.network import LookBackForecaster

Block = Callable[[Tensor], Tensor]


class MovingAverage(nn.Module):
    """The trend of a sequence, whose ends are repeated. (B, L, D) -> (B, L, D)."""

    weights: Tensor

    def __init__(self, length: int, kernel: int) -> None:
        super().__init__()
        taps = torch.arange(length)[:, None] + torch.arange(kernel) - kernel // 2
        counts = F.one_hot(taps.clamp(0, length - 1), length).sum(1)
        self.register_buffer("weights", counts / kernel)

    def forward(self, sequence: Tensor) -> Tensor:
        return self.weights.expand(len(sequence), -1, -1) @ sequence


class SeasonalNorm(nn.LayerNorm):
    """Layer normalisation, less its mean over time: a season has no level."""

    def forward(self, sequence: Tensor) -> Tensor:
        normalised = super().forward(sequence)
        return normalised - normalised.mean(1, keepdim=True)


class DecomposingForecaster(LookBackForecaster):
    """One encoder and one decoder layer, which shed a trend after every block.

    The encoder drops its trends; the decoder adds its own to the forecast. `trend(length)` and
    `mixer(length)` make the model's blocks, and `cross(queries, keys)` the one between the two.
    """

    def __init__(
        self,
        channels: int,
        look_back: int,
        width: int,
        trend: Callable[[int], nn.Module],
        mixer: Callable[[int], nn.Module],
        cross: Callable[[int, int], nn.Module],
    ) -> None:
        super().__init__(look_back)
        self.known = look_back // 2
        decoded = self.known + 1
        self.input_trend = trend(look_back)
        self.embed_encoder, self.embed_decoder = (Convolution(channels, width) for _ in range(2))
        self.encoder_mixer, self.decoder_mixer = mixer(look_back), mixer(decoded)
        self.cross = cross(decoded, look_back)
        self.encoder_feed, self.decoder_feed = feed_forward(width), feed_forward(width)
        self.encoder_trends = nn.ModuleList(trend(look_back) for _ in range(2))
        self.decoder_trends = nn.ModuleList(trend(decoded) for _ in range(3))
        self.encoder_norm, self.decoder_norm = SeasonalNorm(width), SeasonalNorm(width)
        self.project_trend = Convolution(width, channels, bias=False)
        self.project_season = nn.Linear(width, channels)

    def encode(self, history: Tensor) -> Tensor:
        """(B, L, C) -> (B, L, D)."""
        season = self.embed_encoder(history)
        blocks: tuple[Block, ...] = (lambda x: self.encoder_mixer(x, x), self.encoder_feed)
        for block, trend_of in zip(blocks, self.encoder_trends, strict=True):
            season = season + block(season)
            season = season - trend_of(season)
        return self.encoder_norm(season)

    def next_hour(self, history: Tensor) -> Tensor:
        memory = self.encode(history)
        # The hour to come starts with no season, and with the history's mean as its trend.
        known = (history - self.input_trend(history))[:, -self.known :]
        season = self.embed_decoder(F.pad(known, (0, 0, 0, 1)))
        trends = torch.zeros_like(season)
        blocks: tuple[Block, ...] = (
            lambda x: self.decoder_mixer(x, x),
            lambda x: self.cross(x, memory),
            self.decoder_feed,
        )
        for block, trend_of in zip(blocks, self.decoder_trends, strict=True):
            season = season + block(season)
            trend = trend_of(season)
            season, trends = season - trend, trends + trend
        level = history.mean(1) + self.project_trend(trends)[:, -1]
        return level + self.project_season(self.decoder_norm(season)[:, -1])
