"""One window of a release, with all that a drawing of it needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maritad_bench import geo
from maritad_bench.analysis import census
from maritad_bench.geo import Bools, Floats, Ints, Points
from maritad_bench.release.load import Release, Split
from maritad_bench.support.wording import duration
from maritad_bench.windows import CHANNELS, CleanWindows, Windows


@dataclass(frozen=True, eq=False)
class Hidden:
    """A pair from its row's last report on, at `hours`. No detector gets these reports."""

    pair: Windows
    hours: Floats

    @property
    def tracks(self) -> Points:
        """(2, hours, 2): the own ship, then its partner."""
        assert self.pair.partner is not None
        return np.concatenate([self.pair.position, self.pair.partner.position])

    @cached_property
    def passing_hour(self) -> float:
        """When the range is least, along the straight legs between reports."""
        apart = geo.offset_nm(*self.tracks)
        start, moves = apart[:-1], np.diff(apart, axis=0)
        towards = -(start * moves).sum(axis=1) / np.maximum(geo.length(moves) ** 2, 1e-12)
        along = np.clip(towards, 0, 1)
        leg = geo.length(start + along[:, None] * moves).argmin()
        return float(self.hours[leg] + along[leg] * self.pair.step_hours)

    def at(self, hours: Floats) -> Points:
        """(2, len(hours), 2): where both ships are, between reports too."""
        leg = np.clip(np.searchsorted(self.hours, hours) - 1, 0, len(self.hours) - 2)
        along = (hours - self.hours[leg])[:, None] / self.pair.step_hours
        start, end = self.tracks[:, leg], self.tracks[:, leg + 1]
        return geo.shifted(start, along * geo.offset_nm(start, end))

    @property
    def passing(self) -> Points:
        """(2, 2): where both ships are as they pass."""
        return self.at(np.array([self.passing_hour]))[:, 0]


@dataclass(frozen=True, eq=False)
class Example:
    """`track` and `clean` have N = 1. `labelled`, `scored` and `plausibility` are (T,)."""

    id: str
    track: Windows
    clean: Windows
    labelled: Bools
    scored: Bools
    plausibility: Floats
    dcpa_nm: float | None = None
    risk_level: str | None = None
    hidden: Hidden | None = None
    is_real: bool = False

    @property
    def hours(self) -> Floats:
        """(T,): since the window's first report."""
        return np.arange(self.track.shape[1]) * float(self.track.step_hours)

    @property
    def gap_nm(self) -> Floats:
        """(T,): the range to the partner, or without one, how far each position was moved."""
        other = self.clean if self.track.partner is None else self.track.partner
        return geo.distance_nm(self.track.position, other.position)[0]

    @property
    def left_behind(self) -> bool:
        """Whether a lone ship stays off its clean track after its labels end, as after a stop."""
        return self.track.partner is None and bool(self.gap_nm[~self.labelled].any())

    @property
    def summary(self) -> str:
        if self.risk_level is not None:
            passing = f"{self.risk_level}, passing at {self.dcpa_nm:.2f} NM"
            if self.hidden is None:
                return passing
            return f"{passing} in {duration(self.hidden.passing_hour - self.hours[-1])}"
        count = self.labelled.sum()
        if not count:
            return "no label" if self.is_real else "nothing injected"
        if self.is_real:
            speed = self.track.sog[0, self.labelled].mean()
            return f"{count} labelled reports, at {speed:.1f} kn on average"
        if self.left_behind:
            speed = self.track.sog[0, self.labelled].mean()
            return f"{count} reports at {speed:.1f} kn, then {self.gap_nm[-1]:.1f} NM behind"
        return f"{count} reports moved by up to {self.gap_nm.max():.2f} NM"


def examples(
    release: Release,
    config: str,
    split_name: str,
    split: Split,
    rows: Ints,
    clean: CleanWindows | None = None,
) -> list[Example]:
    """Some rows of a split. `clean` saves reading the release's clean windows again."""
    ids, plausibility, tracks = split.id[rows], split.plausibility[rows], split.windows[rows]
    paired, originals = tracks.partner is not None, tracks
    if not paired and split.labels[rows].any():
        originals = census.originals(clean or release.clean(tracks.shape[1]), ids)
    ahead = release.ahead(config, split_name)
    return [
        Example(
            str(ids[index]),
            tracks[index],
            originals[index],
            split.labels[row].astype(bool),
            split.scored[row],
            plausibility[index],
            split.table["dcpa_nm"][row].as_py() if paired else None,
            split.table["risk_level"][row].as_py() if paired else None,
            None if ahead is None else _hidden(tracks[index], ahead[row]),
            is_real=release.config(config).labels == "real" and split_name != "train_labeled",
        )
        for index, row in enumerate(rows.tolist())
    ]


def _hidden(seen: Windows, ahead: Windows) -> Hidden:
    steps = seen.shape[1] - 1 + np.arange(ahead.shape[1] + 1)
    return Hidden(_from_last_report(seen, ahead), steps * float(seen.step_hours))


def _from_last_report(seen: Windows, ahead: Windows) -> Windows:
    lat, lon, sog, cog = (
        np.hstack([getattr(seen, name)[:, -1:], getattr(ahead, name)]) for name in CHANNELS
    )
    partner = seen.partner and ahead.partner and _from_last_report(seen.partner, ahead.partner)
    return Windows(lat, lon, sog, cog, seen.step_hours, partner)
