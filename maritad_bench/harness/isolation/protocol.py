"""What a detector must return, and the ways in which running one fails."""

from typing import Any, Literal, TypeAlias

import numpy as np

from maritad_bench.errors import MaritadError
from maritad_bench.geo import Floats

FailureStatus: TypeAlias = Literal["error", "timeout", "out_of_memory"]


class DetectorFailure(MaritadError):
    """A step of a detector that gave no result. Python shows `traceback` below the message."""

    def __init__(self, message: str, status: FailureStatus = "error", traceback: str = "") -> None:
        super().__init__(message)
        self.status, self.traceback = status, traceback
        if traceback:
            self.add_note(traceback)


def checked_scores(returned: Any, shape: tuple[int, int], name: str) -> Floats:
    """What `score` returned, as (N, T) finite float64, or the failure that says why it is not."""
    expected = f"expected {shape}, one score per window and hour."
    if returned is None:
        raise DetectorFailure(f"{name}.score returned None; {expected}")
    try:
        scores = np.asarray(returned)
    except Exception as error:
        raise DetectorFailure(
            f"{name}.score returned a {type(returned).__name__} that NumPy cannot read ({error}). "
            "Return a NumPy array."
        ) from error
    if scores.dtype.kind not in "biuf":
        raise DetectorFailure(
            f"{name}.score returned a {type(returned).__name__} of {scores.dtype} values. "
            "Return an array of real numbers."
        )
    if scores.shape != shape:
        raise DetectorFailure(f"{name}.score returned shape {scores.shape}; {expected}")
    scores = scores.astype(np.float64)
    bad = ~np.isfinite(scores)
    if isinstance(returned, np.ma.MaskedArray):
        bad |= np.ma.getmaskarray(returned)
    if bad.any():
        raise DetectorFailure(
            f"{name}.score returned {bad.sum():,} of {bad.size:,} scores that are not finite "
            f"numbers, first at hour {np.argwhere(bad)[0, 1]} of a window. Look for a division by "
            "zero or a logarithm of zero: ships can be stopped, and tracks dead straight."
        )
    return scores
