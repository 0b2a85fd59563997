"""Draw the docs' pictures of each anomaly: `python scripts/draw_anomalies.py DEMO DEMO_STRESS`.

Each shows a row of a simulated release, so a picture cannot disagree with its equation.
"""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from maritad_bench import geo
from maritad_bench.analysis import census, palette, timelines
from maritad_bench.analysis.example import Example, examples
from maritad_bench.analysis.track_map import draw_map, projected
from maritad_bench.geo import Points, Vectors
from maritad_bench.release import tables
from maritad_bench.release.load import Release, open_release
from maritad_bench.support.files import replacing
from maritad_bench.synthesis.approach import RISK_LEVELS
from maritad_bench.synthesis.table import anomaly_type

IMAGES = Path(__file__).resolve().parents[1] / "docs/images"


def simulated(folder: str) -> Release:
    release = open_release(Path(folder))
    if not release.manifest.simulated:
        sys.exit("Real tracks are not ours to commit. Build the recipes demo and demo-stress-2.")
    return release


def save(figure: Figure, name: str) -> None:
    with replacing(IMAGES / f"{name}.png") as draft:
        figure.savefig(draft, format="png", dpi=110, pil_kwargs={"optimize": True})


def anomalous(release: Release, config: str, manner: str | None = None) -> list[Example]:
    found = []
    for name in census.own_splits(release.config(config)):
        split = release.split(config, name)
        chosen = split.labels.any(axis=1)
        if manner:
            chosen &= tables.texts(split.table, "manner") == manner
        found += examples(release, config, name, split, np.flatnonzero(chosen))
    return found


def overview(demo: Release) -> Figure:
    """The paper's three. A typical A1 or A2 would not show on a map this small."""
    figure = Figure((12, 5.8), layout="constrained")
    columns = figure.subplots(2, 3, height_ratios=[3.6, 1]).T
    for (chart, strip), (name, quantile) in zip(
        columns, {"a1": 1, "a2": 1, "a3": 0.5}.items(), strict=True
    ):
        found = [each for each in anomalous(demo, f"{name}-t12-r10") if each.labelled.mean() <= 0.5]
        found.sort(key=lambda example: example.gap_nm.max() / example.clean.sog.sum())
        example, kind = found[int(quantile * (len(found) - 1))], anomaly_type(name)
        draw_map(chart, example)
        chart.set(title=f"{kind.short}: {kind.title}", xlabel="NM east", ylabel="NM north")
        timelines.draw_gap(strip, example)
        strip.set_xlabel("hour")
    return _with_legend(figure)


def spike(stress: Release) -> Figure:
    example = min(anomalous(stress, "spike-8nm"), key=_awkwardness)
    figure, chart, strip = _chart_above_strip()
    own, clean = _draw_lone_ship(chart, example)
    for hour in np.flatnonzero(example.labelled):
        _measure(chart, clean[hour], own[hour])
        outwards = 14 * np.sign(own[hour, 1] - clean[hour, 1])
        _write(chart, own[hour], f"{example.gap_nm[hour]:.0f} NM", up=outwards)
    timelines.draw_gap(strip, example)
    return _with_legend(figure)


def deviation(stress: Release) -> Figure:
    figure = Figure((11, 5.2), layout="constrained")
    columns = figure.subplots(4, 3, height_ratios=[1.8, 1, 1, 1]).T
    for (chart, *strips), manner in zip(columns, ("speed", "course", "both"), strict=True):
        example = min(anomalous(stress, "deviation-8nm", manner), key=_awkwardness)
        own, clean = _draw_lone_ship(chart, example, labelled_part=True)
        furthest = example.gap_nm.argmax()
        _measure(chart, clean[furthest], own[furthest])
        chart.set_title(f"{example.gap_nm.max():.0f} NM, by {manner}")
        for strip, draw in zip(strips, timelines.motion_of(example), strict=True):
            draw(strip, example)
        strips[-1].set_xlabel("hour")
    return _with_legend(figure)


