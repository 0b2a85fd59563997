"""A folder in the NPZ layout of the paper's authors: `5pct/slice_12_a2/seed_2/train.npz`."""

import hashlib
import re
import zipfile
import zlib
from collections import Counter
from pathlib import Path

import numpy as np

from maritad_bench.errors import MaritadError
from maritad_bench.harness.datasets import Labelled, SplitName
from maritad_bench.harness.locating import portable_path
from maritad_bench.harness.results import Bootstrap, Data
from maritad_bench.release.attributes import Attributes
from maritad_bench.release.manifest import config_name
from maritad_bench.support.files import sha256
from maritad_bench.windows import Texts, Windows

_FILES = {
    "train": "train.npz",
    "train_labeled": "train.npz",
    "validation": "valid.npz",
    "test": "test.npz",
}
_LAYOUT = re.compile(
    r".*/(?P<percent>\d+)pct/slice_(?P<length>\d+)_(?P<anomaly>a[123])/seed_(?P<seed>\d+)",
    re.IGNORECASE,
)


def find_sets(folder: Path) -> list[Path]:
    """The folders at or under `folder` that hold one of the layout's files."""
    patterns = [f"{'*/' * depth}{file}" for depth in range(5) for file in set(_FILES.values())]
    return sorted({path.parent for pattern in patterns for path in folder.glob(pattern)})


class NpzDataset:
    """It names no vessels, so the bootstrap resamples windows. It has no pairs.

    A window's id is its split and its place in the file, such as `test-0`.
    """

    def __init__(self, folder: Path, sets: list[Path]) -> None:
        named = _named(sets)
        self._sets = {config: place for config, (place, _) in named.items()}
        self._hashes = {
            (config, file): _hash(self._sets[config] / file)
            for config in self._sets
            for file in sorted(set(_FILES.values()))
        }
        self.identity = Data(
            kind="npz",
            name=folder.resolve().name,
            fingerprint=hashlib.sha256(ascii(self._hashes).encode()).hexdigest(),
            configs=list(self._sets),
            attributes={config: stated for config, (_, stated) in named.items()},
        )
        self.bootstrap = Bootstrap(unit="window")
        self.argument = portable_path(folder)

    def training_set(self, config: str, split: SplitName) -> str:
        return self._hashes[config, _FILES[split]][:12]

    def split(self, config: str, split: SplitName) -> Labelled:
        """`train` is the training windows that have no labelled hour."""
        path = self._sets[config] / _FILES[split]
        features, labels = _read(path)
        if split == "train":
            normal = ~labels.any(axis=1)
            if not normal.any():
                raise MaritadError(f"{path} has no window without an anomaly to train on.")
            features, labels = features[normal], labels[normal]
        sog, sine, cosine, lon, lat = np.moveaxis(features, -1, 0)
        windows = Windows(lat, lon, sog, np.degrees(np.arctan2(sine, cosine)) % 360 % 360)
        places = np.arange(len(labels)).astype(str)
        return Labelled(windows, labels, places, np.char.add(f"{split}-", places))

    def ids(self, config: str, split: SplitName) -> Texts:
        return self.split(config, split).ids


def _named(sets: list[Path]) -> dict[str, tuple[Path, Attributes]]:
    """As a release's configs, with the authors' seed added where a config has several."""
    found = []
    for folder in sets:
        parts = _LAYOUT.fullmatch(folder.resolve().as_posix())
        if not parts:
            raise MaritadError(
                f"{folder} does not say which set it holds. Put its files in folders named like "
                "5pct/slice_12_a2/seed_2: the ratio, the window length and type, and the seed."
            )
        stated = Attributes.model_validate(
            parts.groupdict() | {"anomaly": parts["anomaly"].lower()}
        )
        name = config_name(stated.anomaly, stated.length, stated.percent)
        found.append((name, parts["seed"], folder, stated))
    counts = Counter(name for name, *_ in found)
    named: dict[str, tuple[Path, Attributes]] = {}
    for name, seed, folder, stated in found:
        unique = name if counts[name] == 1 else f"{name}-s{seed}"
        other, _ = named.setdefault(unique, (folder, stated))
        if other != folder:
            raise MaritadError(f"{other} and {folder} are the same set. Name one of them.")
    return dict(sorted(named.items()))


def _hash(path: Path) -> str:
    if not path.is_file():
        raise MaritadError(f"{path} is missing: a set has train.npz, valid.npz and test.npz.")
    return sha256(path)


def _read(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """`X_seq` and `y`. The files also hold `route_ids`, a pickle, which stays unread."""
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as arrays:
            features, labels = np.asarray(arrays["X_seq"]), np.asarray(arrays["y"])
    except (KeyError, ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise MaritadError(
            f"{path} must be an NPZ file with X_seq and y as plain arrays of numbers, and is not: "
            f"{error}. MariTAD never unpickles."
        ) from error
    if labels.ndim != 2 or features.shape != (*labels.shape, 5) or not labels.size:
        raise MaritadError(
            f"{path} has X_seq of shape {features.shape} and y of shape {labels.shape}; expected "
            "(N, T, 5) and (N, T)."
        )
    if features.dtype.kind not in "iuf" or not np.isfinite(features).all():
        raise MaritadError(f"X_seq in {path} has values that are not finite numbers.")
    if not np.isin(labels, (0, 1)).all():
        raise MaritadError(f"y in {path} has values other than 0 and 1.")
    return features.astype(np.float32), labels.astype(np.int8)
