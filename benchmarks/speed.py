"""Time the builds, beside the bare work that they cannot avoid, and the other commands.

    python benchmarks/speed.py OMTAD_FOLDER [--voyages DATA_FOLDER] [--large]

Each figure is the quickest of `--runs`, but for the report's and those of `--large`, which builds
from the same files under ten sets of ids. It fails if a build costs far more than is recorded.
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
# By recipe, as in docs/speed.md: a build's time over that of its bare work, and its peak in GiB.
RECORDED = {"omtad": (2.3, 0.88), "omtad-stress-2": (5.2, 0.96), "voyages": (3.7, 0.91)}
# Times vary by a fifth between runs.
REGRESSION = 1.5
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


def seconds_to_read_and_write(source: Path, release: Path) -> float:
    """For pandas to read the source, and Arrow to write the release's Parquet files again."""
    import pandas as pd
    import pyarrow.parquet as pq

    from maritad_bench.release.building.parts import write_parquet

    tables = {path: pq.read_table(path) for path in release.rglob("*.parquet")}
    started = time.perf_counter()
    for path in files_in(source):
        pd.read_csv(path, low_memory=False)
    for path, table in tables.items():
        write_parquet(path, table)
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
        print("maritad", *arguments, file=sys.stderr)
        return quickest(runs, "-m", "maritad_bench", *arguments)

    def build(recipe: str, source: Path, out: Path, runs: int = asked.runs) -> Cost:
        return maritad("build", "--recipe", recipe, "--source", source, "--out", out, runs=runs)

    with tempfile.TemporaryDirectory() as name:
        scratch, injected = Path(name), ("omtad", "omtad-stress-2")
        builds = {recipe: build(recipe, asked.source, scratch / recipe) for recipe in injected}
        bare, out = {}, scratch / "omtad"
        others = {
            "`maritad evaluate constant`": maritad("evaluate", "constant", "--data", out),
            "`maritad report`, with the audit": maritad("report", out, runs=1),
            "`maritad verify`": maritad("verify", out),
            "`maritad --help`": maritad("--help"),
        }
        if asked.large:
            write_copies(asked.source, scratch / "copies")
            for recipe in injected:
                large = build(recipe, scratch / "copies", scratch / f"{recipe}-large", runs=1)
                others[f"Build `{recipe}`, {COPIES} times over"] = large
        if asked.voyages:
            builds["voyages"] = build("voyages", asked.voyages, scratch / "voyages")
            bare["voyages"] = quickest(
                asked.runs, "-c", ARROW_READS_AND_SORTS, asked.voyages
            ).seconds
        # Last, because a child's peak memory starts from this process's.
        for recipe in injected:
            runs = range(asked.runs)
            bare[recipe] = min(
                seconds_to_read_and_write(asked.source, scratch / recipe) for _ in runs
            )

    def cells(each: Cost) -> list[str]:
        return [f"{each.seconds:.3g} s", f"{each.cpu_seconds:.3g} s", f"{each.gib:.2f} GiB"]

    ratios = {recipe: each.seconds / bare[recipe] for recipe, each in builds.items()}
    rows = [
        [f"Build `{recipe}`", *cells(each), f"{bare[recipe]:.3g} s", f"{ratios[recipe]:.1f}"]
        for recipe, each in builds.items()
    ] + [[work, *cells(each)] for work, each in others.items()]
    headers = [
        f"On {os.cpu_count()} cores",
        "Time",
        "CPU time",
        "Peak memory",
        "Bare work",
        "Ratio",
    ]
    print(tabulate(rows, headers, "github"))
    regressions = [
        f"{recipe} has {now:.2f} for {what}, and {before} is recorded."
        for recipe, each in builds.items()
        for what, now, before in zip(
            ("its ratio", "its GiB"), (ratios[recipe], each.gib), RECORDED[recipe], strict=True
        )
        if now > REGRESSION * before
    ]
    if regressions:
        sys.exit(" ".join(["A regression:", *regressions]))


if __name__ == "__main__":
    main()
