"""`mb.plot_precision_recall`: the curve whose area is a result's AUPRC."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from sklearn.metrics import precision_recall_curve

from maritad_bench.analysis import palette
from maritad_bench.analysis.given_scores import Kept, Scores, read_given
from maritad_bench.errors import MaritadError
from maritad_bench.geo import Floats
from maritad_bench.harness.metrics import pointwise
from maritad_bench.release.load import Location, Split, open_release


def plot_precision_recall(
    config: str,
    scores: Scores | Mapping[str, Scores] | Sequence[Location],
    data: Location = "maritad",
    *,
    revision: str | None = None,
    split: str | None = None,
    seed: int | None = None,
) -> Figure:
    """Draw precision against recall on one config, and return the Matplotlib figure.

    `scores` is a file that `keep_scores` wrote, a DataFrame of that form, or an `(N, T)` array in
    the order of `load`. For several curves, give a list of files or a dict from name to scores.
    `split` is by default `test`, or `validation` if the scores were kept for that split alone.
    `seed` chooses among a file's seeds, and is by default the lowest.
    """
    from matplotlib import pyplot

    release = open_release(data, revision)
    release.config(config)
    given = {name: read_given(each, config, seed) for name, each in _named(scores).items()}
    name, holder = split or "test", release.split(config, split or "test")
    if split is None and any(isinstance(g, Kept) and not g.covers(holder) for g in given.values()):
        name, holder = "validation", release.split(config, "validation")
    labels = holder.labels[holder.scored]
    curves = {who: _scored_hours(each, holder, name) for who, each in given.items()}
    found = {who: pointwise(labels, values) for who, values in curves.items()}

    figure, axes = pyplot.subplots(figsize=(6.4, 4.8), layout="constrained")
    axes.set_prop_cycle(linestyle=np.repeat(["-", "--"], 5), color=2 * palette.CURVES)
    lines, names = [], []
    for who, values in curves.items():
        precision, recall, _ = precision_recall_curve(labels, values, drop_intermediate=True)
        # Steps, since average precision does not interpolate.
        lines += axes.plot(100 * recall, 100 * precision, drawstyle="steps-post")
        names.append(f"{who}: AUPRC {100 * found[who].auprc:.1f}")
    chance = 100 * labels.mean()
    lines.append(axes.axhline(chance, color=palette.CLEAN, linestyle=":"))
    for text in axes.legend(lines, [*names, f"chance: {chance:.1f}"], loc="best").get_texts():
        text.set_parse_math(False)
    simulated = " (simulated fleet)" if release.manifest.simulated else ""
    axes.set(xlabel="recall (%)", ylabel="precision (%)", xlim=(0, 101), ylim=(0, 102))
    axes.set_title(f"{config}{simulated}, {name}", loc="left")
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def _named(scores: Scores | Mapping[str, Scores] | Sequence[Location]) -> Mapping[str, Scores]:
    if isinstance(scores, Mapping):
        named = dict(scores)
    else:
        several = list(scores) if isinstance(scores, list | tuple) else [scores]
        files = [Path(each) for each in several if isinstance(each, str | os.PathLike)]
        if len(files) < len(several):
            return {"scores": scores}
        distinct = len({file.stem for file in files}) == len(files)
        named = {file.stem if distinct else str(file): file for file in files}
    if not named:
        raise MaritadError("`scores` is empty. Give it at least one detector's scores.")
    return named


def _scored_hours(given: Kept | Floats, split: Split, name: str) -> Floats:
    if not isinstance(given, Kept):
        if given.shape != split.labels.shape:
            raise MaritadError(
                f"`scores` has shape {given.shape}; expected {split.labels.shape} for the {name} "
                "split. For another split, pass `split`."
            )
        return given[split.scored]
    values = given.of(split)[split.scored]
    if missing := np.isnan(values).sum():
        raise MaritadError(
            f"{given.name} lacks a finite score for {missing:,} of the {len(values):,} scored "
            f"hours in the {name} split of {given.config}. Were its scores made on this release, "
            "and for this split?"
        )
    return values
