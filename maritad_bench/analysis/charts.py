"""The report's figures. Each is narrow enough for a phone, and a wider page sets them in a row.

They are bare Matplotlib figures, so they need no window system.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from maritad_bench.analysis import palette, timelines
from maritad_bench.analysis.example import Example
from maritad_bench.analysis.sparsity import PERCENTS, Sparsity
from maritad_bench.analysis.track_map import draw_map
from maritad_bench.geo import Bools, Floats
from maritad_bench.synthesis.approach import FARTHEST_NM, RISK_LEVELS

_WIDTH_INCHES = 4.0
_MOST_DOTS = 4_000
_NEAREST_SHOWN_NM = 0.03


def window(example: Example) -> Figure:
    """The map above the timelines."""
    figure = Figure((_WIDTH_INCHES, 5.8))
    draw_map(figure.add_axes((0.235, 0.49, 0.725, 0.5)), example)
    place = {"left": 0.235, "right": 0.96, "top": 0.395, "bottom": 0.08}
    timelines.draw_stack(figure, example, timelines.motion_of(example), **place)
    return figure


def heatmap(scores: Floats) -> Figure:
    """(N, T) plausibility scores, with the rows in order of their peak."""
    figure, axes = _panel()
    ordered = scores[np.argsort(scores.argmax(axis=1), kind="stable")]
    image = axes.imshow(ordered, vmin=0, vmax=1, aspect="auto", interpolation="nearest")
    axes.set(xlabel="report", ylabel=f"{len(scores)} windows", yticks=[])
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    figure.colorbar(image, ticks=[0, 1])
    return figure


def principal_components(ranking: Sparsity) -> Figure:
    figure, axes = _panel()
    points = ranking.components
    for name, colour, dots in [
        ("all", "#d3d9de", points),
        ("sparsest", palette.SHIP, points[: ranking.labelled.sum()]),
        ("labelled", palette.LABELLED, points[ranking.labelled]),
    ]:
        x, y = dots[:: 1 + len(dots) // _MOST_DOTS].T
        axes.plot(
            x, y, "o", markersize=2.6, markeredgewidth=0, color=colour, alpha=0.55, label=name
        )
    first, second = 100 * ranking.explained
    axes.set_xlabel(f"component 1 ({first:.0f} % of variance)")
    axes.set_ylabel(f"component 2 ({second:.0f} %)")
    _legend(figure, markerscale=2.5)
    return figure


def recall(ranking: Sparsity, papers: tuple[float, ...] | None) -> Figure:
    figure, axes = _panel()
    axes.plot(PERCENTS, ranking.recall_percent, "o-", color=palette.SHIP, label="this release")
    if papers:
        axes.plot(PERCENTS, papers, "s--", color=palette.PARTNER, label="the paper")
    axes.plot(PERCENTS, PERCENTS, ":", color=palette.CLEAN, label="chance")
    axes.set(xlabel="reports selected (%)", ylabel="recall (%)", ylim=(0, 104))
    _legend(figure)
    return figure


def passing_distances(dcpa_nm: Floats, anomalous: Bools) -> Figure:
    figure, axes = _panel()
    limits = [max(start, _NEAREST_SHOWN_NM) for start in (*RISK_LEVELS.values(), FARTHEST_NM)]
    # Edges fall on the bands' limits, so that no bar mixes two risk levels.
    bars = np.rint(np.log(np.divide(limits, limits[0])) * 8)
    edges = np.exp(np.interp(np.arange(bars[-1] + 1), bars, np.log(limits)))
    distances = np.clip(dcpa_nm.astype(np.float64) + 1e-6, edges[0], edges[-1])
    for name, colour, rows in [
        ("anomalous", palette.LABELLED, anomalous),
        ("normal", palette.SHIP, ~anomalous),
    ]:
        counts, _ = np.histogram(distances[rows], edges)
        axes.stairs(counts, edges, fill=True, color=colour, label=name)
    axes.set(xscale="log", xlabel="passing distance (NM)", ylabel="windows")
    axes.set_xticks(limits, [f"≤{limits[0]:g}", *(f"{limit:g}" for limit in limits[1:])])
    axes.tick_params(axis="x", labelsize="small")
    axes.xaxis.set_minor_locator(NullLocator())
    _legend(figure)
    return figure


def _panel() -> tuple[Figure, Axes]:
    # Fixed margins: an automatic layout draws each figure twice.
    figure = Figure((_WIDTH_INCHES, 3.4))
    figure.subplots_adjust(left=0.19, right=0.97, bottom=0.15, top=0.89)
    return figure, figure.add_subplot()


def _legend(figure: Figure, markerscale: float = 1) -> None:
    figure.legend(
        loc="upper right", ncols=3, frameon=False, markerscale=markerscale, columnspacing=0.8
    )
