"""Which windows are offered an anomaly, and in what order.

Each group's eligible windows are shuffled and dealt into nine queues: three types by three values
of K. A type's queues take turns to fill its slots, and a ratio uses the first slots, so types are
disjoint, ratios nest, and K comes in equal thirds whatever the physical limits turn down.
"""

from dataclasses import dataclass

import numpy as np

from maritad_bench.errors import MaritadError
from maritad_bench.geo import Bools, Ints
from maritad_bench.plausibility.scorer import ANOMALIES, Anomaly
from maritad_bench.release.splits import GROUPS, share
from maritad_bench.support.draws import Draws
from maritad_bench.synthesis.approach import LABELLED_HOURS

_QUARTERS = (1, 2, 3)


@dataclass(eq=False)
class _Queue:
    group: int
    rows: Ints
    slots: Ints
    offered: int = 0
    filled: int = 0


class Candidates:
    """One type's queues at one window length. `slot` is (N,), and -1 where there is no anomaly."""

    def __init__(
        self,
        anomaly: Anomaly,
        length: int,
        groups: Ints,
        eligible: Bools,
        draws: Draws,
        percent: int,
    ) -> None:
        self.anomaly, self.length = anomaly, length
        self.slot = np.full(len(groups), -1)
        self.k = np.zeros(len(groups), np.int64)
        self._queues: list[_Queue] = []
        shuffled = np.argsort(draws.uniform("candidates"), kind="stable")
        for group in range(len(GROUPS)):
            in_group = groups == group
            dealt = shuffled[(in_group & eligible)[shuffled]]
            dealt = dealt[ANOMALIES.index(anomaly) :: len(ANOMALIES)]
            slots = np.arange(share(percent, int(in_group.sum())))
            for turn, quarters in enumerate(_QUARTERS):
                queue = _Queue(group, dealt[turn :: len(_QUARTERS)], slots[turn :: len(_QUARTERS)])
                self.k[queue.rows] = LABELLED_HOURS if anomaly == "a3" else length * quarters // 4
                self._queues.append(queue)

    def wanted(self) -> Ints:
        """The next windows to try: one for each slot that is still empty."""
        return np.sort(np.concatenate([self._next_in(queue) for queue in self._queues]))

    def settle(self, accepted: Ints) -> None:
        """Of the windows in `wanted()`, these took their anomaly."""
        for queue in self._queues:
            tried = self._next_in(queue)
            taken = tried[np.isin(tried, accepted)]
            self.slot[taken] = queue.slots[queue.filled : queue.filled + len(taken)]
            queue.offered += len(tried)
            queue.filled += len(taken)

    def _next_in(self, queue: _Queue) -> Ints:
        empty = len(queue.slots) - queue.filled
        if queue.offered + empty > len(queue.rows):
            raise MaritadError(
                f"Too few of the {GROUPS[queue.group]} windows at T={self.length} can take an "
                f"{self.anomaly.upper()} anomaly: the others average under 2 kn, touch land, or "
                "break a physical limit when altered. Give more tracks of ships under way, set "
                "`underway_only = true` under [windows] in the recipe, or lower `percents` under "
                "[synthesis]."
            )
        return queue.rows[queue.offered : queue.offered + empty]
