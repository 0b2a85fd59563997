"""Our figures beside those of the paper's three result tables."""

import tomllib
from itertools import product
from pathlib import Path

from maritad_bench.board.captions import NOTHING, percent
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
CREDIT = "The paper's figures are from Hwang et al., KDD 2026 (arXiv 2606.29721, CC BY)."
LENGTHS = (12, 24)
_METRICS: tuple[Metric, ...] = ("auroc", "auprc", "best_f1")


def baselines(ours: Baselines) -> str:
    blocks = [_caption(ours, "AUROC / AUPRC / best F1 in percent, at a 5 % ratio")]
    for anomaly, models in PAPER["baselines"].items():
        columns = {anomaly.upper(): [*map(_code, models), "chance"]}
        for length in LENGTHS:
            config = config_name(anomaly, length, 5)
            cells = [[_ours(ours, model, config, each) for each in _METRICS] for model in models]
            cells.append([_chance(ours, config, each) for each in _METRICS])
            theirs = [[f"{each:.2f}" for each in model[str(length)]] for model in models.values()]
            columns[f"T={length}, ours"] = [
                NOTHING if NOTHING in cell else " / ".join(cell) for cell in cells
            ]
            columns[f"T={length}, paper"] = [*map(" / ".join, theirs), ""]
        blocks.append(table(list(columns), list(zip(*columns.values(), strict=True))))
    return "\n\n".join(blocks)


def ratios(ours: Baselines) -> str:
    blocks = [_caption(ours, "AUPRC in percent, with the paper's in brackets")]
    settings = list(product(LENGTHS, (1, 3, 5)))
    headers = [f"T={length}, {ratio} %" for length, ratio in settings]
    for anomaly, models in PAPER["ratios"].items():
        configs = [config_name(anomaly, *setting) for setting in settings]
        rows = [
            [_code(model), *_beside(ours, model, configs, "auprc", theirs)]
            for model, theirs in models.items()
        ]
        rows.append(["chance", *(_chance(ours, config, "auprc") for config in configs)])
        blocks.append(table([anomaly.upper(), *headers], rows))
    return "\n\n".join(blocks)


def pairwise(ours: Baselines) -> str:
    settings = list(product(LENGTHS, (1, 3, 5, 10)))
    configs = [config_name("a3", *setting) for setting in settings]
    rows = [
        [_code(model), *_beside(ours, model, configs, "best_f1", theirs)]
        for model, theirs in PAPER["pairwise"]["a3"].items()
    ]
    # The paper has no such input.
    relative = "supervised-lstm-relative"
    rows.append([_code(relative), *(_ours(ours, relative, each, "best_f1") for each in configs)])
    rows.append(["chance", *(_chance(ours, config, "best_f1") for config in configs)])
    headers = ["A3", *(f"T={length}, {ratio} %" for length, ratio in settings)]
    caption = _caption(ours, "Best F1 in percent, with the paper's F1 (one run) in brackets")
    return f"{caption}\n\n{table(headers, rows)}"


def _beside(
    ours: Baselines, model: str, configs: list[str], metric: Metric, paper: dict[str, list[float]]
) -> list[str]:
    theirs = [figure for length in LENGTHS for figure in paper[str(length)]]
    return [
        f"{_ours(ours, model, config, metric)} ({figure:.2f})"
        for config, figure in zip(configs, theirs, strict=True)
    ]


def _ours(ours: Baselines, model: str, config: str, metric: Metric) -> str:
    score = ours.score(model, [config], metric)
    return percent(score.value if score else None)


def _chance(ours: Baselines, config: str, metric: Metric) -> str:
    return percent(chance_of(ours.board, [config], metric))


def _caption(ours: Baselines, what: str) -> str:
    return f"{what}. Ours are means over {seeds_text(ours.board.seeds)}. {CREDIT}"


def _code(name: str) -> str:
    return f"`{name}`"
