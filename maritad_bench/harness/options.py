"""What a user asks for, checked, and written back as the command that asks for it."""

import ast
import fnmatch
import json
import numbers
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, get_args

from pydantic import ValidationError

from maritad_bench.errors import MaritadError, invalid, unknown_name
from maritad_bench.harness.results import Entry, Limits, Result, ScoredSplit, Track

if TYPE_CHECKING:
    from maritad_bench.harness.isolation.process import Environment
    from maritad_bench.release.load import Location, Release

_SEEDS_BELOW = 2**32


@dataclass(frozen=True, eq=False)
class EvaluationRequest:
    """The options of `maritad evaluate` and `mb.evaluate`, and then those that grading adds."""

    detector: Any
    data: "Location | Release" = "maritad"
    revision: str | None = None
    configs: str | Sequence[str] = "*"
    # None is seed 0 for a detector, and all that a table of scores has.
    seeds: list[int] | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    split: ScoredSplit = "test"
    track: Track | None = None
    out: Path | None = None
    overwrite: bool = False
    keep_scores: Path | None = None
    debug: bool = False
    workers: int = 1
    ray: str | None = None
    limits: Limits = field(default_factory=Limits)
    environment: "Environment | None" = None
    # Whether scores that depend on the other rows of a split fail, or only get a warning.
    rows_stand_alone: bool = False
    # These go into the result as they are.
    command: str | None = None
    entry: Entry | None = None
    code_hash: str | None = None

    @classmethod
    def of(cls, **options: Any) -> Self:
        """Checked, from the forms that a user may give. An option that is None is left out."""
        given = {name: to for name, to in options.items() if to is not None or name == "detector"}
        limits = {name: given.pop(name) for name in Limits.model_fields if name in given}
        given.setdefault("limits", chosen_limits(**limits))
        given["settings"] = chosen_settings(given.get("settings"))
        if "seeds" in given:
            given["seeds"] = chosen_seeds(given["seeds"])
        for name in given.keys() & {"out", "keep_scores"}:
            given[name] = Path(given[name]).expanduser()
        return cls(**given)

    def __post_init__(self) -> None:
        if self.split not in get_args(ScoredSplit):
            raise MaritadError(f"The split to score is validation or test; got {self.split!r}.")
        if self.track not in (None, *get_args(Track)):
            raise MaritadError(f"The track is unsupervised or supervised; got {self.track!r}.")
        if self.workers < 1:
            raise MaritadError(f"The number of workers must be at least 1; got {self.workers}.")


def chosen_configs(patterns: str | Sequence[str], known: list[str]) -> list[str]:
    """Names or globs, in a list or with commas between them."""
    chosen: set[str] = set()
    for pattern in patterns_of(patterns):
        if not (matches := fnmatch.filter(known, pattern)):
            raise unknown_name("config", pattern, known)
        chosen.update(matches)
    return [name for name in known if name in chosen]


def patterns_of(patterns: str | Sequence[str]) -> list[str]:
    text = patterns if isinstance(patterns, str) else ",".join(patterns)
    return [pattern.strip() for pattern in text.split(",")]


def chosen_seeds(seeds: int | str | Iterable[int]) -> list[int]:
    given: list[Any]
    if isinstance(seeds, str):
        given = [int(text) if text.strip().isdecimal() else text for text in seeds.split(",")]
    else:
        given = list(seeds) if isinstance(seeds, Iterable) else [seeds]
    whole = all(isinstance(seed, numbers.Integral) for seed in given)
    if not (given and whole and min(given) >= 0 and max(given) < _SEEDS_BELOW):
        raise MaritadError(
            f"Seeds are whole numbers from 0 to {_SEEDS_BELOW - 1}, as in 0,1,2; got {seeds!r}."
        )
    return sorted(set(map(int, given)))


def chosen_limits(**given: float | None) -> Limits:
    try:
        return Limits.model_validate({name: to for name, to in given.items() if to is not None})
    except ValidationError as error:
        raise invalid("A limit", error) from error


def chosen_settings(settings: Mapping[str, Any] | None) -> dict[str, Any]:
    """As they will be recorded, so that the detector gets the same from Python and the command."""
    chosen = {}
    for name, value in sorted((settings or {}).items()):
        if name == "seed":
            raise MaritadError("The seed is not a setting. Use --seeds (in Python, seeds=).")
        try:
            text = json.dumps(value, allow_nan=False, default=lambda array: array.tolist())
        except (AttributeError, TypeError, ValueError) as error:
            raise MaritadError(
                f"The setting {name}={value!r} cannot be recorded in a result. Use finite numbers, "
                "text, booleans, None, lists and dicts, or make it the constructor's default."
            ) from error
        chosen[name] = json.loads(text)
    return chosen


def parse_settings(assignments: Iterable[str]) -> dict[str, Any]:
    """Each is `name=value`. The value is JSON, else a Python literal, else text."""
    settings: dict[str, Any] = {}
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        if not (equals and name.isidentifier()):
            raise MaritadError(f"--set takes name=value, as in --set epochs=5; got {assignment!r}.")
        if name in settings:
            raise MaritadError(f"--set gives {name} twice. Keep one.")
        settings[name] = _value(text)
    return settings


def _value(text: str) -> Any:
    for parse in (json.loads, ast.literal_eval):
        try:
            return parse(text)
        except (ValueError, SyntaxError, TypeError):
            continue
    return text


def command_for(result: Result, detector: str, data: str) -> str:
    words = ["maritad", "evaluate", detector]
    if data != "maritad":
        words += ["--data", data]
    if result.configs != result.applicable_configs:
        words += ["--configs", ",".join(result.configs)]
    if result.split != "test":
        words += ["--split", result.split]
    if result.self_reported and result.detector.track == "supervised":
        words += ["--track", "supervised"]
    words += ["--seeds", ",".join(map(str, result.seeds))]
    for name, value in result.detector.settings.items():
        plain = isinstance(value, str) and _value(value) == value
        words += ["--set", f"{name}={value if plain else json.dumps(value, separators=(',', ':'))}"]
    return shlex.join([*words, *limit_options(result.limits or Limits())])


def limit_options(limits: Limits) -> list[str]:
    """The words that ask for these limits on a command line."""
    words = []
    for name, value in limits.model_dump(exclude_defaults=True).items():
        words += [f"--{name.replace('_', '-')}", f"{value:g}"]
    return words
