"""Clean windows joined end to end again, so that a stretch of track can begin at any report."""

import numpy as np
from numpy.typing import NDArray

from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.windows import CHANNELS, CleanWindows, Windows, differs


class Voyages:
    """Every report of some windows in one row, each voyage unbroken and in order of time.

    A report is named by its place in that row. `first` is (N,): the place of each window's first
    report. By place, `window` is the window that holds a report, and `left` counts the reports
    from it to its voyage's end.
    """

    def __init__(self, clean: CleanWindows) -> None:
        windows, self.clean = clean.windows, clean
        length = windows.shape[1]
        self.step = np.timedelta64(round(windows.step_hours * 3600), "s")
        self._vessel = np.unique(clean.vessel, return_inverse=True)[1]
        order = np.lexsort((clean.start, self._vessel))
        this, then = order[:-1], order[1:]
        # A vessel can have two tracks at once. Windows of one track share their margins.
        ends, begins = clean.padded.hours(slice(-2, None)), clean.padded.hours(slice(2))
        joined = (
            (self._vessel[this] == self._vessel[then])
            & (clean.start[then] - clean.start[this] == length * self.step)
            & ~differs(ends[this], begins[then]).any(axis=1)
        )
        last = np.flatnonzero(np.append(~joined, True))
        end = length * (1 + last[np.searchsorted(last, np.arange(len(order)))])
        self.left: Ints = np.repeat(end, length) - np.arange(len(order) * length)
        self.window: Ints = np.repeat(order, length)
        self.first: Ints = np.argsort(order) * length
        self.lat, self.lon, self.sog, self.cog = (
            getattr(windows, name)[order].ravel() for name in CHANNELS
        )

    def __len__(self) -> int:
        return len(self.left)

    def vessel(self, places: Ints) -> Ints:
        """A number that is the same for the reports of one vessel."""
        return np.asarray(self._vessel[self.window[places]])

    def time(self, places: Ints) -> NDArray[np.datetime64]:
        window = self.window[places]
        return np.asarray(self.clean.start[window] + (places - self.first[window]) * self.step)

    def stretch(self, places: Ints, length: int) -> Windows:
        """(N, length): the reports from each place on."""
        at = places[:, None] + np.arange(length)
        hours = self.clean.padded.step_hours
        return Windows(self.lat[at], self.lon[at], self.sog[at], self.cog[at], hours)


def sums_ahead(values: Floats | Ints | Bools, length: int) -> Ints:
    """By place, the sum of `length` whole numbers from there on. It is cut short at the end."""
    total = np.concatenate([[0], np.cumsum(values, dtype=np.int64)])
    return np.asarray(total[np.minimum(np.arange(len(values)) + length, len(values))] - total[:-1])
