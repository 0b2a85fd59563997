"""Scoring a detector on a dataset, from the request to the result file."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from maritad_bench.errors import MaritadError
from maritad_bench.harness import npz, options, pools, resume
from maritad_bench.harness.answers import Answers, Fit, prepare
from maritad_bench.harness.datasets import Dataset, ReleaseDataset, SplitName
from maritad_bench.harness.isolation.process import Description, Environment, search_path
from maritad_bench.harness.jobs import Launch, Outcome
from maritad_bench.harness.locating import locate
from maritad_bench.harness.results import Detector, Entry, Limits, Result, write_result
from maritad_bench.release.load import Location, Release, open_release
from maritad_bench.release.manifest import MANIFEST
from maritad_bench.support.progress import progress, say


def run(
    detector: Any,
    data: Location | Release = "maritad",
    *,
    configs: str | Sequence[str] = "*",
    seeds: int | str | Iterable[int] = (0,),
    settings: Mapping[str, Any] | None = None,
    split: str = "test",
    out: Path | None = None,
    overwrite: bool = False,
    workers: int = 1,
    ray: str | None = None,
    limits: Limits | None = None,
    environment: Environment | None = None,
    revision: str | None = None,
    command: str | None = None,
    entry: Entry | None = None,
    code_hash: str | None = None,
) -> Result:
    """Fit and score, writing `out` after each fit and keeping the rows that it has already.

    A fit or a split that fails is a row that says why. A request that cannot start is an error.
    `command`, `entry` and `code_hash` go into the result as they are.
    """
    if workers < 1:
        raise MaritadError(f"The number of workers must be at least 1; got {workers}.")
    seeds, settings = options.chosen_seeds(seeds), options.chosen_settings(settings)
    measured_on = options.chosen_split(split)
    launch = Launch(
        locate(detector), limits or Limits(), environment or Environment(), search_path()
    )
    dataset = open_dataset(data, revision)
    configs = options.chosen_configs(configs, dataset.identity.configs)
    with ExitStack() as stack:
        if out:
            stack.enter_context(resume.sole_writer(out))
        earlier = resume.read_earlier(out) if out else None
        process = stack.enter_context(launch.start())
        with process.detector(settings, seeds[0]) as description:
            declared = description.detector
        configs = _applicable(configs, declared, dataset)
        result = Result(
            detector=declared,
            command=command,
            data=dataset.identity,
            split=measured_on,
            seeds=seeds,
            configs=configs,
            bootstrap=dataset.bootstrap,
            versions=description.versions,
            limits=launch.limits,
            entry=entry,
            code_hash=code_hash,
        )
        if out and earlier and not overwrite:
            result = resume.resumed(result, earlier, out)
        if kept := len(result.finished(configs, seeds)):
            say(f"Keeping {kept} finished results from {out}. --overwrite runs them again.")
        if not (fits := _plan(result, configs, seeds, dataset)):
            return result
        if not command and launch.target.argument:
            result.command = options.command_for(result, launch.target.argument, dataset.argument)
        if out and not earlier:
            # A path that cannot be written should fail now, not after the first fit.
            write_result(out, result)
        if ray:
            process.close()
            pool = pools.ray_pool(launch, ray, workers if workers > 1 else None)
        else:
            pool = pools.local_pool(launch, workers, process)
        _fill(result, fits, dataset, description, stack.enter_context(pool), out)
    return result


def open_dataset(data: Location | Release, revision: str | None = None) -> Dataset:
    """A release in a folder or on the Hub, or a folder in the authors' NPZ layout."""
    if isinstance(data, Release):
        return ReleaseDataset(data)
    folder = Path(data).expanduser()
    if not revision and not (folder / MANIFEST).exists() and (sets := npz.find_sets(folder)):
        return npz.NpzDataset(folder, sets)
    return ReleaseDataset(open_release(data, revision))


def _applicable(configs: list[str], detector: Detector, dataset: Dataset) -> list[str]:
    if not detector.needs_pairs:
        return configs
    if paired := [config for config in configs if dataset.identity.attributes[config].paired]:
        return paired
    others = [name for name, stated in dataset.identity.attributes.items() if stated.paired]
    cure = f"Choose others, such as --configs {others[0]}." if others else "Use other data."
    raise MaritadError(f"{detector.name} needs pairs of ships, and these configs have none. {cure}")


def _plan(result: Result, configs: list[str], seeds: list[int], dataset: Dataset) -> list[Fit]:
    """One fit for each seed and training set that has a row left to do."""
    split: SplitName = "train_labeled" if result.detector.track == "supervised" else "train"
    finished = {(row.seed, row.config) for row in result.finished()}
    shared: dict[tuple[int, str], list[str]] = {}
    for seed in seeds:
        for config in configs:
            if (seed, config) not in finished:
                shared.setdefault((seed, dataset.training_set(config, split)), []).append(config)
    return [
        Fit(seed, split, training, names, result.split)
        for (seed, training), names in shared.items()
    ]


def _fill(
    result: Result,
    fits: list[Fit],
    dataset: Dataset,
    description: Description,
    pool: pools.Pool,
    out: Path | None,
) -> None:
    name, told_of_copying = result.detector.name, False
    rows = {(row.config, row.seed): row for row in result.results}
    places = {config: place for place, config in enumerate(result.data.configs)}

    def record(answers: Answers, outcome: Outcome) -> None:
        nonlocal told_of_copying
        rows.update({(row.config, row.seed): row for row in answers.rows(outcome)})
        result.results = sorted(rows.values(), key=lambda row: (places[row.config], row.seed))
        if out:
            write_result(out, result)
        if not outcome.scored_in_forks and not told_of_copying:
            say(f"The process of {name} cannot be forked, so each split is scored by a deepcopy.")
            told_of_copying = True
        advance(1)

    with progress(f"Fits of {name}", len(fits)) as advance:
        pools.finish(pool, (prepare(fit, dataset, description) for fit in fits), record)
