"""The result file: one detector's numbers on one dataset, and where they came from."""

import base64
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias, get_args

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from maritad_bench.errors import MaritadError
from maritad_bench.geo import Floats
from maritad_bench.release.attributes import Attributes
from maritad_bench.support import files
from maritad_bench.support.formats import parsed

FORMAT = "maritad-result"
FORMAT_VERSION = 3
_NAME_IN_VERSION_1 = re.compile(r"(?P<anomaly>a\d)-t(?P<length>\d+)-r(?P<percent>\d+)")

Metric: TypeAlias = Literal["auroc", "auprc", "best_f1", "f1", "recall_at_1pct"]
# Which hours of `validation` set the threshold of `recall_at_1pct`. The second is the rule of
# version 2, under which the neighbours of an anomaly counted as false alarms.
RecallRule: TypeAlias = Literal["unlabelled_windows", "normal_hours"]
RECALL_RULE: RecallRule = "unlabelled_windows"
ScoredSplit: TypeAlias = Literal["validation", "test"]
Status: TypeAlias = Literal["ok", "error", "timeout", "out_of_memory"]
Track: TypeAlias = Literal["unsupervised", "supervised"]
ALL_METRICS: tuple[Metric, ...] = get_args(Metric)
# Those that a run has in every version of the format.
METRICS: tuple[Metric, ...] = ("auroc", "auprc", "best_f1", "f1")
_WITHOUT_THRESHOLD: set[Metric] = {"auroc", "auprc", "best_f1"}


