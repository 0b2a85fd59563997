"""Finding the tables in files, folders, globs and archives."""

import glob
import os
import re
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath

from maritad_bench.ais.parsing.formats import FORMATS
from maritad_bench.ais.parsing.inputs import FREE_BYTES, ZIP, File, Input, check_expansion, reading
from maritad_bench.errors import MaritadError

SUFFIXES = (*(end for each in FORMATS for end in each.suffixes), ".zip", ".gz", ".zst", ".zstd")
_PAPERWORK = re.compile(r"read_?me|licen[cs]e|copying|sha\d*sums|checksums", re.IGNORECASE)
# What editors, archivers and the writers of partitioned tables leave beside the data.
_HIDDEN = (".", "~$", "__MACOSX", "_SUCCESS", "_metadata", "_common_metadata", "_temporary")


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
            yield File(path, path.relative_to(folder).as_posix(), in_folder=True)


def _is_hidden(name: str) -> bool:
    return name.startswith(_HIDDEN)


def _is_table(name: str) -> bool:
    path = PurePosixPath(name)
    hidden = any(_is_hidden(part) for part in path.parts if part != "..")
    # Hive gives the files of a partition no suffix.
    known = path.suffix.lower() in SUFFIXES or (not path.suffix and "=" in path.parent.name)
    return known and not hidden and not _PAPERWORK.match(path.name)


def inputs_of(file: File) -> tuple[list[Input], list[str]]:
    """The tables in a file, and the names of a zip's members that are not tables."""
    whole = Input(file)
    with reading(whole), file.path.open("rb") as stream:
        if stream.read(4) not in ZIP:
            return [whole], []
        with zipfile.ZipFile(stream) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
    tables = [member for member in members if _is_table(member.filename)]
    names = sorted(member.filename for member in tables)
    if not tables:
        raise MaritadError(
            f"{whole} holds no CSV, JSON, NMEA or Parquet file. Save a spreadsheet as CSV."
        )
    if len(set(names)) < len(names):
        raise MaritadError(f"{whole} holds two files of one name. Unpack them under two names.")
    if any(member.flag_bits & 1 for member in tables):
        raise MaritadError(f"{whole} is locked with a password. Unpack it first.")
    check_expansion(whole, sum(member.file_size for member in tables), file.path.stat().st_size)
    others = [f"{file.name}/{m.filename}" for m in members if not _is_table(m.filename)]
    return [Input(file, name, FREE_BYTES // len(names)) for name in names], others
