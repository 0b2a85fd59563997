"""`maritad grade`: install an entry, check it, run it, and test it under a secret seed."""

import shlex
from functools import partial
from pathlib import Path

from maritad_bench.board.roster import OFFICIAL_SEEDS
from maritad_bench.entries import secret_seed
from maritad_bench.entries.environment import InstallError
from maritad_bench.entries.submission import Submission, read_submission
from maritad_bench.entries.workspace import Workspace, workspace
from maritad_bench.errors import MaritadError
from maritad_bench.harness import check, options, summary
from maritad_bench.harness.datasets import ReleaseDataset
from maritad_bench.harness.isolation.process import describe
from maritad_bench.harness.locating import METADATA, locate, portable_path
from maritad_bench.harness.results import Detector, Entry, Limits, Result, write_result
from maritad_bench.harness.resume import read_earlier
from maritad_bench.harness.run import run
from maritad_bench.release.load import Location, Release, open_release
from maritad_bench.support.progress import say

RESULTS = Path("leaderboard/results")
LIMITS = Limits()


def grade(
    folder: Path,
    data: Location = "maritad",
    *,
    out: Path,
    secret: str | None = None,
    limits: Limits = LIMITS,
    workers: int = 1,
    ray: str | None = None,
    overwrite: bool = False,
) -> Result:
    """Write the entry's result to `out`, once it is final.

    What is the entry's fault is a result that says so; see `objection`. What is not is an error.
    """
    if workers < 1:
        raise MaritadError(f"The number of workers must be at least 1; got {workers}.")
    submission, release = read_submission(folder), open_release(data)
    blank = _blank_result(submission, release, limits)
    earlier = _replaceable(out, blank, submission, overwrite)
    with workspace(submission, release.manifest.fingerprint, limits) as space:
        if fault := _why_it_cannot_run(submission, space, limits):
            result = blank.model_copy(update={"failure": fault})
            if earlier and earlier.code_hash == blank.code_hash and earlier.finished():
                # The same code ran before, so this machine or its network is the likelier cause.
                raise MaritadError(f"{fault} The earlier result in {out} was left as it is.")
        else:
            result = _run(blank, space, release, secret, workers, ray)
        write_result(out, result)
        # Failed fits are tried again by the next grading, which keeps the finished ones.
        if result.secret_seed or not result.finished():
            space.remove()
    return result


def objection(result: Result) -> str | None:
    """Why a graded entry gets no rank."""
    if result.secret_seed and result.secret_seed.flagged:
        return (
            f"{result.detector.name} does clearly better on the public anomalies than on secret "
            "ones, and gets no rank. Remove whatever it has learnt from `validation` or `test`."
        )
    return result.failure or summary.failures(result.results)


def entry_of(submission: Submission) -> Entry:
    metadata = submission.metadata
    return Entry(name=metadata.name, authors=metadata.authors, paper=metadata.paper or None)


def _blank_result(submission: Submission, release: Release, limits: Limits) -> Result:
    dataset = ReleaseDataset(release)
    words = ["maritad", "grade", portable_path(submission.folder), "--data", dataset.argument]
    return Result(
        detector=Detector(name=submission.name, track=submission.metadata.track),
        command=shlex.join([*words, *options.limit_options(limits)]),
        data=dataset.identity,
        seeds=list(OFFICIAL_SEEDS),
        configs=dataset.identity.configs,
        limits=limits,
        entry=entry_of(submission),
        code_hash=submission.code_hash,
    )


def _replaceable(
    out: Path, blank: Result, submission: Submission, overwrite: bool
) -> Result | None:
    """What `out` holds, if grading may replace it."""
    if out.resolve().is_relative_to(submission.folder.resolve()):
        raise MaritadError(f"{out} is inside the entry, and would change its hash. Move --out.")
    earlier = read_earlier(out)
    if earlier is None or overwrite:
        return None
    held, name = earlier.data, earlier.detector.name
    if (name, held.fingerprint) != (submission.name, blank.data.fingerprint):
        raise MaritadError(
            f"{out} holds the result of {name} on {held.name} ({held.fingerprint[:12]}). "
            "Name another file with --out, or replace it with --overwrite."
        )
    return earlier


def _why_it_cannot_run(submission: Submission, space: Workspace, limits: Limits) -> str | None:
    say(f"Installing {submission.name} in an environment of its own")
    try:
        space.venv.install(submission.active_pins)
    except InstallError as error:
        return str(error)
    say(f"Checking {submission.name}")
    try:
        track = describe(locate(space.code), {}, limits, space.environment).detector.track
        if track != submission.metadata.track:
            return (
                f"{METADATA} says {submission.metadata.track}, and the class is {track}. Change "
                "`track` there, or the class's `supervised` attribute."
            )
        check.require(check.check(space.code, limits=limits, environment=space.environment))
    except MaritadError as error:
        lacks_package = "ModuleNotFoundError" in str(error) or "extra, which is not" in str(error)
        hint = " Under grading, only what requirements.txt pins is installed." * lacks_package
        return str(error).replace(f"{space.folder}/", "") + hint
    return None


def _run(
    blank: Result,
    space: Workspace,
    release: Release,
    secret: str | None,
    workers: int,
    ray: str | None,
) -> Result:
    run_on = partial(
        run,
        space.code,
        workers=workers,
        ray=ray,
        limits=blank.limits,
        environment=space.environment,
        command=blank.command,
        entry=blank.entry,
        code_hash=blank.code_hash,
    )
    say(f"Running {len(blank.configs)} configs under {len(blank.seeds)} seeds")
    result = run_on(release, seeds=blank.seeds, out=space.folder / "public.json")
    result.versions = space.venv.packages | result.versions
    if result.failures:
        return result

    source = secret_seed.SECRET_VARIABLE if secret else "a random seed"
    say(f"Making secret anomalies from {source}")
    seed = secret_seed.seed_for(secret, blank.code_hash or "", release)
    rebuilt = secret_seed.with_secret_anomalies(release, seed)
    # After a kill, a random seed differs between configs. Each is still a fair comparison.
    on_secret = run_on(rebuilt, seeds=secret_seed.COMPARED_SEED, out=space.folder / "secret.json")
    if failures := summary.failures(on_secret.results):
        result.failure = f"On the secret anomalies, {failures}"
    else:
        result.secret_seed = secret_seed.compare(result, on_secret)
    return result
