"""Fail unless every run of a new result file has the metrics of a committed one.

python scripts/compare_results.py NEW.json COMMITTED.json
"""

import argparse
import sys
from pathlib import Path

from maritad_bench.harness.results import ALL_METRICS, METRICS, read_result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("new", type=Path)
    parser.add_argument("committed", type=Path)
    # Another processor rounds differently, which can swap two close scores.
    parser.add_argument("--tolerance", type=float, default=1e-3)
    options = parser.parse_args()
    new, committed = read_result(options.new), read_result(options.committed)
    if new.data.fingerprint != committed.data.fingerprint:
        sys.exit("The two results are of different data.")
    known = {(row.config, row.seed): row for row in committed.finished()}
    runs = new.finished()
    if not runs or new.failures or any((row.config, row.seed) not in known for row in runs):
        sys.exit(f"{options.new} is empty, has failures, or has runs that the other file lacks.")
    metrics = ALL_METRICS
    if new.recall_rule != committed.recall_rule:
        print("Recall is left out: the two files set its threshold by different rules.")
        metrics = METRICS
    largest = max(
        abs(getattr(row, metric) - getattr(known[row.config, row.seed], metric))
        for row in runs
        for metric in metrics
    )
    print(f"{new.detector.name}: over {len(runs)} runs, the largest difference is {largest:g}.")
    sys.exit(0 if largest <= options.tolerance else f"That is more than {options.tolerance:g}.")


if __name__ == "__main__":
    main()
