"""How far the detectors' order on each synthetic type predicts their order on real events."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.stats import kendalltau

from maritad_bench.board.scores import Score
from maritad_bench.board.tables import table

from .baselines import Baselines, read_baselines
from .charts import Scatter
from .findings import CEILING, GROUPS, OURS, PHYSICS, Finding

MANOEUVRE, STATUS = "manoeuvre", "not-under-command"
HEADLINE = ["lookout", "slowness", "lstm-vae", PHYSICS, OURS, CEILING]
Scores: TypeAlias = Mapping[str, Score]


class Predictor(NamedTuple):
    waters: str
    title: str
    scores: Scores


def tau(first: Scores, second: Scores) -> Score:
    """Kendall's tau-b. Each replicate resamples both the detectors and the ships."""
    names = sorted(first)
    sides = [np.stack([each[name].replicates for name in names]).T for each in (first, second)]
    drawn = np.random.default_rng(0).integers(len(names), size=sides[0].shape)
    resampled = (np.take_along_axis(side, drawn, axis=1) for side in sides)
    replicates = np.array([kendalltau(*pair).statistic for pair in zip(*resampled, strict=True)])
    values = ([each[name].value for name in names] for each in (first, second))
    # A resample in which every detector ties has no order to agree with.
    return Score(float(kendalltau(*values).statistic), np.nan_to_num(replicates))


def blocks(
    frozen: Baselines, stress: Baselines, real: Baselines, leaderboard: Path
) -> dict[str, str | Finding]:
    twin, taught_by_a2 = (
        read_baselines(leaderboard / name) for name in ("voyages-synthetic", "voyages-a2")
    )
    # Controls and the supervised would take the two ends of every order, and so raise each tau.
    names = [
        name
        for members in GROUPS.values()
        for name in members
        if name != CEILING and all(each.skill(name) for each in (frozen, stress, real, twin))
    ]
    truths = {
        config: {name: real.need(name, [config]) for name in names}
        for config in (MANOEUVRE, STATUS)
    }
    predictors = [
        *_of_types("the frozen release", frozen, names),
        _of_skill("the frozen release", frozen, names),
        *_of_types("the stress suite", stress, names),
        _of_skill("the stress suite", stress, names),
        *_of_types("the same voyages", twin, names),
    ]
    taus = [[tau(each.scores, truth) for truth in truths.values()] for each in predictors]
    rows = []
    for each, found in zip(predictors, taus, strict=True):
        winner = max(names, key=lambda name: each.scores[name].value)
        at_sea = f"`{winner}`, {100 * truths[MANOEUVRE][winner].value:.1f}"
        rows.append([each.title, each.waters, *map(_with_interval, found), at_sea])
    headers = ["Order by", "In", *(f"Tau with `{config}`" for config in truths)]
    sentence = (
        f"Over {len(names)} unsupervised baselines, the two real configs agree with a tau of "
        f"{_with_interval(tau(*truths.values()))}."
    )
    ranked = sorted(range(len(predictors)), key=lambda place: taus[place][0].value)
    types = [predictors[place] for place in ranked if predictors[place].title != "Skill"]
    return {
        "taus": f"{sentence}\n\n"
        + table([*headers, f"Its winner, and its AUPRC on `{MANOEUVRE}`"], rows),
        "best-predictor": _scatter("best", types[-1], truths[MANOEUVRE]),
        "worst-predictor": _scatter("worst", types[0], truths[MANOEUVRE]),
        "teaching": _teaching(
            {"Route deviations (A2)": taught_by_a2, "`stop` and `turn-back`": real}
        ),
    }


def headline(frozen: Baselines, real: Baselines) -> str:
    """The README's table."""
    columns = [(board, own) for board in (frozen, real) for own in board.types.values()]
    rows = [["Chance", *(f"{100 * board.chance(own):.1f}" for board, own in columns)]]
    for name in HEADLINE:
        figures = (f"{100 * board.need(name, own).value:.1f}" for board, own in columns)
        rows.append([f"`{name}`" + ", supervised" * (name == CEILING), *figures])
    titles = ["Position spikes (A1)", "Route deviations (A2)", "Close approaches (A3)"]
    return table(["AUPRC, %", *titles, "Real: manoeuvres", "Real: not under command"], rows)


def _of_types(waters: str, board: Baselines, names: list[str]) -> Iterator[Predictor]:
    for anomaly, own in board.types.items():
        scores = {name: board.need(name, own) for name in names}
        yield Predictor(waters, board.wording[anomaly].title, scores)


def _of_skill(waters: str, board: Baselines, names: list[str]) -> Predictor:
    return Predictor(waters, "Skill", {name: each for name in names if (each := board.skill(name))})


def _scatter(which: str, predictor: Predictor, truth: Scores) -> Finding:
    points = {
        name: (100 * score.value, 100 * truth[name].value)
        for name, score in predictor.scores.items()
    }
    series = {
        group: own
        for group, members in GROUPS.items()
        if (own := {name: points[name] for name in members if name in points})
    }
    labelled = [name for name in points if name in HEADLINE]
    what = f"{predictor.title.lower()} in {predictor.waters}"
    axes = f"AUPRC on {what}, %", "AUPRC on real manoeuvres, %"
    chart = Scatter(f"Each detector on {what}, and on real manoeuvres", series, labelled, *axes)
    return Finding(f"The {which} predictor of `{MANOEUVRE}` is {what}.", chart)


def _teaching(taught: Mapping[str, Baselines]) -> str:
    rows = [
        [teacher, *(_with_interval(board.need(CEILING, [c]), 100, 1) for c in (MANOEUVRE, STATUS))]
        for teacher, board in taught.items()
    ]
    return table([f"`{CEILING}` taught by", f"`{MANOEUVRE}`", f"`{STATUS}`"], rows)


def _with_interval(score: Score, scale: int = 1, decimals: int = 2) -> str:
    value, low, high = (f"{scale * each:z.{decimals}f}" for each in (score.value, *score.interval))
    return f"{value} ({low} to {high})"
