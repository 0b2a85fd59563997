"""Three kinds of chart. Each file keeps a digest of its figures, so that a stale one is seen."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from PIL import Image

from maritad_bench.analysis.palette import CLEAN, CURVES

_WIDTH_INCHES = 8.5
_COLOURS = [*CURVES, CLEAN]
_MARKERS = "osD^vP"


@dataclass(frozen=True)
class Chart:
    """`description` stands in for the picture."""

    description: str

    def draw(self) -> Figure:
        raise NotImplementedError

    @property
    def digest(self) -> str:
        # Rounded, since another processor may differ in a mean's last digits.
        figures = re.sub(r"\d+\.\d+(e-\d+)?", lambda found: f"{float(found[0]):.4g}", repr(self))
        return hashlib.sha256(figures.encode()).hexdigest()

    def is_in(self, path: Path) -> bool:
        if not path.is_file():
            return False
        with Image.open(path) as image:
            return image.info.get("Figures") == self.digest

    def save(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self.draw().savefig(path, dpi=110, metadata={"Figures": self.digest})


@dataclass(frozen=True)
class Dots(Chart):
    """A row for each of `names`. Panel -> series -> name -> (value, low, high), in percent."""

    names: Sequence[str]
    panels: Mapping[str, Mapping[str, Mapping[str, tuple[float, float, float]]]]
    chance: Mapping[str, float]

    def draw(self) -> Figure:
        figure, panels = _panels(list(self.panels), 1.4 + 0.21 * len(self.names))
        for title, axes in panels.items():
            for (label, dots), colour, marker in zip(
                self.panels[title].items(), _COLOURS, _MARKERS, strict=False
            ):
                rows = [self.names.index(name) for name in dots]
                values, lows, highs = ([dot[part] for dot in dots.values()] for part in range(3))
                axes.hlines(rows, lows, highs, color=colour)
                axes.plot(values, rows, marker, color=colour, markersize=5, label=label)
            axes.axvline(self.chance[title], color="black", linestyle=":", label="chance")
            axes.set_xscale("log")
            axes.set_xticks([1, 3, 10, 30, 100], ["1", "3", "10", "30", "100"])
            axes.xaxis.set_minor_locator(NullLocator())
            axes.set(xlabel="AUPRC, %", xlim=(0.7 * self.chance[title], 115))
            axes.set_yticks(range(len(self.names)), self.names)
            axes.set_ylim(len(self.names) - 0.4, -0.6)
        return _with_legend(figure)


@dataclass(frozen=True)
class Lines(Chart):
    """Panel -> detector -> x -> a figure in percent. The steps of x are evenly spaced."""

    panels: Mapping[str, Mapping[str, Mapping[float, float]]]
    x_label: str
    y_label: str

    def draw(self) -> Figure:
        figure, panels = _panels(list(self.panels), 3.6)
        for title, axes in panels.items():
            styles = zip(cycle(_COLOURS), cycle(_MARKERS))
            for (name, points), (colour, marker) in zip(
                self.panels[title].items(), styles, strict=False
            ):
                steps = [f"{x:g}" for x in points]
                axes.plot(steps, list(points.values()), marker=marker, color=colour, label=name)
            axes.set(xlabel=self.x_label, ylim=(-2, 102))
        figure.axes[0].set_ylabel(self.y_label)
        return _with_legend(figure)


@dataclass(frozen=True)
class Scatter(Chart):
    """Series -> name -> (x, y). Only those in `labelled` show their names."""

    series: Mapping[str, Mapping[str, tuple[float, float]]]
    labelled: Sequence[str]
    x_label: str
    y_label: str

    def draw(self) -> Figure:
        figure, panels = _panels([""], 4.8)
        axes = panels[""]
        for (label, points), colour, marker in zip(
            self.series.items(), _COLOURS, _MARKERS, strict=False
        ):
            axes.plot(*zip(*points.values(), strict=True), marker, color=colour, label=label)
            for name in filter(points.__contains__, self.labelled):
                axes.annotate(name, points[name], (5, 3), textcoords="offset points", fontsize=8)
        axes.set(xlabel=self.x_label, ylabel=self.y_label)
        axes.margins(x=0.12)
        return _with_legend(figure)


def _panels(titles: list[str], height_inches: float) -> tuple[Figure, dict[str, Axes]]:
    figure = Figure((_WIDTH_INCHES, height_inches), layout="constrained")
    row = figure.subplots(1, len(titles), sharey=True, squeeze=False)[0]
    for title, axes in zip(titles, row, strict=True):
        axes.set_title(title, fontsize=10)
        axes.grid(color="0.92")
        axes.tick_params(labelsize=9)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, dict(zip(titles, row, strict=True))


def _with_legend(figure: Figure) -> Figure:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    columns = len(labels) if len(labels) < 6 else 3
    figure.legend(
        handles, labels, loc="outside lower center", ncols=columns, frameon=False, fontsize=9
    )
    return figure
