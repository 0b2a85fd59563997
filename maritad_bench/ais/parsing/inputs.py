"""The files and tables of a source, and streaming their bytes."""

import gzip
import lzma
import zipfile
import zlib
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from maritad_bench.errors import MaritadError
from maritad_bench.support.files import sha256

# Real exports expand under 10 times. Small archives are let off, whatever their ratio.
MAX_EXPANSION = 200
FREE_BYTES = 64 * 2**20

ZIP, _GZIP, _ZSTD = (b"PK\x03\x04", b"PK\x05\x06"), b"\x1f\x8b", b"\x28\xb5\x2f\xfd"
# Parallel zstd starts a file with a frame that readers skip.
_ZSTD_SKIPPED = b"\x50\x2a\x4d\x18"
_DAMAGE = (OSError, EOFError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, pa.ArrowException)


class NoReports(MaritadError):
    """The file is not AIS data at all, as against AIS data with a fault."""


class EmptyFile(NoReports):
    """It holds nothing, so nothing is lost by leaving it out."""


@dataclass(frozen=True)
class File:
    """`name` goes into the release, so it says nothing of the machine."""

    path: Path
    name: str
    in_folder: bool = False

    def __post_init__(self) -> None:
        # A name in a legacy code page holds surrogates, which JSON and the card cannot.
        object.__setattr__(self, "name", self.name.encode(errors="replace").decode())


@dataclass(frozen=True)
class Input:
    """One table: a file, or a member of a zip. `free_bytes` is its share of `FREE_BYTES`."""

    file: File
    member: str | None = None
    free_bytes: int = FREE_BYTES

    @property
    def name(self) -> str:
        return self.file.name + (f"/{self.member}" if self.member else "")

    @property
    def path(self) -> Path:
        """With a zip taken for a folder."""
        return self.file.path.absolute() / (self.member or "")

    def __str__(self) -> str:
        return str(self.file.path) + (f" ({self.member})" if self.member else "")


def checksum(file: File) -> str:
    with reading(Input(file)):
        return sha256(file.path)


def check_expansion(table: Input, expanded: int, packed: int) -> None:
    if expanded > table.free_bytes + MAX_EXPANSION * packed:
        raise MaritadError(
            f"{table} expands to more than {MAX_EXPANSION} times its size, which no AIS export "
            "does. If you trust it, unpack it to CSV and give that."
        )


@contextmanager
def reading(table: Input) -> Iterator[None]:
    """Turn what the system and the decoders raise into a sentence that names the file."""
    try:
        yield
    except NotImplementedError as error:
        raise MaritadError(f"Could not read {table}: {error}. Unpack it first.") from error
    except _DAMAGE as error:
        if isinstance(error, OSError) and error.errno:
            raise MaritadError(f"Could not read {table}: {error.strerror}.") from error
        cause = str(error).strip().splitlines()[0].rstrip(".") if str(error) else "it ends early"
        raise MaritadError(
            f"{table} is truncated or damaged ({cause}). Download or export it again."
        ) from error


def chunks(table: Input, size: int) -> Generator[bytes, None, None]:
    """A table's bytes, unpacked. The first bytes decide how, not the file's name."""
    with reading(table), ExitStack() as stack:
        raw = stack.enter_context(table.file.path.open("rb"))
        stream: Any = raw
        if table.member is not None:
            archive = stack.enter_context(zipfile.ZipFile(raw))
            stream = stack.enter_context(archive.open(table.member))
        start = raw.tell()
        magic = stream.peek(4)[:4]
        if magic in ZIP:
            raise MaritadError(f"{table} is a zip inside a zip. Unpack the outer one first.")
        if magic.startswith(_GZIP):
            stream = stack.enter_context(gzip.GzipFile(fileobj=stream))
        elif magic in (_ZSTD, _ZSTD_SKIPPED):
            stream = stack.enter_context(pa.CompressedInputStream(stream, "zstd"))
        expanded = 0
        while chunk := stream.read(size):
            expanded += len(chunk)
            check_expansion(table, expanded, raw.tell() - start)
            yield chunk
