"""Forks of the detector's process, on Linux. No other system can fork a process safely."""

import ctypes
import gc
import os
import re
import signal
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn, TypeVar

Request = TypeVar("Request")
Answer = TypeVar("Answer")

# Not 0, which a detector that calls os._exit could give too.
_FORK_FINISHED = 86
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36
_OMP_PAUSE_SOFT = 1
# A fork that uses under this share of a core for this long waits for a thread that it has lost.
_STALLED_SHARE, _STALLED_SECONDS = 0.03, 2.0


class CannotFork(Exception):
    """Says why. The request was read only if `tried`."""

    def __init__(self, reason: str, tried: bool = False, stalled: bool = False) -> None:
        super().__init__(reason)
        self.tried, self.stalled = tried, stalled


def leave_a_keeper() -> None:
    """Go on in a fork. This process stays behind, and ends all that the fork has started as soon as
    the fork or the harness is gone. Orphans come to it, so `setsid` gets none of them away."""
    if sys.platform != "linux":
        return
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)
    try:
        kept = _fork()
    except CannotFork:
        _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        return
    if kept == 0:
        return
    signal.signal(signal.SIGTERM, lambda *_: _kill([kept]))
    _prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
    while (ended := os.wait())[0] != kept:
        pass
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    while left := list(_descendants(os.getpid())):
        _kill(left)
        with suppress(ChildProcessError):
            os.wait()
    _exit_as(ended[1])


def has_other_threads() -> bool:
    """A fork has none of them, and hangs if it needs one."""
    # Importing pyarrow starts this one, and it survives a fork.
    return sum(not name.startswith("jemalloc_bg") for name in _thread_names()) != 1


def prepare_to_fork() -> None:
    """Raises `CannotFork` where it is known that no fork would work."""
    if sys.platform != "linux":
        raise CannotFork("only Linux can do that safely")
    cuda = getattr(sys.modules.get("torch"), "cuda", None)
    if (cuda and cuda.is_initialized()) or any("cuda" in name for name in _thread_names()):
        raise CannotFork("it uses CUDA")
    if has_other_threads():
        # GNU OpenMP hangs in a fork unless its pool was let go. It makes a new one when needed.
        with suppress(OSError, AttributeError):
            for library in set(re.findall(r"/.*/libgomp.*", Path("/proc/self/maps").read_text())):
                ctypes.CDLL(library).omp_pause_resource_all(_OMP_PAUSE_SOFT)


def in_fork(work: Callable[[], None]) -> None:
    """Do `work` in a copy of this process. A crash there ends this one too."""
    _require_finished(os.waitpid(_start(work), 0)[1])


def try_in_fork(
    read: Callable[[], Request],
    work: Callable[[Request], Answer | None],
    send: Callable[[Answer], None],
) -> None:
    """As `in_fork`, for a process with other threads. Most are idle, and nobody misses them.

    If the fork stalls, crashes or gives None, it has sent nothing, and this raises `CannotFork`.
    """
    # Whichever process takes the one byte out of this pipe is the one that answers.
    turn, give_turn = os.pipe()
    os.set_blocking(turn, False)

    def takes_turn() -> bool:
        with suppress(BlockingIOError):
            return bool(os.read(turn, 1))
        return False

    def task() -> None:
        request = read()
        os.write(give_turn, b".")
        if (answer := work(request)) is not None and takes_turn():
            send(answer)

    try:
        pid = _start(task)
        while (status := _wait_while_busy(pid)) is None:
            if takes_turn():
                _kill([pid, *_descendants(pid)])
                os.waitpid(pid, 0)
                raise CannotFork("`score` waits for one of its threads", tried=True, stalled=True)
        if takes_turn():
            raise CannotFork("`score` fails without its threads", tried=True)
        _require_finished(status)
    finally:
        os.close(turn)
        os.close(give_turn)


def _wait_while_busy(pid: int) -> int | None:
    """The fork's wait status, or None once neither it nor any worker is doing anything."""
    since, used = time.monotonic(), None
    while not (ended := os.waitpid(pid, os.WNOHANG))[0]:
        time.sleep(0.01)
        if used is None or time.monotonic() - since >= _STALLED_SECONDS:
            before, used = used, sum(_descendants(os.getpid()).values())
            if before is not None and abs(used - before) < _STALLED_SHARE * _STALLED_SECONDS:
                return None
            since = time.monotonic()
    return ended[1]


def _start(work: Callable[[], None]) -> int:
    # Else the copy's first collection would write to, and so copy, every page.
    gc.freeze()
    if (pid := _fork()) == 0:
        try:
            work()
            os._exit(_FORK_FINISHED)
        finally:
            os._exit(1)
    return pid


def _fork() -> int:
    try:
        with warnings.catch_warnings(action="ignore"):
            pid = os.fork()
    except (AttributeError, OSError, RuntimeError) as error:
        raise CannotFork(f"the system refused: {error}") from error
    if pid == 0:
        _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    return pid


def _require_finished(status: int) -> None:
    if os.waitstatus_to_exitcode(status) != _FORK_FINISHED:
        _exit_as(status)


def _exit_as(status: int) -> NoReturn:
    code = os.waitstatus_to_exitcode(status)
    os._exit(code if code >= 0 else 128 - code)


def _prctl(option: int, value: int) -> None:
    ctypes.CDLL(None).prctl(option, ctypes.c_ulong(value), 0, 0, 0)


def _kill(pids: list[int]) -> None:
    for pid in pids:
        with suppress(OSError):
            os.kill(pid, signal.SIGKILL)


def _thread_names() -> list[str]:
    names = []
    for path in Path("/proc/self/task").glob("*/comm"):
        with suppress(OSError):
            names.append(path.read_bytes().decode(errors="replace"))
    return names


def _descendants(root: int) -> dict[int, float]:
    """Each one's CPU seconds, by its pid. This process cannot count on having psutil."""
    children: dict[int, dict[int, float]] = {}
    for path in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, IndexError):
            fields = (path / "stat").read_bytes().rpartition(b")")[2].split()
            seconds = sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK")
            children.setdefault(int(fields[1]), {})[int(path.name)] = seconds
    found: dict[int, float] = {}
    waiting = [root]
    while waiting:
        found |= (below := children.pop(waiting.pop(), {}))
        waiting += below
    return found
