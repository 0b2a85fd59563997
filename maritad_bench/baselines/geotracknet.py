"""GeoTrackNet: a variational RNN's likelihood of each report, judged within its own map cell.

Nguyen, Vadaine, Hajduch, Garello and Fablet, "GeoTrackNet: A Maritime Anomaly Detector using
Probabilistic Neural Network Representation of AIS Tracks and A Contrario Detection", IEEE
Transactions on Intelligent Transportation Systems, 2021.
"""

from dataclasses import dataclass

import numpy as np
import torch
from scipy import special
from torch import Tensor, nn
from torch.nn import functional as F

from maritad_bench.baselines.neural.binned import Binned, Bins
from maritad_bench.baselines.neural.gaussian import Gaussian, GaussianHead, Noise
from maritad_bench.baselines.neural.network import Forecaster, Network
from maritad_bench.geo import Floats, Ints
from maritad_bench.windows import Windows

MAPPED_HOURS = 200_000
# Each cell starts with this many hours' worth of the whole map, so that a sparse one is like it.
BORROWED_HOURS = 20


class VariationalRNN(Forecaster):
    """The state before an hour gives its latent's prior and, with the report, its posterior."""

    def __init__(self, sizes: list[int], width: int, noise: Noise) -> None:
        super().__init__()
        latent = noise.stored.shape[-1]
        self.noise, self.bins = noise, Bins(sizes, width, width)
        self.prior, self.posterior = GaussianHead(width, latent), GaussianHead(2 * width, latent)
        self.recurrent = nn.GRUCell(width + latent, width)
        self.decode = nn.Linear(width + latent, width)

    def errors(self, values: Tensor) -> Tensor:
        """Minus the evidence lower bound of each of hours 1 to T - 1, given those before."""
        noise = self.noise(len(values))
        indices = self.bins.indices(values).repeat_interleave(noise.shape[1], 0)
        reports = self.bins.embedded(indices).mean(2)
        state, steps = torch.zeros_like(reports[:, 0]), []
        for report, draw in zip(reports.unbind(1), noise.flatten(0, 1).unbind(1), strict=True):
            mean, std = self.posterior(torch.cat([state, report], 1))
            latent = torch.addcmul(mean, std, draw)
            steps.append((state, latent, mean, std))
            state = self.recurrent(torch.cat([report, latent], 1), state)
        states, latents, means, stds = (torch.stack(x, 1) for x in zip(*steps[1:], strict=True))
        hidden = F.elu(self.decode(torch.cat([states, latents], 2)))
        likelihood = self.bins.log_probabilities(hidden, indices[:, 1:, :, None]).sum((2, 3))
        surprise = _divergence(Gaussian(means, stds), self.prior(states)) - likelihood
        return surprise.unflatten(0, noise.shape[:2]).mean(1)


def _divergence(first: Gaussian, second: Gaussian) -> Tensor:
    ratio, distance = first.std / second.std, (first.mean - second.mean) / second.std
    return ((ratio.square() + distance.square() - 1) / 2 - ratio.log()).sum(-1)


class CellMap:
    """The mean and deviation of the surprise of normal hours, in each cell of the map."""

    def __init__(self, cells: Ints, surprise: Floats) -> None:
        self.cells, member = np.unique(cells, return_inverse=True)
        # One more cell, which holds no hour, stands for every place that training never saw.
        size = len(self.cells) + 1
        hours = np.bincount(member, minlength=size) + BORROWED_HOURS
        self.mean, square = (
            (np.bincount(member, values, size) + BORROWED_HOURS * values.mean()) / hours
            for values in (surprise, surprise**2)
        )
        self.std = np.sqrt(np.maximum(square - self.mean**2, 1e-12))

    def rarity(self, cells: Ints, surprise: Floats) -> Floats:
        """Minus the log of the chance of so much surprise in that cell, under a Gaussian."""
        known = np.isin(cells, self.cells)
        member = np.where(known, np.searchsorted(self.cells, cells), len(self.cells))
        return -special.log_ndtr((self.mean[member] - surprise) / self.std[member])


@dataclass(kw_only=True, eq=False)
class GeoTrackNet(Binned):
    """How rare each report's likelihood is, among normal reports in the same cell of the map."""

    width: int = 48
    latent: int = 8
    samples: int = 1
    cell_degrees: float = 0.5
    steps_per_epoch: int = 70

    def build(self, hours: int, channels: int) -> Network:
        noise = Noise(self.samples, hours, self.latent)
        return VariationalRNN(self.sizes(channels), self.width, noise)

    def fit(self, windows: Windows) -> None:
        super().fit(windows)
        rows = np.random.default_rng(self.seed).permutation(len(windows))
        mapped = windows[rows[: MAPPED_HOURS // windows.shape[1]]]
        cells, surprise = self._cells_and_surprise(mapped)
        self.map = CellMap(cells.ravel(), surprise.ravel())
        self.first_hour_score = np.median(self.map.rarity(cells, surprise))

    def score(self, windows: Windows) -> Floats:
        cells, surprise = self._cells_and_surprise(windows)
        later = self.map.rarity(cells, surprise)
        return np.pad(later, [(0, 0), (1, 0)], constant_values=self.first_hour_score)

    def _cells_and_surprise(self, windows: Windows) -> tuple[Ints, Floats]:
        """Of hours 1 to T - 1."""
        surprise = super().score(windows)[:, 1:].astype(np.float64)
        corner = np.floor(windows.position[:, 1:] / self.cell_degrees).astype(np.int64)
        return corner[..., 0] * 2**32 + corner[..., 1], surprise
