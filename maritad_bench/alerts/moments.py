"""The moments to score, of lone ships or of neighbours, and the windows that hold them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from maritad_bench import geo
from maritad_bench.ais.reports import NO_KEY
from maritad_bench.alerts.grid import Grid
from maritad_bench.alerts.spool import Records
from maritad_bench.alerts.traffic import Traffic
from maritad_bench.geo import Bools, Ints
from maritad_bench.windows import CHANNELS, Windows

STEPS_PER_PERIOD = 100_000


@dataclass(frozen=True, eq=False)
class Moments:
    """Rows of `steps`, in order of ship, partner and time. `partner_row` is None for lone ships.

    A moment before step `since` belongs to the batch before, and is here as a predecessor only.
    """

    steps: Records
    grid: Grid
    row: Ints
    partner_row: Ints | None = None
    since: int = 0

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, which: Ints | Bools | slice) -> "Moments":
        partner_row = None if self.partner_row is None else self.partner_row[which]
        return replace(self, row=self.row[which], partner_row=partner_row)

    def own(self, column: str) -> Records:
        return self.steps[column][self.row]

    @property
    def partner(self) -> Ints:
        if self.partner_row is None:
            return np.full(len(self), NO_KEY)
        return self.steps["vessel"][self.partner_row]

    @property
    def room(self) -> Ints:
        """(N,): the steps of the longest window that could hold each moment."""
        return self._reach("behind") + self._reach("ahead") + 1

    def windows(self, length: int) -> tuple[Windows, Ints, Ints]:
        """Windows that overlap by half; and for each moment, which of them has it near its middle,
        and at which place. At the end of a passage, a window is moved in until it fits."""
        stride = max(length // 2, 1)
        place = self.own("step") % stride + (length - stride) // 2
        place = np.clip(place, length - 1 - self._reach("ahead"), self._reach("behind"))
        first = self.row - place
        partner_first = first if self.partner_row is None else self.partner_row - place
        _, one, which = np.unique(
            first * len(self.steps) + partner_first, return_index=True, return_inverse=True
        )
        windows = self._cut(first[one], length)
        if self.partner_row is not None:
            windows = windows.paired_with(self._cut(partner_first[one], length))
        return windows, which, place

    def _reach(self, side: str) -> Ints:
        rows = self.row if self.partner_row is None else self.partner_row
        return np.minimum(self.own(side), self.steps[side][rows])

    def _cut(self, first: Ints, length: int) -> Windows:
        rows = first[:, None] + np.arange(length)
        lat, lon, sog, cog = (self.steps[name][rows] for name in CHANNELS)
        return Windows(lat, lon, sog, cog, self.grid.step_hours)


def moments_of(traffic: Traffic, range_nm: float | None) -> Iterator[tuple[Moments, int]]:
    """In batches, each with the number of watched steps that it accounts for. With a range, the
    moments are those of each two ships that are so near."""
    if range_nm is None:
        for steps in traffic.steps:
            rows = np.flatnonzero(steps["watched"])
            yield Moments(steps, traffic.grid, rows), len(rows)
        return
    for since, until in _periods(traffic):
        steps = _between(traffic, since - traffic.grid.length - 1, until + traffic.grid.length)
        step = steps["step"]
        rows = np.flatnonzero(steps["watched"] & (step >= since - 1) & (step < until))
        row, partner_row = _neighbours(steps, rows, range_nm)
        yield (
            Moments(steps, traffic.grid, row, partner_row, since),
            int((step[rows] >= since).sum()),
        )


def _periods(traffic: Traffic) -> Iterator[tuple[int, int]]:
    """Ranges of steps that each hold about as many rows, however long or busy the traffic."""
    rows_at = Counter[int]()
    for steps in traffic.steps:
        step, rows = np.unique(steps["step"], return_counts=True)
        rows_at.update(dict(zip(step.tolist(), rows.tolist(), strict=True)))
    if rows_at:
        step, rows = np.array(sorted(rows_at.items())).T
        firsts = np.unique(np.cumsum(rows) // STEPS_PER_PERIOD, return_index=True)[1]
        edges = [*step[firsts].tolist(), int(step[-1]) + 1]
        yield from pairwise(edges)


def _between(traffic: Traffic, since: int, until: int) -> Records:
    return traffic.steps.where(lambda steps: (steps["step"] >= since) & (steps["step"] < until))


def _neighbours(steps: Records, rows: Ints, range_nm: float) -> tuple[Ints, Ints]:
    """Each pair once. The own ship is the one whose type comes first: a tanker before its tug."""
    lat, lon = (np.radians(steps[name][rows].astype(np.float64)) for name in ("lat", "lon"))
    on_globe = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], 1)
    # Time is a fourth axis, on which two steps are further apart than the range.
    points = np.c_[on_globe * geo.EARTH_RADIUS_NM, steps["step"][rows] * 2.0 * range_nm]
    tree = KDTree(points, balanced_tree=False)
    one, other = rows[tree.query_pairs(range_nm, output_type="ndarray")].T
    vessel, kind = steps["vessel"], steps["vessel_type"]
    swap = np.where(kind[one] == kind[other], vessel[one] > vessel[other], kind[one] > kind[other])
    own, partner = np.where(swap, [other, one], [one, other])[:, vessel[one] != vessel[other]]
    order = np.lexsort([own, vessel[partner], vessel[own]])
    return own[order], partner[order]
