"""The detector's process. It needs NumPy and nothing else of MariTAD's dependencies.

It imports the detector once. Each fit runs in a fork of that process, and each split is scored in
a fork of the fitted one, which reads the windows only after it has forked. So nothing that a
detector keeps, even in a global, reaches the next split or the next fit. Where no fork can score,
the answer says `why_not_scored`, and the harness asks again in another way.
"""

import io
import linecache
import os
import re
import sys
import sysconfig
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import dropwhile
from pathlib import Path
from typing import Any, TypeAlias

from maritad_bench.errors import MaritadError, missing_extra
from maritad_bench.harness.isolation import forking, protocol
from maritad_bench.harness.isolation.plugin import Plugin
from maritad_bench.harness.isolation.steps import CannotCopy, DetectorSteps, seed_globals

_Message: TypeAlias = tuple[dict[str, Any], protocol.Arrays]
_Step: TypeAlias = Callable[[dict[str, Any], protocol.Arrays], _Message]
_HERE, _PACKAGE = Path(__file__).parent, Path(__file__).parents[2]
_STANDARD = Path(sysconfig.get_path("stdlib"))
_INSTALLED = ("site-packages", "dist-packages")


class _Child:
    def __init__(self) -> None:
        # The pipes move aside, so that a detector's print() and input() cannot reach them.
        self.requests = os.fdopen(os.dup(0), "rb", buffering=0)
        self.answers = os.fdopen(os.dup(1), "wb", buffering=0)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        if isinstance(sys.stderr, io.TextIOWrapper):
            sys.stderr.reconfigure(encoding="utf-8", errors="backslashreplace")
        sys.stdout = sys.stderr
        sys.breakpointhook = _explain_breakpoint
        self.name = self.failing_step = ""
        self.builtin = False
        self.first_pid = os.getpid()

    def serve(self) -> None:
        self.answer(self.load)
        while True:
            self.read()
            if not self.serve_one_fit_in_fork():
                self.serve_one_fit()
                return

    def serve_one_fit_in_fork(self) -> bool:
        with suppress(forking.CannotFork):
            forking.prepare_to_fork()
            if not forking.has_other_threads():
                forking.in_fork(self.serve_one_fit)
                return True
        return False

    def serve_one_fit(self) -> None:
        self.answer(self.construct)
        steps: dict[str, _Step] = {
            "construct": self.construct,
            "fit": self.fit,
            "score_copy": partial(self.score, by_copy=True),
            "score_itself": self.score,
        }
        while (step := self.read()[0]["step"]) != "end":
            if step == "score_fork":
                self.score_in_fork()
            else:
                self.answer(steps[step])

    def score_in_fork(self) -> None:
        def unless_it_fails(request: _Message) -> _Message | None:
            answer = self.outcome(self.score, request)
            return None if "status" in answer[0] and request[0]["doubt_errors"] else answer

        try:
            forking.prepare_to_fork()
            if forking.has_other_threads():
                forking.try_in_fork(self.read, unless_it_fails, self.send)
            else:
                forking.in_fork(lambda: self.answer(self.score))
        except forking.CannotFork as error:
            if not error.tried:
                self.read()
            self.send(({"why_not_scored": str(error), "stalled": error.stalled}, {}))

    def read(self) -> _Message:
        return protocol.receive(self.requests)

    def send(self, answer: _Message) -> None:
        protocol.send(self.answers, *answer)

    def answer(self, step: _Step) -> None:
        self.send(self.outcome(step, self.read()))

    def outcome(self, step: _Step, request: _Message) -> _Message:
        started = _cpu_seconds()
        try:
            header, arrays = step(*request)
        except CannotCopy as error:
            header, arrays = {"why_not_scored": str(error)}, {}
        except BaseException as error:
            header = _failure(error, self.failing_step, self.name, self.builtin)
            arrays = {}
        sys.stderr.flush()
        usage = {"cpu_seconds": _cpu_seconds() - started, "peak_memory_mib": _peak_memory_mib()}
        return header | usage, arrays

    def load(self, request: dict[str, Any], arrays: protocol.Arrays) -> _Message:
        self.name, self.builtin = request["name"], request["builtin"]
        self.failing_step = f"Importing {self.name}"
        for cell, lines in request["cells"].items():
            linecache.cache[cell] = (0, None, lines, cell)
        seed_globals(0)
        plugin = Plugin(request, arrays["pickled"].tobytes())
        self.steps = DetectorSteps(plugin)
        return {"source_hash": plugin.source_hash, "versions": plugin.versions}, {}

    def construct(self, request: dict[str, Any], arrays: protocol.Arrays) -> _Message:
        self.failing_step = f"The constructor of {self.name}"
        declared = self.steps.construct(request["settings"], request["seed"])
        return {"declared": declared, "in_fork": os.getpid() != self.first_pid}, {}

    def fit(self, request: dict[str, Any], arrays: protocol.Arrays) -> _Message:
        self.failing_step = f"{self.name}.fit"
        self.steps.fit(protocol.windows_of(arrays, request["step_hours"]), arrays.get("labels"))
        return {}, {}

    def score(
        self, request: dict[str, Any], arrays: protocol.Arrays, by_copy: bool = False
    ) -> _Message:
        self.failing_step = f"{self.name}.score"
        windows = protocol.windows_of(arrays, request["step_hours"])
        return {}, {"scores": self.steps.score(windows, by_copy)}


def _explain_breakpoint(*_: object, **__: object) -> None:
    if os.environ.get("PYTHONBREAKPOINT") != "0":
        raise RuntimeError("breakpoint() needs `maritad evaluate --debug` (in Python, debug=True)")


def _cpu_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _peak_memory_mib() -> float:
    """Unlike ru_maxrss, this does not start from the size of the harness. 0 off Linux."""
    with suppress(OSError, IndexError):
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    return 0.0


def main() -> None:
    forking.leave_a_keeper()
    with suppress(EOFError, BrokenPipeError):
        _Child().serve()


def _failure(error: BaseException, step: str, name: str, builtin: bool) -> dict[str, Any]:
    """The `status` and `message` of an answer, and a `traceback` that names no private folder."""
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
