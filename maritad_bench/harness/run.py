"""Scoring a detector on a dataset, from the request to the result file."""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any

from maritad_bench.errors import MaritadError
from maritad_bench.harness import options, pools, resume, score_files, summary
from maritad_bench.harness.datasets import Dataset, SplitName, open_dataset
from maritad_bench.harness.isolation.process import Environment, Launch
from maritad_bench.harness.isolation.running import InProcess
from maritad_bench.harness.jobs import Fit, HeldLabels, Outcome, prepare_job
from maritad_bench.harness.locating import locate
from maritad_bench.harness.options import EvaluationRequest
from maritad_bench.harness.results import Detector, Result, Row, write_result
from maritad_bench.harness.score_files import KeptScores
from maritad_bench.harness.self_reported import score_table
from maritad_bench.release.load import Location, Release
from maritad_bench.support.progress import progress, say


@dataclass(frozen=True)
class Evaluation:
    """`rows` are those that were asked for: a resumed result can hold others too."""

    result: Result
    rows: list[Row]
    warnings: list[str]


def evaluate(request: EvaluationRequest) -> Evaluation:
    """Run a detector, or read a table of scores."""
    warnings: list[str] = []
    if score_files.names_scores(request.detector):
        result = score_table(request)
        seeds = request.seeds or result.seeds
    elif request.track:
        raise MaritadError(
            "--track is for a table of scores. A class says `supervised = True` itself."
        )
    else:
        if request.debug:
            say("Debugging: the detector runs in this process, without limits. Nothing is written.")
            request = replace(request, out=None, keep_scores=None, workers=1, ray=None)
        seeds = request.seeds or [0]
        result = _run_detector(request, seeds, warnings)
    chosen = options.chosen_configs(request.configs, result.data.configs)
    rows = [row for row in result.results if row.config in chosen and row.seed in seeds]
    if hint := summary.hint(result, rows):
        say(hint)
    return Evaluation(result, rows, warnings[:1])


def run(detector: Any, data: Location | Release = "maritad", **given: Any) -> Result:
    """The whole result of `evaluate`, for the options of an `EvaluationRequest`."""
    found = evaluate(EvaluationRequest.of(detector=detector, data=data, **given))
    for warning in found.warnings:
        say(f"Warning: {warning}")
    return found.result


def _run_detector(request: EvaluationRequest, seeds: list[int], warnings: list[str]) -> Result:
    """Fit and score, writing `out` after each fit and keeping the rows that it has already.

    A fit or a split that fails is a row that says why. A request that cannot start is an error.
    """
    out, keep_scores, workers = request.out, request.keep_scores, request.workers
    launch = Launch(locate(request.detector), request.limits, request.environment or Environment())
    dataset = open_dataset(request.data, request.revision)
    configs = options.chosen_configs(request.configs, dataset.identity.configs)
    if out and keep_scores and out.resolve() == keep_scores.resolve():
        raise MaritadError("--out and --keep-scores name the same file. Give each its own.")
    with ExitStack() as stack:
        for path in filter(None, (out, keep_scores)):
            stack.enter_context(resume.sole_writer(path))
        earlier = resume.read_earlier(out) if out else None
        runner = (
            InProcess(launch.target, request.detector)
            if request.debug
            else stack.enter_context(launch.start())
        )
        with runner.detector(request.settings, seeds[0]) as description:
            declared = description.detector
        configs = _applicable(configs, declared, dataset)
        result = Result(
            detector=declared,
            command=request.command,
            data=dataset.identity,
            split=request.split,
            seeds=seeds,
            configs=configs,
            bootstrap=dataset.bootstrap,
            versions=description.versions,
            limits=launch.limits,
            entry=request.entry,
            code_hash=request.code_hash,
        )
        _say_what_is_not_recorded(declared, seeds)
        resumes = None if request.overwrite else earlier
        if out and resumes:
            resumes = resume.with_settings_of(declared, request.settings, resumes)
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
        if not request.command and launch.target.argument:
            result.command = options.command_for(result, launch.target.argument, dataset.argument)
        if out and not earlier:
            # A path that cannot be written should fail now, not after the first fit.
            write_result(out, result)
        if kept:
            stack.enter_context(kept.writing())
        pool: pools.Pool
        if isinstance(runner, InProcess):
            pool = pools.InlinePool(runner)
        elif request.ray:
            runner.close()
            pool = stack.enter_context(
                pools.ray_pool(launch, request.ray, workers if workers > 1 else None)
            )
        else:
            pool = stack.enter_context(pools.local_pool(launch, workers, runner))
        jobs = (prepare_job(fit, dataset, description, request) for fit in fits)
        # A bar would draw over a debugger's prompt.
        bar = progress(f"Fits of {declared.name}", len(fits))
        advance = (lambda _: None) if request.debug else stack.enter_context(bar)
        notes = set()

        def record(labels: HeldLabels, outcome: Outcome) -> None:
            result.record(rows := labels.rows(outcome))
            if out:
                write_result(out, result)
            for row in rows:
                if kept and row.status == "ok":
                    kept.add(row.config, row.seed, labels.scored(row.config, outcome))
            if outcome.note and outcome.note not in notes:
                notes.add(outcome.note)
                say(outcome.note)
            if outcome.warning:
                warnings.append(outcome.warning)
            advance(1)

        pools.finish(pool, jobs, record)
    return result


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
