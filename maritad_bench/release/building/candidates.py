"""Which windows are offered an anomaly, and in what order.

Each group's eligible windows are shuffled and dealt into three hands, and a type deals its hand
into three queues. The queues take turns to fill its slots, and a ratio uses the first slots. So
ratios nest, and K comes in equal thirds whatever the physical limits turn down.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from maritad_bench.geo import Bools, Ints
from maritad_bench.release.building.shortage import TooFewTaken
from maritad_bench.release.splits import GROUPS, share
from maritad_bench.support.draws import Draws
from maritad_bench.synthesis.kind import AnomalyType

# Part of the frozen release: neither follows the number of types.
_HANDS = _TURNS = 3


@dataclass(eq=False)
class _Queue:
    group: int
    rows: Ints
    slots: Ints
    offered: int = 0
    filled: int = 0


class Candidates:
    """One type's queues at one window length, to fill `percents` of each group of vessels.

    `slot`, `turn` and `k` are (N,). The slot is -1 where there is no anomaly.
    """

    def __init__(
        self,
        kind: AnomalyType,
        length: int,
        groups: Ints,
        eligible: Bools,
        draws: Draws,
        percents: Sequence[int],
    ) -> None:
        self.kind, self.length = kind, length
        self.slot = np.full(len(groups), -1)
        self.turn = np.zeros(len(groups), np.int64)
        self._queues: list[_Queue] = []
        shuffled = np.argsort(draws.uniform("candidates"), kind="stable")
        for group, percent in enumerate(percents):
            in_group = groups == group
            hand = shuffled[(in_group & eligible)[shuffled]][kind.placement.hand :: _HANDS]
            slots = np.arange(share(percent, int(in_group.sum())))
            for turn in range(_TURNS):
                self._queues.append(_Queue(group, hand[turn::_TURNS], slots[turn::_TURNS]))
                self.turn[hand[turn::_TURNS]] = turn
        self.k: Ints = np.array(kind.placement.k(length))[self.turn]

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
            raise TooFewTaken(
                f"Too few of the {GROUPS[queue.group]} windows at T={self.length} can take an "
                f"anomaly of type {self.kind.short}: the others average under 2 kn, touch land, "
                "or break a physical limit when altered.",
                "Give more tracks of ships under way.",
                self.length,
                self.kind.name,
            )
        return queue.rows[queue.offered : queue.offered + empty]
