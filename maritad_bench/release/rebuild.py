"""Making a release's highest-ratio configs again under another seed, with no source files."""

from pathlib import Path
from typing import Any

import numpy as np

from maritad_bench.errors import MaritadError
from maritad_bench.geo import Floats
from maritad_bench.plausibility.choose import open_scorer
from maritad_bench.plausibility.scorer import Request, Scorer
from maritad_bench.release.build import write_release
from maritad_bench.release.folder import replacing_release
from maritad_bench.release.load import Release, open_release
from maritad_bench.release.manifest import config_name
from maritad_bench.support.draws import Draws


def rebuild(release: Release, seed: int, out: Path) -> Release:
    """The same rows in the same splits, with other windows altered and in other ways."""
    manifest, recipe = release.manifest, release.recipe
    percent = recipe.synthesis.percents[-1]
    synthesis = recipe.synthesis.model_copy(update={"percents": (percent,)})
    recipe = recipe.model_copy(
        update={"seed": seed, "split_seed": recipe.vessel_seed, "synthesis": synthesis}
    )
    clean = {length: release.clean(length) for length in manifest.clean}
    with replacing_release(out) as draft:
        if recipe.scorer.is_llm:
            scorer: Scorer = _BorrowedScorer(release, percent)
        else:
            scorer = open_scorer(recipe.scorer, store=draft)
        write_release(draft, recipe, clean, manifest.source, scorer)
    return open_release(out)


class _BorrowedScorer(Scorer):
    """Lends each window the scores that the release's LLM gave another of the same type and K.

    A grader has no GPU, and the score store knows only the windows of the public build.
    """

    def __init__(self, release: Release, percent: int) -> None:
        self._release, self._percent = release, percent

    def score(self, request: Request) -> Floats:
        length = request.clean.windows.shape[1]
        config = config_name(request.anomaly, length, self._percent)
        lenders = self._release.split(config, "train_labeled")
        profiles, their_k = lenders.plausibility, lenders.labels.sum(axis=1)
        draws = Draws.of(request.seed, request.clean.id)
        scores = np.empty((len(draws), length))
        for k in np.unique(request.k):
            alike, rows = profiles[their_k == k], request.k == k
            if not len(alike):
                raise MaritadError(f"{config} is too small to rebuild: no anomaly has K={k}.")
            scores[rows] = alike[draws[rows].integers("borrowed", len(alike))]
        return scores

    def describe(self) -> dict[str, Any]:
        return {"name": "borrowed", "from": self._release.manifest.scorer["name"]}
