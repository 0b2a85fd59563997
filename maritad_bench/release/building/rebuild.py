"""Making a release's highest-ratio configs again under another seed, with no source files."""

from pathlib import Path
from typing import Any

import numpy as np

from maritad_bench.errors import MaritadError
from maritad_bench.geo import Floats, Ints
from maritad_bench.plausibility.choose import open_scorer
from maritad_bench.plausibility.scorer import Scorer, ScoreRequest
from maritad_bench.release.building.build import write_release
from maritad_bench.release.folder import replacing_release
from maritad_bench.release.labels import at_highest_ratio, is_reseedable, materials
from maritad_bench.release.load import Release, open_release
from maritad_bench.support.draws import Draws
from maritad_bench.synthesis.kind import AnomalyType
from maritad_bench.synthesis.table import anomaly_type


def rebuild(release: Release, seed: int, out: Path) -> Release:
    """The same rows in the same splits, with other windows altered and in other ways."""
    if not is_reseedable(release):
        raise MaritadError(f"The labels of {release.location} are real, so no seed gives others.")
    manifest, recipe = release.manifest, release.recipe
    recipe = recipe.model_copy(update={"seed": seed, "split_seed": recipe.vessel_seed})
    clean = {length: release.clean(length) for length in manifest.clean}
    with replacing_release(out) as draft:
        if recipe.scorer.is_llm:
            scorer: Scorer = _BorrowedScorer(release)
        else:
            scorer = open_scorer(recipe.scorer, store=draft)
        write_release(
            draft,
            materials(recipe, clean, release.land),
            manifest.source,
            scorer,
            water=release.water,
            plan=at_highest_ratio(recipe),
        )
    return open_release(out)


class _BorrowedScorer(Scorer):
    """Lends each window the scores that the release's LLM gave another of the same type and K.

    A grader has no GPU, and the score store knows only the windows of the public build.
    """

    def __init__(self, release: Release) -> None:
        self._release = release

    def score(self, request: ScoreRequest) -> Floats:
        length = request.clean.windows.shape[1]
        profiles, their_k = self._lenders(request.anomaly, length)
        draws = Draws.of(request.seed, request.clean.id)
        scores = np.empty((len(draws), length))
        for k in np.unique(request.k):
            # A release of few anomalies, or of one K, lends what it has.
            alike = profiles[their_k == k] if k in their_k else profiles
            rows = request.k == k
            scores[rows] = alike[draws[rows].integers("borrowed", len(alike))]
        return scores

    def _lenders(self, profile: str, length: int) -> tuple[Floats, Ints]:
        """The stored scores of this profile, and the K of each."""
        for name, config in at_highest_ratio(self._release.recipe).items():
            kind = anomaly_type(config.anomaly)
            if config.length != length or not isinstance(kind, AnomalyType):
                continue
            if kind.placement.profile == profile:
                split = self._release.split(
                    name, "validation" if kind.taught_by else "train_labeled"
                )
                k = split.labels.sum(axis=1)
                return split.plausibility[k > 0], k[k > 0]
        # Only a teaching type has this profile, and a grader keeps the public training splits.
        return np.eye(length), np.ones(length, np.int64)

    def describe(self) -> dict[str, Any]:
        return {"name": "borrowed", "from": self._release.manifest.scorer["name"]}
