"""Time `maritad detect speed-jump` beside `maritad inspect`, and its memory on ten such days.

    python benchmarks/detect.py PATH [--days 10] [--pairs]

PATH is one day of traffic as a Parquet file with NOAA's columns. The longer traffic is that day
again and again, with other ids so that no ship jumps back at midnight. Exits with 1 if a bar is
missed. Needs Linux or macOS.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from costs import cost
from tabulate import tabulate

MOST_TIMES_INSPECT, MOST_GIB, MOST_GROWTH = 5, 2, 1.5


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
        days.mkdir()
        cost(__file__, options.day, "--days", options.days, "--repeat-into", days)
        # With a step that suits the day, or `inspect` would spend its time on finding one.
        recipe = Path(scratch, "recipe.toml")
        recipe.write_text("[windows]\nstep_minutes = 2\nunderway_only = true\n")
        inspect = cost(*command, "inspect", options.day, "--recipe", recipe)
        one = cost(*command, "detect", "speed-jump", options.day, *how)
        many = cost(*command, "detect", "speed-jump", days, *how)
        runs = {
            "`inspect`, one day": inspect,
            "`detect speed-jump`, one day": one,
            f"`detect speed-jump`, {options.days} days": many,
        }
        if options.pairs:
            runs["`detect cpa`, one day"] = cost(*command, "detect", "cpa", options.day, *how)
    rows = [
        [name, f"{run.seconds:.1f} s", f"{run.cpu_seconds:.1f} s", f"{run.gib:.2f} GiB"]
        for name, run in runs.items()
    ]
    print(tabulate(rows, ["Command", "Time", "CPU", "Peak memory"], "github"), end="\n\n")
    bars = {
        "times the time of inspect": (one.seconds / inspect.seconds, MOST_TIMES_INSPECT),
        "GiB": (one.gib, MOST_GIB),
        f"times that memory for {options.days} days": (many.gib / one.gib, MOST_GROWTH),
    }
    for what, (value, most) in bars.items():
        print(f"- {value:.2f} {what}, at most {most}: {'met' if value <= most else 'MISSED'}")
    sys.exit(any(value > most for value, most in bars.values()))


if __name__ == "__main__":
    main()
