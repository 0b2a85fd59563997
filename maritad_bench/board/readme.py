"""The board as Markdown, and single results as rows for a CI job's summary."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from tabulate import tabulate

from maritad_bench.board import captions
from maritad_bench.board.captions import NOTHING, percent
from maritad_bench.board.ranking import (
    TRACKS,
    Standing,
    chance_of,
    score_of,
    standings,
)
from maritad_bench.board.roster import Board, Entrant, board_of
from maritad_bench.board.scores import cpu_seconds
from maritad_bench.board.views import OFFICIAL
from maritad_bench.harness.results import read_result
from maritad_bench.support.markdown import plain

_SAFE_IN_BACKTICKS = re.compile(r"[\w ./:,=@*'\"+-]+")


def readme(board: Board) -> str:
    blocks = [
        f"# {captions.TITLE}\n{captions.STAMP}",
        _facts(board),
        *(f"> **{caution}**" for caution in captions.cautions(board)),
        "[index.html](index.html) has the same results with filters and plots.",
    ]
    for track in TRACKS:
        if ranked := standings(board, track):
            blocks += [f"## {track.capitalize()}", _overall(board, ranked)]
            for anomaly, configs in OFFICIAL.configs_by_type(board.data.configs).items():
                if placed := [each for each in ranked if anomaly in each.places]:
                    blocks.append(f"### {anomaly.upper()}: {captions.TYPES[anomaly]} ({track})")
                    blocks.append(_one_type(board, placed, anomaly, configs))
    if unranked := [
        [_name(each), each.track, each.unranked.status, plain(each.unranked.reason), _command(each)]
        for each in board.entrants
        if each.unranked
    ]:
        headers = ["Detector", "Track", "Status", "Reason", "Command"]
        blocks += ["## Not ranked", table(headers, unranked)]
    blocks += ["## How to read it", "\n".join(f"- {note}" for note in captions.notes(board))]
    return "\n\n".join(blocks) + "\n"


def summary(paths: Iterable[Path]) -> str:
    """For each result file, what it was scored on and its row, without a rank."""
    return "\n\n".join(_summary(board_of({path: read_result(path)})) for path in paths) + "\n"


def table(headers: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Cells are Markdown already."""
    return tabulate(rows, headers, tablefmt="github", disable_numparse=True)


def _summary(board: Board) -> str:
    (entrant,) = board.entrants
    result, unranked = entrant.result, entrant.unranked
    row = {"Detector": _name(entrant), "Track": entrant.track}
    row["Status"] = f"{unranked.status}: {plain(unranked.reason)}" if unranked else "complete"
    for anomaly, configs in OFFICIAL.configs_by_type(board.data.configs).items():
        score = score_of(result, configs, result.seeds)
        cell = f"{percent(score.value)} ({captions.interval(score)})" if score else NOTHING
        row[_heading(board, anomaly, configs)] = cell
    row["Command"] = _command(entrant)
    ran_on = Board(board.data, tuple(result.seeds), board.entrants)
    return f"{table(list(row), [list(row.values())])}\n\n{_facts(ran_on)}"


def _facts(board: Board) -> str:
    return " · ".join(f"{what}: {_code(fact)}" for what, fact in captions.facts(board).items())


def _heading(board: Board, anomaly: str, configs: Sequence[str]) -> str:
    return f"{anomaly.upper()} AUPRC (chance {percent(chance_of(board, configs))})"


def _overall(board: Board, ranked: Sequence[Standing]) -> str:
    types = OFFICIAL.configs_by_type(board.data.configs)
    rows = [
        [
            each.rank or NOTHING,
            _name(each.entrant),
            *(
                f"{percent(place.score.value)} ({captions.rank(place)})" if place else NOTHING
                for place in map(each.places.get, types)
            ),
            NOTHING if each.mean_rank is None else f"{each.mean_rank:.2f}",
            captions.duration(cpu_seconds(each.entrant.result, board.data.configs, board.seeds)),
            _command(each.entrant),
        ]
        for each in ranked
    ]
    scores = [_heading(board, anomaly, configs) for anomaly, configs in types.items()]
    overall = table(["Rank", "Detector", *scores, "Mean rank", "CPU", "Command"], rows)
    return f"The rank on each type is in brackets.\n\n{overall}"


def _one_type(board: Board, placed: Sequence[Standing], anomaly: str, configs: list[str]) -> str:
    places = {each.entrant: each.places[anomaly] for each in placed}
    others = [metric for metric in captions.METRICS if metric != OFFICIAL.metric]
    chance = percent(chance_of(board, configs))
    rows = []
    for entrant in sorted(places, key=lambda each: (places[each].rank, each.name)):
        place = places[entrant]
        scores = [score_of(entrant.result, configs, board.seeds, metric) for metric in others]
        tied = sorted({places[other].rank for other in place.tied})
        rows.append(
            [
                captions.rank(place),
                plain(entrant.name),
                percent(place.score.value),
                captions.interval(place.score),
                chance,
                *(percent(score.value if score else None) for score in scores),
                ", ".join(map(str, tied)) or "none",
            ]
        )
    headers = ["Rank", "Detector", "AUPRC", "95 % interval", "Chance"]
    return table([*headers, *(captions.METRICS[each] for each in others), "Tied with ranks"], rows)


def _name(entrant: Entrant) -> str:
    about = [plain(text) for text in [entrant.authors, *entrant.remarks] if text]
    about += [f"[paper]({entrant.paper})"] if entrant.paper else []
    return plain(entrant.name) + (f" ({'; '.join(about)})" if about else "")


def _command(entrant: Entrant) -> str:
    return _code(entrant.command) if entrant.command else "none: run from a Python session"


def _code(text: str) -> str:
    return f"`{text}`" if _SAFE_IN_BACKTICKS.fullmatch(text) else f"<code>{plain(text)}</code>"
