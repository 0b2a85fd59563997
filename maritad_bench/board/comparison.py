"""Results side by side on the configs that they share, with paired differences from the first."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from statistics import fmean, stdev
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from maritad_bench.board.boards import BOARDS, FROZEN
from maritad_bench.board.entrants import (
    distinct_names,
    one_line,
    refuse_unpaired,
    under_one_recall_rule,
)
from maritad_bench.board.scores import Score, chance_on, score_of, skill_of
from maritad_bench.errors import MaritadError, unknown_name
from maritad_bench.harness.results import ALL_METRICS, Result, read_result
from maritad_bench.harness.size_found import sizes_found
from maritad_bench.support.wording import first_few

ResultFile: TypeAlias = str | os.PathLike[str]
Level: TypeAlias = Literal["config", "type"]
FIGURES = (*ALL_METRICS, "skill")
_NAME = re.compile(r"[\w-]+")


def compare(*files: ResultFile | Iterable[ResultFile], by: Level = "config") -> pd.DataFrame:
    """Set result files side by side, on the configs that all of them have finished.

    In a clone, a name such as `"motion-density"` stands for that entry's result on the board of
    the same release.

    There is a row for each result on each config, then on each type's mean, then overall. `level`
    says which, and `by="type"` leaves out the single configs. A result counts with its own seeds.

    Metrics are fractions, and `skill` runs from 0 to 100. Each has its 95 % interval, as in
    `auprc_low` and `auprc_high`. `auprc_diff`, `auprc_diff_low` and `auprc_diff_high` hold the
    paired difference from the first result, whose own rows have NaN there. `attrs["notes"]` says
    what was left out.
    """
    if by not in get_args(Level):
        raise unknown_name("grouping", str(by), get_args(Level))
    paths = _paths(files)
    read = {path: read_result(path) for path in paths}
    refuse_unpaired(read, "be compared")
    rule, results = under_one_recall_rule(read)
    names, shared, first = distinct_names(results), _shared_configs(results), results[paths[0]]
    by_config = {path: _by_config(result, shared) for path, result in results.items()}
    records, extras = [], []
    for level, label, configs in _groups(first, shared, by):
        figures = [_figures(results[path], by_config[path], configs) for path in paths]
        for number, (path, own) in enumerate(zip(paths, figures, strict=True)):
            record = {"config": label, "detector": names[path]}
            record |= _numbers(own, figures[0] if number else {})
            columns, shown = _about(results[path], level, label, configs)
            records.append(record | columns | {"file": str(path)})
            extras.append(shown)
    notes = [note for path in results for note in _notes(names[path], results[path], shared)]
    if other_rule := [names[path] for path in read if read[path] is not results[path]]:
        notes.append(
            f"The recall of {first_few(other_rule)} is left out: MariTAD 0.3.0 changed the rule "
            "for its threshold, and a table holds one rule. Evaluate the older results again."
        )
    frame = pd.DataFrame(records)
    frame.attrs = {
        "data": first.data.model_dump(mode="json", exclude={"attributes"}),
        "split": first.split,
        "configs": shared,
        "bootstrap": first.bootstrap.model_dump(),
        "recall_rule": rule,
        "rows": extras,
        "notes": notes,
    }
    return frame


def _paths(files: Sequence[Any]) -> list[Path]:
    named = [
        each
        for item in files
        for each in (item if isinstance(item, list | tuple | Iterator) else [item])
    ]
    if not named:
        raise MaritadError("Name at least one result file. `maritad evaluate --out` writes one.")
    for each in named:
        if not isinstance(each, str | os.PathLike):
            raise MaritadError(
                f"compare takes the paths of result files, not a {type(each).__name__}: the "
                'resamples are in the file. Write one with mb.evaluate(..., out="a.json").'
            )
    paths = [Path(each).expanduser() for each in named]
    entries = [path for path in paths if not path.is_file() and _NAME.fullmatch(str(path))]
    own = [path for path in paths if path not in entries]
    release = read_result(own[0]).data.name if entries and own else FROZEN.recipe
    return [_on_the_board(path.name, release) if path in entries else path for path in paths]


def _on_the_board(name: str, release: str) -> Path:
    """In the clone that we stand in, or else in the one that MariTAD runs from."""
    evaluate = f"`maritad evaluate {name} --data DIR --out {name}.json`"
    board = next((board for board in BOARDS.values() if board.recipe == release), None)
    if board is None:
        raise MaritadError(
            f"There is no file {name}, and no board has results on the release {release!r}. "
            f"For a built-in detector, write its result with {evaluate}."
        )
    for root in Path(), *Path.cwd().parents, Path(__file__).parents[2]:
        if known := {path.stem: path for path in (root / board.results).glob("*.json")}:
            if name not in known:
                raise unknown_name(f"file or entry of {release}", name, known)
            return known[name]
    raise MaritadError(
        f"There is no file {name}, and the boards' results are not installed with MariTAD. Run "
        f"this in a clone, or take {board.results.as_posix()}/{name}.json from one and name that "
        f"file. For a built-in detector, {evaluate} also makes it."
    )


def _shared_configs(results: Mapping[Path, Result]) -> list[str]:
    finished = {path: {row.config for row in each.finished()} for path, each in results.items()}
    if shared := set.intersection(*finished.values()):
        return sorted(shared)
    listed = "; ".join(
        f"{path} has {one_line(first_few(sorted(configs))) or 'no finished run'}"
        for path, configs in finished.items()
    )
    raise MaritadError(
        f"There is no config that every result has finished: {listed}. "
        "Evaluate each on the same --configs."
    )


def _groups(result: Result, shared: list[str], by: Level) -> Iterator[tuple[str, str, list[str]]]:
    """A level, a label and its configs. No mean is taken of one thing."""
    types = result.data.configs_by_anomaly(shared)
    for anomaly, configs in types.items():
        if by == "config" or len(configs) == 1:
            yield from (("config", one_line(config), [config]) for config in configs)
        if len(configs) > 1:
            yield "type", f"{anomaly} mean", configs
    if len(types) > 1:
        yield "overall", "overall", shared


def _by_config(result: Result, configs: list[str]) -> dict[tuple[str, str], Score]:
    """Seeds are averaged first, so that a config with more of them weighs no more."""
    return {
        (config, metric): score
        for config in configs
        for metric in ALL_METRICS
        if (score := score_of(result, [config], _seeds(result, config), metric))
    }


def _figures(
    result: Result, by_config: Mapping[tuple[str, str], Score], configs: list[str]
) -> dict[str, Score]:
    def mean(metric: str, over: list[str]) -> Score:
        return Score.mean([by_config[config, metric] for config in over])

    figures: dict[str, Score] = {
        metric: mean(metric, configs)
        for metric in ALL_METRICS
        if all((config, metric) in by_config for config in configs)
    }
    types = result.data.configs_by_anomaly(configs).values()
    skills = [mean("auprc", own).skill(chance) for own in types if (chance := _chance(result, own))]
    return figures | ({"skill": Score.mean(skills)} if len(skills) == len(types) else {})


def _numbers(own: Mapping[str, Score], first: Mapping[str, Score]) -> dict[str, Any]:
    numbers: dict[str, Any] = {}
    for figure in FIGURES:
        score = own.get(figure)
        difference = score - first[figure] if score and figure in first else None
        for name, each in (figure, score), (f"{figure}_diff", difference):
            values = (each.value, *each.interval) if each else [np.nan] * 3
            numbers |= dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))
    return numbers


def _about(
    result: Result, level: str, label: str, configs: list[str]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """A row's columns besides its figures, and what only the tables show of it."""
    found = sizes_found(result, result.finished(configs)) if level == "type" else {}
    size, stated = next(iter(found.values()), None), result.data.attributes[configs[0]]
    is_a_type = level == "type" or configs == result.data.configs_by_anomaly()[stated.anomaly]
    heading = one_line(stated.short) if is_a_type else label
    return {
        "size_found": size and str(size),
        "chance": _chance(result, configs),
        "level": level,
        "seeds": min(len(_seeds(result, config)) for config in configs),
        "track": result.detector.track,
        "split": result.split,
        "self_reported": result.self_reported,
    }, {
        "heading": "Overall" if level == "overall" else heading,
        "size_found": size and size.with_interval(),
        "spread": _spread_over_seeds(result, configs),
    }


