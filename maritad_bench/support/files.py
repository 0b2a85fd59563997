"""Checksums, the cache, and writing so that a kill or a full disk never leaves half a file."""

import hashlib
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from maritad_bench.errors import MaritadError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary name beside `path`, and rename it to `path` if the block succeeds."""
    draft = path.parent / f".{path.name}.{secrets.token_hex(4)}.tmp"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise MaritadError(f"Could not write {path}: {error.strerror or error}.") from error


def write_text(path: Path, text: str) -> None:
    """Write a whole UTF-8 file, or leave the earlier one as it was."""
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")


def check_writable(folder: Path) -> None:
    """Fail before the work, and not after it. `folder` need not exist yet.

    This avoids `tempfile`, which retries almost for ever in a forbidden folder on Windows
    (CPython issue 66305).
    """
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        probe = nearest / f".maritad.{secrets.token_hex(4)}.tmp"
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise MaritadError(
            f"Could not write in {folder}: {error.strerror}. Name a folder with --out."
        ) from error


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def cache_folder() -> Path:
    """Where downloads and unfinished gradings are kept."""
    import pooch

    return Path(os.environ.get("MARITAD_CACHE") or pooch.os_cache("maritad"))
