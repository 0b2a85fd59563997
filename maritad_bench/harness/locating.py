"""From what a user names to where a detector is. None of the detector's code runs here."""

import functools
import hashlib
import importlib.util
import io
import linecache
import marshal
import os
import pickletools
import re
import sys
import tomllib
from dataclasses import dataclass, field, replace
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import CodeType
from typing import Any

import cloudpickle

from maritad_bench.errors import MaritadError, unknown_name
from maritad_bench.harness.code_hash import read_source
from maritad_bench.harness.options import chosen_settings
from maritad_bench.harness.results import Result

GROUP = "maritad.detectors"
METADATA = "submission.toml"
SUBMISSIONS = Path("submissions")

_OUR_DISTRIBUTION = "maritad-bench"
_DOTTED = r"[^\W\d]\w*(\.[^\W\d]\w*)*"


@dataclass(frozen=True)
class Target:
    """A detector as `attribute` of a `module` or `file`, or else `pickled` from this session.

    `argument` names it on a command line, where that is possible.
    """

    name: str
    argument: str | None
    attribute: str = ""
    module: str | None = None
    file: str | None = None
    search_first: str | None = None
    pickled: bytes = b""
    # With no pickle it is the hash of nothing, which is part of every stored `source_hash`.
    pickle_hash: str = hashlib.sha256().hexdigest()
    builtin: bool = False
    # A submission's own, which those of a run override one by one.
    settings: dict[str, Any] = field(default_factory=dict, hash=False)
    # The lines of the notebook cells that `pickled` came from, for tracebacks.
    cells: dict[str, list[str]] = field(default_factory=dict, compare=False)

    @property
    def place(self) -> dict[str, Any]:
        keys = ("name", "attribute", "module", "file", "search_first", "builtin")
        return {key: getattr(self, key) for key in keys}

    def source_hash(self, hash_of_files: str) -> str:
        """What a result records."""
        return hashlib.sha256((hash_of_files + self.pickle_hash).encode()).hexdigest()


def locate(detector: Any) -> Target:
    """Takes a registered name, `file.py:Class`, `module:Class`, a submission folder, or a class."""
    if isinstance(detector, Target):
        return detector
    if not isinstance(detector, str | os.PathLike):
        return _of_object(detector)
    text = os.fspath(detector)
    registered = entry_points(group=GROUP)
    if isinstance(detector, str) and text in registered.names:
        return _of_entry_points(list(registered.select(name=text)))
    path = Path(text).expanduser()
    if path.is_dir():
        return _of_submission(path)
    source, _, attribute = text.rpartition(":")
    if source.endswith(".py"):
        return _of_file(Path(source).expanduser(), attribute)
    if re.fullmatch(f"{_DOTTED}:{_DOTTED}", text):
        return Target(attribute, text, attribute, module=source, search_first=str(Path.cwd()))
    if text.endswith(".py"):
        raise MaritadError(f"Name the class too, as in {text}:MyDetector.")
    if "/" in text or os.sep in text:
        raise MaritadError(f"There is no folder {text}. Name a submission, or file.py:Class.")
    refuse_bare_entry_name(path)
    raise unknown_name("detector", text, registered.names)


def made_by_other_code(result: Result) -> bool:
    """Whether a built-in's result came from other source than today's. Nothing is imported."""
    if not result.detector.builtin:
        return False
    if not (points := list(entry_points(group=GROUP, name=result.detector.name))):
        return True
    target, spec = _of_entry_points(points[:1]), importlib.util.find_spec(points[0].module)
    if not (spec and spec.origin):
        return True
    today, _ = read_source(Path(spec.origin), spec.parent or "")
    return target.source_hash(today) != result.detector.source_hash


def refuse_bare_entry_name(path: Path) -> None:
    """`maritad new` takes a name, and the other commands take the folder that it writes."""
    if not path.exists() and (SUBMISSIONS / path / METADATA).is_file():
        raise MaritadError(f"Name the entry by its folder: {(SUBMISSIONS / path).as_posix()}.")


def portable_path(path: Path) -> str:
    """For a recorded command: relative to the working directory, or else just the name."""
    for whole in (path.absolute(), path.resolve()):
        if whole.is_relative_to(Path.cwd()) and ".." not in whole.parts:
            return whole.relative_to(Path.cwd()).as_posix()
    return path.resolve().name


