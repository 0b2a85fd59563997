"""What the harness needs of a running detector, and one that runs in the caller's own process."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from pydantic import BaseModel

from maritad_bench.geo import Floats, Ints
from maritad_bench.harness.isolation.plugin import Plugin
from maritad_bench.harness.isolation.steps import CannotCopy, DetectorSteps, copied, seed_globals
from maritad_bench.harness.locating import Target
from maritad_bench.harness.results import Detector
from maritad_bench.windows import Windows

_LONGEST_DESCRIPTION = 200
Value = TypeVar("Value")


@dataclass(frozen=True)
class Description:
    detector: Detector
    versions: dict[str, str]
    wraps_estimator: bool = False
    window_minutes: float | None = None


@dataclass(frozen=True)
class Usage:
    seconds: float
    cpu_seconds: float
    peak_memory_mib: float


class Runner(Protocol):
    alive: bool
    # For the user, if the latest detector could not be scored in forks.
    note: str | None

    def detector(
        self, settings: Mapping[str, Any], seed: int
    ) -> AbstractContextManager[Description]: ...

    def fit(self, windows: Windows, labels: Ints | None = None) -> Usage: ...

    def score(self, windows: Windows) -> tuple[Floats, Usage]: ...


class Declared(BaseModel):
    """`settings` are those that it had before the harness gave it any."""

    description: str | None = None
    supervised: bool = False
    needs_pairs: bool = False
    wraps_estimator: bool = False
    window_minutes: float | None = None
    settings: dict[str, Any] = {}
    defaults: dict[str, Any] = {}
    unrecorded_settings: list[str] = []

    def described(
        self, target: Target, given: Mapping[str, Any], source_hash: str, versions: dict[str, str]
    ) -> Description:
        detector = Detector(
            name=target.name,
            description=self.description and one_line(self.description, _LONGEST_DESCRIPTION),
            track="supervised" if self.supervised else "unsupervised",
            needs_pairs=self.needs_pairs,
            builtin=target.builtin,
            settings=dict(sorted((self.settings | dict(given)).items())),
            defaults=self.defaults,
            unrecorded_settings=[one_line(name, 60) for name in self.unrecorded_settings],
            source_hash=target.source_hash(source_hash),
        )
        return Description(detector, versions, self.wraps_estimator, self.window_minutes)


def one_line(text: str, longest: int) -> str:
    """A detector's text, with nothing that a terminal would act on."""
    if len(text) > longest:
        text = text[: longest - 3] + "..."
    return "".join(each if each.isprintable() else " " for each in text)


class InProcess:
    """For a debugger: there are no limits, and no exception is caught."""

    def __init__(self, target: Target, given: Any) -> None:
        """`given` is what the user named. Unpickling its class here would rewrite the original."""
        self.alive = True
        self.note: str | None = None
        self._target = target

        def revive(_: bytes) -> Any:
            with suppress(CannotCopy):
                return copied(given)
            return given

        seed_globals(0)
        self._plugin = Plugin(target.place, target.pickled, revive)
        self._steps = DetectorSteps(self._plugin)

    @contextmanager
    def detector(self, settings: Mapping[str, Any], seed: int) -> Iterator[Description]:
        settings = {**self._target.settings, **settings}
        declared = Declared.model_validate(self._steps.construct(settings, seed))
        plugin = self._plugin
        yield declared.described(self._target, settings, plugin.source_hash, plugin.versions)

    def fit(self, windows: Windows, labels: Ints | None = None) -> Usage:
        return _timed(lambda: self._steps.fit(windows, labels))[1]

    def score(self, windows: Windows) -> tuple[Floats, Usage]:
        with suppress(CannotCopy):
            return _timed(lambda: self._steps.score(windows, by_copy=True))
        return _timed(lambda: self._steps.score(windows))


def _timed(step: Callable[[], Value]) -> tuple[Value, Usage]:
    started, cpu_started = time.perf_counter(), time.process_time()
    value = step()
    return value, Usage(time.perf_counter() - started, time.process_time() - cpu_started, 0)
