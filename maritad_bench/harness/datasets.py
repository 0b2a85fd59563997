"""What the harness needs of a dataset: a release, or a folder in the NPZ layout of the paper."""

import hashlib
import re
import zipfile
import zlib
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from maritad_bench.errors import MaritadError
from maritad_bench.geo import Ints
from maritad_bench.harness.locating import portable_path
from maritad_bench.harness.results import Bootstrap, Data, ScoredSplit, in_display_order
from maritad_bench.release.attributes import Attributes
from maritad_bench.release.load import Location, Release, open_release
from maritad_bench.release.manifest import MANIFEST, config_name
from maritad_bench.release.tables import texts
from maritad_bench.support.files import sha256
from maritad_bench.windows import Texts, Windows

SplitName = Literal["train", "train_labeled", "validation", "test"]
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


def scored_splits(measured_on: ScoredSplit) -> list[ScoredSplit]:
    """`validation` is always scored, since it chooses the thresholds."""
    return ["validation", "test"] if measured_on == "test" else ["validation"]


@dataclass(frozen=True, eq=False)
class LabelledSplit:
    """Windows, their (N, T) labels, the (N,) names of what the bootstrap resamples, and ids."""

    windows: Windows
    labels: Ints
    vessels: Texts
    ids: Texts

    def reordered(self, order: Ints) -> "LabelledSplit":
        return LabelledSplit(
            self.windows[order], self.labels[order], self.vessels[order], self.ids[order]
        )


class Dataset(Protocol):
    identity: Data
    bootstrap: Bootstrap
    # For `--data` in a recorded command.
    argument: str

    def training_set(self, config: str, split: SplitName) -> str:
        """A name that is the same for the configs that one fit can serve."""

    def split(self, config: str, split: SplitName) -> LabelledSplit: ...

    def ids(self, config: str, split: SplitName) -> Texts:
        """(N,), in the order of `split`. It gives no label."""


class ReleaseDataset:
    def __init__(self, release: Release) -> None:
        self._release, manifest = release, release.manifest
        attributes = {name: config.attributes for name, config in manifest.configs.items()}
        self.identity = Data(
            kind="release",
            name=manifest.name,
            fingerprint=manifest.fingerprint,
            scorer=manifest.scorer.get("name"),
            simulated=manifest.simulated,
            configs=in_display_order(attributes),
            attributes=attributes,
        )
        self.bootstrap = Bootstrap(unit="vessel")
        folder = Path(release.location).expanduser()
        self.argument = portable_path(folder) if folder.exists() else release.location

    def training_set(self, config: str, split: SplitName) -> str:
        return self._release.config(config).splits[split].fingerprint[:12]

    def split(self, config: str, split: SplitName) -> LabelledSplit:
        loaded = self._release.split(config, split)
        return LabelledSplit(loaded.windows, loaded.labels, loaded.vessel, loaded.id)

    def ids(self, config: str, split: SplitName) -> Texts:
        part = self._release.config(config).splits[split]
        try:
            return texts(pq.read_table(self._release.fetch(part.file), columns=["id"]), "id")
        except (OSError, pa.ArrowException):
            # Reading all of it says what is wrong with the file.
            return texts(self._release.table(part), "id")


def open_dataset(data: Location | Release, revision: str | None = None) -> Dataset:
    """A release in a folder or on the Hub, or a folder in the authors' NPZ layout."""
    if isinstance(data, Release):
        return ReleaseDataset(data)
    folder = Path(data).expanduser()
    if not revision and not (folder / MANIFEST).exists() and (sets := find_sets(folder)):
        return NpzDataset(folder, sets)
    return ReleaseDataset(open_release(data, revision))


def find_sets(folder: Path) -> list[Path]:
    """The folders at or under `folder` that hold one of the layout's files."""
    patterns = [f"{'*/' * depth}{file}" for depth in range(5) for file in set(_FILES.values())]
    return sorted({path.parent for pattern in patterns for path in folder.glob(pattern)})


class NpzDataset:
    """Files such as `5pct/slice_12_a2/seed_2/train.npz`, which have no pairs and name no vessels.

    So the bootstrap resamples windows, and an id is a split and a place in it, such as `test-0`.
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

    def split(self, config: str, split: SplitName) -> LabelledSplit:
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
        return LabelledSplit(windows, labels, places, np.char.add(f"{split}-", places))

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
        name = config_name(stated.anomaly, stated.length, int(parts["percent"]))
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
