"""The `maritad` command."""

import io
import sys
from collections.abc import Callable
from typing import Any

import typer
from typer.core import TyperGroup

from maritad_bench import __version__
from maritad_bench.cli.build import build
from maritad_bench.cli.check import check
from maritad_bench.cli.ci import ci
from maritad_bench.cli.compare import compare
from maritad_bench.cli.detect import detect
from maritad_bench.cli.evaluate import evaluate
from maritad_bench.cli.grade import grade
from maritad_bench.cli.inspect import inspect
from maritad_bench.cli.leaderboard import leaderboard
from maritad_bench.cli.new import new
from maritad_bench.cli.release import audit, lock, publish, report, verify
from maritad_bench.cli.scorer_study import scorer_study
from maritad_bench.errors import MaritadError

_GROUPS: dict[str, tuple[Callable[..., None], ...]] = {
    "Using the benchmark": (evaluate, check, compare, detect),
    "Building a benchmark": (build, inspect, verify, audit, report, scorer_study),
    "Submitting": (new, grade),
    "For maintainers": (leaderboard, lock, publish),
}


class _Grouped(TyperGroup):
    """Typer groups commands only through Rich, whose import would double the wait for help."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        titles = {
            command.__name__.replace("_", "-"): title
            for title, commands in _GROUPS.items()
            for command in commands
        } | {"ci": "For maintainers"}
        for title in _GROUPS:
            names = [name for name in titles if titles[name] == title]
            with formatter.section(title):
                formatter.write_dl(
                    [(name.ljust(12), self.commands[name].get_short_help_str(90)) for name in names]
                )


app = typer.Typer(
    cls=_Grouped,
    help=f"MariTAD {__version__}: build, score and rank on a benchmark for maritime anomalies.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in (each for commands in _GROUPS.values() for each in commands):
    app.command()(_command)
app.add_typer(ci, name="ci")


def main() -> None:
    # A console's code page may lack a letter of a ship's name. Standard error escapes it already.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="maritad")
    except (MaritadError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)
