"""A submission folder: its metadata, its pinned requirements, its hash, and how one is started.

Nothing here imports the entry's code.
"""

import hashlib
import json
import re
import secrets
import shutil
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import entry_points, version
from pathlib import Path, PurePosixPath
from typing import Annotated, Any, TypeAlias
from urllib.parse import urlsplit

from jinja2 import Environment, PackageLoader, StrictUndefined
from packaging.requirements import InvalidRequirement, Requirement
from packaging.utils import canonicalize_name
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationError,
    field_validator,
)

from maritad_bench.errors import MaritadError, invalid
from maritad_bench.harness.locating import GROUP, METADATA, SUBMISSIONS, refuse_bare_entry_name
from maritad_bench.harness.options import chosen_settings
from maritad_bench.harness.results import Track
from maritad_bench.support.formats import parsed

FORMAT_VERSION = 2
REQUIREMENTS = "requirements.txt"

_Line: TypeAlias = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=100)
]

# A name goes into paths, commands and the names of CI jobs, so it needs no quoting in any.
_NAME = re.compile(r"[a-z0-9]+([-_][a-z0-9]+)*")
_LONGEST_NAME = 50


class Metadata(BaseModel):
    """`submission.toml`."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    format_version: int = FORMAT_VERSION
    detector: str
    name: _Line
    authors: list[_Line] = Field(min_length=1, max_length=50)
    paper: str = Field("", max_length=500)
    description: str = Field("", max_length=200)
    track: Track
    # Arguments of the class's constructor.
    settings: dict[str, Any] = {}

    @field_validator("settings")
    @classmethod
    def _can_be_recorded(cls, settings: dict[str, Any]) -> dict[str, Any]:
        if "seed" in settings:
            raise ValueError("the seed is not a setting: grading chooses it")
        try:
            return chosen_settings(settings)
        except MaritadError as error:
            raise ValueError(str(error).rstrip(".")) from error

    @field_validator("detector")
    @classmethod
    def _names_a_class(cls, detector: str) -> str:
        file, _, name = detector.rpartition(":")
        if not file.endswith(".py") or not name.isidentifier():
            raise ValueError(f"expected FILE.py:Class, and got {detector!r}")
        return detector

    @field_validator("paper")
    @classmethod
    def _is_a_web_link(cls, paper: str) -> str:
        link = urlsplit(paper)
        is_web = link.scheme in ("http", "https") and link.netloc
        if paper and not (is_web and paper.isprintable() and " " not in paper):
            raise ValueError(f"expected an http or https link, or nothing, and got {paper!r}")
        return paper


@dataclass(frozen=True)
class Submission:
    """An entry. `files` are relative to `folder`, and are what is hashed and graded."""

    folder: Path
    metadata: Metadata
    requirements: list[Requirement]
    files: list[str]
    code_hash: str

    @property
    def name(self) -> str:
        return self.folder.name

    @property
    def active_pins(self) -> list[Requirement]:
        """The requirements that hold on Linux, where entries are graded, under this Python."""
        linux = {"os_name": "posix", "sys_platform": "linux", "platform_system": "Linux"}
        return [pin for pin in self.requirements if not pin.marker or pin.marker.evaluate(linux)]

    def copy_to(self, folder: Path) -> None:
        for file in self.files:
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(self.folder / file, folder / file)
        if _hash(folder, self.files) != self.code_hash:
            raise MaritadError(f"{self.folder} changed while it was being read. Try again.")


def builtin_names() -> set[str]:
    """The detectors that come with MariTAD, as opposed to those of installed plugins."""
    detectors = entry_points(group=GROUP)
    return {point.name for point in detectors if point.module.startswith("maritad_bench.")}


def check_name(name: str) -> None:
    if not _NAME.fullmatch(name) or len(name) > _LONGEST_NAME:
        raise MaritadError(
            f"{name!r} cannot name an entry. Use at most {_LONGEST_NAME} lower-case letters and "
            "digits, with hyphens between words, such as my-net."
        )
    if name in builtin_names():
        raise MaritadError(f"{name!r} is a built-in detector. Give the entry another name.")


def read_submission(folder: Path) -> Submission:
    if not (folder / METADATA).is_file():
        refuse_bare_entry_name(folder)
        found = f"it has no {METADATA}" if folder.is_dir() else "there is no such folder"
        raise MaritadError(
            f"{folder} is not a submission: {found}. Make one with `maritad new NAME`."
        )
    if folder.name in ("", ".."):
        folder = folder.resolve()
    check_name(folder.name)
    files = _files(folder)
    metadata = _read_metadata(folder / METADATA)
    detector_file = PurePosixPath(metadata.detector.rpartition(":")[0]).as_posix()
    if detector_file not in files:
        raise MaritadError(
            f"{folder / METADATA} names {detector_file!r}, which is not a file in that folder."
        )
    requirements = _read_requirements(folder / REQUIREMENTS)
    return Submission(folder, metadata, requirements, files, _hash(folder, files))


def _files(folder: Path) -> list[str]:
    """Without hidden files and bytecode, which differ between machines and escape a review."""
    files = []
    for path in [folder, *folder.rglob("*")]:
        inside = path.relative_to(folder)
        if any(part.startswith(".") or part == "__pycache__" for part in inside.parts):
            continue
        if path.is_symlink():
            raise MaritadError(f"{path} is a symbolic link. Put a copy of its target there.")
        if path.is_file() and path.suffix != ".pyc":
            files.append(inside.as_posix())
    return sorted(files)


def _hash(folder: Path, files: list[str]) -> str:
    digest = hashlib.sha256()
    for file in files:
        with (folder / file).open("rb") as content:
            digest.update(f"{file}\0{hashlib.file_digest(content, 'sha256').hexdigest()}".encode())
    return digest.hexdigest()


def _read_text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except UnicodeDecodeError as error:
        raise MaritadError(f"{path} is not UTF-8 text. Save it as UTF-8.") from error


def _read_metadata(path: Path) -> Metadata:
    try:
        content = tomllib.loads(_read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise MaritadError(f"{path} is not valid TOML: {error}.") from error
    if "format_version" not in content:
        raise MaritadError(f"{path} has no version. Add: format_version = {FORMAT_VERSION}")
    return parsed(Metadata, FORMAT_VERSION, content, path)


def _read_requirements(path: Path) -> list[Requirement]:
    if not path.is_file():
        raise MaritadError(f"{path} is missing. It may be empty if the entry needs only NumPy.")
    lines = (line.partition("#")[0].strip() for line in _read_text(path).splitlines())
    return [_pin(line, f"{path}, line {number}") for number, line in enumerate(lines, 1) if line]


def _pin(line: str, where: str) -> Requirement:
    """Exact versions from the index only: a range, link or path can change after the review."""
    unpinned = MaritadError(
        f"{where}: {line!r} is not an exact pin. Write name==version, as `pip freeze` does; "
        "ranges, links, paths and pip's options are not accepted."
    )
    try:
        requirement = Requirement(line)
    except InvalidRequirement as error:
        raise unpinned from error
    if canonicalize_name(requirement.name) == "maritad-bench":
        raise MaritadError(f"{where}: remove {line!r}. Grading provides maritad_bench itself.")
    exact = [spec.operator == "==" and "*" not in spec.version for spec in requirement.specifier]
    if exact != [True]:
        raise unpinned
    return requirement


def scaffold(
    name: str,
    parent: Path = SUBMISSIONS,
    *,
    authors: Sequence[str] = (),
    paper: str = "",
    description: str = "",
    track: str = "unsupervised",
) -> Path:
    """Write `parent/name`, an entry that already passes the check, and return it."""
    check_name(name)
    folder = parent / name
    if folder.exists():
        raise MaritadError(f"{folder} already exists. Choose another name, or remove it first.")
    shown = {"name": name, "authors": [*authors] or ["Anonymous"], "paper": paper, "track": track}
    shown["description"] = description
    try:
        Metadata.model_validate(shown | {"detector": "detector.py:Detector"})
    except ValidationError as error:
        raise invalid("The entry", error) from error

    # JSON's strings and lists are TOML's too, but for one character that TOML wants escaped.
    as_toml = {
        key: json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
        for key, value in shown.items()
    }
    templates = Environment(
        loader=PackageLoader("maritad_bench.entries", "starter"),
        undefined=StrictUndefined,
        keep_trailing_newline=True,
    )
    draft = parent / f".{name}.{secrets.token_hex(4)}.tmp"
    draft.mkdir(parents=True)
    try:
        for template in templates.list_templates(extensions=["jinja"]):
            text = templates.get_template(template).render(
                **as_toml,
                format_version=FORMAT_VERSION,
                supervised=track == "supervised",
                numpy=version("numpy"),
            )
            (draft / Path(template).stem).write_text(text, encoding="utf-8", newline="\n")
        draft.rename(folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return folder
