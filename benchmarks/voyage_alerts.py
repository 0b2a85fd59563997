"""Count the real manoeuvres that alerts find on the whole voyages of the test ships.

    python benchmarks/voyage_alerts.py DATA RELEASE [--write]

DATA is the source of the release `voyages`, and RELEASE its folder. The training ships' voyages
give the fit and the thresholds. `--write` puts the table in docs/lookout.md.
"""

import argparse
from pathlib import Path

import pandas as pd
from incidents_page import write_page
from tabulate import tabulate

import maritad_bench as mb
from maritad_bench.alerts.events import RATES_SUMMED_UP, found_by_rate

DETECTORS = ("lookout", "slowness", "speed-jump", "lstm-vae", "motion-density", "random")
CONFIGS = ("manoeuvre", "not-under-command")
PAGE = Path(__file__).resolve().parents[1] / "docs" / "lookout.md"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("release", type=Path)
    parser.add_argument("--write", action="store_true")
    options = parser.parse_args()
    ships = {
        split: {ship for each in CONFIGS for ship in mb.load(each, split, options.release).vessel}
        for split in ("train", "test")
    }
    files = sorted(options.data.glob("voyages/*/*.csv"))
    train, test = ([f for f in files if f.name.split("#")[0] in own] for own in ships.values())
    log = pd.read_parquet(options.release / "clean" / "events.parquet")
    events = log.loc[~log["doubtful"] & log["vessel"].isin(ships["test"]), "vessel":"end"]
    rows = []
    for name in DETECTORS:
        alerts = mb.detect(name, test, recipe="voyages", fit_on=train, events=events)
        found = found_by_rate(pd.DataFrame(alerts.attrs["found"]), "detector_rate")
        days = alerts.attrs["ship_days"]
        raised = 100 * (alerts["kind"] == "motion").sum() / days
        rows.append([f"`{name}`", *found.values(), f"{raised:.1f}"])
        print(*rows[-1], flush=True)
    headers = ["Found at a rate of", *map(str, RATES_SUMMED_UP), "Rate raised, for 10 asked"]
    table = (
        f"The {len(ships['test'])} test ships have {len(events)} confirmed manoeuvres in "
        f"{days:,.0f} ship-days.\n\n{tabulate(rows, headers, 'pipe', disable_numparse=True)}"
    )
    print(table)
    if options.write:
        write_page(PAGE, {"voyages": table})


if __name__ == "__main__":
    main()
