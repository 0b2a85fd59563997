"""Noticing scores that are constant or upside down. It looks at `validation` only."""

import math
from typing import NamedTuple

import numpy as np

from maritad_bench.harness.bootstrap import bootstrap
from maritad_bench.harness.measuring import Scored

# To be called upside down, AUROC must be under the first, and this many errors under one half.
_LOW_AUROC, _STANDARD_ERRORS = 0.45, 2.5
# Beside a type on which it works, a detector is more likely unsuited than upside down.
_WORKING_AUROC, _LOW_AUROC_IF_WORKING = 0.6, 0.3
_RESAMPLES = 25


class _Look(NamedTuple):
    constant: bool
    auroc: float
    error: float
    auprc_over_chance: float


class Adviser:
    def __init__(self) -> None:
        self._looks: dict[str, list[_Look]] = {}

    def look_at(self, validation: Scored) -> None:
        labels, scores = validation.counted()
        found, drawn = bootstrap(labels, scores, validation.split.vessels, None, _RESAMPLES)
        # The bootstrap is too sure of a few anomalies. The floor is the error of pure noise.
        error = max(float(drawn["auroc"].std()), 1 / math.sqrt(12 * int(labels.sum())))
        look = _Look(
            bool(scores.min() == scores.max()), found.auroc, error, found.auprc / found.prevalence
        )
        self._looks.setdefault(validation.attributes.anomaly, []).append(look)

    def advice(self, name: str) -> str | None:
        """One line, if there is anything to say."""
        constant, upside_down = [], []
        means = {anomaly: np.mean(looks, axis=0) for anomaly, looks in sorted(self._looks.items())}
        works = any(auroc > _WORKING_AUROC for _, auroc, *_ in means.values())
        low = _LOW_AUROC_IF_WORKING if works else _LOW_AUROC
        for anomaly, (share_constant, auroc, error, lift) in means.items():
            if share_constant == 1:
                constant.append(anomaly)
            elif works and lift > 1:
                continue
            elif auroc < min(low, 0.5 - _STANDARD_ERRORS * error):
                upside_down.append(f"{100 * auroc:.0f} on {anomaly}")
        sentences = []
        if upside_down:
            sentences.append(
                f"The scores of {name} look upside down: AUROC on validation is "
                f"{', '.join(upside_down)}, where chance is 50. Higher must mean more anomalous, "
                f"so try negating them{' there' if works else ''}."
            )
        if constant:
            sentences.append(
                f"The scores of {name} are constant on validation ({', '.join(constant)}), so they "
                "rank nothing. Give each hour a score of its own, not a label or a clipped value."
            )
        return " ".join(sentences) or None
