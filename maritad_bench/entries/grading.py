"""`maritad grade`: install an entry, check it, run it, and test it under a secret seed."""

import re
import shlex
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import psutil

from maritad_bench import geo
from maritad_bench.board.boards import BOARDS
from maritad_bench.board.entrants import OFFICIAL_SEEDS, is_graded
from maritad_bench.entries import imports, secret_seed
from maritad_bench.entries.sandbox import NoSandbox, Sandbox, open_sandbox
from maritad_bench.entries.submission import REQUIREMENTS, Submission
from maritad_bench.entries.workspace import InstallError, Workspace, workspace
from maritad_bench.errors import MaritadError
from maritad_bench.harness import check, options, summary
from maritad_bench.harness.datasets import ReleaseDataset
from maritad_bench.harness.isolation.process import describe
from maritad_bench.harness.isolation.protocol import DetectorFailure
from maritad_bench.harness.locating import METADATA, locate, portable_path
from maritad_bench.harness.results import Detector, Entry, Limits, Result, write_result
from maritad_bench.harness.resume import read_earlier
from maritad_bench.harness.run import run
from maritad_bench.release.labels import is_reseedable
from maritad_bench.release.load import Release
from maritad_bench.release.lock import read_lock
from maritad_bench.release.manifest import Manifest
from maritad_bench.support.progress import say

LIMITS = Limits()
UNOFFICIAL = Path("graded")
# GitHub ends a job after 6 hours, and the job also installs MariTAD and builds the release.
TOTAL_SECONDS = 5 * 3600

_LONGEST_TOTAL_SECONDS = 365 * 24 * 3600
_MISSING_MODULE = re.compile(r"No module named '(\w+)'|needs the '(\w+)' extra")
# Python drops an exception that is raised in a finaliser, so the alarm repeats.
_SECONDS_TO_REPEAT = 60


class OutOfTime(BaseException):
    """Like KeyboardInterrupt, it passes every `except Exception` and runs every clean-up."""


def require_linux() -> None:
    if sys.platform != "linux":
        raise MaritadError(
            "`maritad grade` runs on Linux only, such as in WSL or Docker. Here, try the entry "
            "with `maritad check` and `maritad evaluate`; its pull request grades it."
        )


def grade(
    submission: Submission,
    release: Release,
    *,
    out: Path,
    entry_seed: bytes | None = None,
    limits: Limits = LIMITS,
    total_seconds: float = TOTAL_SECONDS,
    confine: bool | None = None,
    workers: int = 1,
    ray: str | None = None,
    overwrite: bool = False,
) -> Result:
    """Write the entry's result to `out`, once it is final.

    What is the entry's fault is a result that says so; see `objection`. What is not is an error.
    If `confine` is None, the entry is confined where that is possible.
    """
    _refuse_what_cannot_finish(release, total_seconds, workers)
    blank = _blank_result(submission, release, limits, total_seconds)
    earlier = _replaceable(out, blank, submission, overwrite)
    sandbox = _chosen_sandbox(confine, release)
    blank.confined = sandbox is not None
    if not ray:
        _warn_of_memory(workers, limits)
    with workspace(submission, release.manifest.fingerprint, limits, sandbox) as space:
        try:
            with _deadline(total_seconds):
                blank.detector.needs_pairs = _make_ready(submission, space, limits).needs_pairs
                result = _run(blank, space, release, entry_seed, workers=workers, ray=ray)
        except (InstallError, DetectorFailure, OutOfTime) as error:
            if isinstance(error, DetectorFailure) and error.traceback:
                say(error.traceback)
            fault = _reason(error, total_seconds)
            if earlier and earlier.code_hash == blank.code_hash and _ran_through(earlier):
                # The same code ran before, so this machine or its network is the likelier cause.
                kept = f"The earlier result in {out} was left as it is."
                raise MaritadError(f"{fault} {kept}") from None
            result = (read_earlier(space.public) or blank).model_copy(update={"failure": fault})
        result = _without_paths(result, space)
        result.command, result.confined = blank.command, blank.confined
        write_result(out, result)
        # Failed fits are tried again by the next grading, which keeps the finished ones.
        if _ran_through(result) or not result.finished():
            space.remove()
    return result


def default_out(entry: str, manifest: Manifest) -> Path:
    """Among a board's results only if the release is that board's, value for value."""
    folder = UNOFFICIAL / re.sub(r"[^\w-]+", "-", manifest.name)
    for board in BOARDS.values():
        named_so = manifest.name == board.recipe
        if named_so and manifest.fingerprint == read_lock(board.recipe).fingerprint:
            folder = board.results
    return folder / f"{entry}.json"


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
    return Entry(
        name=metadata.name,
        authors=metadata.authors,
        paper=metadata.paper or None,
        description=metadata.description or None,
    )


def _ran_through(result: Result) -> bool:
    return is_graded(result) and not (result.failure or result.failures)


def _refuse_what_cannot_finish(release: Release, total_seconds: float, workers: int) -> None:
    require_linux()
    if workers < 1:
        raise MaritadError(f"The number of workers must be at least 1; got {workers}.")
    if not 0 < total_seconds <= _LONGEST_TOTAL_SECONDS:
        raise MaritadError(
            f"--total-seconds must be above 0 and at most a year; got {total_seconds:g}."
        )
    if is_reseedable(release) and not release.manifest.simulated:
        geo.require_coastline("Grading with a secret seed")


