"""`maritad compare`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class TableFormat(StrEnum):
    markdown = "markdown"
    latex = "latex"
    csv = "csv"


class Level(StrEnum):
    config = "config"
    type = "type"


def compare(
    files: Annotated[
        list[Path],
        typer.Argument(help="Result files. Differences are from the first."),
    ],
    form: Annotated[
        TableFormat, typer.Option("--format", help="CSV has every figure, unrounded.")
    ] = TableFormat.markdown,
    by: Annotated[
        Level, typer.Option(help="Rows for each config and the means, or for the means alone.")
    ] = Level.config,
    metric: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="Whose difference a table shows: auprc, auroc, best_f1, f1, recall_at_1pct or "
            "skill.",
        ),
    ] = "auprc",
) -> None:
    """Set results side by side, with paired differences."""
    from maritad_bench.board import comparison
    from maritad_bench.board.comparison_formats import formatted

    frame = comparison.compare(files, by=by.value)
    print(formatted(frame, form.value, metric), end="", flush=True)
    for note in frame.attrs["notes"]:
        print(note, file=sys.stderr)
