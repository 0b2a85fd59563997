"""A detector in the caller's own process, for a debugger: no limits, and no exception caught."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from maritad_bench.geo import Floats, Ints
from maritad_bench.harness.isolation.plugin import Plugin
from maritad_bench.harness.isolation.running import Declared, Description, Usage
from maritad_bench.harness.isolation.steps import CannotCopy, Steps, copied, seed_globals
from maritad_bench.harness.locating import Target
from maritad_bench.windows import Windows

Value = TypeVar("Value")


class InProcess:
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
        self._steps = Steps(self._plugin)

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
