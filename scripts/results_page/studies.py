"""What the docs quote from the side studies, and from the check on the reference set."""

from collections.abc import Iterable
from pathlib import Path
from statistics import median

from maritad_bench.board.tables import table
from maritad_bench.errors import MaritadError
from maritad_bench.harness.results import Metric, Result, Row, read_result
from maritad_bench.synthesis.table import anomaly_type

from .charts import Dots
from .findings import Finding, listed
from .paper import PAPER, SIXTEEN
from .trials import DEVIATION, FLOORS, INPUTS, LONGER, ON_PAIRS, RECONSTRUCTING

_METRICS: tuple[Metric, ...] = ("auroc", "auprc", "best_f1")


def both_inputs(studies: Path) -> Finding:
    data = _read(studies, f"{SIXTEEN[0]}.{INPUTS[0]}")
    types = {anomaly_type(data.data.attributes[config].anomaly): config for config in data.configs}
    results = {
        (name, view): _read(studies, f"{name}.{view}") for name in SIXTEEN for view in INPUTS
    }
    rows = {
        (kind.short, view): [results[name, view].finished([config])[0] for name in SIXTEEN]
        for kind, config in types.items()
        for view in INPUTS
    }
    values = {key: [_percent(row, "auprc") for row in column] for key, column in rows.items()}
    before, after = ({kind: median(values[kind.short, view]) for kind in types} for view in INPUTS)
    changes = listed(
        f"from {before[each]:.1f} to {after[each]:.1f} on {each.short}" for each in types
    )
    panels = {
        kind.title: {
            f"view={view}": {
                name: _dot(row) for name, row in zip(SIXTEEN, rows[kind.short, view], strict=True)
            }
            for view in INPUTS
        }
        for kind in types
    }
    chance = {kind.title: _percent(rows[kind.short, INPUTS[0]][0], "prevalence") for kind in types}
    return Finding(
        f"Under the `motion` view, the median AUPRC of the sixteen goes {changes}.",
        Dots("AUPRC of the sixteen under both inputs", SIXTEEN, panels, chance),
    )


def check(reference: Path) -> str:
    rows = []
    for name in SIXTEEN:
        ours, theirs = _figures(_row(reference, name)), _papers(name)
        beside = [[f"{a:.1f}", f"{b:.2f}"] for a, b in zip(ours, theirs, strict=True)]
        rows.append(
            [f"`{name}`", *beside[0], f"{ours[0] - theirs[0]:+.1f}", *beside[1], *beside[2]]
        )
    return table(
        ["Name", "AUROC", "Paper", "Difference", "AUPRC", "Paper", "Best F1", "Paper"], rows
    )


def reconstruction(studies: Path, reference: Path) -> str:
    rows = []
    for study in RECONSTRUCTING:
        name = study.partition(".")[0]
        ours = _figures(_row(reference, name)), _figures(_row(studies, study))
        rows.append([f"`{name}`", *map(_joined, [*ours, _papers(name)])])
    return table(["AUROC / AUPRC / best F1", "Forecasting", "Reconstructing", "The paper"], rows)


def longer(studies: Path) -> str:
    rows = []
    for study, trial in LONGER.items():
        both = _row(studies, f"{trial.detector}.single"), _row(studies, study)
        rows.append([f"`{trial.detector}`", *(_joined(_figures(row)[:2]) for row in both)])
    return table(["AUROC / AUPRC", "At its cap", "At three times its cap"], rows)


def floors(studies: Path) -> str:
    rows = []
    for study in ["omnianomaly.single", *FLOORS]:
        detector = _read(studies, study).detector
        floor = {**detector.defaults, **detector.settings}["min_std"]
        rows.append([f"{floor:g}", _joined(_figures(_row(studies, study))[:2])])
    return table(["`min_std`", "AUROC / AUPRC"], rows)


def on_pairs(studies: Path) -> str:
    rows = []
    for study, trial in ON_PAIRS.items():
        name, _, change = study.partition(".")
        view = trial.settings.get("view")
        what = (
            f"view `{view}`" if view else "" if name == trial.detector else change.replace("-", " ")
        )
        rows.append([f"`{name}`", what, _joined(_figures(_row(studies, study, trial.configs)))])
    return table(["Detector", "Change", "AUROC / AUPRC / best F1"], rows)


def _read(folder: Path, name: str) -> Result:
    result = read_result(folder / f"{name}.json")
    if len(result.finished()) != len(result.configs):
        raise MaritadError(f"{folder / name}.json needs one finished run of each of its configs.")
    return result


def _row(folder: Path, name: str, config: str = DEVIATION) -> Row:
    return _read(folder, name).finished([config])[0]


def _percent(row: Row, figure: str) -> float:
    return float(100 * getattr(row, figure))


def _dot(row: Row) -> tuple[float, float, float]:
    low, high = row.intervals["auprc"]
    return _percent(row, "auprc"), 100 * low, 100 * high


def _figures(row: Row) -> list[float]:
    return [_percent(row, metric) for metric in _METRICS]


def _papers(name: str) -> list[float]:
    return PAPER["baselines"]["a2"][name]["12"]


def _joined(figures: Iterable[float]) -> str:
    return " / ".join(f"{each:.1f}" for each in figures)
