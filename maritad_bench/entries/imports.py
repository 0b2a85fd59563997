"""What an entry's source imports, held against its pins and its track. None of it runs here."""

import ast
import os
import sys
from collections.abc import Iterable, Iterator
from importlib.metadata import PackageNotFoundError, packages_distributions, requires, version
from pathlib import Path
from typing import Any

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import maritad_bench
from maritad_bench.entries.submission import REQUIREMENTS, Submission, read_submission
from maritad_bench.errors import MaritadError
from maritad_bench.harness.check import Verdict
from maritad_bench.harness.locating import METADATA

_OURS = maritad_bench.__name__
_OUR_ROOT = Path(maritad_bench.__file__).parents[1]
_ALWAYS_THERE = {*sys.stdlib_module_names, "numpy", _OURS}
_EQUATIONS = f"{_OURS}.synthesis"


def findings(detector: Any) -> list[Verdict]:
    """What `grade` would hold against a submission folder. Nothing for any other detector."""
    if not isinstance(detector, str | os.PathLike):
        return []
    folder = Path(detector).expanduser()
    # A folder may also just point at its class, with no claim to be an entry.
    if not (folder / METADATA).is_file() or b"track" not in (folder / METADATA).read_bytes():
        return []
    try:
        submission = read_submission(folder)
    except MaritadError as error:
        return [Verdict("the folder can be graded", False, str(error))]
    faults = {
        f"{REQUIREMENTS} pins every import": " ".join(missing_pins(submission)),
        "the track fits what the entry imports": wrong_track(submission),
    }
    return [Verdict(rule, not fault, fault) for rule, fault in faults.items()]


def missing_pins(submission: Submission) -> list[str]:
    """A sentence for each package that the detector imports and grading would not install."""
    if not (needed := _packages_needed(submission)):
        return []
    providers, installed = packages_distributions(), _with_dependencies(submission.active_pins)
    # What a pin provides can be known only if it is installed here.
    knows_every_pin = all(_version(pin.name) for pin in submission.active_pins)
    return [
        f"{place} needs {module}, which {REQUIREMENTS} does not pin. {how_to_pin(module)}"
        for module, place in needed.items()
        if installed.isdisjoint(map(canonicalize_name, providers.get(module, [module])))
        and (module in providers or knows_every_pin)
    ]


def how_to_pin(module: str) -> str:
    if not (names := packages_distributions().get(module)):
        return "Add its package there, as name==version."
    # An index has no local versions, such as torch's +cpu.
    return f"Add the line {names[0]}=={version(names[0]).partition('+')[0]} there."


def wrong_track(submission: Submission) -> str:
    """Any file counts, since a script beside the detector may have trained its weights."""
    if submission.metadata.track == "supervised":
        return ""
    for file in (file for file in submission.files if file.endswith(".py")):
        for name, line in _imports(ast.walk(_parsed(submission.folder / file))):
            if f"{name}.".startswith(f"{_EQUATIONS}."):
                return (
                    f"{file}, line {line} imports {_EQUATIONS}. An entry that makes training "
                    "anomalies with the benchmark's equations is supervised: say so in "
                    f"{METADATA}, and give the class `supervised = True`."
                )
    return ""


def _packages_needed(submission: Submission) -> dict[str, str]:
    """By top-level module, the entry's line that leads to it, through its own files or ours."""
    first = submission.folder / submission.metadata.detector.rpartition(":")[0]
    needed: dict[str, str] = {}
    waiting, seen = [(first, "")], {first}
    while waiting:
        file, via = waiting.pop(0)
        for name, line in _imports(_sure_to_run(_parsed(file), in_functions=not via)):
            place = via or f"{file.relative_to(submission.folder).as_posix()}, line {line}"
            top, dots = name.partition(".")[0], len(name) - len(name.lstrip("."))
            if not via and dots > len(file.relative_to(submission.folder).parts):
                continue  # It leaves the entry, and importing it will say so.
            root = _OUR_ROOT if top == _OURS else file.parents[dots - 1] if dots else first.parent
            files = _files_of(root, name.lstrip(".").split("."))
            waiting += [(each, place if top == _OURS else via) for each in files - seen]
            seen |= files
            if not (dots or files or top in _ALWAYS_THERE or _is_shipped(top, submission)):
                needed.setdefault(top, place)
    return needed


