"""What reading has found so far. Tallies of separate files or vessels add up in any order."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from maritad_bench.ais.reports import MS_PER_HOUR
from maritad_bench.ais.tracks import Tracks


@dataclass
class Tally:
    """`names` holds vessels' ids by key, and `ranges` the least and greatest of a quantity.
    `stated` counts the rows that give each column of `EXTRAS_BY_VESSEL`, vessel's key and text."""

    counts: Counter[str] = field(default_factory=Counter)
    names: dict[int, str] = field(default_factory=dict)
    caveats: list[str] = field(default_factory=list)
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    stated: Counter[tuple[str, int, str]] = field(default_factory=Counter)

    def add(self, other: "Tally") -> None:
        self.counts.update(other.counts)
        self.names.update(other.names)
        self.stated.update(other.stated)
        self.caveats += other.caveats
        for name, (least, greatest) in other.ranges.items():
            self._widen(name, least, greatest)

    def by_vessel(self, column: str) -> dict[int, str]:
        """By key, the text that each vessel states most often, such as its "name"."""
        rarest_first = sorted(self.stated, key=lambda each: (self.stated[each], each))
        return {key: text for name, key, text in rarest_first if name == column}

    def vessels(self) -> dict[str, str]:
        """Every id that was read, with its ship's name, which may be empty."""
        named = self.by_vessel("name")
        return dict(sorted((vessel, named.get(key, "")) for key, vessel in self.names.items()))

    def measure(self, tracks: Tracks) -> None:
        reports = tracks.reports
        if not len(reports):
            return
        spans = reports.time_ms[tracks.ends] - reports.time_ms[tracks.starts]
        quantities = {
            "time_ms": reports.time_ms,
            "lat": reports.lat,
            "lon": reports.lon,
            "lon_0_360": np.where(reports.lon < 0, reports.lon + 360, reports.lon),
            "piece_hours": spans / MS_PER_HOUR,
        }
        for name, values in quantities.items():
            self._widen(name, float(values.min()), float(values.max()))

    def _widen(self, name: str, least: float, greatest: float) -> None:
        low, high = self.ranges.get(name, (least, greatest))
        self.ranges[name] = min(low, least), max(high, greatest)

    @property
    def west_to_east(self) -> tuple[float, float]:
        """The narrower way round, which may cross the antimeridian."""
        (west, east), (low, high) = self.ranges["lon"], self.ranges["lon_0_360"]
        return (low, high - 360) if high - low < east - west - 1e-6 else (west, east)
