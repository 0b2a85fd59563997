"""What the harness needs of a dataset, and a release seen that way."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol

import pyarrow as pa
import pyarrow.parquet as pq

from maritad_bench.geo import Ints
from maritad_bench.harness.locating import portable_path
from maritad_bench.harness.results import Bootstrap, Data, ScoredSplit, in_display_order
from maritad_bench.release.load import Release
from maritad_bench.release.tables import texts
from maritad_bench.windows import Texts, Windows

SplitName = Literal["train", "train_labeled", "validation", "test"]


def scored_splits(measured_on: ScoredSplit) -> list[ScoredSplit]:
    """`validation` is always scored, since it chooses the thresholds."""
    return ["validation", "test"] if measured_on == "test" else ["validation"]


@dataclass(frozen=True, eq=False)
class Labelled:
    """Windows, their (N, T) labels, the (N,) names of what the bootstrap resamples, and ids."""

    windows: Windows
    labels: Ints
    vessels: Texts
    ids: Texts

    def reordered(self, order: Ints) -> "Labelled":
        return Labelled(
            self.windows[order], self.labels[order], self.vessels[order], self.ids[order]
        )


class Dataset(Protocol):
    identity: Data
    bootstrap: Bootstrap
    # For `--data` in a recorded command.
    argument: str

    def training_set(self, config: str, split: SplitName) -> str:
        """A name that is the same for the configs that one fit can serve."""

    def split(self, config: str, split: SplitName) -> Labelled: ...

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

    def split(self, config: str, split: SplitName) -> Labelled:
        loaded = self._release.split(config, split)
        return Labelled(loaded.windows, loaded.labels, loaded.vessel, loaded.id)

    def ids(self, config: str, split: SplitName) -> Texts:
        part = self._release.config(config).splits[split]
        try:
            return texts(pq.read_table(self._release.fetch(part.file), columns=["id"]), "id")
        except (OSError, pa.ArrowException):
            # Reading all of it says what is wrong with the file.
            return texts(self._release.table(part), "id")
