"""What an anomaly type states about itself, and what its functions are given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from maritad_bench import geo
from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.plausibility.scorer import Profile
from maritad_bench.support.draws import Draws
from maritad_bench.synthesis.limits import Injection, Land
from maritad_bench.synthesis.settings import SynthesisSettings
from maritad_bench.windows import Texts, Windows

# By fault, an (N,) array of booleans. NumPy types a reduction as an array or a scalar.
Faults: TypeAlias = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Offer:
    """N clean windows to alter. `padded` is (N, T + 2), and `scores` (N, T).

    `turn` is (N,): 0, 1 or 2, in equal thirds of the anomalies. `k` is the hours to label.
    `scale` is 0 in the audit's sham build, which must label as ever and change nothing.
    """

    padded: Windows
    scores: Floats
    k: Ints
    turn: Ints
    draws: Draws
    settings: SynthesisSettings = field(default_factory=SynthesisSettings)
    size_nm: float = 0.0
    scale: float = 1.0
    land: Land = geo.on_land
    # The mean speeds of the training vessels' windows.
    fleet_kn: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def clean(self) -> Windows:
        """(N, T)."""
        return self.padded.hours(slice(1, -1))


@dataclass(frozen=True, eq=False)
class Stored:
    """N rows of a release, beside the clean windows that they were made from."""

    padded: Windows
    windows: Windows
    labels: Bools
    scores: Floats
    settings: SynthesisSettings = field(default_factory=SynthesisSettings)
    size_nm: float = 0.0
    land: Land = geo.on_land
    columns: Mapping[str, Texts] = field(default_factory=dict)

    @property
    def clean(self) -> Windows:
        """(N, T)."""
        return self.padded.hours(slice(1, -1))


def quarters(length: int) -> tuple[int, int, int]:
    """The paper's K: T/4, T/2 and 3T/4."""
    return length // 4, length // 2, 3 * length // 4


@dataclass(frozen=True)
class Placement:
    """Which windows a type is offered, and what chooses its hours.

    `profile` is the kind of plausibility scores that it is given, or None for no scores. Windows
    are dealt into three hands, and types of different `hand` never alter the same one. `k` gives,
    for a window length, the hours that each of the three turns labels.
    """

    profile: Profile | None
    hand: int
    k: Callable[[int], tuple[int, int, int]] = quarters
    shortest_window: int = 4


@dataclass(frozen=True)
class SafePairs:
    """For a type with a synthetic partner: how normal rows get theirs, and a check of any pair."""

    make: Callable[[Offer], Injection]
    check: Callable[[Stored], Faults]


@dataclass(frozen=True, kw_only=True)
class Described:
    """`summary`, `labelled` and `limits` go in the card. A setting in braces becomes its value."""

    name: str
    short: str
    title: str
    summary: str
    labelled: str
    limits: tuple[str, ...] = ()
    # The paper's configs are always named with their length and ratio.
    from_paper: bool = False

    @property
    def paired(self) -> bool:
        """Whether every row has a partner."""
        return False


@dataclass(frozen=True, kw_only=True)
class AnomalyType(Described):
    """A type that is injected into windows. `check` sees the anomalous rows alone.

    A `sized` type has a config for each of the recipe's `sizes_nm`. Supervised detectors learn
    from the types in `taught_by`, if there are any, and not from this one. `columns` says what
    each text column that `inject` fills means. Between two labelled reports, a `lifelike` type
    moves as real ships of that speed do, and the audit holds it to that.
    """

    placement: Placement
    inject: Callable[[Offer], Injection]
    check: Callable[[Stored], Faults]
    safe_pairs: SafePairs | None = None
    sized: bool = False
    lifelike: bool = False
    taught_by: tuple[str, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict, hash=False)

    @property
    def paired(self) -> bool:
        return self.safe_pairs is not None


@dataclass(frozen=True, kw_only=True)
class WarningType(Described):
    """A type that alters nothing: its rows are two real ships before they pass."""

    @property
    def paired(self) -> bool:
        return True
