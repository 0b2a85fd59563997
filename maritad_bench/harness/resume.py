"""Adding to a result file, without ever mixing two experiments or losing a finished row."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from maritad_bench.errors import MaritadError
from maritad_bench.harness.results import Detector, Result, read_result


@contextmanager
def sole_writer(out: Path) -> Iterator[None]:
    """Two runs that wrote one file in turn would each drop the other's rows."""
    name = hashlib.sha256(os.fsencode(out.resolve())).hexdigest()[:24]
    lock = FileLock(Path(tempfile.gettempdir()) / f"maritad-{name}.lock")
    try:
        held = lock.acquire(blocking=False)
    except Timeout as error:
        raise MaritadError(f"Another run is writing {out}. Wait, or name another file.") from error
    with held:
        yield


def read_earlier(out: Path) -> Result | None:
    """What `out` holds. Anything but a result is an error, so that it is never replaced."""
    if not out.exists() or (out.is_file() and not out.stat().st_size):
        return None
    try:
        return read_result(out)
    except MaritadError as error:
        raise MaritadError(f"{error} It was left as it is: name another file.") from error


def resumed(fresh: Result, earlier: Result, out: Path, reruns_some: bool = False) -> Result:
    """`fresh` with the finished rows of `earlier`. Its failed rows will be tried again."""
    if not earlier.finished():
        return fresh
    require_same_experiment(fresh, earlier, out)
    wanted = len(fresh.configs) * len(fresh.seeds)
    if len(earlier.finished(fresh.configs, fresh.seeds)) == wanted and not reruns_some:
        return earlier
    if any(row.recall_at_1pct is not None for row in earlier.results):
        _require_equal("another rule for recall", earlier.recall_rule, fresh.recall_rule, out)
    for package in sorted(fresh.versions.keys() & earlier.versions.keys()):
        before, now = earlier.versions[package], fresh.versions[package]
        _require_equal(f"another version of {package}", before, now, out)
    configs = {*earlier.configs, *fresh.configs}
    return fresh.model_copy(
        update={
            "seeds": sorted({*earlier.seeds, *fresh.seeds}),
            "configs": [name for name in fresh.data.configs if name in configs],
            "versions": earlier.versions | fresh.versions,
            "entry": fresh.entry or earlier.entry,
            "results": earlier.results,
        }
    )


def require_same_experiment(fresh: Result, earlier: Result, out: Path) -> None:
    if earlier.finished():
        now = _experiment(fresh)
        for difference, before in _experiment(earlier).items():
            _require_equal(difference, before, now[difference], out)


def _require_equal(difference: str, before: Any, now: Any, out: Path) -> None:
    if before != now:
        raise MaritadError(
            f"{out} holds results with {difference} ({_short(before)}; this run has "
            f"{_short(now)}). Name another file, or replace it with --overwrite."
        )


def with_settings_of(declared: Detector, asked: dict[str, Any], earlier: Result) -> Result:
    """Version 1 did not record what a session had put into an instance or an estimator. Its hash
    of the code covers that, so the same hash and the same request have the same settings."""
    old = earlier.detector
    unrecorded = earlier.format_version == 1 and earlier.command is None
    if unrecorded and (old.source_hash, old.settings) == (declared.source_hash, asked):
        return earlier.model_copy(update={"detector": declared})
    return earlier


def _experiment(result: Result) -> dict[str, Any]:
    """All that can change a number, under the words that name a difference in it."""
    detector = result.detector
    return {
        "another detector": detector.name,
        "other data": result.data.fingerprint,
        "another split": result.split,
        "another source of scores": "a file" if result.self_reported else "a run",
        "other settings": detector.settings,
        "other scores" if result.self_reported else "other code": detector.source_hash,
        "other default settings": detector.defaults,
        "another track": (detector.track, detector.needs_pairs),
        "another submission hash": result.code_hash,
        "another bootstrap": result.bootstrap,
        "another number of threads": result.limits and result.limits.threads,
    }


def _short(value: Any) -> str:
    is_hash = isinstance(value, str) and len(value) == 64
    return value[:12] if is_hash else str(value)
