"""When tracks cannot fill a recipe, finding a change to it that works by trying it out."""

import json
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from maritad_bench.ais.read import Reading
from maritad_bench.ais.resample import is_made_up
from maritad_bench.ais.shortfall import Trial
from maritad_bench.plausibility.kinematic import KinematicScorer
from maritad_bench.release.building.shortage import Shortage, SmallSplit, TooFewTaken
from maritad_bench.release.labels import materials, planned_configs, row_makers
from maritad_bench.release.recipe import Recipe, recipe_of
from maritad_bench.release.splits import GROUPS, vessel_groups
from maritad_bench.synthesis import limits
from maritad_bench.synthesis.kind import AnomalyType
from maritad_bench.synthesis.settings import SMALLEST_SIZE_NM, SynthesisSettings
from maritad_bench.synthesis.table import anomaly_type
from maritad_bench.windows import CleanWindows

_MOST_TRIALS = 24
_HIGHEST_PERCENT = 30
_UNDERWAY_ONLY = "windows.underway_only = true"
_Clean = Mapping[int, CleanWindows]
# A table of the recipe, one of its settings, and the new value.
_Change = tuple[str, str, Any]


def obstacle(recipe: Recipe, read: Reading, recut: Callable[[], str]) -> str | None:
    """The error that a build from these windows would give, if any. No LLM is asked."""
    shortage = _shortage(recipe, read.windows, read.water.land)
    return None if shortage is None else advised(shortage, recipe, read, recut)


def advised(shortage: Shortage, recipe: Recipe, read: Reading, recut: Callable[[], str]) -> str:
    """The shortage's cause, with the settings under which a trial build went through. If these
    windows build under none, or too much of them is made up, `recut` gives advice on others."""
    lines = None if is_made_up(read.counts) else _cure(recipe, read.windows, read.water.land)
    if lines is None:
        return f"{shortage.cause} {recut()}"
    if not lines:
        # Only the LLM's own scores fell short.
        return str(shortage)
    if recipe.windows.underway_only and _UNDERWAY_ONLY not in lines:
        lines.append(_UNDERWAY_ONLY)
    return f"{shortage.cause} Set {' and '.join(lines)} in a recipe: that builds."


def trial_of(recipe: Recipe) -> Trial:
    return lambda cutting: _cure(
        recipe.model_copy(update={"windows": cutting.settings}), cutting.windows, cutting.water.land
    )


def _cure(recipe: Recipe, clean: _Clean, land: limits.Land) -> list[str] | None:
    """The lines that a recipe needs to build from these windows, or None if none would do."""
    # Whoever used `custom` has no file to change, and a new recipe has the default seed.
    seeds = [
        recipe.seed,
        *([Recipe.model_fields["seed"].default] if recipe.name == "custom" else []),
    ]
    changes: dict[tuple[str, str], Any] = {}
    for _ in range(_MOST_TRIALS):
        changed, kept = _changed(recipe, clean, land, changes)
        trials = (changed.model_copy(update={"seed": seed}) for seed in seeds)
        failures = ((short, each) for each in trials if (short := _shortage(each, kept, land)))
        if (failure := next(failures, None)) is None:
            return [f"{'.'.join(key)} = {json.dumps(value)}" for key, value in changes.items()]
        if (change := _next_change(*failure, kept, land)) is None:
            break
        table, name, value = change
        if name == "types":
            # What was given up for the sake of the type that goes may not be needed now.
            changes.clear()
        changes[table, name] = value
    return None


def _changed(
    recipe: Recipe, clean: _Clean, land: limits.Land, changes: Mapping[tuple[str, str], Any]
) -> tuple[Recipe, _Clean]:
    stated = recipe.as_table()
    for (table, name), value in changes.items():
        stated[table][name] = value
    recipe = recipe_of(stated, "The changed recipe")
    clean = {length: clean[length] for length in recipe.windows.lengths}
    if ("windows", "underway_only") in changes:
        clean = {n: c[limits.can_take_anomaly(c.windows, land)] for n, c in clean.items()}
    return recipe, clean


def _shortage(recipe: Recipe, clean: _Clean, land: limits.Land) -> Shortage | None:
    try:
        plan = planned_configs(recipe)
        for maker in [m for each in materials(recipe, clean, land) for m in row_makers(each, plan)]:
            maker.rehearse(KinematicScorer())
    except Shortage as shortage:
        return shortage
    return None


def _next_change(
    shortage: Shortage, recipe: Recipe, clean: _Clean, land: limits.Land
) -> _Change | None:
    """The least loss first: idle windows, then sizes and ratios, then a length or a type."""
    settings, windows = recipe.synthesis, recipe.windows
    groups = vessel_groups(clean, recipe.vessel_seed).values()
    smallest = min(np.bincount(each, minlength=len(GROUPS)).min() for each in groups)
    lowest = -(-50 // max(int(smallest), 1))
    other_lengths = [length for length in windows.lengths if length != shortage.length]
    if isinstance(shortage, SmallSplit):
        if lowest <= _HIGHEST_PERCENT and (lowest <= settings.percents[-1] or not other_lengths):
            return (
                "synthesis",
                "percents",
                [p for p in settings.percents if p >= lowest] or [lowest],
            )
        return ("windows", "lengths", other_lengths) if other_lengths else None
    if isinstance(shortage, TooFewTaken):
        eligible = limits.can_take_anomaly(clean[shortage.length].windows, land)
        if not windows.underway_only and not eligible.all():
            return "windows", "underway_only", True
        kind = anomaly_type(shortage.anomaly)
        if isinstance(kind, AnomalyType) and kind.sized and (sizes := _smaller_sizes(recipe)):
            return "synthesis", "sizes_nm", sizes
        if shortage.anomaly not in settings.types:
            lower = settings.teaching_percent // 2
            return ("synthesis", "teaching_percent", lower) if lower >= lowest else None
        if (lower := max(settings.percents[-1] // 2, lowest)) < settings.percents[-1]:
            return "synthesis", "percents", list(settings.percents[:-1]) or [lower]
        if other_lengths:
            return "windows", "lengths", other_lengths
    other_types = [name for name in settings.types if name != shortage.anomaly]
    return ("synthesis", "types", other_types) if other_types else None


def _smaller_sizes(recipe: Recipe) -> list[float]:
    """Those of the default sizes that suit the step, or else all but the largest."""
    sizes, step_hours = recipe.synthesis.sizes_nm, recipe.windows.step_hours
    scaled = [float(f"{size * step_hours:.1g}") for size in SynthesisSettings().sizes_nm]
    if step_hours < 1 and sizes[-1] > scaled[-1]:
        return sorted({max(size, SMALLEST_SIZE_NM) for size in scaled})
    return list(sizes[:-1])
