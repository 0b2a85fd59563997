"""A comparison as Markdown, LaTeX or CSV. A name stays text in each."""

import re
from collections.abc import Callable

import pandas as pd

from maritad_bench.board import captions
from maritad_bench.board.captions import NOTHING
from maritad_bench.board.entrants import SELF_REPORTED, one_line
from maritad_bench.board.tables import code, table
from maritad_bench.errors import MaritadError, unknown_name
from maritad_bench.support.markdown import plain
from maritad_bench.support.spreadsheet import as_csv

_LABELS: dict[str, str] = dict([*captions.METRICS.items(), ("skill", "Skill")])
_LATEX = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    # At the start of a row, either would be read as part of the line break before it.
    "[": "{[}",
    "*": "{*}",
    NOTHING: "--",
}
_NAME_COLUMNS = 2


def formatted(frame: pd.DataFrame, form: str, metric: str = "auprc") -> str:
    """`frame` is from `compare`. Markdown and LaTeX give the difference in `metric` alone."""
    if metric not in _LABELS:
        raise unknown_name("metric", metric, _LABELS)
    if form == "csv":
        return as_csv(frame, quote_every_text=False)
    layouts = {"markdown": _markdown, "latex": _latex}
    if form not in layouts:
        raise unknown_name("format", form, [*layouts, "csv"])
    if frame[metric].isna().all():
        raise MaritadError(f"None of these results has {metric}. Choose another --metric.")
    return layouts[form](frame, _columns(frame, metric))


def _columns(frame: pd.DataFrame, metric: str) -> dict[str, list[str]]:
    def figures(name: str, suffix: str = "", sign: str = "") -> list[str]:
        scale, digits = (1, 1) if name == "skill" else (100, 2)
        values = scale * frame[name + suffix]
        return [NOTHING if pd.isna(each) else f"{each:{sign}z.{digits}f}" for each in values]

    def intervals(suffix: str, sign: str) -> list[str]:
        lows, highs = (figures(metric, suffix + end, sign) for end in ("_low", "_high"))
        return [
            NOTHING if low == NOTHING else f"{low} to {high}"
            for low, high in zip(lows, highs, strict=True)
        ]

    marks = frame["self_reported"].map({True: f" ({SELF_REPORTED})", False: ""})
    columns = {"Config": list(frame["config"]), "Detector": list(frame["detector"] + marks)}
    columns |= {label: figures(name) for name, label in _LABELS.items()}
    columns["Size found"] = list(frame["size_found"].fillna(NOTHING))
    columns = {label: cells for label, cells in columns.items() if set(cells) != {NOTHING}}
    if _alone(frame):
        return columns | {f"95 % interval of {_LABELS[metric]}": intervals("", "")}
    columns[f"{_LABELS[metric]} difference"] = figures(metric, "_diff", "+")
    return columns | {"95 % interval": intervals("_diff", "+")}


def _alone(frame: pd.DataFrame) -> bool:
    return bool(frame["config"].is_unique)


def _caption(frame: pd.DataFrame, text: Callable[[str], str], own: Callable[[str], str]) -> str:
    """`text` escapes what a result file says, and `own` our words."""
    data, bootstrap = frame.attrs["data"], frame.attrs["bootstrap"]
    fewest, most = frame["seeds"].min(), frame["seeds"].max()
    counts = f"{most}" if fewest == most else f"{fewest} to {most}"
    seeds = f"as a mean over {counts} seeds" if most > 1 else "under one seed"
    said = [
        f"On the {frame.attrs['split']} split of {text(one_line(data['name']))}"
        + own(f"{' (simulated)' * data['simulated']}, in percent, {seeds}.")
    ]
    if not _alone(frame):
        said.append(f"Differences are from {text(frame['detector'].iloc[0])}, and paired.")
    resamples = f"{bootstrap['resamples']} bootstrap resamples of the {bootstrap['unit']}s"
    return " ".join([*said, own(f"Intervals hold 95 % of {resamples}.")])


def _markdown(frame: pd.DataFrame, columns: dict[str, list[str]]) -> str:
    def text(words: str) -> str:
        # Backticks, unlike entities, can also be read in a terminal.
        return words if plain(words) == words else code(words)

    rows = [
        [*map(text, row[:_NAME_COLUMNS]), *row[_NAME_COLUMNS:]]
        for row in zip(*columns.values(), strict=True)
    ]
    return f"{table(list(columns), rows)}\n\n{_caption(frame, text, str)}\n"


def _latex(frame: pd.DataFrame, columns: dict[str, list[str]]) -> str:
    def line(cells: list[str]) -> str:
        return " & ".join(cells) + r" \\"

    def heading(label: str) -> str:
        """On two lines, which keeps the table within a page."""
        lines = re.sub(r" (?=\(|at |diff|interval$|of |found)", r"\\\\", _escaped(label), count=1)
        return lines if lines == _escaped(label) else rf"\shortstack[r]{{{lines}}}"

    body: list[str] = []
    rows = list(zip(*columns.values(), strict=True))
    for number, row in enumerate(rows):
        if number and row[0] != rows[number - 1][0] and not _alone(frame):
            body.append(r"\addlinespace")
        signed = [re.sub(r"[-+][\d.]+", r"$\g<0>$", cell) for cell in row[_NAME_COLUMNS:]]
        figures = [cell.replace(NOTHING, "--") for cell in signed]
        body.append(line([*map(_escaped, row[:_NAME_COLUMNS]), *figures]))
    lines = [
        r"% Needs \usepackage{booktabs}.",
        r"\begin{table}",
        r"\centering\footnotesize\setlength{\tabcolsep}{3pt}",
        rf"\caption{{{_caption(frame, _escaped, _escaped)}}}",
        rf"\begin{{tabular}}{{{'l' * _NAME_COLUMNS}{'r' * (len(columns) - _NAME_COLUMNS)}}}",
        r"\toprule",
        line(list(map(heading, columns))),
        r"\midrule",
        *body,
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _escaped(text: str) -> str:
    without_ligatures = re.compile(r"-(?=-)")
    pieces = without_ligatures.split(text)
    return "-{}".join("".join(_LATEX.get(char, char) for char in piece) for piece in pieces)
