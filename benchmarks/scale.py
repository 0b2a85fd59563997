"""Build from 2 million and from 20 million reports, beside the engine's bare read of the files.

    python benchmarks/scale.py [--folder DIR] [--millions 2 20]

The files imitate NOAA's: one a day, 17 columns, compressed with zstd, in no order, with moored
ships, repeats, gaps in the values and strays. They are kept in the folder for the next run.
Exits with 1 if a bar is missed. Needs Linux or macOS.
"""

import argparse
import json
import os
import shutil
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from costs import cost
from tabulate import tabulate

DAYS = 8
REPORTS_A_DAY = 720
UNDER_WAY_SHARE = 0.4
MOST_SECONDS, MOST_GIB, MOST_GROWTH = 60, 2, 12
MOST_TIMES_BARE_READ = 2.5
# The reports in NOAA's files for a year, roughly.
YEAR_OF_REPORTS = 3e9
WANTED = ["mmsi", "base_date_time", "longitude", "latitude", "sog", "cog", "vessel_type"]


def generate(folder: Path, reports: int) -> None:
    import numpy as np
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.csv as csv

    random = np.random.default_rng(0)
    ships = -(-reports // (DAYS * REPORTS_A_DAY))
    shape = (ships, REPORTS_A_DAY)
    moving = random.random((ships, 1)) < UNDER_WAY_SHARE
    cruise = moving * random.uniform(8, 16, (ships, 1))
    # The open Pacific, between California and Hawaii. Each ship sails a wide, uneven circle.
    lat, lon = random.uniform(28, 38, (ships, 1)), random.uniform(-150, -135, (ships, 1))
    course, turn = random.uniform(0, 360, (ships, 1)), random.uniform(0.08, 0.2, (ships, 1))
    number = pa.array(np.arange(ships)).cast(pa.string())
    particulars = pa.table(
        {
            "vessel_name": pc.binary_join_element_wise("PACIFIC TRADER", number, " "),
            "imo": pc.binary_join_element_wise("IMO900", number, ""),
            "call_sign": pc.binary_join_element_wise("WD", number, ""),
            "vessel_type": random.choice([70, 70, 80, 31, 37], ships),
            "status": np.where(moving[:, 0], 0, 5),
            "length": random.integers(20, 330, ships),
            "width": random.integers(6, 50, ships),
            "draft": random.integers(20, 150, ships) / 10,
            "cargo": random.choice([70, 80], ships),
            "transceiver": np.full(ships, "A"),
        }
    )
    interval = 86_400 // REPORTS_A_DAY
    for day in np.datetime64("2024-01-01") + np.arange(DAYS):
        seconds = np.arange(REPORTS_A_DAY) * interval + random.integers(0, 8, shape)
        cog = course + np.cumsum(turn + random.normal(0, 0.3, shape), axis=1)
        sog = cruise + moving * random.normal(0, 0.2, shape)
        degrees = sog * interval / 3600 / 60
        lats = lat + np.cumsum(degrees * np.cos(np.radians(cog)), axis=1)
        lons = lon + np.cumsum(degrees * np.sin(np.radians(cog)) / np.cos(np.radians(lats)), axis=1)
        course, lat, lon = cog[:, -1:], lats[:, -1:], lons[:, -1:]
        lats = lats + random.normal(0, 3e-5, shape) + 5 * (random.random(shape) < 1e-4)
        lons = lons + random.normal(0, 3e-5, shape)

        rows = random.permutation(sog.size)[: reports // DAYS]
        rows[: len(rows) // 100] = rows[-(len(rows) // 100) :]
        ship = rows // REPORTS_A_DAY
        columns = {
            "mmsi": 366_000_000 + ship,
            "base_date_time": day + seconds.ravel()[rows].astype("timedelta64[s]"),
            "longitude": lons.ravel()[rows].round(5),
            "latitude": lats.ravel()[rows].round(5),
            "sog": sog.ravel()[rows].round(1),
            "cog": pa.array((cog.ravel()[rows] % 360).round(1), mask=rows % 97 == 0),
            "heading": cog.ravel()[rows].astype(int) % 360,
        } | dict(zip(particulars.column_names, particulars.take(ship).columns, strict=True))
        with pa.CompressedOutputStream(str(folder / f"ais-{day}.csv.zst"), "zstd") as out:
            csv.write_csv(pa.table(columns), out, csv.WriteOptions(quoting_style="none"))


def bare_read(folder: Path) -> None:
    """Arrow unpacks and parses the seven columns that a build needs, on every core."""
    import pyarrow.csv as csv

    def rows(path: Path) -> int:
        options = csv.ConvertOptions(include_columns=WANTED)
        return sum(len(batch) for batch in csv.open_csv(path, convert_options=options))

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        sum(pool.map(rows, sorted(folder.iterdir())))


def read_only(folder: Path) -> None:
    from maritad_bench.ais.read import read_windows
    from maritad_bench.release.recipe import load_recipe

    recipe = load_recipe("custom")
    read_windows(recipe.source, recipe.windows, [folder])


def files_of(root: Path, millions: float) -> Path:
    folder = root / f"{millions:g}-million"
    if not folder.is_dir():
        draft = root / f"{folder.name}.partial"
        draft.mkdir(parents=True, exist_ok=True)
        print(f"Generating {folder}", file=sys.stderr)
        cost(__file__, "--step", "generate", "--folder", draft, "--millions", millions)
        draft.rename(folder)
    return folder


def compare(root: Path, sizes: list[float]) -> bool:
    rows, builds = [], []
    for millions in sizes:
        folder, out = files_of(root, millions), root / "release"
        bare = cost(__file__, "--step", "bare", "--folder", folder)
        read = cost(__file__, "--step", "read", "--folder", folder)
        build = cost(
            "-m", "maritad_bench", "build", "--recipe", "custom", "--source", folder, "--out", out
        )
        clean = json.loads((out / "manifest.json").read_text())["clean"]
        shutil.rmtree(out)
        builds.append(build)
        rows.append(
            [
                f"{millions:g} million",
                f"{sum(path.stat().st_size for path in folder.iterdir()) / 1e6:.0f} MB",
                f"{sum(part['windows'] for part in clean.values()):,}",
                *(f"{each.cpu_seconds:.1f} s" for each in (bare, read, build)),
                f"{build.seconds:.1f} s",
                f"{build.gib:.2f} GiB",
            ]
        )
    headers = ["Reports", "Files", "Windows", "Arrow's bare read, CPU", "Read, clean and cut, CPU"]
    print(tabulate(rows, [*headers, "Whole build, CPU", "Build's time", "Peak memory"], "github"))

    largest, growth = builds[-1], builds[-1].cpu_seconds / builds[0].cpu_seconds
    times = read.cpu_seconds / bare.cpu_seconds
    bars = {
        f"reading takes {times:.2f} times Arrow's, at most {MOST_TIMES_BARE_READ}": (
            times <= MOST_TIMES_BARE_READ
        ),
        f"{largest.seconds:.1f} s, at most {MOST_SECONDS}": largest.seconds <= MOST_SECONDS,
        f"{largest.gib:.2f} GiB, at most {MOST_GIB}": largest.gib <= MOST_GIB,
        f"{growth:.1f} times the smallest, at most {MOST_GROWTH}": growth <= MOST_GROWTH,
    }
    print(f"\nThe largest build, on {os.cpu_count()} cores:")
    for bar, met in bars.items():
        print(f"- {bar}: {'met' if met else 'MISSED'}")
    scale = YEAR_OF_REPORTS / (sizes[-1] * 1e6)
    print(
        f"\nAt that rate, {YEAR_OF_REPORTS / 1e9:g} billion reports take "
        f"{largest.cpu_seconds * scale / 3600:.1f} core-hours."
    )
    return all(bars.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--folder", type=Path, default=Path(tempfile.gettempdir(), "maritad-scale"))
    parser.add_argument("--millions", type=float, nargs="+", default=[2, 20])
    parser.add_argument("--step", choices=["generate", "bare", "read"], help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.step == "generate":
        generate(options.folder, round(options.millions[0] * 1e6))
    elif options.step:
        {"bare": bare_read, "read": read_only}[options.step](options.folder)
    else:
        sys.exit(0 if compare(options.folder, sorted(options.millions)) else 1)


if __name__ == "__main__":
    main()
