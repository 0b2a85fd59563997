"""Time the builds and commands, beside the time that a library takes to read the same files.

    python benchmarks/speed.py OMTAD_FOLDER [--voyages DATA_FOLDER] [--large]

Each figure is the quickest of `--runs`, but for the report's and those of `--large`, which builds
from the same files under ten sets of ids.
"""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

from costs import Cost, cost
from tabulate import tabulate

COPIES = 10
ARROW_READS_AND_SORTS = """
import pathlib, sys
import pyarrow as pa, pyarrow.csv
names = ["vessel", "time", "lat", "lon", "sog", "status", "cog"]
types = dict.fromkeys(names, pa.float64()) | {"vessel": pa.int64(), "time": pa.int64()}
options = pa.csv.ReadOptions(column_names=names), None, pa.csv.ConvertOptions(column_types=types)
files = [path for path in pathlib.Path(sys.argv[1]).glob("voyages/*/*.csv") if path.stat().st_size]
table = pa.concat_tables(pa.csv.read_csv(path, *options) for path in files)
table.sort_by([("vessel", "ascending"), ("time", "ascending")])
"""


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


def quickest(runs: int, *arguments: object) -> Cost:
    return min((cost(*arguments) for _ in range(runs)), key=lambda each: each.seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("source", type=Path)
    parser.add_argument("--voyages", type=Path)
    parser.add_argument("--large", action="store_true")
    parser.add_argument("--runs", type=int, default=3)
    asked = parser.parse_args()

    def maritad(*arguments: object, runs: int = asked.runs) -> Cost:
        return quickest(runs, "-m", "maritad_bench", *arguments)

    costs = {}
    with tempfile.TemporaryDirectory() as scratch:
        out, copies = Path(scratch, "omtad"), Path(scratch, "copies")
        for recipe in "omtad", "omtad-stress-2":
            options = "--recipe", recipe, "--source", asked.source, "--out", Path(scratch, recipe)
            costs[f"Build `{recipe}`"] = maritad("build", *options)
        costs |= {
            "`maritad evaluate constant`, 24 configs": maritad(
                "evaluate", "constant", "--data", out
            ),
            "`maritad report`, with the audit": maritad("report", out, runs=1),
            "`maritad verify`": maritad("verify", out),
            "`maritad --help`": maritad("--help"),
        }
        if asked.large:
            write_copies(asked.source, copies)
            for recipe in "omtad", "omtad-stress-2":
                options = "--recipe", recipe, "--source", copies, "--out", f"{copies}-{recipe}"
                costs[f"Build `{recipe}`, {COPIES} times over"] = maritad("build", *options, runs=1)
        if asked.voyages:
            arrow = quickest(asked.runs, "-c", ARROW_READS_AND_SORTS, asked.voyages)
            options = "--recipe", "voyages", "--source", asked.voyages, "--out", f"{out}-voyages"
            voyages = maritad("build", *options)
            costs |= {"Arrow reads and sorts the voyages": arrow, "Build `voyages`": voyages}
    # Last, because a child's peak memory starts from this process's.
    reading = min(pandas_seconds(asked.source) for _ in range(asked.runs))
    rows = [["pandas reads OMTAD", f"{reading:.2f} s"]] + [
        [work, f"{each.seconds:.3g} s", f"{each.cpu_seconds:.3g} s", f"{each.gib:.2f} GiB"]
        for work, each in costs.items()
    ]
    print(tabulate(rows, ["Work", "Time", "CPU time", "Peak memory"], "github"))
    times_pandas = costs["Build `omtad`"].seconds / reading
    print(f"\nOn {os.cpu_count()} cores, `omtad` builds in {times_pandas:.1f} times pandas' read.")
    if asked.voyages:
        print(f"`voyages` builds in {voyages.seconds / arrow.seconds:.1f} times Arrow's.")


if __name__ == "__main__":
    main()
