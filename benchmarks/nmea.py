"""Read, clean and cut NMEA logs, beside pyais' own decoding of the same files.

    python benchmarks/nmea.py [--folder DIR] [--thousands 1000]

The logs imitate a receiver network's: four files, a tag block on every sentence, class A and B,
static messages in two parts and some bad checksums. They are kept in the folder for the next run.
Exits with 1 if the bar is missed. Needs Linux or macOS.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

from costs import cost
from tabulate import tabulate

FILES, SHIPS = 4, 250
SECONDS_BETWEEN_REPORTS = 30
MOST_TIMES_PYAIS = 1.5


def generate(folder: Path, messages: int) -> None:
    from pyais import TagBlock, encode_dict

    rounds = messages // (FILES * SHIPS)
    for file in range(FILES):
        with (folder / f"station-{file}.nmea").open("w") as log:
            for number in range(file * rounds * SHIPS, (file + 1) * rounds * SHIPS):
                turn, ship = divmod(number, SHIPS)
                seconds = turn * SECONDS_BETWEEN_REPORTS + ship % SECONDS_BETWEEN_REPORTS
                fields = {
                    "type": 5 if number % 31 == 0 else 18 if ship % 5 == 0 else 1,
                    "mmsi": 366_000_000 + ship,
                    "ship_type": 70,
                    # North at 12 kn, in the open Pacific.
                    "lat": 20 + seconds / 18_000,
                    "lon": -150 + ship / 25,
                    "speed": 12,
                    "course": 0,
                }
                tag = TagBlock.create_str(
                    source_station=f"r{ship % 40}",  # type: ignore[arg-type]
                    receiver_timestamp=1_704_067_200 + seconds,  # type: ignore[arg-type]
                )
                for sentence in encode_dict(fields, "AI", "VDM", seq_id=number % 10):  # type: ignore[arg-type]
                    log.write(f"\\{tag}\\{sentence if number % 997 else sentence[:-2] + '00'}\n")


def decode_only(folder: Path) -> None:
    """As pyais' manual does it: one process, with no checksums tested and no times read."""
    from pyais import FileReaderStream

    for path in sorted(folder.iterdir()):
        with FileReaderStream(str(path)) as stream:
            for message in stream:
                message.decode()


def read_only(folder: Path, workers: int) -> None:
    from maritad_bench.ais.read import read_windows
    from maritad_bench.ais.settings import SourceSettings, WindowSettings

    read_windows(SourceSettings(), WindowSettings(step_minutes=2), [folder], workers=workers)


def compare(root: Path, thousands: int) -> bool:
    folder, cores = root / f"{thousands}-thousand", os.cpu_count() or 1
    if not folder.is_dir():
        draft = root / f"{folder.name}.partial"
        draft.mkdir(parents=True, exist_ok=True)
        print(f"Generating {folder}", file=sys.stderr)
        generate(draft, thousands * 1000)
        draft.rename(folder)
    bare = cost(__file__, "--decode", "--folder", folder)
    one, every = (cost(__file__, "--read", count, "--folder", folder) for count in (1, cores))
    costs = {"pyais decodes": bare, "MariTAD, 1 worker": one, f"MariTAD, {cores} workers": every}
    rows = [
        [work, f"{each.seconds:.1f} s", f"{each.cpu_seconds:.1f} s", f"{each.gib:.2f} GiB"]
        for work, each in costs.items()
    ]
    print(tabulate(rows, [f"{thousands * 1000:,} messages", "Time", "CPU", "Memory"], "github"))
    times = one.cpu_seconds / bare.cpu_seconds
    met = times <= MOST_TIMES_PYAIS
    print(
        f"\n{times:.2f} times pyais' CPU, at most {MOST_TIMES_PYAIS}: {'met' if met else 'MISSED'}"
    )
    return met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--folder", type=Path, default=Path(tempfile.gettempdir(), "maritad-nmea"))
    parser.add_argument("--thousands", type=int, default=1000)
    parser.add_argument("--decode", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("--read", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.decode:
        decode_only(options.folder)
    elif options.read:
        read_only(options.folder, options.read)
    else:
        sys.exit(0 if compare(options.folder, options.thousands) else 1)


if __name__ == "__main__":
    main()
