"""From a recipe's settings to its scorer."""

from pathlib import Path

from maritad_bench.errors import MaritadError
from maritad_bench.plausibility.kinematic import KinematicScorer
from maritad_bench.plausibility.llm import AskingScorer, ReplayingScorer, open_backend
from maritad_bench.plausibility.scorer import RandomScorer, Scorer
from maritad_bench.plausibility.settings import ScorerSettings


def open_scorer(settings: ScorerSettings, *, store: Path, replay: Path | None = None) -> Scorer:
    """An LLM scorer saves its replies in the folder `store` as they arrive.

    With `replay` (a release, its `scores/` or a working store) it only reads, and needs no model.
    """
    if settings.is_llm:
        if replay is not None:
            return ReplayingScorer(settings, replay)
        return AskingScorer(settings, open_backend(settings), store)
    if replay is not None:
        raise MaritadError(
            f"--scores replays what an LLM said, and this recipe's scorer is {settings.name}. "
            f"Name the recipe that {replay} was built with, or leave --scores out."
        )
    return KinematicScorer() if settings.name == "kinematic" else RandomScorer()
