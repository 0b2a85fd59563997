"""Finding the tables in files, folders, globs and archives, and streaming their bytes."""

import glob
import gzip
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import pyarrow as pa

from maritad_bench.errors import MaritadError
from maritad_bench.support.files import sha256

SUFFIXES = (
    ".csv",
    ".tsv",
    ".txt",
    ".parquet",
    ".geoparquet",
    ".pq",
    ".zip",
    ".gz",
    ".zst",
    ".zstd",
)
# Real exports expand under 10 times. Small archives are let off, whatever their ratio.
MAX_EXPANSION = 200
FREE_BYTES = 64 * 2**20

_ZIP, _GZIP, _ZSTD = (b"PK\x03\x04", b"PK\x05\x06"), b"\x1f\x8b", b"\x28\xb5\x2f\xfd"
# Parallel zstd starts a file with a frame that readers skip.
_ZSTD_SKIPPED = b"\x50\x2a\x4d\x18"
_PAPERWORK = re.compile(r"read_?me|licen[cs]e|copying|sha\d*sums|checksums", re.IGNORECASE)
_DAMAGE = (OSError, EOFError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, pa.ArrowException)


@dataclass(frozen=True)
class File:
    """`name` goes into the release, so it says nothing of the machine."""

    path: Path
    name: str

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

    def __str__(self) -> str:
        return str(self.file.path) + (f" ({self.member})" if self.member else "")


def find_files(paths: Sequence[str | Path]) -> tuple[list[File], list[str]]:
    """The files to read, each once, and the names of a folder's files that are not tables."""
    found: dict[Path, File] = {}
    left_out = []
    for given in paths:
        for path in _matches(str(given)):
            if not path.is_dir():
                if not path.is_file():
                    raise MaritadError(f"{path} is not a regular file. Save it as one first.")
                found.setdefault(path.resolve(), File(path, path.name))
                continue
            inside = list(_walk(path))
            if not any(_is_table(file.name) for file in inside):
                raise MaritadError(f"{path} holds no file that ends in {', '.join(SUFFIXES)}.")
            for file in inside:
                if _is_table(file.name):
                    found.setdefault(file.path.resolve(), file)
                else:
                    left_out.append(file.name)
    return sorted(found.values(), key=lambda file: (file.name, file.path)), sorted(left_out)


def _matches(given: str) -> list[Path]:
    path = Path(os.path.expanduser(given))  # noqa: PTH111 (Path's raises on an unknown user)
    if path.exists():
        return [path]
    matches = glob.glob(str(path), recursive=True)  # noqa: PTH207 (Path.glob takes no absolute)
    if not matches:
        raise MaritadError(f"No file or folder matches {given}.")
    return [Path(match) for match in sorted(matches)]


def _walk(folder: Path) -> Iterator[File]:
    def refuse(error: OSError) -> None:
        raise MaritadError(f"Could not list {error.filename}: {error.strerror}.")

    seen = set()
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        if Path(parent).resolve() in seen:
            folders.clear()
            continue
        seen.add(Path(parent).resolve())
        folders[:] = sorted(name for name in folders if not _is_hidden(name))
        for path in (Path(parent, name) for name in sorted(names) if not _is_hidden(name)):
            yield File(path, path.relative_to(folder).as_posix())


def _is_hidden(name: str) -> bool:
    return name.startswith((".", "~$", "__MACOSX"))


def _is_table(name: str) -> bool:
    path = PurePosixPath(name)
    hidden = any(_is_hidden(part) for part in path.parts if part != "..")
    return path.suffix.lower() in SUFFIXES and not hidden and not _PAPERWORK.match(path.name)


def checksum(file: File) -> str:
    with reading(Input(file)):
        return sha256(file.path)


def inputs_of(file: File) -> tuple[list[Input], list[str]]:
    """The tables in a file, and the names of a zip's members that are not tables."""
    whole = Input(file)
    with reading(whole), file.path.open("rb") as stream:
        if stream.read(4) not in _ZIP:
            return [whole], []
        with zipfile.ZipFile(stream) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
    tables = [member for member in members if _is_table(member.filename)]
    names = sorted(member.filename for member in tables)
    if not tables:
        raise MaritadError(f"{whole} holds no CSV or Parquet file. Save a spreadsheet as CSV.")
    if len(set(names)) < len(names):
        raise MaritadError(f"{whole} holds two files of one name. Unpack them under two names.")
    if any(member.flag_bits & 1 for member in tables):
        raise MaritadError(f"{whole} is locked with a password. Unpack it first.")
    check_expansion(whole, sum(member.file_size for member in tables), file.path.stat().st_size)
    others = [f"{file.name}/{m.filename}" for m in members if not _is_table(m.filename)]
    return [Input(file, name, FREE_BYTES // len(names)) for name in names], others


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
        if magic in _ZIP:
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
