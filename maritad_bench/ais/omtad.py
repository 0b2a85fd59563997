"""OMTAD (Masek et al., 2021): its pinned cargo and tanker files, and how a copy differs."""

import os
import re
import time
from collections.abc import Mapping, Sequence
from importlib.resources import files as package_files
from pathlib import Path, PurePosixPath
from typing import Any

from maritad_bench.ais.parsing.inputs import File
from maritad_bench.errors import MaritadError
from maritad_bench.support.files import cache_folder
from maritad_bench.support.progress import progress, say

COMMIT = "ff86cf193cda57ddf7272c57fc14c6e523cf93d2"
URL = f"https://raw.githubusercontent.com/EdithCowan/OMTAD/{COMMIT}/West%20Grid/"
# With waits that double from 2 s: four minutes in all, since GitHub limits anonymous downloads.
RETRIES = 7
# Someone who is offline should not wait so long to hear it.
_RETRIES_IF_NEVER_REACHED = 3
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
_LONGEST_WAIT_SECONDS = 300


def pinned() -> dict[str, str]:
    """SHA-256 by path below `West Grid`."""
    lines = package_files(__package__).joinpath("omtad.sha256").read_text().splitlines()
    return {name: digest for digest, name in map(str.split, lines)}


def download() -> list[File]:
    """The pinned files, from the cache where they are already there and whole."""
    import pooch

    cache = cache_folder() / "omtad" / COMMIT
    url = os.environ.get("MARITAD_OMTAD_URL", URL).rstrip("/") + "/"
    registry = pinned()
    store = pooch.create(cache, url, registry=dict(registry))
    pooch.get_logger().setLevel("WARNING")
    files = []
    with progress("Fetching OMTAD", len(registry)) as advance:
        for name in registry:
            try:
                files.append(File(_fetched(store, name), name))
            except OSError as error:
                raise MaritadError(
                    f"Could not download {url}{name} to {cache} ({_cause(error)}). Try "
                    "again, or clone github.com/EdithCowan/OMTAD and give the clone as --source."
                ) from error
            except ValueError as error:
                raise MaritadError(
                    f"{url}{name} does not have its pinned SHA-256, and was not kept. Try again, "
                    "or clone github.com/EdithCowan/OMTAD and give the clone as --source."
                ) from error
            advance(1)
    return files


def _fetched(store: Any, name: str) -> Path:
    """Pooch's own retries are seconds apart, and deaf to `Retry-After`."""
    for retry in range(RETRIES):
        try:
            return Path(store.fetch(name))
        except OSError as error:
            wait = _seconds_to_wait(error, retry)
            if wait is None or wait > _LONGEST_WAIT_SECONDS:
                raise
            say(f"Could not download {name} ({_cause(error)}); trying again in {wait} s.")
            time.sleep(wait)
    return Path(store.fetch(name))


def _seconds_to_wait(error: Any, retry: int) -> int | None:
    """None if waiting will not help. The disk's errors, unlike the network's, have no response."""
    from urllib3.exceptions import NewConnectionError

    if not hasattr(error, "response"):
        return None
    wait = 2 << retry
    if error.response is None:
        reason = getattr(next(iter(error.args), None), "reason", None)
        never_reached = isinstance(reason, NewConnectionError)
        return None if never_reached and retry >= _RETRIES_IF_NEVER_REACHED else wait
    if error.response.status_code not in _PASSING_STATUSES:
        return None
    asked = error.response.headers.get("Retry-After", "")
    return max(wait, int(asked)) if asked.isdecimal() else wait


def _cause(error: OSError) -> str:
    answer = getattr(error, "response", None)
    if answer is not None:
        return f"HTTP {answer.status_code}"
    return error.strerror or type(error).__name__


def is_other_traffic(name: str) -> bool:
    return bool(re.search("fishing|passenger", name, re.IGNORECASE))


def cargo_and_tankers(files: Sequence[File]) -> list[File]:
    """Those files of a copy or a whole clone that the benchmark uses, under their pinned names."""
    by_file_name = {PurePosixPath(name).name: name for name in pinned()}
    chosen = [
        File(file.path, by_file_name.get(file.path.name, file.name))
        for file in files
        if file.path.name in by_file_name or not is_other_traffic(file.name)
    ]
    if not chosen:
        raise MaritadError("--source holds none of OMTAD's cargo and tanker files.")
    return chosen


def differences(checksums: Mapping[str, str]) -> list[str]:
    """A sentence on how these files differ from the pinned ones, if they do."""
    expected = pinned()
    kinds = {
        "missing": expected.keys() - checksums.keys(),
        "changed": {name for name in expected if checksums.get(name) not in (None, expected[name])},
        "extra": checksums.keys() - expected.keys(),
    }
    found = [
        f"{len(names)} {kind} ({', '.join(sorted(names)[:3])}{', ...' * (len(names) > 3)})"
        for kind, names in kinds.items()
        if names
    ]
    if not found:
        return []
    return [f"This copy differs from OMTAD's {len(expected)} pinned files: {'; '.join(found)}."]
