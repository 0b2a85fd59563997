"""An exception of a detector, as a sentence and as a traceback that names no private folder."""

import re
import sysconfig
import traceback
from itertools import dropwhile
from pathlib import Path
from typing import Any

from maritad_bench.errors import MaritadError, missing_extra

_HERE, _PACKAGE = Path(__file__).parent, Path(__file__).parents[2]
_STANDARD = Path(sysconfig.get_path("stdlib"))
_INSTALLED = ("site-packages", "dist-packages")


def failure(error: BaseException, step: str, name: str, builtin: bool) -> dict[str, Any]:
    """The `status`, `message` and `traceback` of an answer."""
    if builtin and isinstance(error, ModuleNotFoundError) and error.name == "torch":
        error = missing_extra(name, "torch")
    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = dropwhile(_leads_to_the_detector, report.stack)
    own = [frame for frame in report.stack if _is_the_users(Path(frame.filename))]
    if isinstance(error, MaritadError):
        return {"status": "error", "message": str(error), "traceback": _text(report) if own else ""}
    kind, reason = type(error).__name__, " ".join(str(error).split())[:600].rstrip(".")
    message = f"{step} raised {kind}: {reason}" if reason else f"{step} raised {kind}"
    for frame in own[-1:] or report.stack[:1]:
        # Code that came from a notebook has no file.
        file = Path(frame.filename)
        message += f" ({file.name if file.is_file() else frame.name}, line {frame.lineno})"
    message += ". Install it, or check its name." if isinstance(error, ModuleNotFoundError) else "."
    # torch's allocators raise RuntimeError.
    no_memory = "MemoryError" in kind or "can't allocate memory" in reason
    return {
        "status": "out_of_memory" if no_memory else "error",
        "message": message,
        "traceback": _text(report) if report.stack else "",
    }


def _leads_to_the_detector(frame: traceback.FrameSummary) -> bool:
    folder = Path(frame.filename).parent
    return folder in (_HERE, _STANDARD / "importlib") or frame.filename.startswith("<frozen")


def _is_the_users(file: Path) -> bool:
    ours_or_pythons = file.is_relative_to(_PACKAGE) or file.is_relative_to(_STANDARD)
    return not (ours_or_pythons or {*_INSTALLED} & {*file.parts} or "<frozen" in file.name)


def _text(report: traceback.TracebackException) -> str:
    text = "".join(report.format()).rstrip()
    return re.sub(r'(?<=  File ").+?(?=", line )', lambda found: _short(Path(found[0])), text)


def _short(file: Path) -> str:
    installed = [folder for folder in file.parents if folder.name in _INSTALLED]
    for root in (*installed, _STANDARD, Path.cwd()):
        if file.is_relative_to(root):
            return file.relative_to(root).as_posix()
    return file.relative_to(_PACKAGE.parent).as_posix() if _PACKAGE in file.parents else file.name