def stop(stress: Release) -> Figure:
    def drift_abeam(example: Example) -> float:
        own = _heading_right(example)(example.track.position[0])[example.labelled]
        return float(abs(own[-1, 1] - own[0, 1])) - 10 * _awkwardness(example)

    # The words need room on the left.
    late = [each for each in anomalous(stress, "stop") if not each.labelled[:4].any()]
    example = max(late, key=drift_abeam)
    figure, chart, strip = _chart_above_strip()
    own, _ = _draw_lone_ship(chart, example)
    speed = example.track.sog[0, example.labelled].mean()
    _write(chart, own[example.labelled][-1], f"adrift at {speed:.1f} kn", right=-10)
    _write(chart, own[-1], f"{example.labelled.sum()} hours late, and moved by the drift", right=8)
    timelines.draw_speed(strip, example)
    return _with_legend(figure)


def turn_back(stress: Release) -> Figure:
    def distance_from_135_degrees(example: Example) -> float:
        turn = geo.wrap_degrees(example.track.cog[0] - example.clean.cog[0, 0])[example.labelled]
        return float(abs(abs(turn).mean() - 135))

    short = [each for each in anomalous(stress, "turn-back") if each.labelled.sum() <= 3]
    example = min(short, key=lambda e: distance_from_135_degrees(e) / 45 + _awkwardness(e))
    figure, chart, strip = _chart_above_strip()
    own, _ = _draw_lone_ship(chart, example)
    _write(chart, own[example.labelled][-1], "off course", right=-10)
    _write(chart, own[-1], f"{example.labelled.sum()} hours late, and moved", right=8)
    timelines.draw_course(strip, example)
    return _with_legend(figure)


def warning(stress: Release) -> Figure:
    def crossing(example: Example) -> float:
        assert example.track.partner is not None
        turn = geo.wrap_degrees(example.track.cog[0, -1] - example.track.partner.cog[0, -1])
        return float(abs(abs(turn) - 90))

    example = min(anomalous(stress, "warning-2h"), key=crossing)
    assert example.hidden is not None
    figure = Figure((11, 4.8), layout="constrained")
    chart, strip = figure.subplots(1, 2, width_ratios=[1, 1.35])
    draw_map(chart, example)
    chart.set(xlabel="NM east", ylabel="NM north")
    timelines.draw_gap(strip, example)
    last, passing, too_near = example.hours[-1], example.hidden.passing_hour, RISK_LEVELS["CLOSE"]
    strip.axhline(too_near, color=palette.LABELLED, linestyle=":")
    strip.text(0, too_near, f"a pass under {too_near} NM is dangerous", va="bottom")
    strip.text(last / 2, 3, "what a detector sees", ha="center")
    strip.text(last, 3, "scored", ha="center", va="center", rotation=90)
    _measure(strip, np.array([last, 0.6]), np.array([passing, 0.6]), "lead", up=9)
    strip.set(xlabel="hour", ylabel="range (NM)")
    return _with_legend(figure)


def approach(demo: Release) -> Figure:
    """The slowest pass, at which D can be seen beside an hour's sailing."""
    example = min(
        anomalous(demo, "a3-t12-r10"),
        key=lambda e: e.gap_nm[e.labelled].max() / e.gap_nm.min() + 9 * _awkwardness(e),
    )
    assert example.track.partner is not None
    anchor = int(example.gap_nm.argmin())
    near = slice(max(anchor - 2, 0), anchor + 3)
    apart = geo.offset_nm(example.track.position[0], example.track.partner.position[0])
    apart = _turned(apart, apart[anchor + 1] - apart[anchor - 1])
    apart[:, 1] *= np.sign(apart[anchor, 1])
    figure, chart, strip = _chart_above_strip()
    chart.plot(*apart[near].T, ".-", color=palette.PARTNER, label="partner, as seen from the ship")
    chart.plot(0, 0, "o", color=palette.SHIP, label="own ship")
    _ring(chart, apart[example.labelled])
    ship, above = np.zeros(2), np.array([0, 0.9 * apart[anchor, 1]])
    _measure(chart, ship, apart[anchor], "D", right=-4)
    _measure(chart, ship, apart[anchor + 1], "d(t)", up=-11)
    _measure(
        chart, apart[anchor] + above, apart[anchor + 1] + above, "|u| (t \N{MINUS SIGN} k)", up=10
    )
    for step, name in {-1: "k \N{MINUS SIGN} 1", 0: "k", 1: "t = k + 1"}.items():
        _write(chart, apart[anchor + step], name, up=12)
    timelines.draw_gap(strip, example)
    strip.set_ylabel("d(t)\n(NM)")
    return _with_legend(figure)


