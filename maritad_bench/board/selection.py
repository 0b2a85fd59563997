"""A selection: the configs that a ranking covers, and the metric that ranks each type."""

from collections.abc import Iterable
from dataclasses import dataclass

from maritad_bench.harness.results import Data, Metric
from maritad_bench.synthesis.table import TYPES, anomaly_type


def configs_by_type(data: Data, configs: Iterable[str] | None = None) -> dict[str, list[str]]:
    """Some of the data's configs (default: all), in the order of the types and then the data's."""
    wanted = set(data.configs if configs is None else configs)
    grouped: dict[str, list[str]] = {name: [] for name in TYPES}
    for config in data.configs:
        if config in wanted:
            grouped[anomaly_type(data.attributes[config].anomaly).name].append(config)
    return {name: own for name, own in grouped.items() if own}


@dataclass(frozen=True)
class Selection:
    """`None` takes every window length, or every ratio. The default is the official ranking's."""

    length: int | None = None
    percent: int | None = None
    metric: Metric = "auprc"

    def configs(self, data: Data) -> list[str]:
        return [
            config
            for config in data.configs
            if self.length in (None, data.attributes[config].length)
            and self.percent in (None, data.attributes[config].percent)
        ]

    def types(self, data: Data) -> dict[str, list[str]]:
        return configs_by_type(data, self.configs(data))


OFFICIAL = Selection()
