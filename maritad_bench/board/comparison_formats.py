"""A comparison as Markdown, LaTeX or CSV. A name stays text in each."""

import math
import re
from collections.abc import Callable

import pandas as pd

from maritad_bench.board import captions
from maritad_bench.board.captions import NOTHING
from maritad_bench.board.entrants import SELF_REPORTED, one_line
from maritad_bench.board.ranking import TRACKS
from maritad_bench.board.tables import code, table
from maritad_bench.errors import MaritadError, unknown_name
from maritad_bench.harness.results import RECALL_RULE
from maritad_bench.support.markdown import plain
from maritad_bench.support.spreadsheet import as_csv

_LABELS: dict[str, str] = dict([*captions.METRICS.items(), ("skill", "Skill")])
_IN_A_HEADING = _LABELS | {"best_f1": "Best F1", "recall_at_1pct": "Recall"}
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
# With their spreads, so many columns fit the width of an article's page. More go below them.
_MOST_LATEX_COLUMNS = 6


def formatted(
    frame: pd.DataFrame, form: str, metric: str = "auprc", caption: str = "", label: str = ""
) -> str:
    """`frame` is from `compare`, and `metric` names one or more figures, with commas between.

    LaTeX shows those alone. Markdown shows all, and the difference in the first.
    """
    metrics = list(dict.fromkeys(name.strip() for name in metric.split(",")))
    for name in metrics:
        if name not in _LABELS:
            raise unknown_name("metric", name, _LABELS)
    if form not in (forms := ("markdown", "latex", "csv")):
        raise unknown_name("format", form, forms)
    if (caption or label) and form != "latex":
        raise MaritadError("--caption and --label are for --format latex.")
    if form == "csv":
        return as_csv(frame, quote_every_text=False)
    for name in metrics:
        if frame[name].isna().all():
            raise MaritadError(f"None of these results has {name}. Choose another --metric.")
    if form == "latex":
        return _latex(frame, metrics, caption, label)
    return _markdown(frame, _columns(frame, metrics[0]))


def _figure(value: float, name: str, sign: str = "") -> str:
    scale, digits = (1, 1) if name == "skill" else (100, 2)
    return NOTHING if pd.isna(value) else f"{scale * value:{sign}z.{digits}f}"


def _names(frame: pd.DataFrame) -> list[str]:
    marks = frame["self_reported"].map({True: f" ({SELF_REPORTED})", False: ""})
    return list(frame["detector"] + marks)


def _columns(frame: pd.DataFrame, metric: str) -> dict[str, list[str]]:
    def figures(name: str, suffix: str = "", sign: str = "") -> list[str]:
        return [_figure(each, name, sign) for each in frame[name + suffix]]

    def intervals(suffix: str, sign: str) -> list[str]:
        lows, highs = (figures(metric, suffix + end, sign) for end in ("_low", "_high"))
        return [
            NOTHING if low == NOTHING else f"{low} to {high}"
            for low, high in zip(lows, highs, strict=True)
        ]

    columns = {"Config": list(frame["config"]), "Detector": _names(frame)}
    columns |= {label: figures(name) for name, label in _LABELS.items()}
    columns["Size found"] = [row["size_found"] or NOTHING for row in frame.attrs["rows"]]
    columns = {label: cells for label, cells in columns.items() if set(cells) != {NOTHING}}
    if frame["config"].is_unique:
        return columns | {f"95 % interval of {_LABELS[metric]}": intervals("", "")}
    columns[f"{_LABELS[metric]} difference"] = figures(metric, "_diff", "+")
    return columns | {"95 % interval": intervals("_diff", "+")}


def _measured_on(frame: pd.DataFrame, text: Callable[[str], str]) -> str:
    """`text` escapes what a result file says."""
    data, fewest, most = frame.attrs["data"], frame["seeds"].min(), frame["seeds"].max()
    counts = f"{most}" if fewest == most else f"{fewest} to {most}"
    seeds = f"as a mean over {counts} seeds" if most > 1 else "under one seed"
    name = text(one_line(data["name"])) + " (simulated)" * data["simulated"]
    return f"On the {frame.attrs['split']} split of {name}, in percent, {seeds}."


def _markdown(frame: pd.DataFrame, columns: dict[str, list[str]]) -> str:
    def text(words: str) -> str:
        # Backticks, unlike entities, can also be read in a terminal.
        return words if plain(words) == words else code(words)

    rows = [
        [*map(text, row[:_NAME_COLUMNS]), *row[_NAME_COLUMNS:]]
        for row in zip(*columns.values(), strict=True)
    ]
    resamples = "{resamples} bootstrap resamples of the {unit}s".format(**frame.attrs["bootstrap"])
    said = [_measured_on(frame, text)]
    if not frame["config"].is_unique:
        said.append(f"Differences are from {text(frame['detector'].iloc[0])}, and paired.")
    said.append(f"Intervals hold 95 % of {resamples}.")
    said += [captions.OLD_RECALL] * (frame.attrs["recall_rule"] != RECALL_RULE)
    return f"{table(list(columns), rows)}\n\n{' '.join(said)}\n"


