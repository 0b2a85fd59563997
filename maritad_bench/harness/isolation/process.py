"""The harness's side of a detector's process. It believes nothing that comes back unchecked."""

import codecs
import math
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, Self, cast

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from maritad_bench.errors import MaritadError
from maritad_bench.geo import Floats, Ints
from maritad_bench.harness.isolation import protocol
from maritad_bench.harness.isolation.protocol import DetectorFailure, FailureStatus, checked_scores
from maritad_bench.harness.isolation.running import Declared, Description, Usage, one_line
from maritad_bench.harness.isolation.watch import LimitWatch
from maritad_bench.harness.locating import Target
from maritad_bench.harness.results import Limits
from maritad_bench.windows import Windows

_START = (
    "import sys; sys.path[:0] = sys.argv[1:]; del sys.argv[1:]; "
    "from maritad_bench.harness.isolation.child import main; main()"
)
_THREAD_VARIABLES = [
    *(f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")),
    "VECLIB_MAXIMUM_THREADS",
]
# Importing torch on a busy machine should not use up a short limit that was meant for the fit.
_LEAST_SECONDS_TO_IMPORT = 120
_TRACEBACK_LINES = 200


@dataclass(frozen=True)
class Environment:
    """Where a detector runs. By default: this Python, its variables, and this directory.

    `variables` replaces the whole environment. Another `python` gets none of this one's
    `sys.path`, and must be able to import NumPy and `maritad_bench`.
    """

    python: str | os.PathLike[str] | None = None
    variables: Mapping[str, str] | None = None
    cwd: Path | None = None
    # A command, such as a sandbox's, that `python` and its arguments are added to.
    wrapper: tuple[str, ...] = ()


class _Answer(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    status: FailureStatus | None = None
    message: str = ""
    traceback: str = ""
    cpu_seconds: float = Field(default=0, ge=0)
    peak_memory_mib: float = Field(default=0, ge=0)
    source_hash: str = ""
    versions: dict[str, str] = {}
    declared: Declared = Declared()
    in_fork: bool = False
    # In the way that was asked.
    why_not_scored: str = ""
    stalled: bool = False


@dataclass
class _Fitted:
    """How a detector was made, so that it can be made again, and how it has to be scored."""

    construction: dict[str, Any]
    training: tuple[Windows, Ints | None] | None = None
    # Why forks failed, and then why copies did. After both, the detector itself scores.
    failed_ways: list[str] = field(default_factory=list)
    has_scored_itself: bool = False
    # A fork that was ended halfway may have left a worker of the detector in the middle of a task.
    is_disturbed: bool = False
    # An error in a fork may come of its lost threads, until one is seen outside a fork too.
    doubt_errors: bool = True

    @property
    def step(self) -> str:
        return ("score_fork", "score_copy", "score_itself")[len(self.failed_ways)]

    @property
    def is_spent(self) -> bool:
        return self.has_scored_itself or (self.is_disturbed and self.step == "score_itself")

    def note(self, name: str) -> str | None:
        if not self.failed_ways:
            return None
        why = f"The process of {name} cannot be forked ({self.failed_ways[0]})"
        if self.step == "score_copy":
            return f"{why}, so each split is scored by a deepcopy."
        return (
            f"{why}, and the fitted detector cannot be copied ({self.failed_ways[1]}), so it is "
            "fitted again for each split. To fit once, keep no open file, lock or pool in it."
        )


def search_path() -> tuple[str, ...]:
    """Where this session finds its modules."""
    return tuple(str(Path(entry).absolute()) for entry in sys.path)


@dataclass(frozen=True)
class Launch:
    """How to start a detector's process."""

    target: Target
    limits: Limits
    environment: Environment
    search_path: tuple[str, ...] = field(default_factory=search_path)

    def start(self) -> "DetectorProcess":
        return DetectorProcess(self.target, self.limits, self.environment, self.search_path)


class DetectorProcess:
    """A process that has imported one detector. Every method raises `DetectorFailure`."""

    def __init__(
        self, target: Target, limits: Limits, environment: Environment, path: tuple[str, ...]
    ) -> None:
        self.target, self.limits = target, limits
        self.alive = True
        self.note: str | None = None
        self._loaded: _Answer | None = None
        self._last_output = ""
        variables = dict(os.environ if environment.variables is None else environment.variables)
        variables |= dict.fromkeys(_THREAD_VARIABLES, str(limits.threads))
        variables["PYTHONHASHSEED"] = "0"
        if "SYSTEMROOT" in os.environ:
            # Windows loads few of its libraries without it.
            variables.setdefault("SYSTEMROOT", os.environ["SYSTEMROOT"])
        python = os.fspath(environment.python or sys.executable)
        try:
            self._process = subprocess.Popen(
                [
                    *environment.wrapper,
                    python,
                    "-P",
                    "-c",
                    _START,
                    *(() if environment.python else path),
                ],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                bufsize=0,
                env=variables,
                cwd=environment.cwd,
                start_new_session=True,
            )
        except OSError as error:
            raise MaritadError(f"Could not start {python}: {error}.") from error
        self._requests = cast(IO[bytes], self._process.stdin)
        self._answers = cast(IO[bytes], self._process.stdout)
        self._watch = LimitWatch(self._process, limits.memory_gib)
        self._relay = threading.Thread(target=self._relay_output, daemon=True)
        self._relay.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def kill(self) -> None:
        """Safe from any thread. The step under way fails."""
        self._watch.end()

    def close(self) -> None:
        self.alive = False
        self.kill()
        self._process.wait()
        self._relay.join(timeout=2)
        self._requests.close()
        self._answers.close()

    @contextmanager
    def detector(self, settings: Mapping[str, Any], seed: int) -> Iterator[Description]:
        """A new detector, for `fit` and `score` inside the block. If the process is `alive`
        afterwards, it is as it was before and can make another."""
        name, seconds = self.target.name, self._seconds_to_start
        reusable = False
        try:
            if self._loaded is None:
                place = self.target.place | {"cells": self.target.cells}
                pickled = {"pickled": np.frombuffer(self.target.pickled, np.uint8)}
                self._loaded = self._ask(f"Importing {name}", seconds, None, place, pickled)[0]
            settings = {**self.target.settings, **settings}
            self._fitted, self.note = _Fitted({"settings": settings, "seed": seed}), None
            made, loaded = self._construct(), self._loaded
            reusable = made.in_fork
            yield made.declared.described(
                self.target, settings, loaded.source_hash, loaded.versions
            )
        finally:
            if self.alive and reusable:
                try:
                    protocol.send(self._requests, {"step": "end"})
                except OSError:
                    self.close()
            else:
                self.close()

    def fit(self, windows: Windows, labels: Ints | None = None) -> Usage:
        arrays = protocol.arrays_of(windows)
        if labels is not None:
            arrays["labels"] = labels.astype(np.int8)
        what, request = f"{self.target.name}.fit", {"step_hours": windows.step_hours}
        self._fitted.training = windows, labels
        return self._ask(what, self.limits.fit_seconds, "fit", request, arrays)[2]

    def score(self, windows: Windows) -> tuple[Floats, Usage]:
        """(N, T), from a fitted detector that has scored nothing: a fork, a copy or a new fit."""
        fitted, name = self._fitted, self.target.name
        failed_ways = list(fitted.failed_ways)
        try:
            answer, arrays, usage = self._score(windows)
            while answer.why_not_scored and fitted.step != "score_itself":
                fitted.failed_ways.append(one_line(answer.why_not_scored, 200))
                fitted.is_disturbed |= answer.stalled
                answer, arrays, usage = self._score(windows)
        except DetectorFailure:
            if fitted.failed_ways != failed_ways:
                fitted.failed_ways, fitted.doubt_errors = failed_ways, False
            raise
        self.note = fitted.note(name)
        return checked_scores(arrays.get("scores"), windows.shape, name), usage

    def _score(self, windows: Windows) -> tuple[_Answer, protocol.Arrays, Usage]:
        fitted = self._fitted
        if fitted.is_spent and fitted.training:
            self._construct()
            self.fit(*fitted.training)
            fitted.is_disturbed = False
        fitted.has_scored_itself = fitted.step == "score_itself"
        what, size = f"{self.target.name}.score", 8 * math.prod(windows.shape)
        request = {"step_hours": windows.step_hours, "doubt_errors": fitted.doubt_errors}
        seconds = self.limits.score_seconds
        return self._ask(what, seconds, fitted.step, request, protocol.arrays_of(windows), size)

    def _construct(self) -> _Answer:
        what, request = f"The constructor of {self.target.name}", self._fitted.construction
        return self._ask(what, self._seconds_to_start, "construct", request, {})[0]

    @property
    def _seconds_to_start(self) -> float:
        return max(self.limits.fit_seconds, _LEAST_SECONDS_TO_IMPORT)

    def _ask(
        self,
        what: str,
        seconds: float,
        step: str | None,
        request: dict[str, Any],
        arrays: protocol.Arrays,
        most_bytes: int = 0,
    ) -> tuple[_Answer, protocol.Arrays, Usage]:
        started = time.perf_counter()
        self._watch.deadline, self._watch.peak_mib = time.monotonic() + seconds, 0.0
        try:
            if step:
                protocol.send(self._requests, {"step": step})
            protocol.send(self._requests, request, arrays)
            header, returned = protocol.receive(self._answers, most_bytes)
            answer = _Answer.model_validate(header)
        except (EOFError, OSError):
            raise self._why_it_ended(what, step, seconds) from None
        except ValueError:
            self.close()
            raise DetectorFailure(
                f"{what} broke the pipe to the harness. Do not write to file descriptors that the "
                "detector did not open."
            ) from None
        except BaseException:
            self.close()
            raise
        self._watch.deadline = math.inf
        peak_mib = max(answer.peak_memory_mib or self._watch.look(), self._watch.peak_mib)
        usage = Usage(time.perf_counter() - started, answer.cpu_seconds, peak_mib)
        too_big, too_slow = peak_mib > self.limits.memory_gib * 1024, usage.seconds > seconds
        if too_big or too_slow:
            # The watch looks only now and then. If it saw this late, it would end the next fit.
            self.close()
        if answer.status:
            lines = answer.traceback.split("\n")[-_TRACEBACK_LINES:]
            traceback = "\n".join(one_line(line, 300) for line in lines)
            raise DetectorFailure(one_line(answer.message, 1000), answer.status, traceback)
        if too_big:
            raise self._over_memory(what)
        if too_slow:
            raise self._over_time(what, step, seconds)
        return answer, returned, usage

    def _why_it_ended(self, what: str, step: str | None, seconds: float) -> DetectorFailure:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout=5)
        self.close()
        if self._watch.breach == "timeout":
            return self._over_time(what, step, seconds)
        if self._watch.breach == "out_of_memory":
            return self._over_memory(what)
        code = self._process.returncode
        signals = {each.value: each.name for each in signal.Signals}
        cause = signals.get(-code if code < 0 else code - 128, f"exit code {code}")
        last_line = self._last_output.strip().rpartition("\n")[2]
        if cause == "SIGKILL":
            hint = "The system does that when it runs out of memory."
        elif last_line:
            hint = f"Its last output was {last_line!r}."
        else:
            hint = "Run it with --debug under PYTHONFAULTHANDLER=1 to see where."
        return DetectorFailure(f"{what} crashed: its process ended with {cause}. {hint}")

    def _over_time(self, what: str, step: str | None, seconds: float) -> DetectorFailure:
        option = "--score-seconds" if str(step).startswith("score") else "--fit-seconds"
        return DetectorFailure(
            f"{what} took longer than the limit of {seconds:g} s. Make it faster, or raise "
            f"{option}.",
            "timeout",
        )

    def _over_memory(self, what: str) -> DetectorFailure:
        return DetectorFailure(
            f"{what} used more than the limit of {self.limits.memory_gib:g} GiB. Work in batches, "
            "or raise --memory-gib.",
            "out_of_memory",
        )

    def _relay_output(self) -> None:
        """Through `sys.stderr`, so that it shows in a notebook and above a progress bar."""
        decoder = codecs.getincrementaldecoder("utf-8")("replace")
        with cast(IO[bytes], self._process.stderr) as output:
            while chunk := output.read(2**16):
                text = decoder.decode(chunk)
                self._last_output = (self._last_output + text)[-300:]
                with suppress(OSError, ValueError):
                    sys.stderr.write(text)


def describe(
    target: Target, settings: Mapping[str, Any] | None, limits: Limits, environment: Environment
) -> Description:
    """What a detector declares about itself, learnt without importing it here."""
    launch = Launch(target, limits, environment)
    with launch.start() as process, process.detector(settings or {}, 0) as description:
        return description
