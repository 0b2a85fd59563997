"""Run the side studies that the docs quote, into leaderboard/studies. A finished one is kept.

    python scripts/experiments.py [--data maritad] [--reference NPZ_FOLDER] [--only GLOB]

Run it from the top of a clone. Without --reference, it skips the studies on that set.
"""

import argparse
from fnmatch import fnmatch
from pathlib import Path

import numpy as np
from results_page.trials import DEVIATION, TRIALS

import maritad_bench as mb
from maritad_bench import geo
from maritad_bench.harness.datasets import open_dataset


def size_of_spikes(data: str) -> str:
    clean, spiked = (mb.load("a1-t12-r05", split, data) for split in ("train", "train_labeled"))
    moved = geo.distance_nm(clean.windows.position, spiked.windows.position)[spiked.labels == 1]
    unit = geo.NM_PER_DEGREE * clean.windows.lat.std()
    return f"A1's median move is {np.median(moved):.2f} NM; latitude's deviation is {unit:.0f} NM."


def size_of_deviations(data: str) -> str:
    test = open_dataset(data).split(DEVIATION, "test")
    jumps, labelled = abs(np.diff(test.windows.sog)), test.labels[:, 1:] == 1
    return (
        f"A2 in {Path(data).name}: the median change of SOG is {np.median(jumps[labelled]):.1f} kn "
        f"in a labelled hour and {np.median(jumps[~labelled]):.1f} kn in another; "
        f"{(test.windows.sog[test.labels == 1] > 25).mean():.1%} of labelled hours are over 25 kn."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", default="maritad")
    parser.add_argument("--reference")
    parser.add_argument("--out", type=Path, default=Path("leaderboard/studies"))
    parser.add_argument("--only", default="*", help="a pattern of the studies' names")
    options = parser.parse_args()
    for name, trial in TRIALS.items():
        data = options.reference if trial.on_reference else options.data
        if data and fnmatch(name, options.only):
            frame = mb.evaluate(
                trial.detector,
                data,
                trial.configs,
                settings=trial.settings,
                split="test" if trial.on_reference else "validation",
                out=options.out / f"{name}.json",
            )
            print(f"{name}: AUPRC", *(f"{100 * each:.1f}" for each in frame.auprc), flush=True)
    print(size_of_spikes(options.data))
    for data in filter(None, (options.data, options.reference)):
        print(size_of_deviations(data))


if __name__ == "__main__":
    main()
