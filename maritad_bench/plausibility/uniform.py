"""The control: scores that know nothing of the track."""

from typing import Any

from maritad_bench.geo import Floats
from maritad_bench.plausibility.scorer import Request, Scorer
from maritad_bench.support.draws import Draws


class RandomScorer(Scorer):
    def score(self, request: Request) -> Floats:
        draws = Draws.of(request.seed, request.clean.id)
        return draws.uniforms(f"random/{request.anomaly}", request.clean.windows.shape[1])

    def describe(self) -> dict[str, Any]:
        return {"name": "random"}
