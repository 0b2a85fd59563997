import sys
from pathlib import Path

import numpy as np
import pytest

from maritad_bench.harness.results import ALL_METRICS

DETECTORS = Path(__file__).with_name("detectors.py")
ONE = "a2-t12-r10"

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs forks or /proc")
with_signals = pytest.mark.skipif(sys.platform == "win32", reason="needs Unix's signals")


def numbers(result):
    """What must be reproducible: all but the times and the memory."""
    fields = {"config", "seed", "status", "intervals", "replicates", *ALL_METRICS}
    return [row.model_dump(include=fields) for row in result.results]


def npz_arrays(count, seed, length=12):
    """A set in which every third window has three fast hours."""
    random = np.random.default_rng(seed)
    labels = np.zeros((count, length), np.int8)
    labels[::3, 4:7] = 1
    course = random.uniform(0, 2 * np.pi, labels.shape)
    sog = random.normal(12, 1, labels.shape) + 2 * labels
    lon, lat = random.uniform(110, 115, labels.shape), random.uniform(-30, -20, labels.shape)
    features = np.stack([sog, np.sin(course), np.cos(course), lon, lat], axis=-1)
    return {"X_seq": features.astype(np.float32), "y": labels}


def write_npz(folder, where="5pct/slice_12_a2/seed_2", **replaced):
    """The authors' layout. A keyword, such as `test`, replaces that file's arrays."""
    (folder / where).mkdir(parents=True, exist_ok=True)
    for seed, name in enumerate(("train", "valid", "test")):
        np.savez(folder / where / name, **replaced.get(name, npz_arrays(60, seed)))
    return folder
