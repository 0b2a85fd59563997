"""The public sources behind the built-in recipes: their pinned files, and how a copy differs."""

import hashlib
import os
import re
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.resources import files as package_files
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import quote

from maritad_bench.ais.parsing.finding import find_files
from maritad_bench.ais.parsing.inputs import File
from maritad_bench.errors import MaritadError
from maritad_bench.support.files import cache_folder
from maritad_bench.support.progress import progress, say
from maritad_bench.support.wording import first_few

# With waits that double from 2 s: four minutes in all, since GitHub limits anonymous downloads.
RETRIES = 7
# Someone who is offline should not wait so long to hear it.
_RETRIES_IF_NEVER_REACHED = 3
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
_LONGEST_WAIT_SECONDS = 300
_EMPTY = hashlib.sha256().hexdigest()


@dataclass(frozen=True)
class PinnedSource:
    """A `folder` of a GitHub repository at one commit. `key` names its checksums and its cache.

    Its reports are the CSV files under `reports_in`. In a copy, a file that is not pinned is read
    too, unless its name matches `unused`.
    """

    key: str
    title: str
    repository: str
    commit: str
    folder: str
    unused: str
    reports_in: str = ""

    def checksums(self) -> dict[str, str]:
        """SHA-256 by path below `folder`."""
        lines = package_files(__package__).joinpath(f"{self.key}.sha256").read_text().splitlines()
        return {name: digest for digest, name in map(str.split, lines)}

    def report_checksums(self) -> dict[str, str]:
        return {
            name: digest
            for name, digest in self.checksums().items()
            if name.startswith(self.reports_in) and name.endswith(".csv") and digest != _EMPTY
        }

    def is_unused(self, name: str) -> bool:
        return bool(re.search(self.unused, name, re.IGNORECASE))

    def files(self, paths: Sequence[str | Path]) -> list[File]:
        """The reports in a copy or a whole clone, under their pinned names, or else a download."""
        if not paths:
            return self.download(list(self.report_checksums()))
        by_file_name = {PurePosixPath(name).name: name for name in self.report_checksums()}
        chosen = [
            File(file.path, by_file_name.get(file.path.name, file.name))
            for file in find_files(paths)[0]
            if file.path.name in by_file_name or not self.is_unused(file.name)
        ]
        if not chosen:
            raise MaritadError(
                f"--source holds none of the files that this recipe takes from {self.title}, such "
                f"as {next(iter(by_file_name.values()))}. For your own files, add --recipe custom."
            )
        return chosen

    def download(self, names: Sequence[str] | None = None) -> list[File]:
        """These files (default: all), from the cache where they are already there and whole."""
        import pooch

        cache, registry = cache_folder() / self.key / self.commit, self.checksums()
        url = f"https://raw.githubusercontent.com/{self.repository}/{self.commit}/{quote(self.folder)}"
        url = os.environ.get(f"MARITAD_{self.key.upper()}_URL", url).rstrip("/") + "/"
        urls = {name: url + quote(name) for name in names or registry}
        store = pooch.create(cache, url, registry=dict(registry), urls=urls)
        pooch.get_logger().setLevel("WARNING")
        cure = f"Try again, or clone github.com/{self.repository} and give the clone as --source."
        files = []
        with progress(f"Fetching {self.title}", len(urls)) as advance:
            for name, its_url in urls.items():
                try:
                    files.append(File(_fetched(store, name), name))
                except OSError as error:
                    raise MaritadError(
                        f"Could not download {its_url} to {cache} ({_cause(error)}). {cure}"
                    ) from error
                except ValueError as error:
                    raise MaritadError(
                        f"{its_url} does not have its pinned SHA-256, and was not kept. {cure}"
                    ) from error
                advance(1)
        return files

    def differences(self, checksums: Mapping[str, str]) -> list[str]:
        """A sentence on how these files differ from the pinned ones, if they do."""
        pins = self.report_checksums()
        kinds = {
            "missing": pins.keys() - checksums.keys(),
            "changed": {name for name in pins if checksums.get(name) not in (None, pins[name])},
            "extra": checksums.keys() - pins.keys(),
        }
        found = "; ".join(
            f"{len(names)} {kind} ({first_few(sorted(names))})"
            for kind, names in kinds.items()
            if names
        )
        note = f"This copy differs from the {len(pins)} pinned files of {self.title}: {found}."
        return [note] if found else []


OMTAD = PinnedSource(
    "omtad",
    "OMTAD",
    "EdithCowan/OMTAD",
    "ff86cf193cda57ddf7272c57fc14c6e523cf93d2",
    "West Grid",
    unused="fishing|passenger",
)
VOYAGES = PinnedSource(
    "voyages",
    "the ocean voyages",
    "bigpancn/ais_trajectory_anomaly_dection",
    "39d661e21636114ff737381cfd4242a93d0c81eb",
    "data",
    # A clone has five more voyages than are pinned.
    unused=".",
)
# By a recipe's `source.kind`.
PINNED = {
    "omtad": OMTAD,
    "voyages": VOYAGES,
    "voyages-unflagged": replace(VOYAGES, reports_in="voyages/dont/"),
}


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