def _blank_result(
    submission: Submission, release: Release, limits: Limits, total_seconds: float
) -> Result:
    dataset, metadata = ReleaseDataset(release), submission.metadata
    words = ["maritad", "grade", portable_path(submission.folder), "--data", dataset.argument]
    words += options.limit_options(limits)
    if total_seconds != TOTAL_SECONDS:
        words += ["--total-seconds", f"{total_seconds:g}"]
    return Result(
        detector=Detector(name=submission.name, track=metadata.track, settings=metadata.settings),
        command=shlex.join(words),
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


def _chosen_sandbox(confine: bool | None, release: Release) -> Sandbox | None:
    if confine is False:
        return None
    try:
        return open_sandbox(hidden=[Path(release.location).expanduser()])
    except NoSandbox as error:
        if confine:
            raise MaritadError(f"The entry cannot be confined: {error}.") from error
        say(f"The entry is not confined, and can read your files and use the network: {error}.")
        return None


def _warn_of_memory(workers: int, limits: Limits) -> None:
    has_gib = psutil.virtual_memory().total / 2**30
    if workers > 1 and workers * limits.memory_gib > has_gib:
        say(
            f"{workers} fits may take {limits.memory_gib:g} GiB each, and this machine has "
            f"{has_gib:.1f} GiB. If it runs out, lower --workers."
        )


def _make_ready(submission: Submission, space: Workspace, limits: Limits) -> Detector:
    metadata = submission.metadata
    if fault := imports.wrong_track(submission):
        raise DetectorFailure(fault)
    say(f"Installing {submission.name} in an environment of its own")
    space.venv.install(submission)
    say(f"Checking {submission.name}")
    target = locate(space.code)
    detector = describe(target, {}, limits, space.environment).detector
    if (track := detector.track) != metadata.track:
        raise DetectorFailure(
            f"{METADATA} says {metadata.track}, and the class is {track}. Change `track` there, or "
            "the class's `supervised` attribute."
        )
    check.require(check.check(target, limits=limits, environment=space.environment))
    return detector


def _reason(error: BaseException, total_seconds: float) -> str:
    if isinstance(error, OutOfTime):
        return (
            f"Grading took longer than its limit of {total_seconds:g} s in all. Make the entry "
            "faster. On your own machine, the same command goes on from the finished fits."
        )
    if missing := _MISSING_MODULE.search(str(error)):
        module = missing[1] or missing[2]
        return (
            f"The entry imports {module}, which {REQUIREMENTS} does not pin. "
            f"{imports.how_to_pin(module)}"
        )
    return str(error)


def _without_paths(result: Result, space: Workspace) -> Result:
    """Messages and tracebacks name files from the workspace down, and nothing of the machine."""

    def cut(text: str | None) -> str | None:
        return text and text.replace(f"{space.folder}/", "")

    rows = [
        row.model_copy(update={"message": cut(row.message), "traceback": cut(row.traceback)})
        for row in result.results
    ]
    return result.model_copy(update={"failure": cut(result.failure), "results": rows})


def _run(
    blank: Result, space: Workspace, release: Release, entry_seed: bytes | None, **where: Any
) -> Result:
    if not blank.applicable_configs:
        say(f"{blank.detector.name} needs pairs of ships, and has no place among these lone ones.")
        return blank
    run_on = partial(
        run,
        space.code,
        **where,
        limits=blank.limits,
        environment=space.environment,
        command=blank.command,
        entry=blank.entry,
        code_hash=blank.code_hash,
        rows_stand_alone=True,
    )
    say(f"Running {len(blank.configs)} configs under {len(blank.seeds)} seeds")
    result = run_on(data=release, seeds=blank.seeds, out=space.public)
    result.versions = space.venv.packages | result.versions
    if result.failures:
        if raised := summary.traceback(result.results):
            say(raised)
        return result
    if not is_reseedable(release):
        return result

    say(f"Making secret anomalies from {'the given' if entry_seed else 'a random'} seed")
    seed = secret_seed.seed_for(entry_seed, release)
    rebuilt = secret_seed.with_secret_anomalies(release, seed)
    # After a kill, a random seed differs between configs. Each is still a fair comparison.
    on_secret = run_on(data=rebuilt, seeds=secret_seed.COMPARED_SEED, out=space.secret)
    if failures := summary.failures(on_secret.results):
        result.failure = f"On the secret anomalies, {failures}"
    else:
        result.secret_seed = secret_seed.compare(result, on_secret)
    return result


@contextmanager
def _deadline(seconds: float) -> Iterator[None]:
    """Raise `OutOfTime` in the block once `seconds` have passed. For the main thread."""
    assert sys.platform != "win32"

    def ring(*_: object) -> None:
        raise OutOfTime

    earlier = signal.signal(signal.SIGALRM, ring)
    try:
        signal.setitimer(signal.ITIMER_REAL, seconds, _SECONDS_TO_REPEAT)
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, earlier)
