"""The sources of labels. Each says how it plans, makes and verifies the rows of its configs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

import pyarrow as pa

from maritad_bench.release.attributes import Attributes, Labels
from maritad_bench.release.building import injected, real, warnings
from maritad_bench.release.building.plan import Material, RowMaker
from maritad_bench.release.load import Release, Split
from maritad_bench.release.manifest import Config
from maritad_bench.release.real import EXTRAS, NO_EVENTS, RealLabels
from maritad_bench.release.recipe import Recipe
from maritad_bench.release.splits import vessel_groups
from maritad_bench.release.verifying.injected import InjectedRows
from maritad_bench.release.verifying.real import RealRows
from maritad_bench.release.verifying.warnings import WarningRows
from maritad_bench.synthesis.kind import Faults
from maritad_bench.synthesis.limits import Land
from maritad_bench.windows import CleanWindows


class RowChecker(Protocol):
    """Checks the files of one group of vessels, which it is shown in the recipe's order."""

    def faults(self, config: Config, name: str, split: Split) -> Faults | str:
        """By fault, the rows of the split `name` that have it. A text is a fault of the file."""

    def anomalous_windows_due(self, config: Config, name: str, windows: int) -> int: ...


@dataclass(frozen=True)
class LabelSource:
    """`extras` names what it needs to know of each step, which the release then keeps.

    Labels that are `reseedable` can be made again under another seed, with no source files.
    """

    plan: Callable[[Recipe], dict[str, Attributes]]
    maker: Callable[[Material, Mapping[str, Attributes]], RowMaker]
    checker: Callable[[Release, CleanWindows], RowChecker]
    extras: Callable[[Recipe], tuple[str, ...]] = lambda recipe: ()
    reseedable: bool = True


LABEL_SOURCES: dict[Labels, LabelSource] = {
    "injected": LabelSource(injected.planned_injections, injected.InjectedFiles, InjectedRows),
    "warnings": LabelSource(
        warnings.planned_warnings, warnings.WarningFiles, WarningRows, warnings.extras_for_warnings
    ),
    "real": LabelSource(
        real.planned_real_labels, real.RealFiles, RealRows, lambda recipe: EXTRAS, reseedable=False
    ),
}


def planned_configs(recipe: Recipe) -> dict[str, Attributes]:
    """In the order in which they are shown."""
    sources = [LABEL_SOURCES["real"]] if recipe.real else LABEL_SOURCES.values()
    return {name: each for source in sources for name, each in source.plan(recipe).items()}


def at_highest_ratio(recipe: Recipe) -> dict[str, Attributes]:
    highest = recipe.synthesis.percents[-1]
    return {name: each for name, each in planned_configs(recipe).items() if each.percent == highest}


def extras_needed(recipe: Recipe) -> tuple[str, ...]:
    used = [LABEL_SOURCES[config.labels] for config in planned_configs(recipe).values()]
    return tuple(dict.fromkeys(name for source in used for name in source.extras(recipe)))


def is_reseedable(release: Release) -> bool:
    """Whether `rebuild` can make the release again under a secret seed."""
    return all(LABEL_SOURCES[each.labels].reseedable for each in release.manifest.configs.values())


def materials(
    recipe: Recipe, clean: Mapping[int, CleanWindows], land: Land, events: pa.Table = NO_EVENTS
) -> list[Material]:
    """From the shortest windows to the longest."""
    if recipe.real:
        (windows,) = clean.values()
        labels = RealLabels(recipe.real, windows, events, recipe.vessel_seed)
        return [Material(recipe, windows, labels.groups, land, labels)]
    groups = vessel_groups(clean, recipe.vessel_seed)
    return [Material(recipe, clean[length], groups[length], land) for length in sorted(clean)]


def row_makers(material: Material, plan: Mapping[str, Attributes]) -> list[RowMaker]:
    """One for each source of labels among the configs of this length."""
    by_source: dict[Labels, dict[str, Attributes]] = {}
    for name, config in plan.items():
        if config.length == material.length:
            by_source.setdefault(config.labels, {})[name] = config
    return [LABEL_SOURCES[labels].maker(material, own) for labels, own in by_source.items()]
