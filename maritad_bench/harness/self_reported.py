"""Scoring predictions that were made elsewhere, with the figures and the file of a run."""

import hashlib
from contextlib import nullcontext
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from maritad_bench import __version__
from maritad_bench.ais.parsing.tables import TableSource
from maritad_bench.errors import MaritadError
from maritad_bench.geo import Bools, Floats
from maritad_bench.harness import options, resume, score_files
from maritad_bench.harness.datasets import Dataset, open_dataset, scored_splits
from maritad_bench.harness.figures import Scored, figures
from maritad_bench.harness.locating import portable_path
from maritad_bench.harness.results import (
    RECALL_RULE,
    Detector,
    Limits,
    Result,
    Row,
    ScoredSplit,
    write_result,
)
from maritad_bench.support.files import sha256
from maritad_bench.support.progress import progress, say
from maritad_bench.support.wording import counted


def score_table(request: options.EvaluationRequest) -> Result:
    """The configs and seeds that the table has, or those of them that are asked for."""
    runs = request.keep_scores or request.debug or request.workers != 1 or request.ray
    if runs or request.limits != Limits():
        raise MaritadError(
            "A table of scores runs no detector. Leave out --keep-scores, --debug, --workers, "
            "--ray, --threads and the limits."
        )
    source, configs, split, out = request.detector, request.configs, request.split, request.out
    dataset = open_dataset(request.data, request.revision)
    table = score_files.read_scores(source)
    faults = _Faults(score_files.name_of(source), dataset)
    known = dataset.identity.configs
    faults.add("unknown", table, ~table["config"].isin(known).to_numpy(), "no such config")
    present = set(table["config"].unique())
    chosen = [name for name in options.chosen_configs(configs, known) if name in present]
    # A config that is named in full is wanted, and so is missing if the table lacks it.
    named = options.patterns_of(configs)
    chosen = [name for name in known if name in chosen or name in named]
    if not chosen:
        faults.require_none()
        raise MaritadError(f"{faults.name} has no row for the configs {configs!r}.")
    in_table = table["seed"][table["config"].isin(chosen)].unique().tolist()
    seeds = request.seeds or options.chosen_seeds(in_table or [0])

    groups, scores = score_files.by_config_and_seed(table), {}
    for config, seed in product(chosen, seeds):
        rows = groups.get((config, seed), table[:0])
        scores[config, seed] = faults.arrays(rows, config, seed, split)
    faults.require_none()

    paired = [name for name in known if dataset.identity.attributes[name].paired]
    result = Result(
        detector=Detector(
            name="scores" if isinstance(source, pd.DataFrame) else _stem(Path(source)),
            track=request.track or "unsupervised",
            needs_pairs=present == set(paired) != set(known),
            settings=request.settings,
            source_hash=_hash(source, table),
        ),
        command=None,
        data=dataset.identity,
        split=split,
        self_reported=True,
        seeds=seeds,
        configs=chosen,
        bootstrap=dataset.bootstrap,
        versions={"maritad": __version__},
    )
    with resume.sole_writer(out) if out else nullcontext():
        if out and (earlier := resume.read_earlier(out)) and not request.overwrite:
            result = resume.resumed(result, earlier, out)
            if result.recall_rule != RECALL_RULE:
                say(f"Keeping the finished results in {out}. --overwrite scores them again.")
                return result
        if not isinstance(source, pd.DataFrame):
            result.command = options.command_for(
                result, portable_path(Path(source)), dataset.argument
            )
        _measure(result, scores, dataset)
        if out:
            write_result(out, result)
    return result


def _measure(
    result: Result, scores: dict[tuple[str, int], dict[ScoredSplit, Floats]], dataset: Dataset
) -> None:
    with progress(f"Scoring {result.detector.name}", len(scores)) as advance:
        for (config, seed), by_split in scores.items():
            attributes = dataset.identity.attributes[config]
            scored = {
                split: Scored(dataset.split(config, split), values, attributes)
                for split, values in by_split.items()
            }
            fields = figures(scored, result.split, dataset.bootstrap.resamples)
            result.record([Row(config=config, seed=seed, **fields)])
            advance(1)


class _Faults:
    """Counts the rows that are wrong in each way, and keeps the first of each kind to show."""

    def __init__(self, name: str, dataset: Dataset) -> None:
        self.name, self._dataset = name, dataset
        self._found: dict[str, tuple[int, str]] = {}

    def arrays(
        self, rows: pd.DataFrame, config: str, seed: int, measured_on: ScoredSplit
    ) -> dict[ScoredSplit, Floats]:
        """(N, T) for each split that is needed, or that has rows and is of use."""
        attributes = self._dataset.identity.attributes[config]
        values = rows["score"].to_numpy()
        placed = np.zeros(len(rows), bool)
        arrays: dict[ScoredSplit, Floats] = {}
        for split in scored_splits("test"):
            if split != measured_on and placed.all():
                continue
            ids = self._dataset.ids(config, split)
            cells = score_files.cells_of(rows, ids, attributes.length)
            placed |= (here := cells >= 0)
            if split != measured_on and (split == "test" or not here.any()):
                continue
            self.add("repeated", rows, here & pd.Series(cells).duplicated().to_numpy())
            self.add("non-finite", rows, here & ~np.isfinite(values))
            wanted = attributes.scored(len(ids)).copy()
            wanted.flat[cells[here]] = False
            if wanted.any():
                window, hour = np.argwhere(wanted)[0]
                why = f"a window of {split}" if here.any() else f"there is no row of {split} for it"
                shown = _shown(config, ids[window], hour, seed, why)
                self._count("missing", int(wanted.sum()), shown)
            arrays[split] = np.zeros(wanted.shape)
            arrays[split].flat[cells[here]] = values[here]
        outside = ~rows["hour"].between(0, attributes.length - 1).to_numpy()
        self.add("unknown", rows, outside, f"hours run from 0 to {attributes.length - 1}")
        self.add("unknown", rows, ~placed & ~outside, "no such id in validation or test")
        return arrays

    def add(self, kind: str, rows: pd.DataFrame, wrong: Bools, why: str = "") -> None:
        if wrong.any():
            row = rows.iloc[int(wrong.argmax())]
            why = why or f"score {row['score']:g}"
            shown = _shown(row["config"], row["id"], row["hour"], row["seed"], why)
            self._count(kind, int(wrong.sum()), shown)

    def _count(self, kind: str, count: int, shown: str) -> None:
        before, first = self._found.get(kind, (0, shown))
        self._found[kind] = before + count, first

    def require_none(self) -> None:
        if not self._found:
            return
        data = self._dataset.identity
        lines = [
            f"  {counted(count, f'{kind} row')}, such as {shown}."
            for kind, (count, shown) in self._found.items()
        ]
        cure = (
            "Give one finite score for each hour of each window of test, and for all of validation "
            "or none of it. --configs and --seeds leave some out; --split validation needs no test."
        )
        head = f"{self.name} does not fit {data.name} ({data.fingerprint[:12]}). It has:"
        raise MaritadError("\n".join([head, *lines, cure]))


def _shown(config: object, window: object, hour: object, seed: object, why: str) -> str:
    return f"config {str(config)[:40]!r}, id {str(window)[:40]!r}, hour {hour}, seed {seed} ({why})"


def _stem(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def _hash(source: TableSource, table: pd.DataFrame) -> str:
    if isinstance(source, pd.DataFrame):
        return hashlib.sha256(np.asarray(pd.util.hash_pandas_object(table)).tobytes()).hexdigest()
    return sha256(Path(source).expanduser())
