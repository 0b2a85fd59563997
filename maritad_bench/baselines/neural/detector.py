"""A network as a detector: settings, scaling, seeding, the device, and scoring in batches."""

import math
from dataclasses import dataclass, fields
from typing import ClassVar

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from maritad_bench.baselines.neural.network import Batch, Network
from maritad_bench.baselines.neural.training import Schedule, train
from maritad_bench.baselines.views import features_for
from maritad_bench.errors import MaritadError, unknown_name
from maritad_bench.geo import Floats
from maritad_bench.windows import VIEWS, Windows

MIN_WINDOWS = 3
# A batch is a whole number of the widest vector registers, so no row falls in a scalar tail.
_BATCH_MULTIPLE = 32
_GPU_BATCH_FACTOR = 32


@dataclass(kw_only=True, eq=False)
class NeuralDetector(Schedule):
    """Fields are settings. `view` chooses the features, as `views.features_for` says."""

    seed: int = 0
    view: str = "relative"
    device: str = "auto"

    def __post_init__(self) -> None:
        for setting in fields(self):
            value, zero_allowed = getattr(self, setting.name), setting.name == "seed"
            whole = isinstance(value, int | np.integer) and not isinstance(value, bool)
            if setting.type is int:
                least = 0 if zero_allowed else 1
                self.require(whole and value >= least, setting.name, f"a whole number from {least}")
            elif setting.type is float:
                number = whole or isinstance(value, float)
                self.require(number and 0 < value < math.inf, setting.name, "a positive number")
            else:
                kind = type(setting.default)
                self.require(isinstance(value, kind), setting.name, f"a {kind.__name__}")
        if self.view not in VIEWS:
            raise unknown_name("view", self.view, VIEWS)
        self.network: Network | None = None

    @property
    def name(self) -> str:
        return type(self).__name__

    def require(self, holds: bool, setting: str, expected: str) -> None:
        if not holds:
            value = getattr(self, setting)
            raise MaritadError(f"{self.name}'s {setting} must be {expected}; it got {value!r}.")

    def build(self, hours: int, channels: int) -> Network:
        """An untrained network for windows of this shape."""
        raise NotImplementedError

    def features(self, windows: Windows) -> Floats:
        """(N, T, C), before scaling."""
        return features_for(windows, self.view)

    def scaling(self, features: Floats) -> tuple[Floats, Floats]:
        """Each channel's origin and unit. (hours, C) -> (C,), (C,)."""
        return features.mean(axis=0), features.std(axis=0)

    def score(self, windows: Windows) -> Floats:
        """(N, T), higher is more anomalous."""
        if self.network is None:
            raise MaritadError(f"{self.name} is not fitted. Call fit before score.")
        values = self.scaled(windows)
        count, hours, _ = values.shape
        size = _BATCH_MULTIPLE * max(1, self.network.hours_per_batch // (hours * _BATCH_MULTIPLE))
        if values.is_cuda:
            size *= _GPU_BATCH_FACTOR
        # Kernels round differently at different sizes, so the last batch is filled up too.
        filler = values.new_zeros(size - count % size, *values.shape[1:])
        with torch.inference_mode():
            scores = [self.network.scores(part) for part in torch.cat([values, filler]).split(size)]
        return torch.cat(scores)[:count].cpu().numpy()

    def scaled(self, windows: Windows) -> Tensor:
        """The network's input, (N, T, C), in the units found by `fit`."""
        features = self.features(windows)
        if features.shape[1:] != self.fitted_shape:
            raise MaritadError(
                f"{self.name} was fitted on windows of (hours, channels) = {self.fitted_shape}, "
                f"and got {features.shape[1:]}. Fit it on windows like those it will score."
            )
        values = ((features - self.origin) / self.unit).astype(np.float32)
        return torch.from_numpy(values).to(self.fitted_device)

    def _fit(self, windows: Windows, labels: Floats) -> None:
        if len(windows) < MIN_WINDOWS or windows.shape[1] < 2:
            raise MaritadError(
                f"{self.name} needs at least {MIN_WINDOWS} windows of 2 hours to train on; "
                f"it got {windows!r}."
            )
        features = self.features(windows)
        if not np.isfinite(features).all():
            raise MaritadError(f"{self.name} cannot train on windows that hold NaN or infinity.")
        _, hours, channels = features.shape
        self.network = None
        self.fitted_shape, self.fitted_device = (hours, channels), self._choose_device()
        self.origin, unit = self.scaling(features.reshape(-1, channels).astype(np.float64))
        self.unit = np.where(unit > 1e-9, unit, 1.0)
        data = Batch(self.scaled(windows), torch.tensor(labels, device=self.fitted_device))

        on_gpu = self.fitted_device.type == "cuda"
        with torch.random.fork_rng(range(torch.cuda.device_count()) if on_gpu else []):
            torch.manual_seed(self.seed)
            network = self.build(hours, channels).to(self.fitted_device)
            self.held_out_losses = train(network, data, self, self.name)
        self.network = network

    def _choose_device(self) -> torch.device:
        if self.device == "auto":
            return torch.device("cuda" if torch.cuda.is_available() else "cpu")
        gpus = [f"cuda:{index}" for index in range(torch.cuda.device_count())]
        present = ["auto", "cpu", *(["cuda"] if gpus else []), *gpus]
        self.require(self.device in present, "device", f"one of {', '.join(present)} here")
        return torch.device(self.device)


class Unsupervised(NeuralDetector):
    def fit(self, windows: Windows) -> None:
        """Train on anomaly-free windows."""
        self._fit(windows, np.zeros(windows.shape, np.float32))


@dataclass(kw_only=True, eq=False)
class LookBack(Unsupervised):
    """For a network that forecasts from `look_back` hours, and trains on one hour of a window."""

    look_back: int = 8
    batch_size: int = 128


class UnitRange(Unsupervised):
    """For a network that ends in a sigmoid, or takes bins: the training data spans [0, 1]."""

    def scaling(self, features: Floats) -> tuple[Floats, Floats]:
        # Not the extremes: one false report of 90 kn would flatten every real speed.
        low, high = np.quantile(features, [0.001, 0.999], axis=0)
        return low, high - low


@dataclass(kw_only=True, eq=False)
class SupervisedOnPairs(NeuralDetector):
    """A classifier can sit on a plateau for hundreds of steps before it finds the range."""

    epochs: int = 40
    steps_per_epoch: int = 100
    learning_rate: float = 0.03
    patience: int = 10

    supervised: ClassVar[bool] = True
    needs_pairs: ClassVar[bool] = True

    def features(self, windows: Windows) -> Floats:
        return windows.features(self.view)

    def fit(self, windows: Windows, labels: ArrayLike) -> None:
        """Train on windows and their `(N, T)` labels, 1 where an hour is anomalous."""
        labels = np.asarray(labels, np.float32)
        if labels.shape != windows.shape:
            raise MaritadError(
                f"{self.name} got labels of shape {labels.shape}; expected {windows.shape}."
            )
        if set(np.unique(labels)) != {0, 1}:
            raise MaritadError(
                f"{self.name} needs labels that are 0 or 1, with some of each. "
                "Use a config with a higher ratio, or more data."
            )
        self._fit(windows, labels)
