"""The rules that an LLM is given for each anomaly type, as arithmetic with seeded noise."""

from typing import Any

import numpy as np

from maritad_bench import geo
from maritad_bench.geo import Floats, Ints
from maritad_bench.plausibility.scorer import HILL, PEAKS, Scorer, ScoreRequest, run_totals
from maritad_bench.support.draws import Draws
from maritad_bench.windows import Windows

# The rest is noise: the more the track decides, the more a label can be told from the clean track.
_TRACK_SHARE = 0.3
_QUIET_KN = 0.1


class KinematicScorer(Scorer):
    def score(self, request: ScoreRequest) -> Floats:
        draws, padded = Draws.of(request.seed, request.clean.id), request.clean.padded
        if request.anomaly == PEAKS:
            return _scattered_peaks(padded, draws)
        if request.anomaly == HILL:
            return _one_hill(padded, request.k, draws)
        return _one_interior_peak(padded.shape[1] - 2, draws)

    def describe(self) -> dict[str, Any]:
        return {"name": "kinematic"}


def _scattered_peaks(padded: Windows, draws: Draws) -> Floats:
    """High where the positions disagree with a steady SOG and COG."""
    implied = geo.central_velocity_kn(padded.position, padded.step_hours)
    conflict = geo.length(implied - padded.velocity_kn[:, 1:-1]) / (1 + _manoeuvre_kn(padded))
    return _with_noise(conflict, draws, "kinematic/a1") ** 2


def _one_hill(padded: Windows, k: Ints, draws: Draws) -> Floats:
    """A rise, a plateau and a fall, about K hours wide, where SOG and COG change most."""
    in_run = run_totals(_manoeuvre_kn(padded), k)
    hours, half_width, fits = np.arange(in_run.shape[1]), k[:, None] / 2, in_run >= 0
    start = np.where(fits, _with_noise(in_run * fits, draws, "kinematic/a2"), -1).argmax(axis=1)
    lean = 0.8 * (draws.uniform("kinematic/a2/lean") - 0.5)
    centre = (start + lean)[:, None] + half_width - 0.5
    return 1 / (1 + (((hours - centre) / half_width) ** 2) ** 2)


def _one_interior_peak(length: int, draws: Draws) -> Floats:
    """One ship's track says nothing of when another passes, so the peak is drawn."""
    from_peak = np.arange(length) - 1 - draws.integers("kinematic/a3", length - 2)[:, None]
    widths = 0.2 + 3 * draws.uniforms("kinematic/a3/widths", 2) ** 2
    return 1 / (1 + (from_peak / np.where(from_peak < 0, widths[:, :1], widths[:, 1:])) ** 2)


def _manoeuvre_kn(padded: Windows) -> Floats:
    """The change in reported velocity across each hour. (N, T + 2) -> (N, T)."""
    velocity = padded.velocity_kn
    return geo.length(velocity[:, 2:] - velocity[:, :-2]) / 2


def _with_noise(evidence_kn: Floats, draws: Draws, purpose: str) -> Floats:
    evidence = evidence_kn / np.maximum(evidence_kn.max(axis=1, keepdims=True), _QUIET_KN)
    noise = draws.uniforms(purpose, evidence.shape[1])
    return _TRACK_SHARE * evidence + (1 - _TRACK_SHARE) * noise
