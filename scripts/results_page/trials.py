"""The side studies: one change at a time, at T=12, 5 % and seed 0."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .paper import SIXTEEN

LONE, DEVIATION, PAIRS = "a1-t12-r05,a2-t12-r05", "a2-t12-r05", "a3-t12-r05"
INPUTS = ("single", "motion")
_VARIANTS = "scripts/study_detectors.py"


@dataclass(frozen=True)
class Trial:
    """It is scored on validation, unless it is on the reference set, beside the paper's figure."""

    detector: str
    configs: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    on_reference: bool = False


# Each is by the name of its result file.
BOTH_INPUTS = {
    f"{name}.{view}": Trial(name, LONE, {} if view == "single" else {"view": view})
    for name in SIXTEEN
    for view in INPUTS
}
RECONSTRUCTING = {
    f"{name.lower()}.reconstructing": Trial(
        f"{_VARIANTS}:Reconstructing{name}", DEVIATION, {}, True
    )
    for name in ("DLinear", "FEDformer")
}
# Three times the cap on epochs, and three times the patience.
LONGER = {
    f"{name}.longer": Trial(name, DEVIATION, {"epochs": 3 * epochs, "patience": 12})
    for name, epochs in {
        **dict.fromkeys(["lstm", "informer", "patchtst", "lstm-vae", "tranad"], 10),
        "omnianomaly": 25,
    }.items()
}
FLOORS = {
    f"omnianomaly.floor-{floor}": Trial("omnianomaly", DEVIATION, {"min_std": floor})
    for floor in (0.03, 0.3)
}
ON_PAIRS = {
    **{
        f"lstm.pairs-{view}": Trial("lstm", PAIRS, {"view": view})
        for view in ("relative", "single", "diff")
    },
    "supervised-lstm-diff.pairs": Trial("supervised-lstm-diff", PAIRS),
    "supervised-lstm-diff.safe-partners-hidden": Trial(
        f"{_VARIANTS}:PartnerOnlyIfAnomalous", PAIRS
    ),
}
TRIALS = BOTH_INPUTS | RECONSTRUCTING | ON_PAIRS | FLOORS | LONGER
