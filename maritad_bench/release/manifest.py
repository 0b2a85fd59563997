"""`manifest.json`: what a release holds, where it came from, and its fingerprints."""

import json
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from maritad_bench.errors import MaritadError
from maritad_bench.release.attributes import Attributes
from maritad_bench.support.formats import parsed

FORMAT = "maritad-release"
FORMAT_VERSION = 3
MANIFEST = "manifest.json"
SPLITS = ("train", "train_labeled", "validation", "test")
DEFAULT_CONFIG = "a2-t12-r05"


def config_name(anomaly: str, length: int, percent: int) -> str:
    return f"{anomaly}-t{length}-r{percent:02d}"


class Part(BaseModel):
    """One Parquet file. `file` is relative to the release, and configs may share it.

    `ahead` is a warning's side table: the hours after each row, which no detector gets.
    """

    file: str
    fingerprint: str = Field(pattern=r"^[0-9a-f]{64}$")
    windows: int
    anomalous_windows: int = 0
    anomalous_hours: int = 0
    ahead: "Part | None" = None

    @field_validator("file")
    @classmethod
    def _stays_inside(cls, file: str) -> str:
        if any(name in ("", ".", "..") for name in file.split("/")) or set(file) & set("\\:"):
            raise ValueError(f"{file!r} is not a path inside the release")
        return file


class Config(Attributes):
    """One dataset: what it is, and its files."""

    model_config = ConfigDict(frozen=False)

    name: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]*$")
    fingerprint: str = Field(pattern=r"^[0-9a-f]{64}$")
    splits: dict[str, Part]

    @model_validator(mode="before")
    @classmethod
    def _completed(cls, stated: Any) -> Any:
        """Version 1 states neither the name nor whether there are pairs."""
        try:
            anomaly, length, percent = stated["anomaly"], stated["length"], stated["percent"]
            name, paired = config_name(anomaly, length, percent), anomaly == "a3"
        except (KeyError, TypeError):
            return stated
        return {"name": name, "paired": paired} | stated

    @property
    def attributes(self) -> Attributes:
        return Attributes(**{name: getattr(self, name) for name in Attributes.model_fields})


class Source(BaseModel):
    """The tracks behind a release. `caveats` says how they differ from what the recipe pins."""

    name: str
    files: dict[str, str]
    counts: dict[str, int]
    caveats: list[str] = []


class Manifest(BaseModel):
    format: str = FORMAT
    format_version: int = FORMAT_VERSION
    built_with: str
    name: str
    fingerprint: str = Field(pattern=r"^[0-9a-f]{64}$")
    simulated: bool
    seed: int
    step_hours: float
    recipe: dict[str, Any]
    source: Source
    scorer: dict[str, Any]
    # By window length: what the physical limits redrew and passed over.
    counts: dict[int, dict[str, int]]
    # By window length: every clean window, with its margin.
    clean: dict[int, Part]
    # The cells that are land by the coastline and water by the recipe, if there are any.
    water: Part | None = None
    # The log behind real labels.
    events: Part | None = None
    configs: dict[str, Config] = Field(min_length=1)
    # Other files that belong to the release, such as the score store, with their SHA-256.
    attachments: dict[str, str] = {}

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for name, config in self.configs.items():
            if name != config.name or set(config.splits) != set(SPLITS):
                raise ValueError(f"config {name!r} does not match its name or lacks a split")
        for file in self.attachments:
            Part._stays_inside(file)
        return self

    @property
    def default_config(self) -> str:
        return DEFAULT_CONFIG if DEFAULT_CONFIG in self.configs else next(iter(self.configs))

    @property
    def parts(self) -> dict[str, Part]:
        """Every Parquet file, once, by its path."""
        splits = [part for config in self.configs.values() for part in config.splits.values()]
        ahead = [part.ahead for part in splits]
        every = [*self.clean.values(), self.water, self.events, *splits, *ahead]
        return {part.file: part for part in every if part is not None}


def read_manifest(path: Path) -> Manifest:
    try:
        content = json.loads(path.read_bytes())
    except ValueError as error:
        raise MaritadError(f"{path} is not JSON ({error}). Build the release again.") from error
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise MaritadError(f"{path} is not the manifest of a MariTAD release.")
    return parsed(Manifest, FORMAT_VERSION, content, path)
