"""How large an anomaly must be before a detector finds half of its hours, at 1 % false alarms."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from maritad_bench.harness.results import Result, Row

_HALF = 0.5


@dataclass(frozen=True)
class SizeFound:
    """`nm` is the size found, or else the end of the sizes tried that `bound` says it lies past.

    `recalls` is the mean `recall_at_1pct` at each size in NM, smallest first.
    """

    nm: float
    bound: Literal["over", "at most"] | None
    recalls: dict[float, float]

    def __str__(self) -> str:
        return (
            f"{self.bound} {self.nm:g} NM" if self.bound else f"{self.nm:#.3g}".rstrip(".") + " NM"
        )


def sizes_found(result: Result, rows: Iterable[Row] | None = None) -> dict[str, SizeFound]:
    """By anomaly type, for those that come in sizes. `rows` defaults to all that finished."""
    recalls: dict[str, dict[float, list[float]]] = {}
    for anomaly, of_type in result.by_anomaly(rows).items():
        for row in of_type:
            size_nm = result.data.attributes[row.config].size_nm
            if size_nm and row.recall_at_1pct is not None:
                recalls.setdefault(anomaly, {}).setdefault(size_nm, []).append(row.recall_at_1pct)
    return {
        anomaly: size_found({size: float(np.mean(each)) for size, each in by_size.items()})
        for anomaly, by_size in recalls.items()
    }


def size_found(recalls: dict[float, float]) -> SizeFound:
    """Where recall first reaches one half, interpolated in log size."""
    recalls = dict(sorted(recalls.items()))
    sizes, values = np.array(list(recalls.items())).T
    if values.max() < _HALF:
        return SizeFound(float(sizes[-1]), "over", recalls)
    first = int(np.argmax(values >= _HALF))
    if first == 0:
        return SizeFound(float(sizes[0]), "at most", recalls)
    around = slice(first - 1, first + 1)
    log_nm = np.interp(_HALF, values[around], np.log2(sizes[around]))
    return SizeFound(float(2**log_nm), None, recalls)