def _of_entry_points(points: list[EntryPoint]) -> Target:
    point = points[0]
    if len({each.value for each in points}) > 1:
        choices = " or ".join(sorted(each.value for each in points))
        raise MaritadError(f"Two packages register the detector {point.name!r}. Name {choices}.")
    builtin = point.dist is not None and point.dist.name == _OUR_DISTRIBUTION
    return Target(point.name, point.name, point.attr or "", module=point.module, builtin=builtin)


def _of_file(file: Path, attribute: str) -> Target:
    if not file.is_file():
        raise MaritadError(f"There is no file {file}.")
    if not re.fullmatch(_DOTTED, attribute):
        raise MaritadError(f"Name the class too, as in {file}:MyDetector.")
    argument, whole = f"{portable_path(file)}:{attribute}", file.resolve()
    return Target(attribute, argument, attribute, file=str(whole), search_first=str(whole.parent))


def _of_submission(folder: Path) -> Target:
    path = folder / METADATA
    try:
        metadata = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except FileNotFoundError as error:
        raise MaritadError(
            f"{folder} is not a submission: it has no {METADATA}. `maritad new` writes one."
        ) from error
    except ValueError as error:
        raise MaritadError(f"{path} is not TOML: {error}.") from error
    source, _, attribute = str(metadata.get("detector")).rpartition(":")
    if not source.endswith(".py"):
        raise MaritadError(f'{path} must name its class, as in detector = "detector.py:MyClass".')
    if not (folder / source).resolve().is_relative_to(folder.resolve()):
        raise MaritadError(f"{path} names {source}, which is outside the submission. Move it in.")
    target = _of_file(folder / source, attribute)
    if not isinstance(settings := metadata.get("settings", {}), dict):
        raise MaritadError(f"In {path}, settings must be a table: [settings], then name = value.")
    name, settings = folder.resolve().name, chosen_settings(settings)
    return replace(target, name=name, argument=portable_path(folder), settings=settings)


def _of_object(detector: Any) -> Target:
    named: Any = detector.func if isinstance(detector, functools.partial) else detector
    named = named if hasattr(named, "__qualname__") else type(named)
    module = sys.modules.get(named.__module__)
    importable = module is not None and _is_importable(module.__name__)
    is_its_own_name = getattr(module, named.__qualname__, None) == named
    if importable and is_its_own_name and named is detector:
        argument = f"{named.__module__}:{named.__qualname__}"
        if points := list(entry_points(group=GROUP, value=argument)):
            return _of_entry_points(points[:1])
        return Target(named.__name__, argument, named.__qualname__, module=named.__module__)
    by_value = module is not None and not importable
    try:
        if by_value:
            cloudpickle.register_pickle_by_value(module)
        digest = _pickle_hash(detector)
        pickled, cells = _pickled_with_cells(detector)
    except Exception as error:
        raise MaritadError(
            f"{named.__name__} cannot be sent to its own process ({error}). Open files, locks and "
            "connections inside `fit`, or put the class in a file and name it as file.py:Class."
        ) from error
    finally:
        if by_value:
            cloudpickle.unregister_pickle_by_value(module)
    return Target(named.__name__, None, pickled=pickled, pickle_hash=digest, cells=cells)


def _is_importable(module: str) -> bool:
    """Whether a new process could import it: not so for a notebook, or a file loaded by path."""
    top = module.partition(".")[0]
    return top != "__main__" and any(finder.find_spec(top, None) for finder in sys.meta_path)


def _pickle_hash(detector: Any) -> str:
    """The same in every session: without cloudpickle's random class ids and the file names."""
    digest = hashlib.sha256()
    for opcode, value, _ in pickletools.genops(cloudpickle.dumps(detector)):
        if isinstance(value, str) and re.fullmatch(r"[0-9a-f]{32}|.*\.py|<.*>", value):
            continue
        if opcode.name != "FRAME":
            digest.update(value if isinstance(value, bytes | bytearray) else b"%a" % (value,))
            digest.update(opcode.name.encode())
    return digest.hexdigest()


def _pickled_with_cells(detector: Any) -> tuple[bytes, dict[str, list[str]]]:
    """For tracebacks, its code keeps its file names, and those that are no file get their lines."""
    names: set[str] = set()

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            if not isinstance(value, CodeType):
                return super().reducer_override(value)
            names.add(value.co_filename)
            return marshal.loads, (marshal.dumps(value),)

    Pickler(content := io.BytesIO()).dump(detector)
    cells = {name: linecache.getlines(name) for name in sorted(names) if not Path(name).is_file()}
    return content.getvalue(), cells
