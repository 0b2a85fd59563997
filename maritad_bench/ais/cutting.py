"""One sweep of the traffic for windows."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from maritad_bench.ais.resample import Cut, cut_windows, gathered
from maritad_bench.ais.settings import WindowSettings
from maritad_bench.ais.tally import Tally
from maritad_bench.ais.tracks import Tracks
from maritad_bench.ais.traffic import Traffic
from maritad_bench.ais.water import SailedWater, wakes_ashore
from maritad_bench.geo import Ints
from maritad_bench.windows import CleanWindows


@dataclass(frozen=True, eq=False)
class Cutting:
    """What some `settings` make of the traffic. `windows` is by length."""

    settings: WindowSettings
    windows: dict[int, CleanWindows]
    water: SailedWater
    tally: Tally

    def vessels(self, length: int) -> int:
        return len(np.unique(self.windows[length].vessel))


def cutting_of(traffic: Traffic, settings: WindowSettings, extras: Sequence[str] = ()) -> Cutting:
    batches: list[tuple[dict[int, Cut], Ints, Counter[str]]] = []
    tally = traffic.sweep(settings.gap_hours, partial(_cut, settings, extras), batches.append)
    for *_, counts in batches:
        tally.counts.update(counts)
    water = SailedWater.of_wakes([wakes for _, wakes, _ in batches], settings.sailed_water)
    tally.counts["sailed_water_cells"] = len(water)
    windows = {}
    for length in settings.lengths:
        cuts = [by_length.pop(length) for by_length, *_ in batches]
        windows[length] = gathered(cuts, length, tally.names, settings, water, tally.counts)
    return Cutting(settings, windows, water, tally)


def _cut(
    settings: WindowSettings, extras: Sequence[str], tracks: Tracks
) -> tuple[dict[int, Cut], Ints, Counter[str]]:
    counts: Counter[str] = Counter()
    wakes = wakes_ashore(tracks) if settings.sailed_water else SailedWater().cells
    return cut_windows(tracks, settings, counts, extras), wakes, counts
