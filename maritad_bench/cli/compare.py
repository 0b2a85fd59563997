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
        typer.Argument(help="Result files, or names on the board. Differences are from the first."),
    ],
    form: Annotated[
        TableFormat, typer.Option("--format", help="CSV has every figure, unrounded.")
    ] = TableFormat.markdown,
    by: Annotated[
        Level | None,
        typer.Option(
            help="Each config, or the types' means alone.  [default: config; for LaTeX, type]"
        ),
    ] = None,
    metric: Annotated[
        str,
        typer.Option(
            metavar="NAMES",
            help="Of auprc, auroc, best_f1, f1, recall_at_1pct and skill, with commas between. "
            "LaTeX shows these alone, and Markdown gives the difference in the first.",
        ),
    ] = "auprc",
    caption: Annotated[str, typer.Option(metavar="TEXT", help="Opens LaTeX's caption.")] = "",
    label: Annotated[
        str, typer.Option(metavar="KEY", help="LaTeX's label.  [default: tab:RELEASE]")
    ] = "",
) -> None:
    """Set results side by side, with paired differences."""
    from maritad_bench.board import comparison
    from maritad_bench.board.comparison_formats import formatted

    by = by or (Level.type if form == TableFormat.latex else Level.config)
    frame = comparison.compare(files, by=by.value)
    text = formatted(frame, form.value, metric, caption, label)
    # A file gets UTF-8, whatever the encoding of the console.
    is_for_a_file = form != TableFormat.markdown and not text.isascii()
    typer.echo(text.encode() if is_for_a_file else text, nl=False)
    for note in frame.attrs["notes"]:
        print(note, file=sys.stderr)
