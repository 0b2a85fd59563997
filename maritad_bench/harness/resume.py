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
from maritad_bench.harness.results import Result, read_result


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


def resumed(fresh: Result, earlier: Result, out: Path) -> Result:
    """`fresh` with the finished rows of `earlier`. Its failed rows will be tried again."""
    if not earlier.finished():
        return fresh
    before, now = _experiment(earlier), _experiment(fresh)
    wanted = len(fresh.configs) * len(fresh.seeds)
    adds_rows = len(earlier.finished(fresh.configs, fresh.seeds)) < wanted
    if adds_rows:
        for package in fresh.versions.keys() & earlier.versions.keys():
            before[f"another version of {package}"] = earlier.versions[package]
            now[f"another version of {package}"] = fresh.versions[package]
    for difference in before:
        if before[difference] != now[difference]:
            raise MaritadError(
                f"{out} holds results with {difference} ({_short(before[difference])}; this run "
                f"has {_short(now[difference])}). Name another file, or replace it with "
                "--overwrite."
            )
    if not adds_rows:
        return earlier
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


def _experiment(result: Result) -> dict[str, Any]:
    """All that can change a number, under the words that name a difference in it."""
    detector = result.detector
    return {
        "another detector": detector.name,
        "other data": result.data.fingerprint,
        "another split": result.split,
        "another source of scores": "a file" if result.self_reported else "a run",
        "other settings": detector.settings,
        "other code": detector.source_hash,
        "other default settings": detector.defaults,
        "another track": (detector.track, detector.needs_pairs),
        "another submission hash": result.code_hash,
        "another bootstrap": result.bootstrap,
        "another number of threads": result.limits and result.limits.threads,
    }


def _short(value: Any) -> str:
    is_hash = isinstance(value, str) and len(value) == 64
    return value[:12] if is_hash else str(value)
