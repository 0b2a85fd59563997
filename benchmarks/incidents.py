"""Run detectors on five real incidents, and write the tables and pictures of docs/incidents.md.

    python benchmarks/incidents.py --fit-on PATH... [--cases DIR] [--folder DIR] [--write]

PATH is ordinary traffic, such as a day of NOAA's: half of its vessels are fitted on, and the others
set the thresholds. The cases are fetched from their pinned commits, unless DIR holds a copy with a
folder for each source of incidents.toml. Either way their checksums must match. What each detector
found is kept in the folder, and is used again until its code or the traffic changes.
"""

import argparse
import hashlib
import json
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pooch

from maritad_bench import MaritadError
from maritad_bench.ais.parsing.finding import find_files
from maritad_bench.ais.reports import keys_of
from maritad_bench.ais.settings import SourceSettings, WindowSettings
from maritad_bench.ais.traffic import loaded_traffic
from maritad_bench.alerts.api import ALERT_RATE, RANGE_NM
from maritad_bench.alerts.events import find_events, known_events, usual_tolerance_minutes
from maritad_bench.alerts.output import as_records
from maritad_bench.alerts.scan import CalibratedDetector, DetectorCopies, Scan
from maritad_bench.alerts.steps import Grid
from maritad_bench.alerts.traffic import ResampledTraffic, traffic_of
from maritad_bench.alerts.training import (
    training_set_of_traffic,
)
from maritad_bench.harness.results import Limits
from maritad_bench.support.files import cache_folder, sha256, write_text

ROOT = Path(__file__).resolve().parents[1]
FACTS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text())
HOST = "https://raw.githubusercontent.com"
SEED = 0


def case_files(source: str, copy: Path | None, host: str = HOST) -> list[Path]:
    facts = FACTS["sources"][source]
    folder = (copy or cache_folder() / "incidents") / source
    url = f"{host}/{facts['repository']}/{facts['commit']}/{facts['folder']}"
    for name, digest in facts["files"].items():
        try:
            if copy is None:
                pooch.retrieve(f"{url}/{name}", digest, name, folder)
            elif sha256(folder / name) != digest:
                raise ValueError("it does not have its pinned SHA-256")
        except (OSError, ValueError) as error:
            raise MaritadError(
                f"Could not get {folder / name} ({error}). Download {url}/{name}, and give the "
                "folder above its own as --cases."
            ) from error
    return [folder / name for name in facts["files"]]


class Study:
    """Reads each traffic once for all detectors, and otherwise does what `maritad detect` does."""

    def __init__(self, fit_on: list[str], copy: Path | None, folder: Path, scratch: Path) -> None:
        self.fit_on, self.folder, self.scratch = fit_on, folder, scratch
        self.cases = {source: case_files(source, copy) for source in FACTS["sources"]}
        digests = sorted(sha256(file.path) for file in find_files(fit_on)[0])
        self.fit_hash = hashlib.sha256("".join(digests).encode()).hexdigest()[:12]
        self.traffic = cache(self._traffic)

    def _traffic(self, source: str | None, grid: Grid) -> ResampledTraffic:
        """Of a case, or else the traffic to fit on."""
        paths = self.fit_on if source is None else self.cases[source]
        with loaded_traffic(SourceSettings(), paths) as loaded:
            return traffic_of(loaded, grid, self.scratch)

    def findings(self, detector: str, step_minutes: int) -> dict[str, Any]:
        """By event, for the cases at this step."""
        with ExitStack() as stack:
            detectors = DetectorCopies(stack, detector, {}, SEED, Limits())
            declared = detectors.declared
            code = hashlib.sha256((declared.source_hash + _code_of_detect()).encode()).hexdigest()
            kept = self.folder / f"{declared.name}-{step_minutes}-{self.fit_hash}-{code[:12]}.json"
            if not kept.exists():
                write_text(kept, json.dumps(dict(self._found(detectors, step_minutes))))
        return dict(json.loads(kept.read_text()))

    def _found(self, detectors: DetectorCopies, step: int) -> Iterator[tuple[str, Any]]:
        grid = Grid.of(step, WindowSettings(), window_minutes=detectors.window_minutes)
        usual, paired = self.traffic(None, grid), detectors.declared.needs_pairs
        range_nm = RANGE_NM if paired else None
        training = training_set_of_traffic(usual, range_nm, SEED)
        calibrated = CalibratedDetector(detectors, training, range_nm, self.scratch)
        scans = cache(lambda source: calibrated.scan(self.traffic(source, grid), ALERT_RATE))
        for key, event in FACTS["events"].items():
            if FACTS["sources"][event["source"]]["step_minutes"] == step:
                scan, known = scans(event["source"]), known_events(pd.DataFrame([event]))
                found = find_events(scan, known, usual_tolerance_minutes(grid))
                yield key, as_records(found)[0] | _series(scan, event["vessel"])


def _series(scan: Scan, vessel: str) -> dict[str, Any]:
    """The ship's rate at every step, and the traffic behind its threshold."""
    own = scan.scores.where(lambda rows: rows["vessel"] == keys_of([vessel])[0])
    scale = scan.rates.fleet
    if len(own):
        scale = scan.rates.by_type.get(int(own["vessel_type"][0]), scale)
    return {
        "steps": own["step"].tolist(),
        "rates": np.minimum(scan.rates.of(own), 1e9).tolist(),
        "held_out_ship_days": float(scale.ship_days),
    }


@cache
def _code_of_detect() -> str:
    files = sorted(path for part in ("ais", "alerts") for path in _sources(part))
    return "".join(map(sha256, [*files, Path(__file__).with_suffix(".toml")]))


def _sources(part: str) -> Iterator[Path]:
    return (ROOT / "maritad_bench" / part).rglob("*.py")


def main() -> None:
    from incidents_page import draw_cases, tables, write_page

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--fit-on", nargs="+", required=True, metavar="PATH")
    parser.add_argument("--cases", type=Path, metavar="DIR")
    parser.add_argument("--folder", type=Path, default=cache_folder() / "incidents" / "found")
    parser.add_argument("--detectors", nargs="+", help="Default: those of incidents.toml.")
    parser.add_argument("--write", action="store_true", help="Rewrite the page and its pictures.")
    options = parser.parse_args()
    if options.write and options.detectors:
        parser.error("--write needs every detector")
    detectors = options.detectors or [name for kin in FACTS["detectors"].values() for name in kin]
    steps = sorted({source["step_minutes"] for source in FACTS["sources"].values()})
    with tempfile.TemporaryDirectory(prefix="maritad-incidents-") as scratch:
        study = Study(options.fit_on, options.cases, options.folder, Path(scratch))
        found: dict[str, dict[str, Any]] = {detector: {} for detector in detectors}
        for detector in detectors:
            for step in steps:
                found[detector] |= study.findings(detector, step)
        made = tables(FACTS, found)
        print(*made.values(), sep="\n\n")
        if options.write:
            write_page(ROOT / "docs" / "incidents.md", made)
            draw_cases(FACTS, found, study.traffic, ROOT / "docs" / "images")


if __name__ == "__main__":
    try:
        main()
    except MaritadError as error:
        sys.exit(f"Error: {error}")
