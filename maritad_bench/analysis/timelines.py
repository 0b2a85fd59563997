"""A window hour by hour: one panel for each quantity, with the labelled hours shaded."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from maritad_bench import geo
from maritad_bench.analysis import palette
from maritad_bench.analysis.example import Example
from maritad_bench.geo import Floats
from maritad_bench.windows import Windows

Drawing: TypeAlias = Callable[[Axes, Example], None]

# A logarithmic axis has no room for a collision.
_LEAST_RANGE_NM = 0.01


def draw_gap(axes: Axes, example: Example) -> None:
    """The range to the partner, or how far each position was moved."""
    _frame(axes, example, "moved\n(NM)" if example.track.partner is None else "range\n(NM)")
    if example.track.partner is None:
        axes.plot(example.hours, example.gap_nm, ".-", color=palette.SHIP)
        return
    axes.plot(example.hours, example.gap_nm, ".-", color=palette.PARTNER)
    least_nm = example.gap_nm.min()
    if hidden := example.hidden:
        hours = np.union1d(np.linspace(hidden.hours[0], hidden.hours[-1], 100), hidden.passing_hour)
        ranges = np.maximum(geo.distance_nm(*hidden.at(hours)), _LEAST_RANGE_NM)
        axes.plot(hours, ranges, "--", color=palette.PARTNER)
        least_nm = ranges.min()
    axes.set_yscale("log")
    axes.set_ylim(bottom=min(0.07, 0.7 * least_nm))
    axes.yaxis.set_major_locator(LogLocator(numticks=9))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_locator(NullLocator())


def draw_speed(axes: Axes, example: Example) -> None:
    _frame(axes, example, "SOG\n(kn)")
    for hours, ship, style, colour in _ships(example):
        axes.plot(hours, ship.sog[0], style, color=colour)


def draw_course(axes: Axes, example: Example) -> None:
    _frame(axes, example, "COG\n(°)")
    # Unwrapped, so that a turn through north is not drawn as a turn of 360 degrees.
    ends: dict[str, float] = {}
    for hours, ship, style, colour in _ships(example):
        near = ends.get(colour, float(example.clean.cog[0, 0]))
        course = np.unwrap(near + geo.wrap_degrees(ship.cog[0] - near), period=360)
        axes.plot(hours, course, style, color=colour)
        ends[colour] = course[-1]
    axes.yaxis.set_major_formatter(lambda degrees, _: f"{round(degrees, 2) % 360:g}")


def draw_plausibility(axes: Axes, example: Example) -> None:
    _frame(axes, example, "plausi-\nbility")
    axes.set(ylim=(0, 1.05), yticks=[0, 1])
    width = 0.6 * example.track.step_hours
    axes.bar(example.hours, example.plausibility, width, color=palette.PLAUSIBILITY)


def draw_scores(axes: Axes, example: Example, scores: Floats, cutoff: float | None) -> None:
    """A detector's scores (T,). Labelled hours under `cutoff` are crossed out as missed."""
    _frame(axes, example, "detector")
    hours, counts = example.hours, example.scored
    if not counts.all():
        axes.plot(hours, scores, ".-", color=palette.DETECTOR, alpha=0.25, label="not scored")
    axes.plot(hours[counts], scores[counts], ".-", color=palette.DETECTOR, label="detector")
    if cutoff is None:
        return
    axes.axhline(cutoff, color=palette.DETECTOR, linestyle=":", label="threshold")
    missed = example.labelled & (scores < cutoff)
    if missed.any():
        axes.plot(hours[missed], scores[missed], "x", color="black", label="missed")


def motion_of(example: Example) -> list[Drawing]:
    """Nothing was moved in a real event."""
    return [draw_speed, draw_course] if example.is_real else [draw_gap, draw_speed, draw_course]


def draw_stack(figure: Figure, example: Example, drawings: Sequence[Drawing], **place: Any) -> None:
    """A panel for each drawing, over one axis of hours. `place` is the edges of the stack."""
    grid = figure.add_gridspec(len(drawings), hspace=0.22, **place)
    for row, draw in enumerate(drawings):
        axes = figure.add_subplot(grid[row])
        draw(axes, example)
        axes.tick_params(labelbottom=row == len(drawings) - 1)
    axes.set_xlabel("hour")
    figure.align_ylabels(figure.axes[-len(drawings) :])


def _ships(example: Example) -> list[tuple[Floats, Windows, str, str]]:
    """Each line's hours, ship, style and colour."""
    hours, partner, hidden = example.hours, example.track.partner, example.hidden
    own = (hours, example.track, ".-", palette.SHIP)
    if partner is None:
        return [own] if example.is_real else [(hours, example.clean, ".--", palette.CLEAN), own]
    lines = [(hours, partner, ".-", palette.PARTNER), own]
    if hidden and hidden.pair.partner is not None:
        lines.append((hidden.hours, hidden.pair.partner, "--", palette.PARTNER))
        lines.append((hidden.hours, hidden.pair, "--", palette.SHIP))
    return lines


def _frame(axes: Axes, example: Example, name: str) -> None:
    half = example.track.step_hours / 2
    for hour in example.hours[example.labelled]:
        axes.axvspan(hour - half, hour + half, color=palette.LABELLED, alpha=0.12, linewidth=0)
    axes.set(xlim=(-half, (example.hidden or example).hours[-1] + half), ylabel=name)
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 4, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(3))
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.spines[["top", "right"]].set_visible(False)
