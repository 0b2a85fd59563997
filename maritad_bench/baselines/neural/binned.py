"""The "four-hot" report that GeoTrackNet and TrAISformer share: each channel as one of its bins."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from maritad_bench.baselines.neural.detector import UnitRange
from maritad_bench.geo import Floats
from maritad_bench.windows import CHANNELS, Windows

# The authors' bins: 1 kn up to 30 kn, and 5 degrees.
TOP_SPEED_KN = SPEED_BINS = 30
COURSE_BINS = 72


class Bins(nn.Module):
    """Reads and predicts channels that span [0, 1]. A value outside falls in the nearest bin."""

    sizes: Tensor
    starts: Tensor

    def __init__(self, sizes: list[int], embedding: int, hidden: int) -> None:
        super().__init__()
        self.register_buffer("sizes", torch.tensor(sizes))
        self.register_buffer("starts", self.sizes.cumsum(0) - self.sizes)
        self.table = nn.Embedding(sum(sizes), embedding)
        # Bins side by side start alike, as waves do. From random vectors, a fit of this length
        # would go on learning which bins are neighbours.
        place = torch.cat([torch.arange(size) / size for size in sizes])[:, None]
        cycles = torch.logspace(0, 4, embedding, base=2).round()
        self.table.weight.data = (2 * torch.pi * (place * cycles + torch.rand(embedding))).sin()
        self.heads = nn.ModuleList(nn.Linear(hidden, size) for size in sizes)

    def indices(self, values: Tensor) -> Tensor:
        """(..., C) -> (..., C) whole numbers."""
        return (values * self.sizes).clamp(min=0).minimum(self.sizes - 1).long()

    def embedded(self, indices: Tensor) -> Tensor:
        """(..., C) -> (..., C, embedding): each one-hot vector times a matrix."""
        return self.table(indices + self.starts)

    def log_probabilities(self, hidden: Tensor, indices: Tensor) -> Tensor:
        """Of K bins of each channel. (..., hidden), (..., C, K) -> (..., C, K)."""
        asked = zip(self.heads, indices.unbind(-2), strict=True)
        return torch.stack([head(hidden).log_softmax(-1).gather(-1, k) for head, k in asked], -2)


@dataclass(kw_only=True, eq=False)
class Binned(UnitRange):
    """Where other models see `single`, these see the report: latitude, longitude, SOG and COG.

    `bins` span the training data in latitude and in longitude, or in each channel of another view.
    """

    bins: int = 100
    steps_per_epoch: int = 100

    def features(self, windows: Windows) -> Floats:
        if self.view == "single" or (windows.partner is None and self.view != "motion"):
            return np.stack([windows.lat, windows.lon, windows.sog, windows.cog % 360], axis=-1)
        return super().features(windows)

    def scaling(self, features: Floats) -> tuple[Floats, Floats]:
        origin, unit = super().scaling(features)
        if _is_report(features.shape[1]):
            origin[2:], unit[2:] = 0, (TOP_SPEED_KN, 360)
        return origin, unit

    def sizes(self, channels: int) -> list[int]:
        self.require(self.bins > 1, "bins", "at least 2")
        if _is_report(channels):
            return [self.bins, self.bins, SPEED_BINS, COURSE_BINS]
        return [self.bins] * channels


def _is_report(channels: int) -> bool:
    """No view has four channels."""
    return channels == len(CHANNELS)
