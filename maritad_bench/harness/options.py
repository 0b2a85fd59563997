"""What a user asks for, checked, and written back as the command that asks for it."""

import ast
import fnmatch
import json
import numbers
import shlex
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast, get_args

from pydantic import ValidationError

from maritad_bench.errors import MaritadError, invalid, unknown_name
from maritad_bench.harness.results import Limits, Result, ScoredSplit

_SEEDS_BELOW = 2**32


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


def chosen_split(split: str) -> ScoredSplit:
    if split not in get_args(ScoredSplit):
        raise MaritadError(f"The split to score is validation or test; got {split!r}.")
    return cast(ScoredSplit, split)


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