class _Model(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class Replicates(_Model):
    """A metric under each bootstrap resample: a byte each, in 255 steps from `low` to `high`."""

    low: float
    high: float
    steps: str = Field(pattern=r"^([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$")

    @classmethod
    def of(cls, values: Floats) -> "Replicates":
        low, high = round(float(values.min()), 6), round(float(values.max()), 6)
        if low == high:
            return cls(low=low, high=high, steps="")
        steps = np.rint(np.clip((values - low) / (high - low), 0, 1) * 255).astype(np.uint8)
        return cls(low=low, high=high, steps=base64.b64encode(steps.tobytes()).decode())

    def values(self, count: int) -> Floats:
        """(count,)."""
        if not self.steps:
            return np.full(count, self.low)
        steps = np.frombuffer(base64.b64decode(self.steps), np.uint8)
        return self.low + steps / 255 * (self.high - self.low)


class Row(_Model):
    """One config under one seed. Metrics are fractions, and null unless `ok`.

    `best_f1` is an oracle. `f1` is at the threshold that was best on `validation`, and
    `recall_at_1pct` at the one that flags at most 1 % of the hours that the result's `recall_rule`
    names. Both are null if `validation` was not scored, and the second is null in version 1. Rows
    with the same `seed` and `training_set` share one fit, and each repeats its times.
    """

    config: str
    seed: int
    status: Status
    message: str | None = None
    # Through the detector's own code, if it raised.
    traceback: str | None = None
    auroc: float | None = Field(default=None, ge=0, le=1)
    auprc: float | None = Field(default=None, ge=0, le=1)
    best_f1: float | None = Field(default=None, ge=0, le=1)
    f1: float | None = Field(default=None, ge=0, le=1)
    recall_at_1pct: float | None = Field(default=None, ge=0, le=1)
    prevalence: float | None = Field(default=None, ge=0, le=1)
    points: int | None = None
    intervals: dict[Metric, tuple[float, float]] = {}
    training_set: str = ""
    fit_seconds: float | None = None
    fit_cpu_seconds: float | None = None
    score_seconds: float | None = None
    score_cpu_seconds: float | None = None
    peak_memory_mib: float | None = None
    replicates: dict[Metric, Replicates] = {}

    @model_validator(mode="after")
    def _has_numbers_only_if_ok(self) -> Self:
        present = {metric for metric in ALL_METRICS if getattr(self, metric) is not None}
        if self.status == "ok" and not _WITHOUT_THRESHOLD <= present == set(self.replicates):
            raise ValueError("a row that is ok needs every metric and its replicates")
        if self.status != "ok" and present:
            raise ValueError("a failed row has no metrics")
        return self


class Detector(_Model):
    """`settings` holds what was asked for, and `defaults` the constructor's other arguments."""

    name: str
    # One line, from the class's docstring. It is the entrant's text.
    description: str | None = None
    track: Track = "unsupervised"
    needs_pairs: bool = False
    builtin: bool = False
    settings: dict[str, Any] = {}
    defaults: dict[str, Any] = {}
    # The arguments that a ready instance was made with, whose values could not be read from it.
    unrecorded_settings: list[str] = []
    # Of the class's file and the files beside it that it imports.
    source_hash: str = ""


class Data(_Model):
    """What was scored. `configs` lists all that the data has, whether they were run or not."""

    kind: Literal["release", "npz"]
    name: str
    fingerprint: str
    scorer: str | None = None
    simulated: bool = False
    configs: list[str]
    attributes: dict[str, Attributes]

    @model_validator(mode="after")
    def _every_config_has_attributes(self) -> Self:
        if unstated := [name for name in self.configs if name not in self.attributes]:
            raise ValueError(f"the config {unstated[0]!r} has no attributes")
        return self

    def configs_by_anomaly(self, configs: Iterable[str] | None = None) -> dict[str, list[str]]:
        """These configs (default: all) by type, in display order."""
        chosen = self.configs if configs is None else set(configs)
        groups: dict[str, list[str]] = {}
        for name in in_display_order({name: self.attributes[name] for name in self.configs}):
            if name in chosen:
                groups.setdefault(self.attributes[name].anomaly, []).append(name)
        return groups


def in_display_order(configs: dict[str, Attributes]) -> list[str]:
    """By type, in the order given, then by length, ratio, size and lead."""
    types = list(dict.fromkeys(each.anomaly for each in configs.values()))

    def place(name: str) -> tuple[Any, ...]:
        each = configs[name]
        within = each.length, each.percent or 0, each.size_nm or 0, each.lead_hours or 0
        return types.index(each.anomaly), *within, name

    return sorted(configs, key=place)


class Bootstrap(_Model):
    """Replicates can be compared as pairs when this and the data are the same."""

    unit: Literal["vessel", "window"] = "vessel"
    resamples: int = Field(default=500, ge=1)


class Limits(_Model):
    """For one fit, and for scoring one split. Scores can depend on the number of threads."""

    fit_seconds: float = Field(default=3600, gt=0)
    score_seconds: float = Field(default=600, gt=0)
    memory_gib: float = Field(default=8, gt=0)
    threads: int = Field(default=1, ge=1)


class Entry(_Model):
    """What a submission says about itself. All of it is the entrant's text."""

    name: str
    authors: list[str] = []
    paper: str | None = None
    description: str | None = None


class SecretSeedCheck(_Model):
    """Seed 0 on the public release against a rebuild under a secret seed, pooled over configs."""

    configs: list[str]
    metric: Metric = "auprc"
    public: float
    secret: float
    # Of public less secret.
    interval: tuple[float, float]
    flagged: bool
    message: str | None = None


class Result(_Model):
    """`seeds` and `configs` are what was asked for; `results` is what has finished."""

    format: str = FORMAT
    format_version: int = FORMAT_VERSION
    detector: Detector
    # Null for a class that exists only in a Python session.
    command: str | None
    data: Data
    # No board takes a result on `validation`.
    split: ScoredSplit = "test"
    # The scores came from a file, and MariTAD did not run the detector.
    self_reported: bool = False
    # Whether grading ran the entry in a sandbox. Null unless graded.
    confined: bool | None = None
    seeds: list[int]
    configs: list[str]
    bootstrap: Bootstrap = Bootstrap()
    # Recalls, and sizes found, can be compared only under one rule.
    recall_rule: RecallRule = RECALL_RULE
    versions: dict[str, str] = {}
    limits: Limits | None = None
    entry: Entry | None = None
    code_hash: str | None = None
    secret_seed: SecretSeedCheck | None = None
    # Why nothing could be run, such as an entry that did not install.
    failure: str | None = None
    results: list[Row] = []

    @model_validator(mode="before")
    @classmethod
    def _read_older_versions(cls, content: Any) -> Any:
        """Version 1 states no attributes, and the configs' names are all that there is to go by."""
        if not isinstance(content, dict) or content.get("format_version") not in (1, 2):
            return content
        content = {"recall_rule": "normal_hours"} | content
        data = content.get("data") if content["format_version"] == 1 else None
        if not isinstance(data, dict) or not isinstance(data.get("configs"), list):
            return content
        attributes = {}
        for name in data["configs"]:
            if parts := _NAME_IN_VERSION_1.match(str(name)):
                paired = data.get("kind") == "release" and parts["anomaly"] == "a3"
                attributes[name] = parts.groupdict() | {"paired": paired}
        return content | {"data": {"attributes": attributes} | data}

    @model_validator(mode="after")
    def _rows_belong(self) -> Self:
        if len({(row.config, row.seed) for row in self.results}) != len(self.results):
            raise ValueError("a config appears twice under one seed")
        count = self.bootstrap.resamples
        for row in self.results:
            if row.config not in self.data.configs:
                raise ValueError(f"{row.config!r} is not one of the data's configs")
            if any(len(each.values(count)) != count for each in row.replicates.values()):
                raise ValueError(f"{row.config} does not have {count} replicates")
        return self

    @property
    def applicable_configs(self) -> list[str]:
        """The data's configs that this detector can run on: pairs alone if it needs them."""
        pairs_only, stated = self.detector.needs_pairs, self.data.attributes
        return [name for name in self.data.configs if stated[name].paired or not pairs_only]

    @property
    def failures(self) -> list[Row]:
        return [row for row in self.results if row.status != "ok"]

    def finished(
        self, configs: Iterable[str] | None = None, seeds: Iterable[int] | None = None
    ) -> list[Row]:
        """The rows that are `ok`, of these configs and seeds (default: all)."""
        names = set(self.data.configs if configs is None else configs)
        chosen = None if seeds is None else set(seeds)
        return [
            row
            for row in self.results
            if row.status == "ok" and row.config in names and (chosen is None or row.seed in chosen)
        ]

    def record(self, rows: Iterable[Row]) -> None:
        """Add rows, each in place of any that has its config and seed."""
        latest = {(row.config, row.seed): row for row in [*self.results, *rows]}
        places = {config: place for place, config in enumerate(self.data.configs)}
        self.results = sorted(latest.values(), key=lambda row: (places[row.config], row.seed))

    def by_anomaly(self, rows: Iterable[Row] | None = None) -> dict[str, list[Row]]:
        """These rows (default: all that finished) by type, in display order."""
        rows = self.finished() if rows is None else list(rows)
        groups = self.data.configs_by_anomaly(row.config for row in rows)
        return {
            anomaly: [row for name in names for row in rows if row.config == name]
            for anomaly, names in groups.items()
        }

    def mean_replicates(self, rows: Iterable[Row], metric: Metric = "auprc") -> Floats:
        """(resamples,): the mean of `metric` over some finished rows, under each resample."""
        count = self.bootstrap.resamples
        return np.mean([row.replicates[metric].values(count) for row in rows], axis=0)

    def total_seconds(self, rows: Iterable[Row], cpu: bool = False) -> tuple[float, float]:
        """Time to fit and to score some rows, counting each shared fit once."""
        fit, score = (f"{step}{'_cpu' if cpu else ''}_seconds" for step in ("fit", "score"))
        rows = list(rows)
        fits = {(row.seed, row.training_set): getattr(row, fit) or 0.0 for row in rows}
        return sum(fits.values()), sum(getattr(row, score) or 0.0 for row in rows)


def write_result(path: Path, result: Result) -> None:
    """Write the whole file or nothing, a row to a line."""
    content = result.model_dump(mode="json")
    content["format_version"] = FORMAT_VERSION
    rows = ",".join(f"\n    {json.dumps(row)}" for row in content.pop("results"))
    head = "".join(f"  {json.dumps(key)}: {json.dumps(value)},\n" for key, value in content.items())
    files.write_text(path, f'{{\n{head}  "results": [{rows}\n  ]\n}}\n')


def read_result(path: Path) -> Result:
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise MaritadError(f"Could not read {path}: {error.strerror}.") from error
    except ValueError as error:
        raise MaritadError(f"{path} is not a MariTAD result: it is not JSON ({error}).") from error
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise MaritadError(f"{path} is not a MariTAD result. `maritad evaluate --out` writes one.")
    return parsed(Result, FORMAT_VERSION, content, path)
