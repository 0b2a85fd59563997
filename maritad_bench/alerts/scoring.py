"""A fitted detector's score for every moment, in tracks of any length."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from maritad_bench.alerts.moments import Moments, moments_of
from maritad_bench.alerts.passages import run_begins
from maritad_bench.alerts.spool import Records, Spool, records
from maritad_bench.alerts.traffic import Traffic
from maritad_bench.geo import Floats, Ints
from maritad_bench.harness.isolation.process import DetectorProcess
from maritad_bench.harness.isolation.protocol import DetectorFailure
from maritad_bench.support.progress import progress, say
from maritad_bench.windows import Windows

# `before` is the score one step earlier, or minus infinity if that step has none.
SCORE = np.dtype(
    [
        *((name, "i8") for name in ("vessel", "partner", "step")),
        ("vessel_type", "i1"),
        *((name, "f4") for name in ("lat", "lon")),
        *((name, "f8") for name in ("score", "before")),
    ]
)
MOMENTS_PER_CALL = 100_000
_LENGTHS_OF_COPIES = (16, 8, 4)
_WINDOWS_TO_PROBE, _WINDOWS_TO_MATCH = 16, 2_000
_MATCHED_QUANTILES = (0.5, 0.999)


@dataclass(frozen=True)
class _Fit:
    process: DetectorProcess
    length: int
    scale: float = 1.0
    shift: float = 0.0

    def score(self, windows: Windows) -> Floats:
        return self.process.score(windows)[0] * self.scale + self.shift


class Scorer:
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
        self._whole = _Fit(process, self.length)
        self._by_room: dict[int, _Fit | None] = {self.length: self._whole}
        self.copies: dict[int, _Fit | None] = {}

    @property
    def note(self) -> str | None:
        """What the user should know of how the detector had to be run."""
        return self._whole.process.note

    def score(self, moments: Moments) -> Floats:
        """(N,): NaN where the track is shorter than any window that the detector takes."""
        scores, rooms = np.full(len(moments), np.nan), np.minimum(moments.room, self.length)
        for room in np.unique(rooms)[::-1].tolist():
            if room not in self._by_room:
                self._by_room[room] = self._fit_for(room)
            if (fit := self._by_room[room]) is None:
                continue
            rows = np.flatnonzero(rooms == room)
            for some in np.array_split(rows, -(-len(rows) // MOMENTS_PER_CALL)):
                windows, which, place = moments[some].windows(fit.length)
                scores[some] = fit.score(windows)[which, place]
        return scores

    def _fit_for(self, room: int) -> _Fit | None:
        if room < 2:
            return None
        process = self._whole.process
        try:
            process.score(self._training[:_WINDOWS_TO_PROBE].hours(slice(room)))
            return _Fit(process, room)
        except DetectorFailure:
            if not process.alive:
                raise
        length = next((length for length in _LENGTHS_OF_COPIES if length <= room), None)
        if length is not None and length not in self.copies:
            self.copies[length] = self._copy(length)
        return None if length is None else self.copies[length]

    def _copy(self, length: int) -> _Fit | None:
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
        return _Fit(process, length, scale, to_low - low * scale)


def score_traffic(
    scorer: Scorer,
    traffic: Traffic,
    range_nm: float | None,
    scratch: Path,
    only: Ints | None = None,
) -> tuple[Spool, Counter[str]]:
    """The scores of every watched moment, or of `only` some vessels'; and a count of the steps."""
    spool, counts = Spool(scratch, SCORE), Counter[str]()
    what = "Scoring steps" if only is None else "Setting the threshold on steps"
    with progress(what, int(traffic.fleet.watched.sum())) as advance:
        for moments, watched in moments_of(traffic, range_nm):
            if only is not None:
                moments = moments[np.isin(moments.own("vessel"), only)]
            scores = scorer.score(moments)
            known, own = ~np.isnan(scores), moments.own("step") >= moments.since
            rows = _scored(moments[known], scores[known])
            spool.add(rows[own[known]])
            scored, tried = _steps_in(moments[own & known]), _steps_in(moments[own])
            counts.update(scored=scored, too_short=tried - scored, alone=watched - tried)
            advance(watched)
    return spool, counts


def _scored(moments: Moments, scores: Floats) -> Records:
    columns = {name: moments.own(name) for name in ("vessel", "vessel_type", "step", "lat", "lon")}
    begins = run_begins(columns["step"], columns["vessel"], moments.partner)
    before = np.where(begins, -np.inf, np.roll(scores, 1))
    return records(
        SCORE, len(scores), partner=moments.partner, score=scores, before=before, **columns
    )


def _steps_in(moments: Moments) -> int:
    if moments.partner_row is None:
        return len(moments)
    return int(np.count_nonzero(np.bincount(np.r_[moments.row, moments.partner_row])))
