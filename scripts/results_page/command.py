"""Rewrite what stands between the markers of the docs, and redraw its charts, from result files."""

import argparse
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

from maritad_bench.board.boards import FROZEN, STRESS, VOYAGES
from maritad_bench.errors import MaritadError
from maritad_bench.support import files

from . import findings, paper, scorer, sea, studies
from .baselines import read_baselines
from .findings import Finding
from .markers import filled

ROOT = Path(__file__).resolve().parents[2]
# Page -> the name in a marker -> what goes there.
Pages: TypeAlias = Mapping[str, Mapping[str, str | Finding]]


def pages(leaderboard: Path, reference: Path) -> Pages:
    folders = [*(board.results.name for board in (FROZEN, STRESS, VOYAGES)), "random-scorer"]
    frozen, stress, real, control = (read_baselines(leaderboard / name) for name in folders)
    side = leaderboard / "studies"
    return {
        "../README.md": {"headline": sea.headline(frozen, real)},
        "predicting-the-sea.md": sea.blocks(frozen, stress, real, leaderboard),
        "results.md": {
            "real": findings.real_events(real, frozen),
            "overview": findings.overview(frozen),
            "inputs": studies.both_inputs(side),
            "field": findings.field(frozen),
            "ceiling": findings.ceiling(frozen),
            "pairs": findings.pairs(frozen),
            "sizes": findings.sizes(stress),
            "stops": findings.unsized(stress),
            "leads": findings.leads(stress),
            "agreement": findings.agreement(frozen, stress),
        },
        "paper.md": {
            "paper-baselines": paper.baselines(frozen),
            "paper-ratios": paper.ratios(frozen),
            "paper-pairwise": paper.pairwise(frozen),
            "on-pairs": studies.on_pairs(side),
            "scorer": scorer.agreement(frozen, control),
        },
        "baselines.md": {
            "longer": studies.longer(side),
            "floors": studies.floors(side),
            "check": studies.check(reference),
            "reconstruction": studies.reconstruction(side, reference),
        },
    }


def update(docs: Path, made: Pages, check: bool) -> None:
    texts, charts = {}, {}
    for page, blocks in made.items():
        markdown = {}
        for name, block in blocks.items():
            if isinstance(block, Finding):
                image = f"images/results-{name}.png"
                if not block.chart.is_in(docs / image):
                    charts[docs / image] = block.chart
                parts = block.sentence, f"![{block.chart.description}]({image})", block.details
                block = "\n\n".join(filter(None, parts))
            markdown[name] = block
        before = (docs / page).read_text(encoding="utf-8")
        if (after := filled(before, markdown)) != before:
            texts[docs / page] = after
    stale = ", ".join(path.name for path in [*texts, *charts])
    if stale and check:
        raise MaritadError(
            f"These are not what the result files give: {stale}. "
            "Run `python scripts/results_tables.py`, and check the prose against them."
        )
    for path, text in texts.items():
        files.write_text(path, text)
    for path, chart in charts.items():
        chart.save(path)
    print(f"Rewrote {stale}." if stale else "The docs show what the result files give.")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing; fail on a change")
    options = parser.parse_args(arguments)
    docs = ROOT / "docs"
    try:
        update(docs, pages(ROOT / "leaderboard", docs / "reference-check"), options.check)
    except (MaritadError, OSError) as error:
        sys.exit(f"Error: {error}")
