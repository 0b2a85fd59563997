"""Draw the picture of docs/ais-cleaning.md: `python scripts/draw_cleaning.py`.

A made-up voyage with three faults goes through the real reader, and its windows are drawn.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from maritad_bench.ais.read import examine
from maritad_bench.ais.settings import SourceSettings, WindowSettings
from maritad_bench.analysis import palette
from maritad_bench.support.files import replacing

IMAGE = Path(__file__).resolve().parents[1] / "docs/images/cleaning.png"
MIDNIGHT = 1_704_067_200


def main() -> None:
    hours = np.delete(np.arange(0, 12, 1 / 6) + 0.04, range(38, 45))
    # North at 12 kn, slowing to 6 after four hours.
    sailed_nm = np.minimum(12 * hours, 24 + 6 * hours)
    sound = pd.DataFrame({"hours": hours, "nm": sailed_nm, "sog": np.where(hours < 4, 12, 6)})
    stray = sound[52:53].assign(nm=40.0)
    repeats = sound[8:17:2].assign(hours=lambda rows: rows.hours + 0.9)
    rows = pd.concat([sound.drop(stray.index), stray, repeats])
    table = rows.assign(mmsi=1, time=MIDNIGHT + (rows.hours * 3600).round(), lat=rows.nm / 60)
    with tempfile.TemporaryDirectory() as folder:
        table.assign(lon=-30, cog=0).to_csv(Path(folder, "voyage.csv"), index=False)
        settings = WindowSettings(lengths=[4], step_minutes=20, trim_hours=0.5, gap_hours=1)
        reading = examine(SourceSettings(), settings, [folder]).reading
    assert (reading.counts["dropped_stray"], reading.counts["dropped_late_repeat"]) == (1, 5)

    clean = reading.windows[4]
    starts = (clean.start.astype(int) - MIDNIGHT) / 3600
    figure = Figure((9, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.plot(rows.hours, rows.nm, ".", color=palette.CLEAN, label="Reports")
    steps, nm = starts + np.arange(4)[:, None] / 3, clean.windows.lat.T * 60
    axes.plot(steps, nm, "o-", color=palette.SHIP, markersize=5)[0].set_label("Windows of 4 steps")
    dropped = pd.concat([stray, repeats])
    axes.plot(dropped.hours, dropped.nm, "x", color=palette.LABELLED, label="Dropped")
    notes = {"late repeats": (3.3, 18), "a gap splits the track": (6.3, 55), "a stray": (10.1, 38)}
    for note, place in notes.items():
        axes.annotate(note, place)
    axes.set(xlabel="Hours", ylabel="Distance north, NM")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    with replacing(IMAGE) as draft:
        figure.savefig(draft, format="png", dpi=110, pil_kwargs={"optimize": True})


if __name__ == "__main__":
    main()
