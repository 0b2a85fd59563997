"""Time each command on OMTAD, beside the time that pandas takes to read the same files.

    python benchmarks/speed.py OMTAD_FOLDER

Each figure is the quickest of three runs, but for the report's and those of ten times the windows,
which are the same files under ten sets of ids. Exits with 1 if a bar is missed.
"""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

from costs import Cost, cost
from tabulate import tabulate

RUNS, COPIES = 3, 10
BUILD_TIMES_PANDAS, BUILD_GIB = 12, 2
STRESS_TIMES_FROZEN = 2
COPIES_TIMES_ONE, COPIES_GIB = 12, 2.5


def files_in(source: Path) -> list[Path]:
    files = [path for kind in ("cargo", "tanker") for path in source.glob(f"**/{kind}/*/*.csv")]
    if not files:
        sys.exit(f"{source} holds none of OMTAD's cargo and tanker files.")
    return files


def write_copies(source: Path, folder: Path) -> None:
    for file in files_in(source):
        header, *rows = file.read_text().splitlines(keepends=True)
        path = folder.joinpath(*file.parts[-4:])
        path.parent.mkdir(parents=True, exist_ok=True)
        # A row starts with its vessel's id in quotes, unless it ends a track.
        copies = (
            row if row.startswith('"END') else f'"{copy}x{row[1:]}'
            for copy in range(COPIES)
            for row in rows
        )
        path.write_text(header + "".join(copies))


def pandas_seconds(source: Path) -> float:
    import pandas as pd

    files = files_in(source)
    started = time.perf_counter()
    for path in files:
        pd.read_csv(path, low_memory=False)
    return time.perf_counter() - started


def maritad(*arguments: object, runs: int = RUNS) -> Cost:
    costs = [cost("-m", "maritad_bench", *arguments) for _ in range(runs)]
    return min(costs, key=lambda each: each.seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("source", type=Path)
    source = parser.parse_args().source
    with tempfile.TemporaryDirectory() as scratch:
        out, other, copies = (Path(scratch, name) for name in ("maritad", "other", "copies"))
        write_copies(source, copies)
        frozen, stress = ("build", "--recipe", "omtad"), ("build", "--recipe", "omtad-stress")
        build = maritad(*frozen, "--source", source, "--out", out)
        build_stress = maritad(*stress, "--source", source, "--out", other)
        # Work -> its cost, its bar in seconds, and its bar in GiB.
        others: dict[str, tuple[Cost, float | None, float | None]] = {
            "`maritad build`, the stress suite": (
                build_stress,
                STRESS_TIMES_FROZEN * build.seconds,
                BUILD_GIB,
            ),
            **{
                f"{name}, from {COPIES} times the windows": (
                    maritad(*recipe, "--source", copies, "--out", other, runs=1),
                    COPIES_TIMES_ONE * one.seconds,
                    gib,
                )
                for name, recipe, one, gib in [
                    ("The 24 configs", frozen, build, COPIES_GIB),
                    ("The stress suite", stress, build_stress, None),
                ]
            },
            "`maritad evaluate constant`, 24 configs with intervals": (
                maritad("evaluate", "constant", "--data", out),
                30,
                None,
            ),
            "`maritad report`, with the audit": (maritad("report", out, runs=1), 25, None),
            "`maritad verify`": (maritad("verify", out), None, None),
            "`maritad --help`": (maritad("--help"), 0.5, None),
        }
    # Last, because a child's peak memory starts from this process's.
    reading = min(pandas_seconds(source) for _ in range(RUNS))
    first = build, BUILD_TIMES_PANDAS * reading, BUILD_GIB
    rows, missed = [["pandas reads the CSV files", f"{reading:.2f} s"]], []
    for work, (spent, seconds, gib) in {"`maritad build`, all 24 configs": first, **others}.items():
        time_bar, memory_bar = f"{seconds:.3g} s" if seconds else "", f"{gib} GiB" if gib else ""
        times = [f"{each:.3g} s" for each in (spent.seconds, spent.cpu_seconds)]
        rows.append([work, times[0], time_bar, times[1], f"{spent.gib:.2f} GiB", memory_bar])
        if (seconds and spent.seconds > seconds) or (gib and spent.gib > gib):
            missed.append(work)
    print(tabulate(rows, ["Work", "Time", "Bar", "CPU time", "Peak memory", "Bar"], "github"))
    print(f"\nOn {os.cpu_count()} cores, a build is {build.seconds / reading:.1f} times the read.")
    sys.exit(f"Missed: {'; '.join(missed)}." if missed else 0)


if __name__ == "__main__":
    main()
