"""Rewrite the tables between the markers of docs/results.md, from result files."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from maritad_bench.errors import MaritadError
from maritad_bench.support import files

from . import paper, physics, scorer
from .baselines import read_baselines
from .markers import filled

ROOT = Path(__file__).resolve().parents[2]
NO_RESULTS = "There are no results for this table yet."


def tables(results: Path, random_scorer: Path) -> dict[str, str]:
    """Markdown, by the name in its marker."""
    ours, control = read_baselines(results), read_baselines(random_scorer)
    made = {
        "paper-baselines": ours and paper.baselines(ours),
        "paper-ratios": ours and paper.ratios(ours),
        "paper-pairwise": ours and paper.pairwise(ours),
        "physics": ours and physics.comparison(ours),
        "scorer": ours and control and scorer.agreement(ours, control),
    }
    return {name: text or NO_RESULTS for name, text in made.items()}


def update(page: Path, results: Path, random_scorer: Path, check: bool) -> None:
    before = page.read_text(encoding="utf-8")
    after = filled(before, tables(results, random_scorer))
    if after == before:
        print(f"The tables in {page} are what the result files give.")
    elif check:
        raise MaritadError(
            f"The tables in {page} are not what the result files give. "
            "Run `python scripts/results_tables.py`, and check the prose against them."
        )
    else:
        files.write_text(page, after)
        print(f"Rewrote the tables in {page}.")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for option, default, what in [
        ("--page", "docs/results.md", "the page to rewrite"),
        ("--results", "leaderboard/results", "the board's result files"),
        ("--random-scorer", "leaderboard/random-scorer", "results under the random scorer"),
    ]:
        parser.add_argument(option, type=Path, default=ROOT / default, help=f"{what} ({default})")
    parser.add_argument("--check", action="store_true", help="write nothing; fail on a change")
    options = parser.parse_args(arguments)
    try:
        update(options.page, options.results, options.random_scorer, options.check)
    except (MaritadError, OSError) as error:
        sys.exit(f"Error: {error}")
