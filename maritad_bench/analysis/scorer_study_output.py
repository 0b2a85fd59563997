"""A scorer study as tables, heatmaps and JSON."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator
from tabulate import tabulate

from maritad_bench.analysis.scorer_study import Study
from maritad_bench.geo import Floats
from maritad_bench.plausibility.scorer import PROFILES
from maritad_bench.support.files import replacing, write_text

_WINDOWS_DRAWN = 100
_COLOURS = colormaps["viridis"].with_extremes(bad="0.8")


def write_study(study: Study, out: Path) -> list[Path]:
    """The files written into the folder `out`."""
    summary, written = out / "study.json", []
    write_text(summary, json.dumps(study.summary(), indent=2, allow_nan=False) + "\n")
    for name, figure in {"scores": _profiles(study), "repeats": _repeats(study)}.items():
        written.append(out / f"{name}.png")
        with replacing(written[-1]) as draft:
            figure.savefig(draft, format="png", dpi=110)
    return [summary, *written]


def study_tables(study: Study) -> str:
    sections = [
        _subject(study),
        "Replies that cannot be used, at the first attempt",
        _table(study.replies(), constant=".1%", invalid=".1%"),
        f"One window, {study.plan.repeats} times: overlap of the hours chosen",
        _table(study.repeatability(), temperature="g", jaccard=".3f"),
    ]
    if agreements := study.agreements():
        sections += [
            "Agreement: Pearson's r of the scores, and overlap of the K highest hours",
            _table(agreements, pearson=".3f", jaccard=".3f"),
        ]
    return "\n\n".join(sections)


def _table(rows: list[dict[str, Any]], **formats: str) -> str:
    columns = [name for name in rows[0] if name != "chosen"]
    cells = [
        ["-" if row[name] is None else format(row[name], formats.get(name, "")) for name in columns]
        for row in rows
    ]
    align = ["left" if isinstance(rows[0][name], str) else "right" for name in columns]
    return tabulate(cells, columns, disable_numparse=True, colalign=align)


def _subject(study: Study) -> str:
    manifest, plan = study.release.manifest, study.plan
    simulated = " (simulated)" if manifest.simulated else ""
    return f"{plan.windows:,} windows of {manifest.name}{simulated}, T = {plan.length}"


def _profiles(study: Study) -> Figure:
    title = f"Raw scores, sorted by peak; grey is unusable. From {_subject(study)}"
    figure, bands = _figure(study, title, [3.0] * len(study.findings))
    for band, found in zip(bands, study.findings.values(), strict=True):
        panels = band.subplots(1, len(PROFILES), sharey=True)
        for axes, (anomaly, scores) in zip(panels, found.scores.items(), strict=True):
            # In order of id, which is a hash, so the first are as good as drawn.
            shown = scores[:_WINDOWS_DRAWN]
            peak = np.where(np.isnan(shown[:, 0]), shown.shape[1], shown.argmax(axis=1))
            image = _heatmap(axes, shown[np.argsort(peak, kind="stable")])
            axes.set_title(anomaly.upper(), fontsize=10)
        panels[0].set_ylabel("window")
        panels[0].yaxis.set_major_locator(MaxNLocator(5, integer=True))
        band.colorbar(image, ax=panels, label="score")
    return figure


def _repeats(study: Study) -> Figure:
    title = f"Hours chosen in {study.plan.repeats} repeats of one of {_subject(study)}"
    heights = [1.1 + 0.25 * len(found.repeats) for found in study.findings.values()]
    figure, bands = _figure(study, title, heights)
    for band, found in zip(bands, study.findings.values(), strict=True):
        axes = band.subplots()
        image = _heatmap(axes, np.stack([row.chosen for row in found.repeats]))
        names = [
            row.anomaly.upper() + ("" if row.temperature is None else f" at {row.temperature:g}")
            for row in found.repeats
        ]
        axes.set_yticks(range(len(names)), names)
        band.colorbar(image, ax=axes, label="share", aspect=8)
    return figure


def _figure(study: Study, title: str, heights: list[float]) -> tuple[Figure, list[SubFigure]]:
    """A band for each scorer, under its name."""
    figure = Figure(figsize=(10, 0.4 + sum(heights)), layout="constrained")
    figure.suptitle(title, parse_math=False)
    bands = list(figure.subfigures(len(heights), squeeze=False, height_ratios=heights).ravel())
    for band, name in zip(bands, study.findings, strict=True):
        band.suptitle(name, fontweight="bold", parse_math=False)
    return figure, bands


def _heatmap(axes: Axes, values: Floats) -> AxesImage:
    axes.set_xlabel("hour of the window")
    axes.xaxis.set_major_locator(MaxNLocator(12, integer=True))
    return axes.imshow(values, _COLOURS, vmin=0, vmax=1, aspect="auto", interpolation="nearest")
