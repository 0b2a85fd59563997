"""A result in words and as a plain table."""

import math
from collections.abc import Sequence

import numpy as np
from tabulate import tabulate

from maritad_bench.harness.figures import interval
from maritad_bench.harness.results import RECALL_RULE, Result, Row
from maritad_bench.harness.size_found import sizes_found

_HEADINGS = {
    "auroc": "AUROC",
    "auprc": "AUPRC",
    "interval": "95 % interval",
    "prevalence": "chance",
    "best_f1": "oracle F1",
    "f1": "F1",
    "recall_at_1pct": "recall at 1 %",
}
# To be called upside down, AUROC must be under the first, and this many errors under one half.
_LOW_AUROC, _STANDARD_ERRORS = 0.45, 2.5
# Beside a type on which it works, a detector is more likely unsuited than upside down.
_WORKING_AUROC, _LOW_AUROC_IF_WORKING = 0.6, 0.3


def table(result: Result, rows: Sequence[Row]) -> str:
    """Finished rows as percentages: the mean over seeds by config, and over both by type."""
    by_config: dict[str, list[Row]] = {}
    means: dict[str, list[Row]] = {}
    for anomaly, of_type in result.by_anomaly(rows).items():
        for row in of_type:
            by_config.setdefault(row.config, []).append(row)
        if len({row.config for row in of_type}) > 1:
            means[f"{anomaly} mean"] = of_type
    lines = [{"config": name} | _line(result, group) for name, group in (by_config | means).items()]
    parts = [_title(result), tabulate(lines, "keys", floatfmt=".1f"), _footnote(result, rows)]
    if sizes := sizes_found(result, rows):
        found = ", ".join(f"{anomaly} {size.with_interval()}" for anomaly, size in sizes.items())
        parts.append(f"Size found (half the anomalous hours, at 1 % false alarms): {found}.")
    return "\n".join(parts)


def _line(result: Result, group: Sequence[Row]) -> dict[str, object]:
    line: dict[str, object] = {"seeds": len({row.seed for row in group})}
    for field, heading in _HEADINGS.items():
        if field == "interval":
            low, high = interval(100 * result.mean_replicates(group))
            line[heading] = f"{low:.1f} to {high:.1f}"
        elif None not in (values := [getattr(row, field) for row in group]):
            line[heading] = 100 * np.mean(values)
    return line


def _title(result: Result) -> str:
    data, detector = result.data, result.detector
    about = [detector.track, *(["self-reported"] if result.self_reported else [])]
    notes = [data.fingerprint[:12], f"scorer {data.scorer}" if data.scorer else "NPZ layout"]
    notes += ["simulated"] if data.simulated else []
    where = data.name if result.split == "test" else f"the {result.split} split of {data.name}"
    return f"{detector.name} ({', '.join(about)}) on {where} ({', '.join(notes)})"


def _footnote(result: Result, rows: Sequence[Row]) -> str:
    sentences = ["In percent."]
    if not result.self_reported:
        fit, score = result.total_seconds(rows)
        sentences.append(f"Fitting took {fit:.1f} s and scoring {score:.1f} s.")
    if any(row.f1 is None for row in rows):
        sentences.append("F1 and recall need scores for the validation split too.")
    if result.recall_rule != RECALL_RULE and any(row.recall_at_1pct is not None for row in rows):
        sentences.append(
            "\nThe recall is under the rule of MariTAD 0.2, which understates it. --overwrite "
            "measures it again."
        )
    if result.split == "validation":
        sentences.append(
            "\nThese figures are for tuning: the same hours chose the thresholds, and no board "
            "takes them."
        )
    return " ".join(sentences).replace(" \n", "\n")


def hint(result: Result, rows: Sequence[Row]) -> str | None:
    """One line on scores that look upside down or constant, from the figures of these rows."""
    groups = result.by_anomaly(row for row in rows if row.status == "ok").items()
    means = {anomaly: np.mean([_signs(result, row) for row in of], 0) for anomaly, of in groups}
    works = any(auroc > _WORKING_AUROC for auroc, *_ in means.values())
    low = _LOW_AUROC_IF_WORKING if works else _LOW_AUROC
    constant, upside_down, sentences = [], [], []
    for anomaly, (auroc, error, lift, share_constant) in means.items():
        if share_constant == 1:
            constant.append(anomaly)
        elif auroc < min(low, 0.5 - _STANDARD_ERRORS * error) and not (works and lift > 1):
            upside_down.append(f"{100 * auroc:.0f} on {anomaly}")
    if upside_down:
        sentences.append(
            f"The scores of {result.detector.name} look upside down: AUROC on {result.split} is "
            f"{', '.join(upside_down)}, where chance is 50. Higher must mean more anomalous, so "
            f"try negating them{' there' if works else ''}."
        )
    if constant:
        sentences.append(
            f"The scores of {result.detector.name} are constant on {result.split} "
            f"({', '.join(constant)}), so they rank nothing. Give each hour a score of its own, "
            "not a label or a clipped value."
        )
    return " ".join(sentences) or None


def _signs(result: Result, row: Row) -> tuple[float, float, float, bool]:
    """AUROC, its standard error, AUPRC over chance, and whether the scores are constant."""
    drawn, chance = result.mean_replicates([row], "auroc"), row.prevalence or 1
    # The bootstrap is too sure of a few anomalies. The floor is the error of pure noise.
    error = max(float(drawn.std()), 1 / math.sqrt(12 * chance * (row.points or 1)))
    return row.auroc or 0, error, (row.auprc or 0) / chance, bool((drawn == 0.5).all())


def failures(rows: Sequence[Row]) -> str | None:
    """One message for the rows that failed, if any did."""
    failed = [row for row in rows if row.status != "ok"]
    if not failed:
        return None
    first = failed[0]
    return (
        f"{len(failed)} of {len(rows)} results failed. The first is {first.config}, seed "
        f"{first.seed} ({first.status}): {first.message}"
    )


def traceback(rows: Sequence[Row]) -> str | None:
    """That of the row which `failures` shows."""
    return next((row.traceback for row in rows if row.status != "ok"), None)
