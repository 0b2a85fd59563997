"""The PyTorch baselines by name, and small inputs for them."""

from contextlib import contextmanager
from importlib.metadata import entry_points

import numpy as np
import pytest

from maritad_bench.windows import Windows

torch = pytest.importorskip("torch", reason="needs the torch extra")

FORECASTERS = [
    "lstm",
    "vanilla-transformer",
    "informer",
    "autoformer",
    "fedformer",
    "pyraformer",
    "patchtst",
    "dlinear",
]
UNSUPERVISED = ["lstm-vae", "omnianomaly", "usad", "tranad", "anomaly-transformer", *FORECASTERS]
SUPERVISED = [
    *(f"supervised-lstm-{view}" for view in ("single", "concat", "diff", "relative")),
    "stgvad-concat",
    "stgvad-diff",
]
BINNED = ["geotracknet", "traisformer"]
NEURAL = [*UNSUPERVISED, *BINNED, "lstm-motion", *SUPERVISED]
BRIEF = {"epochs": 2, "steps_per_epoch": 2, "batch_size": 8}
REGISTERED = entry_points(group="maritad.detectors")


def detector(name, **settings):
    return REGISTERED[name].load()(**settings)


def untrained(name, hours, channels=5, **settings):
    """A detector's network at its default settings, as it is when scoring."""
    torch.manual_seed(0)
    return detector(name, **settings).build(hours, channels).eval()


def noise(*shape, seed=1):
    return torch.randn(shape, generator=torch.Generator().manual_seed(seed))


def ships(count, hours, seed=0, pairs=False):
    """Random walks, with no physics in them."""
    rng = np.random.default_rng(seed)

    def walk(low, high, step):
        return rng.uniform(low, high, (count, 1)) + rng.normal(0, step, (count, hours)).cumsum(1)

    partner = ships(count, hours, seed + 1000) if pairs else None
    channels = walk(-30, -20, 0.1), walk(105, 112, 0.1), walk(8, 16, 0.2), walk(0, 360, 2) % 360
    return Windows(*channels, partner=partner)


def fit(model, windows, labels=None):
    if not getattr(model, "supervised", False):
        model.fit(windows)
        return model
    if labels is None:
        labels = np.zeros(windows.shape, np.int8)
        labels[::4, 1] = 1
    model.fit(windows, labels)
    return model


@contextmanager
def calls(module, method="forward"):
    """Record each `(arguments, result)` of a method, as the whole network uses it."""
    seen, original = [], getattr(module, method)

    def recording(*arguments):
        seen.append((arguments, original(*arguments)))
        return seen[-1][1]

    setattr(module, method, recording)
    try:
        yield seen
    finally:
        delattr(module, method)


def reached(function, values, index):
    """Which of `values` the output at `index` depends on, as booleans of the same shape."""
    values = values.clone().requires_grad_()
    output = function(values)[index]
    return torch.autograd.grad((output * noise(*output.shape)).sum(), values)[0] != 0
