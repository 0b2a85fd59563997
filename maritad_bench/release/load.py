"""Reading a release, from a folder or the Hub. Every file is checked against its fingerprint."""

import os
import re
import shlex
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from maritad_bench.ais.water import SailedWater
from maritad_bench.errors import MaritadError, unknown_name
from maritad_bench.geo import Bools, Floats
from maritad_bench.release import fingerprint, tables
from maritad_bench.release.attributes import last_hours
from maritad_bench.release.manifest import MANIFEST, SPLITS, Config, Manifest, Part, read_manifest
from maritad_bench.release.real import NO_EVENTS
from maritad_bench.release.recipe import Recipe, recipe_of
from maritad_bench.synthesis.limits import Land
from maritad_bench.windows import CleanWindows, Texts, Windows

Location: TypeAlias = str | os.PathLike[str]

_REPOSITORY = re.compile(r"(?P<repo>\w[\w.-]*/\w[\w.-]*)(@(?P<revision>.+))?")


@dataclass(frozen=True, eq=False, repr=False)
class Split:
    """One split of one config. Unpacks as `windows, labels`; `table` holds every column."""

    windows: Windows
    labels: NDArray[np.int8]
    table: pa.Table
    # How many hours count, from the window's end. None is all of them.
    scored_hours: int | None = None

    def __iter__(self) -> Iterator[Any]:
        return iter((self.windows, self.labels))

    def __repr__(self) -> str:
        return f"Split({self.windows}, {int(self.labels.sum())} anomalous points)"

    @property
    def scored(self) -> Bools:
        """(N, T): the hours that count. All of them, but for a warning."""
        return last_hours(self.labels.shape, self.scored_hours)

    @property
    def id(self) -> Texts:
        """(N,)."""
        return tables.texts(self.table, "id")

    @property
    def vessel(self) -> Texts:
        """(N,)."""
        return tables.texts(self.table, "vessel")

    @property
    def plausibility(self) -> Floats:
        """(N, T), NaN on normal rows."""
        return tables.matrix(self.table, "plausibility", self.labels.shape[1])


@dataclass(frozen=True, eq=False)
class Release:
    """A manifest, and `fetch`, which gives the local path of one of the release's files."""

    location: str
    manifest: Manifest
    fetch: Callable[[str], Path]

    @property
    def recipe(self) -> Recipe:
        return recipe_of(self.manifest.recipe, f"The recipe of {self.location}")

    @cached_property
    def water(self) -> SailedWater:
        part = self.manifest.water
        return SailedWater() if part is None else SailedWater.of_table(self.table(part))

    @property
    def events(self) -> pa.Table:
        """The log behind real labels. It has no rows in any other release."""
        return NO_EVENTS if self.manifest.events is None else self.table(self.manifest.events)

    @property
    def land(self) -> Land:
        """What was land to the build."""
        return self.water.land

    def config(self, name: str) -> Config:
        if name not in self.manifest.configs:
            raise unknown_name("config", name, self.manifest.configs)
        return self.manifest.configs[name]

    def split(self, config: str, split: str) -> Split:
        chosen = self.config(config)
        if split not in SPLITS:
            raise unknown_name("split", split, SPLITS)
        table = self.table(chosen.splits[split])
        windows = tables.windows_of(table, chosen.length, self.manifest.step_hours)
        labels = tables.matrix(table, "label", chosen.length)
        return Split(windows, labels, table, chosen.scored_hours)

    def ahead(self, config: str, split: str) -> Windows | None:
        """The pair in the hours after each row of a warning, else None. No detector gets them."""
        if split not in SPLITS:
            raise unknown_name("split", split, SPLITS)
        if (part := self.config(config).splits[split].ahead) is None:
            return None
        table = self.table(part)
        return tables.windows_of(table, len(table["lat"][0]), self.manifest.step_hours)

    def clean(self, length: int) -> CleanWindows:
        """Every window of one length as it was before synthesis, with its margin."""
        table = self.table(self.manifest.clean[length])
        return tables.clean_windows_of(table, length, self.manifest.step_hours)

    def table(self, part: Part) -> pa.Table:
        path = self.fetch(part.file)
        cure = "Build or download the release again."
        try:
            with pq.ParquetFile(path) as file:
                table = file.read()
        except FileNotFoundError as error:
            raise MaritadError(f"{part.file} is missing from {self.location}. {cure}") from error
        except (OSError, pa.ArrowException) as error:
            raise MaritadError(f"{path} cannot be read as Parquet ({error}). {cure}") from error
        if fingerprint.of_table(table) != part.fingerprint:
            raise MaritadError(
                f"{part.file} in {self.location} does not match its fingerprint: its values "
                f"changed after the build. {cure}"
            )
        return table


def open_release(data: Location = "maritad", revision: str | None = None) -> Release:
    """Open a folder, or else the Hub repository `ORG/NAME` or `ORG/NAME@REVISION`."""
    folder = Path(data).expanduser()
    remote = _REPOSITORY.fullmatch(data) if isinstance(data, str) else None
    if remote and not folder.exists():
        from maritad_bench.release.hub import fetcher

        if revision and remote["revision"] not in (None, revision):
            raise MaritadError(f"{data} names one revision, and the option another: {revision}.")
        revision = revision or remote["revision"]
        location = remote["repo"] + (f"@{revision}" if revision else "")
        fetch = fetcher(remote["repo"], revision)
    elif revision:
        raise MaritadError(f"A revision is for a Hub repository, ORG/NAME, and {data} is not one.")
    elif not (folder / MANIFEST).is_file():
        found = f"it has no {MANIFEST}" if folder.is_dir() else "there is no such folder"
        # A build refuses a place that holds anything else.
        is_free = not folder.exists() or (folder.is_dir() and not any(folder.iterdir()))
        out = shlex.quote(str(data)) if is_free else "maritad-new"
        then = "" if is_free else f", and then give --data {out}"
        raise MaritadError(
            f"{data} is not a release: {found}. Make one with `maritad build --out {out}`, or with "
            f"`maritad build --recipe demo --out {out}` for a simulated fleet{then}. Or name a Hub "
            "repository as ORG/NAME."
        )
    else:
        location, fetch = str(data), folder.resolve().joinpath
    manifest = read_manifest(fetch(MANIFEST))
    _check_fingerprints_agree(manifest, location)
    return Release(location, manifest, fetch)


def _check_fingerprints_agree(manifest: Manifest, location: str) -> None:
    """Files are checked against their own fingerprints; this ties those to the release's."""
    configs_agree = all(
        fingerprint.of_config(config.splits, manifest.step_hours, config) == config.fingerprint
        for config in manifest.configs.values()
    )
    whole = fingerprint.of_release(
        manifest.configs, manifest.clean, manifest.water, manifest.events
    )
    if not configs_agree or whole != manifest.fingerprint:
        raise MaritadError(
            f"The fingerprints in the manifest of {location} do not agree with each other: it was "
            "edited after the build. Build or download the release again."
        )


def load(
    config: str | None = None,
    split: str = "test",
    data: Location = "maritad",
    revision: str | None = None,
) -> Split:
    """One split as NumPy arrays: `windows, labels = load("a2-t12-r05")`, each `(N, T)`."""
    release = open_release(data, revision)
    return release.split(config or release.manifest.default_config, split)
