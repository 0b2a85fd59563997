"""A conditional density with heavy tails: a small network whose output is a Student's t.

It is in NumPy, with its gradient by hand, so that `motion-density` runs without torch.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import special

from maritad_bench.geo import Floats

# Reports are rounded, so many residuals are exactly zero, and a spread without a floor collapses.
MIN_SPREAD = 0.2
MIN_FREEDOM, MAX_FREEDOM = 1.0, 16.0
_BATCH = 256
_PEAK_RATE = 0.005
_WARM_UP_SHARE = 0.05
_ROWS_AT_ONCE = 2048


class Training(NamedTuple):
    width: int
    steps: int
    random: np.random.Generator


class Student(NamedTuple):
    """Independent t distributions, each `(..., targets)`. `freedom` is the degrees of freedom."""

    centre: Floats
    spread: Floats
    freedom: Floats

    @classmethod
    def of_output(cls, output: Floats) -> "Student":
        centre, spread, tail = np.split(output, 3, axis=-1)
        freedom = MIN_FREEDOM + (MAX_FREEDOM - MIN_FREEDOM) * special.expit(tail - 1)
        return cls(centre, MIN_SPREAD + np.exp(np.minimum(spread, 10)), freedom)

    def surprise(self, values: Floats) -> Floats:
        """The negative log-density."""
        centre, spread, freedom = self
        fall = (freedom + 1) / 2 * np.log1p(((values - centre) / spread) ** 2 / freedom)
        return fall + np.log(spread * np.sqrt(freedom)) + special.betaln(0.5, freedom / 2)

    def slopes(self, values: Floats) -> Floats:
        """Of `surprise`, by the output that `of_output` read. (rows, 3 * targets)."""
        centre, spread, freedom = self
        distance = (values - centre) / spread
        pull = (freedom + 1) / (freedom + distance**2) * distance
        by_log_spread = 1 - pull * distance
        by_freedom = special.digamma(freedom / 2) - special.digamma((freedom + 1) / 2)
        by_freedom += np.log1p(distance**2 / freedom) + by_log_spread / freedom
        room = (freedom - MIN_FREEDOM) * (MAX_FREEDOM - freedom) / (MAX_FREEDOM - MIN_FREEDOM)
        by_spread = by_log_spread * (1 - MIN_SPREAD / spread)
        return np.hstack([-pull / spread, by_spread, by_freedom / 2 * room])


class StudentNetwork:
    """Two hidden layers from a context `(..., inputs)` to a `Student`, fitted by Adam."""

    def __init__(self, inputs: int, targets: int, width: int, random: np.random.Generator) -> None:
        sizes = inputs, width, width, 3 * targets
        self.weights = [random.normal(0, a**-0.5, (a, b)).astype("f") for a, b in pairwise(sizes)]
        self.weights[-1][:] = 0
        self.biases = [np.zeros(size, np.float32) for size in sizes[1:]]

    @classmethod
    def fitted(cls, context: Floats, targets: Floats, training: Training) -> "StudentNetwork":
        network = cls(context.shape[-1], targets.shape[-1], training.width, training.random)
        network._descend(_rows(context), _rows(targets), training.steps, training.random)
        return network

    def _descend(
        self, context: Floats, targets: Floats, steps: int, random: np.random.Generator
    ) -> None:
        parameters = [*self.weights, *self.biases]
        moments = [(np.zeros_like(each), np.zeros_like(each)) for each in parameters]
        for step in range(steps):
            rows = random.integers(len(context), size=_BATCH)
            rate = _PEAK_RATE * min(1, (step + 1) / (_WARM_UP_SHARE * steps)) * (1 - step / steps)
            slopes = self.slopes(context[rows], targets[rows])
            for parameter, slope, (mean, square) in zip(parameters, slopes, moments, strict=True):
                # The tiny terms keep an idle unit's moments from decaying into slow denormals.
                mean += 0.1 * (slope - mean + 1e-20)
                square += 0.01 * (slope**2 - square + 1e-12)
                parameter -= rate * mean / np.sqrt(square / (1 - 0.99 ** (step + 1)))

    def predict(self, context: Floats) -> Student:
        rows = _rows(context)
        blocks = np.split(rows, range(_ROWS_AT_ONCE, len(rows), _ROWS_AT_ONCE))
        output = np.concatenate([self._layers(block)[-1] for block in blocks])
        return Student.of_output(output.reshape(*context.shape[:-1], output.shape[-1]))

    def slopes(self, context: Floats, targets: Floats) -> list[Floats]:
        """Of the mean surprise of a row: by each of `weights`, then by each of `biases`."""
        *inputs, output = self._layers(context)
        errors = [Student.of_output(output).slopes(targets) / len(context)]
        for weight, hidden in zip(self.weights[:0:-1], inputs[:0:-1], strict=True):
            errors.insert(0, errors[0] @ weight.T * (hidden > 0))
        by_weight = [values.T @ error for values, error in zip(inputs, errors, strict=True)]
        return [*by_weight, *(error.sum(axis=0) for error in errors)]

    def _layers(self, context: Floats) -> list[Floats]:
        """The input of each layer, then the output."""
        values = [context]
        for weight, bias in zip(self.weights[:-1], self.biases[:-1], strict=True):
            values.append(np.maximum(values[-1] @ weight + bias, 0))
        return [*values, values[-1] @ self.weights[-1] + self.biases[-1]]


def _rows(values: Floats) -> Floats:
    return values.reshape(-1, values.shape[-1]).astype(np.float32, copy=False)
