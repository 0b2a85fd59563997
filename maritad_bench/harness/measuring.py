"""From scores and labels to the figures of a row, wherever the scores came from."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from maritad_bench.errors import MaritadError
from maritad_bench.geo import Floats, Ints
from maritad_bench.harness import metrics
from maritad_bench.harness.bootstrap import bootstrap, interval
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
    thresholds = None
    if "validation" in scored:
        with _naming("validation"):
            labels, scores = scored["validation"].counted()
            thresholds = metrics.Thresholds(
                best_f1=metrics.pointwise(labels, scores).best_threshold,
                few_false_alarms=metrics.false_alarm_threshold(labels, scores, FALSE_ALARM_PERCENT),
            )
    labels, scores = scored[split].counted()
    with _naming(split):
        found, drawn = bootstrap(labels, scores, scored[split].split.vessels, thresholds, resamples)
    row: dict[str, Any] = {
        "auroc": found.auroc,
        "auprc": found.auprc,
        "best_f1": found.best_f1,
        "prevalence": found.prevalence,
        "points": found.points,
        "intervals": {metric: interval(values) for metric, values in drawn.items()},
        "replicates": {metric: Replicates.of(values) for metric, values in drawn.items()},
    }
    if thresholds:
        row["f1"] = metrics.at_threshold(labels, scores, thresholds.best_f1).f1
        strict = metrics.at_threshold(labels, scores, thresholds.few_false_alarms)
        row["recall_at_1pct"] = strict.recall
    return row


@contextmanager
def _naming(split: ScoredSplit) -> Iterator[None]:
    try:
        yield
    except MaritadError as error:
        raise MaritadError(f"The {split} split cannot be scored. {error}") from error
