"""OMTAD (Masek et al., 2021): its pinned cargo and tanker files, and how a copy differs."""

import os
import re
from collections.abc import Mapping, Sequence
from importlib.resources import files as package_files
from pathlib import Path, PurePosixPath

from maritad_bench.ais.parsing.inputs import File
from maritad_bench.errors import MaritadError
from maritad_bench.support.files import cache_folder
from maritad_bench.support.progress import progress

COMMIT = "ff86cf193cda57ddf7272c57fc14c6e523cf93d2"
URL = f"https://raw.githubusercontent.com/EdithCowan/OMTAD/{COMMIT}/West%20Grid/"
RETRIES = 2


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
    store = pooch.create(cache, url, registry=dict(registry), retry_if_failed=RETRIES)
    pooch.get_logger().setLevel("WARNING")
    files = []
    with progress("Fetching OMTAD", len(registry)) as advance:
        for name in registry:
            try:
                files.append(File(Path(store.fetch(name)), name))
            except OSError as error:
                answer = getattr(error, "response", None)
                cause = type(error).__name__ if answer is None else f"HTTP {answer.status_code}"
                raise MaritadError(
                    f"Could not download {url}{name} to {cache} ({error.strerror or cause}). Try "
                    "again, or clone github.com/EdithCowan/OMTAD and give the clone as --source."
                ) from error
            except ValueError as error:
                raise MaritadError(
                    f"{url}{name} does not have its pinned SHA-256, and was not kept. Try again, "
                    "or clone github.com/EdithCowan/OMTAD and give the clone as --source."
                ) from error
            advance(1)
    return files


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
