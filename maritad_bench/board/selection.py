"""A selection: the configs that a ranking covers, and the metric that ranks each type."""

from dataclasses import dataclass

from maritad_bench.harness.results import Data, Metric

configs_by_type = Data.configs_by_anomaly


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
        return data.configs_by_anomaly(self.configs(data))


OFFICIAL = Selection()
