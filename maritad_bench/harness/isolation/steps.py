"""Constructing, fitting and scoring one detector, in whichever process it lives."""

import copy
import gc
import io
import pickle
import random
import sys
from contextlib import suppress
from typing import Any

import numpy as np

from maritad_bench.errors import MaritadError
from maritad_bench.geo import Floats, Ints
from maritad_bench.harness.isolation.plugin import Plugin
from maritad_bench.harness.isolation.protocol import checked_scores
from maritad_bench.windows import Windows


class CannotCopy(Exception):
    """Says what `copy.deepcopy` raised."""


class DetectorSteps:
    """Each step starts from the same state of the global generators."""

    def __init__(self, plugin: Plugin) -> None:
        self._plugin, self._seed = plugin, 0
        self._detector: Any = None

    def construct(self, settings: dict[str, Any], seed: int) -> dict[str, Any]:
        """What the new detector declares about itself."""
        if self._detector is not None:
            # A GPU may have no room for two.
            self._detector = None
            gc.collect()
        self._seed = seed
        seed_globals(seed)
        self._detector, declared = self._plugin.construct(settings, seed)
        return declared

    def fit(self, windows: Windows, labels: Ints | None) -> None:
        seed_globals(self._seed)
        try:
            self._detector.fit(windows, *([] if labels is None else [labels]))
        except TypeError as error:
            # With no frame below this one, the call itself was refused.
            if error.__traceback__ and error.__traceback__.tb_next:
                raise
            raise MaritadError(
                f"{error}. A class with `supervised = True` gets fit(windows, labels), and any "
                "other gets fit(windows)."
            ) from error
        _flush_files(self._detector)

    def score(self, windows: Windows, by_copy: bool = False) -> Floats:
        detector = copied(self._detector) if by_copy else self._detector
        seed_globals(self._seed)
        returned = detector.score(windows)
        _flush_files(detector)
        return checked_scores(returned, windows.shape, self._plugin.name)


def copied(detector: Any) -> Any:
    try:
        return copy.deepcopy(detector)
    except Exception as error:
        # torch will not deepcopy a `weight_norm` layer, but it will pickle one.
        with suppress(Exception):
            return pickle.loads(sys.modules.get("cloudpickle", pickle).dumps(detector))
        raise CannotCopy(f"{type(error).__name__}: {' '.join(str(error).split())[:120]}") from error


def seed_globals(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002 (detectors use it)
    if torch := sys.modules.get("torch"):
        torch.manual_seed(seed)


def _flush_files(detector: Any) -> None:
    """A fork ends without closing a log that the detector keeps open."""
    for value in list(getattr(detector, "__dict__", {}).values()):
        if isinstance(value, io.IOBase):
            with suppress(OSError, ValueError):
                if value.writable():
                    value.flush()
