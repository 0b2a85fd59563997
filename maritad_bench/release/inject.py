"""Giving one window length its anomalies: ask the scorer, apply the equations, replace failures."""

from dataclasses import dataclass

import numpy as np

from maritad_bench.geo import Bools, Floats, Ints
from maritad_bench.plausibility.scorer import ANOMALIES, Anomaly, Request, Scorer, normalised
from maritad_bench.release.candidates import Candidates
from maritad_bench.release.splits import check_size
from maritad_bench.support.draws import Draws
from maritad_bench.synthesis import approach, deviation, limits, spike
from maritad_bench.synthesis.settings import SynthesisSettings
from maritad_bench.windows import CleanWindows, Windows, under_way


@dataclass(frozen=True, eq=False)
class Anomalies:
    """One type's anomalies at the highest ratio, as arrays over all N windows.

    `slot` is an anomaly's place among its group's, and -1 on the other rows. On those, `altered`
    equals `normal`, which on A3 has the safe partners.
    """

    normal: Windows
    altered: Windows
    labels: Bools
    scores: Floats
    slot: Ints


class Injector:
    """The synthesis of one window length. `counts` says what the physical limits did."""

    def __init__(
        self, clean: CleanWindows, groups: Ints, settings: SynthesisSettings, seed: int
    ) -> None:
        self._clean, self._groups, self._settings, self._seed = clean, groups, settings, seed
        windows = clean.windows
        check_size(groups, windows.shape[1], settings.percents[0])
        self._draws = Draws.of(seed, clean.id)
        eligible, moving = limits.can_take_anomaly(windows), under_way(windows)
        self._fleet_kn = windows.sog[eligible & (groups == 0)].astype(np.float64).mean(axis=1)
        most = settings.percents[-1]
        self._candidates = {
            anomaly: Candidates(anomaly, windows.shape[1], groups, eligible, self._draws, most)
            for anomaly in ANOMALIES
        }
        self.counts = {
            "windows": len(clean),
            "windows_under_2_kn": int((~moving).sum()),
            "windows_under_way_touching_land": int((moving & ~eligible).sum()),
        }

    def first_requests(self) -> list[Request]:
        return [self._request(each, each.wanted()) for each in self._candidates.values()]

    def inject(self, anomaly: Anomaly, scorer: Scorer) -> Anomalies:
        candidates, windows = self._candidates[anomaly], self._clean.windows
        labels, scores = np.zeros(windows.shape, bool), np.full(windows.shape, np.nan, np.float32)
        rounds: list[tuple[Ints, Windows]] = []
        unscored = redraws = failed = 0
        while len(wanted := candidates.wanted()):
            asked = normalised(scorer.score(self._request(candidates, wanted)))
            scored = np.isfinite(asked).all(axis=1)
            rows, asked = wanted[scored], asked[scored]
            injection = self._apply(anomaly, rows, asked, candidates.k[rows])
            passed = injection.passed
            labels[rows[passed]], scores[rows[passed]] = injection.labels[passed], asked[passed]
            rounds.append((rows[passed], injection.windows[passed]))
            candidates.settle(rows[passed])
            unscored += int((~scored).sum())
            redraws += injection.redraws
            failed += int((~passed).sum())
        self.counts |= {
            f"{anomaly}_passed_over_by_scorer": unscored,
            f"{anomaly}_redraws": redraws,
            f"{anomaly}_passed_over_by_limits": failed,
        }
        if anomaly == "a3":
            windows = self._safe_pairs(scores[(candidates.slot >= 0) & (self._groups == 0)])
        altered = windows
        for rows, injected in rounds:
            altered = altered.replaced(rows, injected)
        return Anomalies(windows, altered, labels, scores, candidates.slot)

    def _request(self, candidates: Candidates, rows: Ints) -> Request:
        return Request(candidates.anomaly, self._clean[rows], candidates.k[rows], self._seed)

    def _apply(self, anomaly: Anomaly, rows: Ints, scores: Floats, k: Ints) -> limits.Injection:
        padded, draws, thetas = self._clean.padded[rows], self._draws[rows], self._settings
        if anomaly == "a1":
            return spike.inject(padded, scores, k, draws, thetas.theta_position)
        if anomaly == "a2":
            return deviation.inject(
                padded, scores, k, draws, thetas.theta_speed, thetas.theta_course
            )
        return approach.dangerous(padded, scores, draws, self._fleet_kn)

    def _safe_pairs(self, profiles: Floats) -> Windows:
        safe = approach.safe(self._clean.padded, profiles, self._draws, self._fleet_kn)
        self.counts |= {
            "safe_partner_redraws": safe.redraws,
            "safe_partners_outside_limits": int((~safe.passed).sum()),
        }
        return safe.windows