def _awkwardness(example: Example) -> float:
    """Least for a straight track whose labels lie well inside it."""
    courses = geo.wrap_degrees(example.clean.cog[0] - example.clean.cog[0, 0])
    return float(np.ptp(courses) / 30 + example.labelled[[0, 1, -2, -1]].sum())


def _turned(vectors: Vectors, rightwards: Vectors) -> Vectors:
    east, north = rightwards / geo.length(rightwards)
    return vectors @ np.array([[east, -north], [north, east]])


def _heading_right(example: Example) -> Callable[[Points], Vectors]:
    first, last = example.clean.position[0, [0, -1]]
    return lambda points: _turned(projected(first, points), projected(first, last))


def _chart_above_strip() -> tuple[Figure, Axes, Axes]:
    figure = Figure((10, 3.9), layout="constrained")
    chart, strip = figure.subplots(2, height_ratios=[2.2, 1])
    strip.set_xlabel("hour")
    _bare(chart)
    return figure, chart, strip


def _bare(chart: Axes) -> None:
    chart.set(facecolor=palette.SEA, xticks=[], yticks=[])
    chart.set_aspect("equal", "datalim")
    chart.spines[:].set_visible(False)


def _draw_lone_ship(
    chart: Axes, example: Example, labelled_part: bool = False
) -> tuple[Vectors, Vectors]:
    """Turned so that the ship sails to the right. Gives its track and the clean one as drawn."""
    own, clean = map(
        _heading_right(example), (example.track.position[0], example.clean.position[0])
    )
    shown = np.convolve(example.labelled | (not labelled_part), [1, 1, 1], "same") > 0
    _bare(chart)
    chart.plot(*clean[shown].T, ".--", color=palette.CLEAN, label="clean track")
    chart.plot(*own[shown].T, ".-", color=palette.SHIP, label="track, sailing to the right")
    _ring(chart, own[example.labelled])
    return own, clean


def _ring(chart: Axes, places: Vectors) -> None:
    chart.plot(*places.T, "o", color=palette.LABELLED, mfc="none", ms=8, label="labelled")


def _measure(axes: Axes, start: Vectors, end: Vectors, text: str = "", **offset: float) -> None:
    axes.annotate("", tuple(end), tuple(start), arrowprops={"arrowstyle": "<->", "linewidth": 0.9})
    _write(axes, (start + end) / 2, text, **offset)


def _write(axes: Axes, place: Vectors, text: str, right: float = 0, up: float = 0) -> None:
    """Beside a place, by so many points."""
    side = ("right", "center", "left")[1 + int(np.sign(right))]
    axes.annotate(text, tuple(place), (right, up), textcoords="offset points", ha=side, va="center")


def _with_legend(figure: Figure) -> Figure:
    handles: dict[str, Artist] = {}
    for axes in figure.axes:
        handles |= {
            name: line for line, name in zip(*axes.get_legend_handles_labels(), strict=True)
        }
    figure.legend(handles=list(handles.values()), loc="outside lower left", ncols=7, frameon=False)
    figure.text(0.995, 0.035, "Simulated fleet", ha="right")
    return figure


def main(demo_folder: str, stress_folder: str) -> None:
    demo, stress = simulated(demo_folder), simulated(stress_folder)
    save(overview(demo), "anomalies")
    save(approach(demo), "approach")
    for family in spike, deviation, stop, turn_back, warning:
        save(family(stress), family.__name__.replace("_", "-"))


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
