"""A hash of a detector's code, so that results of two versions never share a file."""

import ast
import hashlib
import sysconfig
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

_INSTALLED = ("site-packages", "dist-packages")


def read_source(file: Path, package: str) -> tuple[str, set[str]]:
    """The hash of a file and of what it imports from its folder, and the other packages named.

    `package` is the folder's name in imports, or empty. Comments, docstrings and layout do not
    count.
    """
    trees: dict[Path, ast.AST] = {}
    packages: set[str] = set()
    waiting = [file]
    # The neighbours of a lone module there are other people's packages.
    alone = file.parent.name in _INSTALLED
    while waiting:
        path = waiting.pop()
        if path in trees:
            continue
        trees[path] = ast.parse(path.read_bytes())
        inside = path.parent.relative_to(file.parent).parts
        for name in _imports(trees[path], [*filter(None, package.split(".")), *inside]):
            packages.add(name.partition(".")[0])
            if name.startswith(f"{package}.") if package else not (alone or _is_ours(name)):
                stem = file.parent.joinpath(*name.removeprefix(f"{package}.").split("."))
                waiting += filter(Path.is_file, [Path(f"{stem}.py"), stem / "__init__.py"])
    code = [(path.relative_to(file.parent).as_posix(), _code(trees[path])) for path in trees]
    return hashlib.sha256(ascii(sorted(code)).encode()).hexdigest(), packages


def hash_of_own_modules(modules: Iterable[ModuleType]) -> str:
    """The hash of those that the user wrote: not Python's, installed or ours. Empty for none."""
    hashes = []
    for module in modules:
        # Not getattr, which would wake a lazy module.
        name, file = (str(vars(module).get(key)) for key in ("__name__", "__file__"))
        path = Path(file)
        installed = {*_INSTALLED} & {*path.parts} or file.startswith(sysconfig.get_path("stdlib"))
        if path.suffix == ".py" and not installed and not _is_ours(name) and path.is_file():
            hashes.append((name, _code(ast.parse(path.read_bytes()))))
    return hashlib.sha256(ascii(sorted(hashes, key=ascii)).encode()).hexdigest() if hashes else ""


def _is_ours(name: str) -> bool:
    return name.partition(".")[0] == "maritad_bench"


def _imports(tree: ast.AST, here: list[str]) -> Iterator[str]:
    """The absolute name of everything that may be a module, and of its parents."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            base: list[str] = []
            if isinstance(node, ast.ImportFrom):
                base = here[: len(here) + 1 - node.level] if node.level else []
                base += node.module.split(".") if node.module else []
            for alias in node.names:
                parts = [*base, *alias.name.split(".")]
                yield from (".".join(parts[: end + 1]) for end in range(len(parts)))


def _code(node: Any) -> Any:
    """Like `ast.dump`, whose text changes between versions of Python."""
    if isinstance(node, list):
        return [_code(item) for item in node if not _is_docstring(item)]
    if isinstance(node, ast.AST):
        fields = [(name, _code(value)) for name, value in ast.iter_fields(node)]
        return type(node).__name__, [field for field in fields if field[1] not in (None, [])]
    return node


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
