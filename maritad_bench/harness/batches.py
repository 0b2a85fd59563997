"""Whether a window's scores depend on the windows that are scored with it."""

import numpy as np

from maritad_bench.geo import Floats
from maritad_bench.harness.isolation.protocol import DetectorFailure
from maritad_bench.harness.isolation.running import Description, Runner
from maritad_bench.windows import Windows

# In float32, the order of a sum changes with the batch, and so do the last digits.
_TOLERANCE = 1e-4
# Real tracks hold harder sums than made-up ones do, and a run should not cry wolf.
_TOLERANCE_IN_A_RUN = 1e-3
_WINDOWS_SCORED_AGAIN = 37


def change(expected: Floats, found: Floats, tolerance: float = _TOLERANCE) -> str | None:
    """The largest change in words, if it is more than rounding."""
    if np.allclose(found, expected, tolerance, tolerance * np.abs(expected).mean()):
        return None
    worst = np.abs(found - expected).argmax()
    return f"changed a score from {expected.flat[worst]:.6g} to {found.flat[worst]:.6g}"


def cure(description: Description) -> str:
    if description.wraps_estimator:
        return (
            "The estimator's scores depend on the batch: it takes statistics from the rows that "
            "it is scoring, as PyOD's ECOD and COPOD do. Wrapping cannot change that. Choose one "
            "that scores a row from its fit alone, such as HBOS, IForest or KNN."
        )
    network = " Put a network in eval mode." * ("torch" in description.versions)
    return (
        "Its scores depend on the batch. Compute means, scales and thresholds in `fit`, not in "
        f"`score`, and draw no random numbers while scoring.{network}"
    )


def warning(
    runner: Runner, description: Description, windows: Windows, scores: Floats
) -> str | None:
    """Score a few of the windows again, without the others."""
    few = slice(0, max(min(_WINDOWS_SCORED_AGAIN, len(windows) // 2), 1))
    try:
        again, _ = runner.score(windows[few])
    except DetectorFailure as failure:
        return f"Given only {few.stop} windows, to see if scores depend on the batch, {failure}"
    if changed := change(scores[few], again, _TOLERANCE_IN_A_RUN):
        return (
            f"Given fewer windows, {description.detector.name} {changed}, so it would fail "
            f"`maritad check`, and its figures are not comparable. {cure(description)}"
        )
    return None
