"""What every source of labels starts from, what it gives back, and how configs are named."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any, Protocol

import pyarrow as pa

from maritad_bench.geo import Bools, Ints
from maritad_bench.plausibility.scorer import Scorer, ScoreRequest
from maritad_bench.release.attributes import Attributes
from maritad_bench.release.manifest import config_name
from maritad_bench.release.real import RealLabels
from maritad_bench.release.recipe import Recipe
from maritad_bench.release.splits import GROUPS
from maritad_bench.synthesis.kind import Described
from maritad_bench.synthesis.limits import Land
from maritad_bench.windows import CleanWindows


@dataclass(frozen=True, eq=False)
class Material:
    """The clean windows of one length. `groups` is (N,): each one's index in `GROUPS`.

    A source of labels adds what it counts to `counts`, for the manifest.
    """

    recipe: Recipe
    clean: CleanWindows
    groups: Ints
    land: Land
    real: RealLabels | None = None
    counts: Counter[str] = field(default_factory=Counter)

    @property
    def length(self) -> int:
        return self.clean.windows.shape[1]

    @property
    def in_group(self) -> list[Bools]:
        return [self.groups == group for group in range(len(GROUPS))]


@dataclass(frozen=True, eq=False)
class SplitFile:
    """One split of one config. Files of one `path` hold the same table, made when it is needed."""

    config: str
    split: str
    path: str
    table: Callable[[], pa.Table]
    ahead: Callable[[], pa.Table] | None = None


class RowMaker(Protocol):
    """Makes the rows of some configs that share a length and a source of labels."""

    def first_requests(self) -> list[ScoreRequest]:
        """What the scorer is sure to be asked, so that an LLM can take it as one batch."""

    def rehearse(self, scorer: Scorer) -> None:
        """Raise whatever shortage `files` would, without making its tables."""

    def files(self, scorer: Scorer) -> Iterator[list[SplitFile]]:
        """One type at a time, which bounds the memory."""


def configs_of_type(
    recipe: Recipe, kind: Described, variants: Mapping[str, Mapping[str, Any]]
) -> dict[str, Attributes]:
    """By length, then variant, then ratio. `variants` gives each name's ending its attributes."""
    lengths, percents = recipe.windows.lengths, recipe.synthesis.percents
    configs = {}
    for length, variant, percent in product(lengths, variants, percents):
        name = kind.name + variant
        if kind.from_paper:
            name = config_name(name, length, percent)
        else:
            name += f"-t{length}" * (len(lengths) > 1) + f"-r{percent:02d}" * (len(percents) > 1)
        configs[name] = Attributes(
            anomaly=kind.name,
            length=length,
            percent=percent,
            paired=kind.paired,
            **variants[variant],
        )
    return configs
