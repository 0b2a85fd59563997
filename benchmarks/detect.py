"""Time `maritad inspect` and `maritad detect` on a day of traffic, beside a bare read and sort.

    python benchmarks/detect.py PATH [--days 10] [--pairs]

PATH is one day of traffic as a Parquet file with NOAA's columns. The longer traffic is that day
again and again, with other ids so that no ship jumps back at midnight. Needs Linux or macOS.
"""

import argparse
import tempfile
from pathlib import Path

from costs import cost
from tabulate import tabulate

READ_AND_SORT = """
import sys, pyarrow.parquet as pq
pq.read_table(sys.argv[1]).sort_by([("MMSI", "ascending"), ("BaseDateTime", "ascending")])
"""


def repeat(day: Path, days: int, folder: Path) -> None:
    import duckdb

    reports = duckdb.read_parquet(str(day))
    for number in range(days):
        reports.select(
            f"* REPLACE (MMSI::BIGINT + {number * 10**9} AS MMSI, "
            f"BaseDateTime::TIMESTAMP + INTERVAL {number} DAY AS BaseDateTime)"
        ).to_parquet(str(folder / f"{number}.parquet"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("day", type=Path, metavar="PATH")
    parser.add_argument("--days", type=int, default=10)
    parser.add_argument("--pairs", action="store_true", help="Time `detect cpa` on the day too.")
    parser.add_argument("--repeat-into", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.repeat_into:
        return repeat(options.day, options.days, options.repeat_into)
    with tempfile.TemporaryDirectory() as scratch:
        days, command = Path(scratch, "days"), ("-m", "maritad_bench")
        how = ("--step-minutes", 2, "--out", Path(scratch, "alerts"))
        runs = {
            "Arrow reads and sorts the day": cost("-c", READ_AND_SORT, options.day),
            "`inspect`": cost(*command, "inspect", options.day),
        }
        for name in ["speed-jump", "lookout", *["cpa"] * options.pairs]:
            runs[f"`detect {name}`"] = cost(*command, "detect", name, options.day, *how)
        if options.days > 1:
            days.mkdir()
            cost(__file__, options.day, "--days", options.days, "--repeat-into", days)
            many = cost(*command, "detect", "lookout", days, *how)
            runs[f"`detect lookout`, that day {options.days} times"] = many
    rows = [
        [name, f"{run.seconds:.1f} s", f"{run.cpu_seconds:.1f} s", f"{run.gib:.2f} GiB"]
        for name, run in runs.items()
    ]
    print(tabulate(rows, ["Command", "Time", "CPU", "Peak memory"], "github"))


if __name__ == "__main__":
    main()
