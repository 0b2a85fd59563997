"""The detector's process. It needs NumPy and nothing else of MariTAD's dependencies.

It imports the detector once. Each fit runs in a fork of that process, and each split is scored in
a fork of the fitted one, which reads the windows only after it has forked. So nothing that a
detector keeps, even in a global, reaches the next split or the next fit.
"""

import copy
import ctypes
import gc
import os
import random
import signal
import sys
import sysconfig
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from maritad_bench.errors import MaritadError, missing_extra
from maritad_bench.harness.isolation import wire
from maritad_bench.harness.isolation.plugin import Plugin, description_of
from maritad_bench.harness.isolation.protocol import checked_scores

_Answer: TypeAlias = tuple[dict[str, Any], wire.Arrays]

# Not 0, which a detector that calls os._exit could give too.
_FORK_FINISHED = 86
_PR_SET_PDEATHSIG = 1


class _Server:
    def __init__(self) -> None:
        # The pipes move aside, so that a detector's print() and input() cannot reach them.
        self.requests = os.fdopen(os.dup(0), "rb", buffering=0)
        self.answers = os.fdopen(os.dup(1), "wb", buffering=0)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        sys.stdout = sys.stderr
        self.name = self.failing_step = ""
        self.detector: Any = None
        self.seed = 0
        self.first_pid = os.getpid()

    def serve(self) -> None:
        self.answer(self.load)
        while True:
            wire.receive(self.requests)
            if not _in_fork(self.serve_one_fit):
                self.serve_one_fit()
                return

    def serve_one_fit(self) -> None:
        self.answer(self.construct)
        while (step := wire.receive(self.requests)[0]["step"]) != "end":
            if step == "fit":
                self.answer(self.fit)
            elif not _in_fork(lambda: self.answer(self.score)):
                self.answer(self.score_with_copy)

    def answer(self, step: Callable[[dict[str, Any], wire.Arrays], _Answer]) -> None:
        request, arrays = wire.receive(self.requests)
        _seed_globals(self.seed)
        started = _cpu_seconds()
        try:
            header, arrays = step(request, arrays)
        except BaseException as error:
            header, arrays = self.failure(error), {}
        sys.stderr.flush()
        usage = {"cpu_seconds": _cpu_seconds() - started, "peak_memory_mib": _peak_memory_mib()}
        wire.send(self.answers, header | usage, arrays)

    def load(self, request: dict[str, Any], arrays: wire.Arrays) -> _Answer:
        self.name = request["name"]
        self.failing_step = f"Importing {self.name}"
        self.plugin = Plugin(request, arrays["pickled"].tobytes())
        return {"source_hash": self.plugin.source_hash, "versions": self.plugin.versions}, {}

    def construct(self, request: dict[str, Any], arrays: wire.Arrays) -> _Answer:
        self.failing_step = f"The constructor of {self.name}"
        self.seed = request["seed"]
        _seed_globals(self.seed)
        self.detector, defaults = self.plugin.construct(request["settings"], self.seed)
        flags = ("supervised", "needs_pairs")
        declared: dict[str, Any] = {
            flag: bool(getattr(self.detector, flag, False)) for flag in flags
        }
        declared["description"] = description_of(self.detector)
        return declared | {"defaults": defaults, "in_fork": os.getpid() != self.first_pid}, {}

    def fit(self, request: dict[str, Any], arrays: wire.Arrays) -> _Answer:
        self.failing_step = f"{self.name}.fit"
        labels = [arrays["labels"]] if "labels" in arrays else []
        try:
            self.detector.fit(wire.windows_of(arrays, request["step_hours"]), *labels)
        except TypeError as error:
            # With no frame below this one, the call itself was refused.
            if error.__traceback__ and error.__traceback__.tb_next:
                raise
            raise MaritadError(
                f"{error}. A class with `supervised = True` gets fit(windows, labels), and any "
                "other gets fit(windows)."
            ) from error
        return {"can_fork": _can_fork()}, {}

    def score(self, request: dict[str, Any], arrays: wire.Arrays, fresh: Any = None) -> _Answer:
        self.failing_step = f"{self.name}.score"
        windows = wire.windows_of(arrays, request["step_hours"])
        returned = (self.detector if fresh is None else fresh).score(windows)
        return {}, {"scores": checked_scores(returned, windows.shape, self.name)}

    def score_with_copy(self, request: dict[str, Any], arrays: wire.Arrays) -> _Answer:
        self.failing_step = f"Copying the fitted {self.name} with copy.deepcopy"
        return self.score(request, arrays, copy.deepcopy(self.detector))

    def failure(self, error: BaseException) -> dict[str, Any]:
        if isinstance(error, ModuleNotFoundError) and error.name == "torch":
            error = missing_extra(self.name, "torch")
        if isinstance(error, MaritadError):
            return {"status": "error", "message": str(error)}
        kind, reason = type(error).__name__, " ".join(str(error).split())[:600].rstrip(".")
        what = f"{kind}: {reason}" if reason else kind
        message = f"{self.failing_step} raised {what}{_place(error)}."
        if isinstance(error, ModuleNotFoundError):
            message += " Install it, or check its name."
        # torch's allocators raise RuntimeError.
        no_memory = "MemoryError" in kind or "can't allocate memory" in reason
        return {"status": "out_of_memory" if no_memory else "error", "message": message}


def _place(error: BaseException) -> str:
    """The last line of the detector's own code on the way to the error."""
    libraries = (sysconfig.get_path("stdlib"), sysconfig.get_path("purelib"), "<frozen")
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if Path(frame.filename).parent != Path(__file__).parent and "<frozen" not in frame.filename
    ]
    own = [frame for frame in frames if not frame.filename.startswith(libraries)] or frames[:1]
    if not own:
        return ""
    # Code that came from a notebook has no file.
    file, function = own[-1].filename, own[-1].name
    return f" ({Path(file).name if file.endswith('.py') else function}, line {own[-1].lineno})"


def _can_fork() -> bool:
    """A fork loses every other thread, and would hang on OpenMP's or CUDA's."""
    if sys.platform != "linux":
        return False
    try:
        names = [path.read_text() for path in Path("/proc/self/task").glob("*/comm")]
    except OSError:
        return False
    # Importing pyarrow starts this one, and it survives a fork.
    return sum(not name.startswith("jemalloc_bg") for name in names) == 1


def _in_fork(work: Callable[[], None]) -> bool:
    """Do `work` in a copy of this process, if that is safe. A crash there ends this one too."""
    if not _can_fork():
        return False
    # Else the copy's first collection would write to, and so copy, every page.
    gc.freeze()
    if (pid := os.fork()) == 0:
        try:
            _die_with_parent()
            work()
            os._exit(_FORK_FINISHED)
        finally:
            os._exit(1)
    code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    if code != _FORK_FINISHED:
        os._exit(code if code >= 0 else 128 - code)
    return True


def _die_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _seed_globals(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002 (detectors use it)
    if torch := sys.modules.get("torch"):
        torch.manual_seed(seed)


def _cpu_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _peak_memory_mib() -> float:
    """Unlike ru_maxrss, this does not start from the size of the harness."""
    with suppress(OSError, IndexError):
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    return 0.0


def main() -> None:
    _die_with_parent()
    with suppress(EOFError, BrokenPipeError):
        _Server().serve()
