"""Draw docs/anomalies.png: `python scripts/draw_anomalies.py DEMO_RELEASE [OUT]`."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from maritad_bench.analysis import census, timelines
from maritad_bench.analysis.example import Example, examples
from maritad_bench.analysis.track_map import draw_map
from maritad_bench.release.load import Release, open_release
from maritad_bench.support.files import replacing

TITLES = {
    "a1-t12-r10": "A1: unexpected AIS activity",
    "a2-t12-r10": "A2: route deviation",
    "a3-t12-r10": "A3: close approach",
}
# By size against the length of the track. A typical A1 or A2 would not show on a map this small.
_QUANTILES = {"a1": 1.0, "a2": 1.0, "a3": 0.5}


def clearest(release: Release, name: str) -> Example:
    """Of the windows with at most half their hours labelled, one that shows well at this size."""
    config = release.config(name)
    split = census.every_window(release, config)
    labelled = split.labels.sum(axis=1)
    rows = np.flatnonzero((labelled > 0) & (labelled <= config.length // 2))
    found = examples(config.anomaly, split, rows, release.clean(config.length))
    found.sort(key=lambda example: example.gap_nm.max() / example.clean.sog.sum())
    return found[int(_QUANTILES[config.anomaly] * (len(found) - 1))]


def main(folder: str, out: str = "docs/anomalies.png") -> None:
    release = open_release(Path(folder))
    if not release.manifest.simulated:
        sys.exit("Real tracks are not ours to commit. Use `maritad build --recipe demo`.")
    figure = Figure((12, 5.8), layout="constrained")
    columns = figure.subplots(2, 3, height_ratios=[3.6, 1]).T
    legend: dict[str, Artist] = {}
    for (chart, strip), (name, title) in zip(columns, TITLES.items(), strict=True):
        example = clearest(release, name)
        draw_map(chart, example)
        chart.set(title=title, xlabel="NM east", ylabel="NM north")
        timelines.draw_gap(strip, example)
        strip.set_xlabel("hour")
        legend |= {
            label: handle for handle, label in zip(*chart.get_legend_handles_labels(), strict=True)
        }
    figure.legend(handles=list(legend.values()), loc="outside lower left", ncols=5, frameon=False)
    figure.text(0.995, 0.025, "Simulated fleet", ha="right")

    with replacing(Path(out)) as draft:
        figure.savefig(draft, format="png", dpi=115, pil_kwargs={"optimize": True})


if __name__ == "__main__":
    main(*sys.argv[1:])
