"""The configs that a recipe makes, and their names."""

from itertools import product

from maritad_bench.release.attributes import Attributes
from maritad_bench.release.manifest import config_name
from maritad_bench.release.recipe import Recipe
from maritad_bench.synthesis.kind import WarningType
from maritad_bench.synthesis.table import TYPES


def planned_configs(recipe: Recipe) -> dict[str, Attributes]:
    """By type, then length, then size or lead, then ratio."""
    settings, windows = recipe.synthesis, recipe.windows
    plan = {}
    for kind in (kind for name, kind in TYPES.items() if name in settings.types):
        variants: dict[str, dict[str, float]] = {"": {}}
        if isinstance(kind, WarningType):
            minutes = [lead * windows.step_minutes for lead in settings.leads]
            unit, per_unit = ("min", 1) if windows.step_minutes % 60 else ("h", 60)
            variants = {
                f"-{lead // per_unit}{unit}": {"lead_hours": lead / 60, "scored_hours": 1}
                for lead in minutes
            }
        elif kind.sized:
            variants = {f"-{size:.10g}nm": {"size_nm": size} for size in settings.sizes_nm}
        for length, variant, percent in product(windows.lengths, variants, settings.percents):
            name = kind.name + variant
            if kind.from_paper:
                name = config_name(name, length, percent)
            else:
                name += f"-t{length}" * (len(windows.lengths) > 1)
                name += f"-r{percent:02d}" * (len(settings.percents) > 1)
            shared = {"anomaly": kind.name, "length": length, "percent": percent}
            plan[name] = Attributes.model_validate(
                shared | {"paired": kind.paired} | variants[variant]
            )
    return plan


def at_highest_ratio(recipe: Recipe) -> dict[str, Attributes]:
    highest = recipe.synthesis.percents[-1]
    return {name: each for name, each in planned_configs(recipe).items() if each.percent == highest}