def _latex(frame: pd.DataFrame, metrics: list[str], caption: str, label: str) -> str:
    """A row for each result, and a column for each metric on each config or type."""
    label = label or "tab:" + re.sub(r"[^a-zA-Z0-9]+", "-", frame.attrs["data"]["name"]).strip("-")
    if not re.fullmatch(r"[\w:.-]+", label, re.ASCII):
        raise MaritadError(f"A label holds letters, digits and : . - _ alone; got {label!r}.")
    rows = frame.assign(name=_names(frame), **pd.DataFrame(frame.attrs["rows"]))
    rows.attrs = {}
    groups = [own for _, own in rows.groupby(["level", "config"], sort=False)]
    # Parts of about one width, which keep a group's metrics together.
    parts = math.ceil(len(groups) / max(_MOST_LATEX_COLUMNS // len(metrics), 1))
    width = math.ceil(len(groups) / parts)
    tabulars = [_tabular(groups[at : at + width], metrics) for at in range(0, len(groups), width)]
    is_old = frame.attrs["recall_rule"] != RECALL_RULE
    notes = {
        r"The figure after $\pm$ is the standard deviation over seeds.": any(
            name in own for own in rows["spread"] for name in metrics
        ),
        "The best of each track is in bold.": groups[0]["track"].duplicated().any(),
        _escaped(captions.OLD_RECALL): "recall_at_1pct" in metrics and is_old,
    }
    opening = f"{caption} {', '.join(_LABELS[name] for name in metrics)} on MariTAD."
    said = [_escaped(one_line(opening)), _measured_on(frame, _escaped), *filter(notes.get, notes)]
    lines = [
        r"% Needs \usepackage{booktabs}.",
        r"\begin{table}",
        r"\centering\footnotesize\setlength{\tabcolsep}{2pt}",
        rf"\caption{{{' '.join(said)}}}",
        rf"\label{{{label}}}\smallskip",
        "\n\\par\\medskip\n".join(tabulars),
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _tabular(groups: list[pd.DataFrame], metrics: list[str]) -> str:
    def line(*cells: str) -> str:
        return " & ".join(cells) + r" \\"

    count, names, tracks = len(metrics), groups[0]["name"].tolist(), groups[0]["track"].tolist()
    headings = [_escaped(own["heading"].iloc[0]) for own in groups]
    head = [line("Detector", *headings)]
    if count > 1:
        head = [
            line("", *(rf"\multicolumn{{{count}}}{{c}}{{{each}}}" for each in headings)),
            "".join(
                rf"\cmidrule(lr){{{2 + n * count}-{1 + (n + 1) * count}}}"
                for n in range(len(groups))
            ),
            line("Detector", *(_escaped(_IN_A_HEADING[name]) for _ in groups for name in metrics)),
        ]
    columns = [_latex_cells(own, name) for own in groups for name in metrics]
    body = []
    for track in filter(tracks.__contains__, TRACKS):
        body.append(r"\midrule")
        if "supervised" in tracks:
            title = rf"\emph{{{track.title()}}}"
            body.append(line(rf"\multicolumn{{{1 + len(columns)}}}{{l}}{{{title}}}"))
        body += [
            line(_escaped(name), *cells)
            for name, own, *cells in zip(names, tracks, *columns, strict=True)
            if own == track
        ]
    opening = rf"\begin{{tabular}}{{@{{}}l{'r' * len(columns)}@{{}}}}"
    return "\n".join([opening, r"\toprule", *head, *body, r"\bottomrule", r"\end{tabular}"])


def _latex_cells(rows: pd.DataFrame, name: str) -> list[str]:
    """Equal figures are both the best, as their reader sees no difference."""
    by_track = rows.groupby("track")[name]
    bests, counts, cells = by_track.transform("max"), by_track.transform("size"), []
    for value, best, rivals, spread in zip(rows[name], bests, counts, rows["spread"], strict=True):
        cell = _escaped(_figure(value, name))
        if rivals > 1 and _figure(value, name) == _figure(best, name) != NOTHING:
            cell = rf"\textbf{{{cell}}}"
        if name in spread and pd.notna(value):
            cell += rf"{{\tiny$\pm${_figure(spread[name], name)}}}"
        cells.append(cell)
    return cells


def _escaped(text: str) -> str:
    # Two hyphens would make a dash.
    pieces = re.split(r"-(?=-)", text)
    return "-{}".join("".join(_LATEX.get(char, char) for char in piece) for piece in pieces)
