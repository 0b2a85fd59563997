"""Scoring a detector on a dataset, from the request to the result file."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, nullcontext
from pathlib import Path
from typing import Any

from maritad_bench.errors import MaritadError
from maritad_bench.harness import npz, options, pools, resume
from maritad_bench.harness.advice import Adviser
from maritad_bench.harness.answers import Answers, Fit, prepare
from maritad_bench.harness.datasets import Dataset, ReleaseDataset, SplitName
from maritad_bench.harness.isolation.in_process import InProcess
from maritad_bench.harness.isolation.process import Environment, search_path
from maritad_bench.harness.jobs import Job, Launch, Outcome
from maritad_bench.harness.kept_scores import KeptScores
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
    keep_scores: Path | None = None,
    debug: bool = False,
    workers: int = 1,
    ray: str | None = None,
    limits: Limits | None = None,
    environment: Environment | None = None,
    revision: str | None = None,
    command: str | None = None,
    entry: Entry | None = None,
    code_hash: str | None = None,
    warn: Callable[[str], None] = lambda text: say(f"Warning: {text}"),
) -> Result:
    """Fit and score, writing `out` after each fit and keeping the rows that it has already.

    A fit or a split that fails is a row that says why. A request that cannot start is an error.
    `command`, `entry` and `code_hash` go into the result as they are. With `debug`, the detector
    runs in this process, and what it raises is not caught.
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
    if out and keep_scores and out.resolve() == keep_scores.resolve():
        raise MaritadError("--out and --keep-scores name the same file. Give each its own.")
    with ExitStack() as stack:
        for path in filter(None, (out, keep_scores)):
            stack.enter_context(resume.sole_writer(path))
        earlier = resume.read_earlier(out) if out else None
        runner = (
            InProcess(launch.target, detector) if debug else stack.enter_context(launch.start())
        )
        with runner.detector(settings, seeds[0]) as description:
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
        _say_what_is_not_recorded(declared, seeds)
        resumes = earlier if not overwrite else None
        if out and resumes:
            resumes = resume.with_settings_of(declared, settings, resumes)
            resume.require_same_experiment(result, resumes, out)
        kept = KeptScores(keep_scores, dataset, resumes) if keep_scores else None
        again = {
            key for key in (kept.lacking if kept else ()) if key[0] in configs and key[1] in seeds
        }
        if out and resumes:
            result = resume.resumed(result, resumes, out, reruns_some=bool(again))
        done = {(row.config, row.seed) for row in result.finished(configs, seeds)} - again
        if done:
            say(f"Keeping {len(done)} finished results from {out}. --overwrite runs them again.")
        if again:
            say(f"Running {len(again)} finished results again: {keep_scores} lacks their scores.")
        if not (fits := _plan(result, configs, seeds, done, dataset)):
            return result
        if not command and launch.target.argument:
            result.command = options.command_for(result, launch.target.argument, dataset.argument)
        if out and not earlier:
            # A path that cannot be written should fail now, not after the first fit.
            write_result(out, result)
        if kept:
            stack.enter_context(kept.writing())
        pool: pools.Pool
        if isinstance(runner, InProcess):
            pool = pools.InlinePool(runner)
        elif ray:
            runner.close()
            pool = stack.enter_context(
                pools.ray_pool(launch, ray, workers if workers > 1 else None)
            )
        else:
            pool = stack.enter_context(pools.local_pool(launch, workers, runner))
        jobs = (prepare(fit, dataset, description, settings) for fit in fits)
        # A bar would draw over a debugger's prompt.
        bar = (
            nullcontext(lambda _: None)
            if debug
            else progress(f"Fits of {declared.name}", len(fits))
        )
        _fill(result, jobs, pool, stack.enter_context(bar), out, kept, warn)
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


def _say_what_is_not_recorded(detector: Detector, seeds: list[int]) -> None:
    if names := ", ".join(detector.unrecorded_settings):
        say(
            f"The result cannot record these settings of {detector.name}: {names}. Keep each in an "
            "attribute of the same name, or pass the class with settings=."
        )
    if len(seeds) > 1 and "seed" in {*detector.settings, *detector.defaults}:
        say(
            f"This {detector.name} has a seed already. Pass its class, for each run to get its own."
        )


def _plan(
    result: Result,
    configs: list[str],
    seeds: list[int],
    done: set[tuple[str, int]],
    dataset: Dataset,
) -> list[Fit]:
    """One fit for each seed and training set that has a row left to do."""
    split: SplitName = "train_labeled" if result.detector.track == "supervised" else "train"
    shared: dict[tuple[int, str], list[str]] = {}
    for seed in seeds:
        for config in configs:
            if (config, seed) not in done:
                shared.setdefault((seed, dataset.training_set(config, split)), []).append(config)
    fits, tried = [], set()
    for (seed, training), names in shared.items():
        # Once for lone ships and once for pairs, which a detector may score by different code.
        paired = dataset.identity.attributes[names[0]].paired
        fits.append(Fit(seed, split, training, names, result.split, paired not in tried))
        tried.add(paired)
    return fits


def _fill(
    result: Result,
    jobs: Iterable[tuple[Answers, Job]],
    pool: pools.Pool,
    advance: Callable[[int], None],
    out: Path | None,
    kept: KeptScores | None,
    warn: Callable[[str], None],
) -> None:
    adviser, notes, warnings = Adviser(), set(), []

    def record(answers: Answers, outcome: Outcome) -> None:
        result.record(rows := answers.rows(outcome))
        if out:
            write_result(out, result)
        for row in rows:
            if row.status == "ok":
                scored = answers.scored(row.config, outcome)
                adviser.look_at(scored["validation"])
                if kept:
                    kept.add(row.config, row.seed, scored)
        if outcome.note and outcome.note not in notes:
            notes.add(outcome.note)
            say(outcome.note)
        if outcome.warning:
            warnings.append(outcome.warning)
        advance(1)

    pools.finish(pool, jobs, record)
    if warnings:
        warn(warnings[0])
    if advice := adviser.advice(result.detector.name):
        say(advice)
