"""How a type's scores change with its size, its lead or its ratio."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from maritad_bench.board.entrants import Board, Entrant
from maritad_bench.board.scores import rows_of
from maritad_bench.harness.results import Data, Metric
from maritad_bench.harness.size_found import SizeFound, sizes_found


@dataclass(frozen=True)
class Axis:
    """An attribute of configs, and the metric that is drawn against it."""

    attribute: Literal["size_nm", "lead_hours", "percent"]
    metric: Metric
    title: str
    label: str
    worded: Callable[[float], str]
    logarithmic: bool = False

    def steps(self, data: Data, configs: Sequence[str]) -> dict[float, list[str]]:
        """The configs at each value, least first. Empty if they do not have this attribute."""
        values = {config: getattr(data.attributes[config], self.attribute) for config in configs}
        return {
            step: [config for config in configs if values[config] == step]
            for step in sorted(set(values.values()) - {None})
        }


def _lead(hours: float) -> str:
    return f"{hours:.3g} h" if hours >= 1 else f"{60 * hours:.3g} min"


SIZE = Axis(
    "size_nm", "recall_at_1pct", "Recall against size", "size (log scale)", "{:g} NM".format, True
)
LEAD = Axis("lead_hours", "auprc", "AUPRC against lead", "lead, up to", _lead)
RATIO = Axis("percent", "auprc", "AUPRC against ratio", "anomalous windows", "{:g} %".format)


def sized_types(data: Data) -> list[str]:
    return [name for name, own in data.configs_by_anomaly().items() if SIZE.steps(data, own)]


def found_by(board: Board, entrant: Entrant, configs: Sequence[str]) -> dict[str, SizeFound]:
    """By type, under the board's seeds alone."""
    return sizes_found(entrant.result, rows_of(entrant.result, configs, board.seeds))
