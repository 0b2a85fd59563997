"""From scores and labels to the figures of a row, wherever the scores came from."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from maritad_bench.errors import MaritadError
from maritad_bench.geo import Floats, Ints
from maritad_bench.harness import metrics
from maritad_bench.harness.bootstrap import bootstrap, interval, resampled_recall
from maritad_bench.harness.datasets import Labelled
from maritad_bench.harness.results import Replicates, ScoredSplit
from maritad_bench.release.attributes import Attributes

FALSE_ALARM_PERCENT = 1


@dataclass(frozen=True, eq=False)
class Scored:
    """One split of one config, and the (N, T) scores of its windows."""

    split: Labelled
    scores: Floats
    attributes: Attributes

    def counted(self) -> tuple[Ints, Floats]:
        """Labels and scores, each (N, scored hours)."""
        hours = self.attributes.scored(1)[0]
        return self.split.labels[:, hours], self.scores[:, hours]


def figures(
    scored: Mapping[ScoredSplit, Scored], split: ScoredSplit, resamples: int
) -> dict[str, Any]:
    """A row's status and figures. Those at a threshold need `validation` scored too."""
    try:
        return {"status": "ok"} | _figures(scored, split, resamples)
    except MaritadError as error:
        return {"status": "error", "message": str(error)}


def _figures(
    scored: Mapping[ScoredSplit, Scored], split: ScoredSplit, resamples: int
) -> dict[str, Any]:
    validation, best = scored.get("validation"), None
    if validation:
        with _naming("validation"):
            best = metrics.pointwise(*validation.counted()).best_threshold
    (labels, scores), vessels = scored[split].counted(), scored[split].split.vessels
    with _naming(split):
        found, drawn = bootstrap(labels, scores, vessels, best, resamples)
    row: dict[str, Any] = {
        name: getattr(found, name) for name in ("auroc", "auprc", "best_f1", "prevalence", "points")
    }
    if best is not None:
        row["f1"] = metrics.at_threshold(labels, scores, best).f1
    # An anomaly raises the scores of the hours beside it, and those are no false alarms.
    if validation and (unlabelled := ~validation.split.labels.any(axis=1)).any():
        normal = validation.counted()[1]
        touched = np.broadcast_to(~unlabelled[:, None], normal.shape)
        strict = metrics.false_alarm_threshold(touched, normal, FALSE_ALARM_PERCENT)
        row["recall_at_1pct"] = metrics.at_threshold(labels, scores, strict).recall
        drawn["recall_at_1pct"] = resampled_recall(
            (scores[labels == 1][:, None], vessels[np.nonzero(labels)[0]]),
            (normal[unlabelled], validation.split.vessels[unlabelled]),
            FALSE_ALARM_PERCENT,
            resamples,
        )
    return row | {
        "intervals": {metric: interval(values) for metric, values in drawn.items()},
        "replicates": {metric: Replicates.of(values) for metric, values in drawn.items()},
    }


@contextmanager
def _naming(split: ScoredSplit) -> Iterator[None]:
    try:
        yield
    except MaritadError as error:
        raise MaritadError(f"The {split} split cannot be scored. {error}") from error