def _files_of(root: Path, parts: list[str]) -> set[Path]:
    stems = [root.joinpath(*parts[: end + 1]) for end in range(len(parts))]
    candidates = {path for stem in stems for path in (Path(f"{stem}.py"), stem / "__init__.py")}
    return set(filter(Path.is_file, candidates))


def _is_shipped(module: str, submission: Submission) -> bool:
    """Somewhere in the folder, which the entry may have put on `sys.path` itself."""
    sources = (file.removesuffix(".py") for file in submission.files if file.endswith(".py"))
    return any(module in source.split("/") for source in sources) and not _version(module)


def _parsed(file: Path) -> ast.AST:
    try:
        return ast.parse(file.read_bytes())
    except (SyntaxError, ValueError):
        # Importing it gives the better message.
        return ast.Module([], [])


def _sure_to_run(node: ast.AST, in_functions: bool) -> Iterator[ast.AST]:
    """Like `ast.walk`, without optional imports and what only a script or a type checker runs."""
    yield node
    children: Iterable[ast.AST] = ast.iter_child_nodes(node)
    if isinstance(node, ast.If) and _names(node.test) & {"TYPE_CHECKING", "__name__"}:
        children = node.orelse
    elif isinstance(node, ast.Try) and any(map(_forgives_an_import, node.handlers)):
        children = node.finalbody
    elif isinstance(node, ast.FunctionDef) and not in_functions:
        children = []
    for child in children:
        yield from _sure_to_run(child, in_functions)


def _forgives_an_import(handler: ast.ExceptHandler) -> bool:
    caught = {"ImportError", "ModuleNotFoundError", "Exception"}
    catches = handler.type is None or bool(_names(handler.type) & caught)
    return catches and not isinstance(handler.body[-1], ast.Raise)


def _names(node: ast.AST) -> set[str]:
    return {getattr(each, "id", None) or getattr(each, "attr", "") for each in ast.walk(node)}


def _imports(nodes: Iterable[ast.AST]) -> Iterator[tuple[str, int]]:
    """The dotted name and line of all that may be a module. A relative name starts with dots."""
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from ((alias.name, node.lineno) for alias in node.names)
        elif isinstance(node, ast.Attribute) and node.attr in maritad_bench._HOMES:
            # These are imported on first use.
            if isinstance(node.value, ast.Name) and node.value.id in ("mb", _OURS):
                yield f"{_OURS}.{maritad_bench._HOMES[node.attr]}", node.lineno
        elif isinstance(node, ast.ImportFrom):
            base = "." * node.level + (f"{node.module}." if node.module else "")
            homes = maritad_bench._HOMES if node.module == _OURS else {}
            yield from (
                (base + homes.get(each.name, each.name), node.lineno) for each in node.names
            )


def _with_dependencies(pins: Iterable[Requirement]) -> set[str]:
    """What pip would install, going by the versions that are installed here."""
    waiting, seen = list(pins), set[tuple[str, str]]()
    while waiting:
        pin = waiting.pop()
        for extra in ("", *pin.extras):
            if (key := (canonicalize_name(pin.name), extra)) not in seen:
                seen.add(key)
                needs = map(Requirement, (requires(pin.name) or []) if _version(pin.name) else [])
                waiting += [
                    need
                    for need in needs
                    if not need.marker or need.marker.evaluate({"extra": extra})
                ]
    return {name for name, _ in seen}


def _version(distribution: str) -> str | None:
    try:
        return version(distribution)
    except PackageNotFoundError:
        return None
