"""What every plausibility scorer is asked, and what it answers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from maritad_bench.errors import unknown_name
from maritad_bench.geo import Floats, Ints
from maritad_bench.support.draws import Draws
from maritad_bench.windows import CleanWindows

# The shapes that scores come in: scattered peaks, one hill, one interior peak. Each is named for
# the paper's type that has it, and a new anomaly type is placed by one of these three.
Profile: TypeAlias = Literal["a1", "a2", "a3"]
PROFILES: tuple[Profile, ...] = ("a1", "a2", "a3")
PEAKS, HILL, INTERIOR_PEAK = PROFILES


@dataclass(frozen=True, eq=False)
class ScoreRequest:
    """N windows to score with the profile `anomaly`. `k` is (N,): the hours each will label."""

    anomaly: Profile
    clean: CleanWindows
    k: Ints
    seed: int

    def __post_init__(self) -> None:
        if self.anomaly not in PROFILES:
            raise unknown_name("score profile", self.anomaly, PROFILES)


class Scorer(ABC):
    """A build calls `expect`, then `score` many times, then `describe`, `save` and `close`."""

    @abstractmethod
    def score(self, request: ScoreRequest) -> Floats:
        """(N, T) raw scores in [0, 1]. A row of NaN is a window that the scorer passed over."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """For the manifest, as JSON: `name`, and whatever else decides or counts the scores."""

    def expect(self, requests: list[ScoreRequest]) -> None:  # noqa: B027
        """Hear the first round's requests. Later rounds only replace windows that failed."""

    def save(self, release: Path) -> None:  # noqa: B027
        """Write into the release's folder `scores/` whatever a replay needs."""

    def close(self) -> None:  # noqa: B027
        """Free an engine or a connection. Called after a failure too."""


class RandomScorer(Scorer):
    """The control: scores that know nothing of the track."""

    def score(self, request: ScoreRequest) -> Floats:
        draws = Draws.of(request.seed, request.clean.id)
        return draws.uniforms(f"random/{request.anomaly}", request.clean.windows.shape[1])

    def describe(self) -> dict[str, Any]:
        return {"name": "random"}


def normalised(scores: Floats) -> Floats:
    """Min-max within each window, to four decimals, as a release stores it. (N, T) -> (N, T).

    A constant row has no order to keep, and becomes NaN like one that was passed over.
    """
    low, high = scores.min(axis=1, keepdims=True), scores.max(axis=1, keepdims=True)
    spread = np.where(high > low, high - low, np.nan)
    return (np.rint((scores - low) / spread * 1e4) / 1e4).astype(np.float32)


def run_totals(values: Floats | Ints, k: Ints) -> NDArray[Any]:
    """(N, T): the sum of the K hours from each start, or -1 where they do not fit."""
    length = values.shape[1]
    total = np.pad(values.cumsum(axis=1), ((0, 0), (1, 0)))
    ends = np.arange(length) + k[:, None]
    in_run = np.take_along_axis(total, np.minimum(ends, length), axis=1) - total[:, :-1]
    return np.where(ends <= length, in_run, -1)


Request = ScoreRequest
