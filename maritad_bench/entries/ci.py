"""What the workflows decide. Paths are relative to the repository's root, where they run."""

import re
import subprocess
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from maritad_bench.board.roster import OFFICIAL_SEEDS, one_line, read_results
from maritad_bench.entries.grading import LIMITS, RESULTS, entry_of
from maritad_bench.entries.submission import builtin_names, check_name, read_submission
from maritad_bench.errors import MaritadError, unknown_name
from maritad_bench.harness.locating import SUBMISSIONS
from maritad_bench.harness.results import Bootstrap, Result, read_result, write_result
from maritad_bench.release.lock import Lock
from maritad_bench.support.progress import say

_LARGEST_RESULT_BYTES = 5_000_000


def guard(base: str) -> None:
    """Fail if this branch adds, edits or removes a result file."""
    if edited := [path for path in _changed_paths(base) if path.is_relative_to(RESULTS)]:
        raise MaritadError(
            f"A pull request may not change result files, and this one changes "
            f"{one_line(', '.join(map(str, edited)))}. They are written after the merge. Undo it "
            f"with `git restore --source=origin/main {RESULTS.as_posix()}`, and commit."
        )


def changed_entries(base: str) -> list[str]:
    """The entries that this branch adds or changes. One that is malformed is an error."""
    paths = [path for path in _changed_paths(base) if path.is_relative_to(SUBMISSIONS)]
    names = sorted({path.parts[1] for path in paths if len(path.parts) > 1} & set(_folders()))
    return [read_submission(SUBMISSIONS / name).name for name in names]


def due(rerun: Sequence[str] = ()) -> tuple[list[str], list[str]]:
    """The entries whose code has no result yet or that `rerun` names, and the built-ins it names.

    Hashes decide, not the commits of one push, so the next run makes up for one that was lost.
    """
    folders, builtins = _folders(), builtin_names()
    for name in sorted(set(rerun) - {*folders, *builtins}):
        raise unknown_name("entry or built-in detector", name, [*folders, *builtins])
    graded = {path.stem: result.code_hash for path, result in read_results(RESULTS).items()}
    entries = []
    for name in folders:
        try:
            check_name(name)
        except MaritadError as error:
            _warn(f"Not graded: {error}")
            continue
        code_hash = _code_hash(name)
        if name in rerun or code_hash is None or code_hash != graded.get(name):
            entries.append(name)
    return entries, sorted(builtins.intersection(rerun))


def accept(folder: Path, entries: Sequence[str], baselines: Sequence[str], lock: Lock) -> list[str]:
    """Put the results of the planned runs on the board, and return their names.

    They were written beside a stranger's code, so each is checked, and written afresh. One that is
    refused gets a warning and does not hold up the rest.
    """
    accepted = []
    for name in [*entries, *baselines]:
        try:
            result = _read_artifact(folder / f"{name}.json")
            faults = _faults(result, name, lock)
            faults += _entry_faults(result, name) if name in entries else _baseline_faults(result)
            if faults:
                raise MaritadError(f"{'; '.join(faults)}.")
        except MaritadError as error:
            _warn(f"The result of {name} was not accepted: {error}")
            continue
        write_result(RESULTS / f"{name}.json", result)
        accepted.append(name)
    return accepted


def withdraw_outdated() -> list[str]:
    """Remove the results of entries that are gone or whose code has changed; return their names."""
    outdated = [
        path
        for path, result in read_results(RESULTS).items()
        if result.entry and result.code_hash != _code_hash(path.stem)
    ]
    for path in outdated:
        path.unlink()
    return [path.stem for path in outdated]


def _read_artifact(path: Path) -> Result:
    if path.is_symlink() or not path.is_file():
        raise MaritadError("its job left no result file. See that job's log.")
    if path.stat().st_size > _LARGEST_RESULT_BYTES:
        raise MaritadError("the file is too large to be a result.")
    return read_result(path)


def _faults(result: Result, name: str, lock: Lock) -> list[str]:
    data = result.data
    described = (data.kind, data.name, data.fingerprint, data.scorer, sorted(data.configs))
    locked = ("release", lock.name, lock.fingerprint, lock.scorer, sorted(lock.configs))
    terms = (tuple(result.seeds), result.bootstrap, result.limits)
    return _those_true(
        {
            "it names another detector": result.detector.name != name,
            f"it is not from the locked {lock.name} release": described != locked,
            "its seeds, resamples or limits are not the official ones": (
                terms != (OFFICIAL_SEEDS, Bootstrap(), LIMITS)
            ),
        }
    )


def _entry_faults(result: Result, name: str) -> list[str]:
    submission = read_submission(SUBMISSIONS / name)
    shown = (result.entry, result.detector.track, result.detector.builtin)
    command = rf"maritad grade {SUBMISSIONS.name}/{name} --data [\w./@-]+"
    return _those_true(
        {
            "it is for another version of the code": result.code_hash != submission.code_hash,
            "it does not describe the entry as its metadata does": (
                shown != (entry_of(submission), submission.metadata.track, False)
            ),
            "its command is not the one that grades it": (
                not re.fullmatch(command, result.command or "")
            ),
            "it has no check under the secret seed": (
                not (result.secret_seed or result.failure or result.failures)
            ),
        }
    )


def _baseline_faults(result: Result) -> list[str]:
    detector = result.detector
    is_default = detector.builtin and not detector.settings and result.entry is None
    return [] if is_default else ["it is not a built-in detector with its default settings"]


def _those_true(claims: dict[str, bool]) -> list[str]:
    return [claim for claim, holds in claims.items() if holds]


def _folders() -> list[str]:
    paths = SUBMISSIONS.glob("*")
    return sorted(path.name for path in paths if path.is_dir() and not path.name.startswith("."))


def _code_hash(name: str) -> str | None:
    try:
        return read_submission(SUBMISSIONS / name).code_hash
    except MaritadError:
        return None


def _changed_paths(base: str) -> list[PurePosixPath]:
    # Without --no-renames, a file moved out of a folder would show under its new name alone.
    options = ["--name-only", "--no-renames", "-z", "--end-of-options"]
    done = subprocess.run(
        ["git", "diff", *options, f"{base}...HEAD", "--"],
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if done.returncode:
        cause = done.stderr.strip().partition("\n")[0]
        raise MaritadError(f"git cannot compare HEAD with {base} ({cause}). Fetch it first.")
    return [PurePosixPath(path) for path in done.stdout.split("\0") if path]


def _warn(message: str) -> None:
    """GitHub shows this on the run's page. On one line, its text cannot start another command."""
    say(f"::warning::{one_line(message)}")
