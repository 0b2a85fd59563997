"""The boards as one HTML page that needs no network. Every selection is ranked here."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from importlib.resources import files
from itertools import product
from typing import Any

from maritad_bench.board import captions
from maritad_bench.board.boards import BOARDS, Boards
from maritad_bench.board.curves import LEAD, RATIO, SIZE, found_by, sized_types
from maritad_bench.board.entrants import Board, Entrant, has_real_labels
from maritad_bench.board.ranking import OFFICIAL, TRACKS, Place, Selection, chance_of, standings
from maritad_bench.board.scores import score_of
from maritad_bench.harness.results import Metric
from maritad_bench.support.offline_page import offline_page
from maritad_bench.support.spreadsheet import NOT_LEFT_AS_TEXT

# How a size found sorts against the end of the sizes tried.
_PAST_THE_END = {"over": 1, None: 0, "at most": -1}


def page(boards: Boards) -> str:
    return offline_page(
        files("maritad_bench.board") / "assets",
        "index.html.j2",
        ["choices.js", "table.js", "plots.js", "download.js", "main.js"],
        captions=captions,
        boards=boards,
        official=BOARDS,
        guard=NOT_LEFT_AS_TEXT.pattern,
        content={key: _content_of(boards, board) for key, board in boards.by_name.items()},
    )


def _content_of(boards: Boards, board: Board) -> dict[str, Any]:
    data = board.data
    lengths = _choices(data.attributes[config].length for config in data.configs)
    percents = _choices(data.attributes[config].percent for config in data.configs)
    rows = [row for entrant in board.ranked for row in entrant.result.results]
    metrics = {
        metric: label
        for metric, label in captions.metrics(board).items()
        if metric == OFFICIAL.metric or any(metric in row.replicates for row in rows)
    }
    facts = captions.facts(board)
    return {
        "release": next(iter(facts.values())),
        "scorer": None if has_real_labels(data) else facts["Scorer"],
        "others": [{"id": each.name, "title": each.title} for each in boards.others(board)],
        "tracks": TRACKS,
        "types": [
            {
                "id": anomaly,
                "label": wording.short,
                "title": wording.title,
                "heading": wording.heading,
                "sized": anomaly in sized_types(data),
            }
            for anomaly, wording in captions.types(data).items()
        ],
        "lengths": lengths,
        "percents": percents,
        "metrics": metrics,
        "entries": [_entry(boards, board, each) for each in board.ranked],
        "selections": {
            f"{length or 'all'}/{percent or 'all'}": _selected(
                board, Selection(length, percent), metrics
            )
            for length, percent in product([None, *lengths], [None, *percents])
        },
    }


def _choices(values: Iterable[int | None]) -> list[int]:
    """One value alone leaves nothing to choose."""
    distinct = sorted({value for value in values if value is not None})
    return distinct if len(distinct) > 1 else []


def _entry(boards: Boards, board: Board, entrant: Entrant) -> dict[str, Any]:
    fields = ("name", "track", "description", "authors", "remarks", "paper", "command")
    skills = {each.name: boards.skill_on(each.name, entrant) for each in boards.others(board)}
    elsewhere = {name: round(skill, 1) for name, skill in skills.items() if skill is not None}
    return {field: getattr(entrant, field) for field in fields} | {"elsewhere": elsewhere}


def _selected(board: Board, selection: Selection, metrics: Iterable[Metric]) -> dict[str, Any]:
    """`cpu`, `found` and a curve's `scores` have an item for each entry, in their order."""
    configs = selection.configs(board.data)
    groups = selection.types(board.data) | {"all": configs}
    return {
        "cpu": [
            {key: _rounded(board.cpu_seconds(each, own)) for key, own in groups.items()}
            for each in board.ranked
        ],
        "found": [
            {
                anomaly: [
                    str(size),
                    round(size.nm * 2 ** _PAST_THE_END[size.bound], 3),
                    size.interval,
                ]
                for anomaly, size in found_by(board, each, configs).items()
            }
            for each in board.ranked
        ],
        "curves": list(_curves(board, selection)),
        "rankings": {each: _ranking(board, replace(selection, metric=each)) for each in metrics},
    }


def _curves(board: Board, selection: Selection) -> Iterator[dict[str, Any]]:
    for axis in SIZE, LEAD, RATIO:
        chosen = replace(selection, percent=None) if axis is RATIO else selection
        for anomaly, configs in chosen.types(board.data).items():
            steps = axis.steps(board.data, configs)
            if len(steps) < (2 if axis is RATIO else 1):
                continue
            scores = [
                [score_of(each.result, own, board.seeds, axis.metric) for own in steps.values()]
                for each in board.ranked
            ]
            yield {
                "type": anomaly,
                "axis": axis.attribute,
                "title": axis.title,
                "xLabel": axis.label,
                "yLabel": captions.metrics(board)[axis.metric],
                # Recall is read against one half, so every panel shows the whole range.
                "reach": int(axis is SIZE),
                "logarithmic": axis.logarithmic,
                "steps": [[step, axis.worded(step)] for step in steps],
                "chance": [_figure(chance_of(board, own, axis.metric)) for own in steps.values()],
                "scores": [
                    [_figure(each.value) if each else None for each in own] for own in scores
                ],
            }


def _ranking(board: Board, selection: Selection) -> dict[str, Any]:
    numbers = {entrant: number for number, entrant in enumerate(board.ranked)}

    def cell(place: Place, is_skill: bool = False) -> list[object]:
        """In the order in which choices.js reads it."""
        values = [place.score.value, *place.score.interval]
        figures = [round(each, 1) if is_skill else _figure(each) for each in values]
        above = [numbers[each] for each in place.tied] if place.tied_above else []
        return [place.rank, *figures, place.verdict or "", above]

    return {
        "chance": {
            anomaly: _figure(chance)
            for anomaly, configs in selection.types(board.data).items()
            if (chance := chance_of(board, configs, selection.metric)) is not None
        },
        "standings": [
            [
                numbers[each.entrant],
                each.overall and cell(each.overall, is_skill=True),
                {anomaly: cell(place) for anomaly, place in each.places.items()},
            ]
            for track in TRACKS
            for each in standings(board, track, selection)
        ],
    }


def _figure(fraction: float | None) -> float | None:
    """Rounded once, here, so that the page and the Markdown show the same digits."""
    return None if fraction is None else round(float(captions.percent(fraction)) / 100, 4)


def _rounded(seconds: float | None) -> float | None:
    return None if seconds is None else round(seconds, 3)
