"""A fitted detector's score for each step of a lone ship or a pair, in tracks of any length."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from maritad_bench import geo
from maritad_bench.ais.reports import NO_KEY
from maritad_bench.alerts.records import Records, RowsOnDisk, records
from maritad_bench.alerts.steps import Grid, run_begins
from maritad_bench.alerts.traffic import ResampledTraffic
from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.harness.isolation.process import DetectorProcess
from maritad_bench.harness.isolation.protocol import DetectorFailure
from maritad_bench.support.progress import progress, say
from maritad_bench.windows import CHANNELS, Windows

STEPS_PER_PERIOD = 100_000
# `before` is the score one step earlier, or minus infinity if that step has none.
SCORE = np.dtype(
    [
        *((name, "i8") for name in ("vessel", "partner", "step")),
        ("vessel_type", "i1"),
        *((name, "f4") for name in ("lat", "lon")),
        *((name, "f8") for name in ("score", "before")),
    ]
)
STEPS_PER_CALL = 100_000
_LENGTHS_OF_COPIES = (16, 8, 4)
_WINDOWS_TO_PROBE, _WINDOWS_TO_MATCH = 16, 2_000
_MATCHED_QUANTILES = (0.5, 0.999)


@dataclass(frozen=True, eq=False)
class StepsToScore:
    """Rows of `steps`, in order of ship, partner and time. `partner_row` is None for lone ships.

    A row before step `since` belongs to the batch before, and is here as a predecessor only.
    """

    steps: Records
    grid: Grid
    row: Ints
    partner_row: Ints | None = None
    since: int = 0

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, which: Ints | Bools | slice) -> "StepsToScore":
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
        """(N,): the steps of the longest window that could hold each step."""
        return self._reach("behind") + self._reach("ahead") + 1

    def windows(self, length: int) -> tuple[Windows, Ints, Ints]:
        """Windows that overlap by half; and for each step, which of them has it near its middle,
        and at which place. At the end of a track, a window is moved in until it fits."""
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


def steps_to_score(
    traffic: ResampledTraffic, range_nm: float | None
) -> Iterator[tuple[StepsToScore, int]]:
    """In batches, each with the number of ships' steps that it accounts for. With a range, a
    batch holds the steps of each two ships that are so near."""
    if range_nm is None:
        for steps in traffic.steps:
            rows = np.flatnonzero(steps["to_score"])
            yield StepsToScore(steps, traffic.grid, rows), len(rows)
        return
    for since, until in _periods(traffic):
        steps = _steps_between(
            traffic, since - traffic.grid.length - 1, until + traffic.grid.length
        )
        step = steps["step"]
        rows = np.flatnonzero(steps["to_score"] & (step >= since - 1) & (step < until))
        row, partner_row = _neighbours(steps, rows, range_nm)
        yield (
            StepsToScore(steps, traffic.grid, row, partner_row, since),
            int((step[rows] >= since).sum()),
        )


def _periods(traffic: ResampledTraffic) -> Iterator[tuple[int, int]]:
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


def _steps_between(traffic: ResampledTraffic, since: int, until: int) -> Records:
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


@dataclass(frozen=True)
class _FittedCopy:
    process: DetectorProcess
    length: int
    scale: float = 1.0
    shift: float = 0.0

    def score(self, windows: Windows) -> Floats:
        return self.process.score(windows)[0] * self.scale + self.shift


class StepScorer:
    """`process` holds a detector that is not fitted yet, and `another` starts one more.

    A track that is shorter than the training windows is scored whole. A detector that refuses such
    a window is fitted again on shorter ones, and that copy's scores are put on the first's scale.
    """

    def __init__(
        self,
        process: DetectorProcess,
        another: Callable[[], DetectorProcess],
        training: Windows,
        labels: Ints | None,
    ) -> None:
        self.name, self.length = process.target.name, training.shape[1]
        self._another, self._training, self._labels = another, training, labels
        say(f"Fitting {self.name} on {len(training):,} windows of {self.length} steps.")
        process.fit(training, labels)
        self._whole = _FittedCopy(process, self.length)
        self._by_room: dict[int, _FittedCopy | None] = {self.length: self._whole}
        self.copies: dict[int, _FittedCopy | None] = {}

    @property
    def note(self) -> str | None:
        """What the user should know of how the detector had to be run."""
        return self._whole.process.note

    def score(self, batch: StepsToScore) -> Floats:
        """(N,): NaN where the track is shorter than any window that the detector takes."""
        scores, rooms = np.full(len(batch), np.nan), np.minimum(batch.room, self.length)
        for room in np.unique(rooms)[::-1].tolist():
            if room not in self._by_room:
                self._by_room[room] = self._fit_for(room)
            if (fit := self._by_room[room]) is None:
                continue
            rows = np.flatnonzero(rooms == room)
            for some in np.array_split(rows, -(-len(rows) // STEPS_PER_CALL)):
                windows, which, place = batch[some].windows(fit.length)
                scores[some] = fit.score(windows)[which, place]
        return scores

    def _fit_for(self, room: int) -> _FittedCopy | None:
        if room < 2:
            return None
        process = self._whole.process
        try:
            process.score(self._training[:_WINDOWS_TO_PROBE].hours(slice(room)))
            return _FittedCopy(process, room)
        except DetectorFailure:
            if not process.alive:
                raise
        length = next((length for length in _LENGTHS_OF_COPIES if length <= room), None)
        if length is not None and length not in self.copies:
            self.copies[length] = self._copy(length)
        return None if length is None else self.copies[length]

    def _copy(self, length: int) -> _FittedCopy | None:
        say(f"Fitting {self.name} again on windows of {length} steps, for the short tracks.")
        process, shorter = self._another(), self._training.hours(slice(length))
        try:
            process.fit(shorter, None if self._labels is None else self._labels[:, :length])
            own = process.score(shorter[:_WINDOWS_TO_MATCH])[0]
        except DetectorFailure as failure:
            say(f"{self.name} takes no windows of {length} steps. {failure}")
            process.close()
            return None
        wanted = self._whole.score(self._training[:_WINDOWS_TO_MATCH])[:, :length]
        (low, high), (to_low, to_high) = (np.quantile(s, _MATCHED_QUANTILES) for s in (own, wanted))
        scale = (to_high - to_low) / (high - low) if high > low and to_high > to_low else 1.0
        return _FittedCopy(process, length, scale, to_low - low * scale)


def score_traffic(
    scorer: StepScorer,
    traffic: ResampledTraffic,
    range_nm: float | None,
    scratch: Path,
    only: Ints | None = None,
) -> tuple[RowsOnDisk, Counter[str]]:
    """The scores of every step, or of `only` some vessels'; and a count of the steps."""
    stored, counts = RowsOnDisk(scratch, SCORE), Counter[str]()
    what = "Scoring steps" if only is None else "Setting the threshold on steps"
    with progress(what, int(traffic.fleet.to_score.sum())) as advance:
        for batch, steps in steps_to_score(traffic, range_nm):
            if only is not None:
                batch = batch[np.isin(batch.own("vessel"), only)]
            scores = scorer.score(batch)
            known, own = ~np.isnan(scores), batch.own("step") >= batch.since
            rows = _score_rows(batch[known], scores[known])
            stored.add(rows[own[known]])
            scored, tried = _steps_in(batch[own & known]), _steps_in(batch[own])
            counts.update(scored=scored, too_short=tried - scored, alone=steps - tried)
            advance(steps)
    return stored, counts


def _score_rows(batch: StepsToScore, scores: Floats) -> Records:
    columns = {name: batch.own(name) for name in ("vessel", "vessel_type", "step", "lat", "lon")}
    begins = run_begins(columns["step"], columns["vessel"], batch.partner)
    before = np.where(begins, -np.inf, np.roll(scores, 1))
    return records(
        SCORE, len(scores), partner=batch.partner, score=scores, before=before, **columns
    )


def _steps_in(batch: StepsToScore) -> int:
    if batch.partner_row is None:
        return len(batch)
    return int(np.count_nonzero(np.bincount(np.r_[batch.row, batch.partner_row])))