def _spread_over_seeds(result: Result, configs: list[str]) -> dict[str, float]:
    seeds = sorted({row.seed for row in result.finished(configs)})
    scores = {"skill": [skill_of(result, configs, [seed]) for seed in seeds]}
    for metric in ALL_METRICS:
        scores[metric] = [score_of(result, configs, [seed], metric) for seed in seeds]
    values = {name: [each.value for each in own if each] for name, own in scores.items()}
    return {name: stdev(own) for name, own in values.items() if len(own) > 1}


def _notes(name: str, result: Result, shared: list[str]) -> Iterator[str]:
    if others := sorted({row.config for row in result.finished()} - set(shared)):
        yield f"Left out of {name}, as not every result has them: {one_line(first_few(others))}."
    if failed := result.failures:
        yield f"{len(failed)} of the {len(result.results)} runs of {name} failed, and are left out."
    if result.secret_seed and result.secret_seed.flagged:
        yield f"Grading flagged {name}: it does worse on a rebuild under a secret seed."


def _seeds(result: Result, config: str) -> list[int]:
    return [row.seed for row in result.finished([config])]


def _chance(result: Result, configs: list[str]) -> float | None:
    chances = [chance for config in configs if (chance := chance_on(result.finished([config])))]
    return fmean(chances) if len(chances) == len(configs) else None
