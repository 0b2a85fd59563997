"""Our figures beside those of the paper's three result tables."""

import tomllib
from itertools import product
from pathlib import Path
from typing import TypeAlias

from maritad_bench.board.captions import percent
from maritad_bench.board.entrants import seeds_text
from maritad_bench.board.ranking import chance_of
from maritad_bench.board.tables import table
from maritad_bench.harness.results import Metric
from maritad_bench.release.manifest import config_name

from .baselines import Baselines

# Table -> anomaly type -> model -> window length -> figures.
PAPER: dict[str, dict[str, dict[str, dict[str, list[float]]]]] = tomllib.loads(
    Path(__file__).with_name("paper.toml").read_text(encoding="utf-8")
)
SIXTEEN = list(PAPER["baselines"]["a1"])
LENGTHS = (12, 24)
_METRICS: dict[Metric, str] = {"auroc": "AUROC", "auprc": "AUPRC", "best_f1": "Best F1"}
# A config, and a metric on it.
Cell: TypeAlias = tuple[str, Metric]


def baselines(ours: Baselines) -> str:
    blocks = [_caption(ours, "At a 5 % ratio, in percent, with the paper's figure in brackets")]
    headers = [f"{label}, T={length}" for length in LENGTHS for label in _METRICS.values()]
    for anomaly, models in PAPER["baselines"].items():
        cells = [(config_name(anomaly, length, 5), each) for length in LENGTHS for each in _METRICS]
        rows = [_beside(ours, model, cells, _in_a_row(theirs)) for model, theirs in models.items()]
        rows.append(["chance", *(_chance(ours, *cell) for cell in cells)])
        blocks.append(table([anomaly.upper(), *headers], rows))
    return "\n\n".join(blocks)


def ratios(ours: Baselines) -> str:
    """Without 5 %, the last of the paper's ratios, which `baselines` has."""
    blocks = [_caption(ours, "AUPRC in percent, with the paper's in brackets")]
    settings = list(product(LENGTHS, (1, 3)))
    headers = [f"T={length}, {ratio} %" for length, ratio in settings]
    for anomaly, models in PAPER["ratios"].items():
        cells: list[Cell] = [(config_name(anomaly, *setting), "auprc") for setting in settings]
        rows = [_beside(ours, model, cells, _in_a_row(own, 2)) for model, own in models.items()]
        rows.append(["chance", *(_chance(ours, *cell) for cell in cells)])
        blocks.append(table([anomaly.upper(), *headers], rows))
    return "\n\n".join(blocks)


def pairwise(ours: Baselines) -> str:
    settings = list(product(LENGTHS, (1, 3, 5, 10)))
    cells: list[Cell] = [(config_name("a3", *setting), "best_f1") for setting in settings]
    models = PAPER["pairwise"]["a3"]
    rows = [_beside(ours, model, cells, _in_a_row(theirs)) for model, theirs in models.items()]
    # The paper has no such input.
    relative = "supervised-lstm-relative"
    rows.append([f"`{relative}`", *(_ours(ours, relative, *cell) for cell in cells)])
    rows.append(["chance", *(_chance(ours, *cell) for cell in cells)])
    headers = ["A3", *(f"T={length}, {ratio} %" for length, ratio in settings)]
    caption = _caption(ours, "Best F1 in percent, with the paper's F1 (one run) in brackets")
    return f"{caption}\n\n{table(headers, rows)}"


def _in_a_row(by_length: dict[str, list[float]], most: int | None = None) -> list[float]:
    return [figure for length in LENGTHS for figure in by_length[str(length)][:most]]


def _beside(ours: Baselines, model: str, cells: list[Cell], theirs: list[float]) -> list[str]:
    pairs = zip(cells, theirs, strict=True)
    return [f"`{model}`", *(f"{_ours(ours, model, *cell)} ({paper:.2f})" for cell, paper in pairs)]


def _ours(ours: Baselines, model: str, config: str, metric: Metric) -> str:
    score = ours.score(model, [config], metric)
    return percent(score.value if score else None)


def _chance(ours: Baselines, config: str, metric: Metric) -> str:
    return percent(chance_of(ours.board, [config], metric))


def _caption(ours: Baselines, what: str) -> str:
    return f"{what}. Ours are means over {seeds_text(ours.board.seeds)}."
