"""How large an anomaly must be before a detector finds half of its hours, at 1 % false alarms."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from maritad_bench.harness.results import Result, Row

_HALF = 0.5


@dataclass(frozen=True)
class SizeFound:
    """`nm` is the size found, or else the end of the sizes tried that `bound` says it lies past.

    `recalls` is the mean `recall_at_1pct` at each size in NM, smallest first. `low` and `high` are
    the ends of the 95 % interval over vessels, where there are replicates to give one.
    """

    nm: float
    bound: Literal["over", "at most"] | None
    recalls: dict[float, float]
    low: "SizeFound | None" = None
    high: "SizeFound | None" = None

    def __str__(self) -> str:
        return (
            f"{self.bound} {self.nm:g} NM" if self.bound else f"{self.nm:#.3g}".rstrip(".") + " NM"
        )

    @property
    def interval(self) -> str | None:
        """Such as "11.2 to over 16 NM". None if both ends lie past the same end of the sizes."""
        low, high = str(self.low), str(self.high)
        return None if low == high else f"{low.removesuffix(' NM')} to {high}"

    def with_interval(self) -> str:
        return f"{self} ({self.interval})" if self.interval else str(self)


def sizes_found(result: Result, rows: Iterable[Row] | None = None) -> dict[str, SizeFound]:
    """By anomaly type, for those that come in sizes. `rows` defaults to all that finished."""
    found = {}
    for anomaly, of_type in result.by_anomaly(rows).items():
        by_size: dict[float, list[Row]] = {}
        for row in of_type:
            size_nm = result.data.attributes[row.config].size_nm
            if size_nm and row.recall_at_1pct is not None:
                by_size.setdefault(size_nm, []).append(row)
        if by_size:
            found[anomaly] = _with_interval(result, by_size)
    return found


def _with_interval(result: Result, by_size: dict[float, list[Row]]) -> SizeFound:
    """A vessel has one weight at every size, so each resample gives a whole curve."""
    means = [np.mean([row.recall_at_1pct or 0 for row in rows]) for rows in by_size.values()]
    curves = np.array([result.mean_replicates(rows, "recall_at_1pct") for rows in by_size.values()])
    whole, *drawn = (
        size_found(dict(zip(by_size, map(float, curve), strict=True)))
        for curve in (means, *curves.T)
    )
    drawn.sort(key=lambda size: (size.nm, ("at most", None, "over").index(size.bound)))
    tail = int(0.025 * len(drawn))
    return replace(whole, low=drawn[tail], high=drawn[-1 - tail])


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
