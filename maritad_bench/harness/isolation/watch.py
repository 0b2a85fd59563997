"""Holding a process, and all that it starts, to limits on time and memory."""

import math
import os
import signal
import subprocess
import threading
import time
from contextlib import suppress

import psutil

from maritad_bench.harness.isolation.protocol import FailureStatus

_SECONDS_BETWEEN_LOOKS = 0.25
MIB = 2**20


class LimitWatch:
    """Ends the process once `deadline` passes or it outgrows its memory, and notes the `breach`."""

    def __init__(self, process: subprocess.Popen[bytes], memory_gib: float) -> None:
        self.deadline = math.inf
        self.peak_mib = 0.0
        self.breach: FailureStatus | None = None
        self._process, self._limit_mib = process, memory_gib * 1024
        self._root = psutil.Process(process.pid)
        # Where no keeper adopts orphans, one that was seen in time can still be ended.
        self._seen = {self._root}
        self._ended = threading.Event()
        self._ending = threading.Lock()
        threading.Thread(target=self._watch, daemon=True).start()

    def end(self) -> None:
        """Kill the process and its descendants."""
        with self._ending:
            if self._ended.is_set():
                return
            self._ended.set()
            family = self._family()
            if hasattr(os, "killpg"):
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(self._process.pid, signal.SIGKILL)
            for member in family:
                with suppress(psutil.Error):
                    member.kill()

    def look(self) -> float:
        """The memory in use now, in MiB."""
        self.peak_mib = max(self.peak_mib, used := self._memory_mib())
        return used

    def _watch(self) -> None:
        while not self._ended.wait(_SECONDS_BETWEEN_LOOKS):
            if self.look() > self._limit_mib:
                self.breach = "out_of_memory"
            elif time.monotonic() > self.deadline:
                self.breach = "timeout"
            # What a dead process started could hold its pipes open for ever.
            if self.breach or self._process.poll() is not None:
                self.end()

    def _family(self) -> list[psutil.Process]:
        family = {member for member in self._seen if member.is_running()}
        with suppress(psutil.Error):
            family.update(self._root.children(recursive=True))
        self._seen = family
        return list(family)

    def _memory_mib(self) -> float:
        family, sizes = self._family(), [0]
        for member in family:
            with suppress(psutil.Error):
                sizes.append(member.memory_info().rss)
        if sum(sizes) / MIB <= self._limit_mib:
            return max(sizes) / MIB
        # Forks share pages. Counting each once is slow, so it waits until it could matter.
        shares = 0
        for member in family:
            with suppress(psutil.Error):
                memory = member.memory_full_info()
                shares += getattr(memory, "pss", memory.uss)
        return max(shares, *sizes) / MIB
