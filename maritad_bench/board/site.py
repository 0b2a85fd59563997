"""The board as one HTML page that needs no network. Every view is ranked here, in advance."""

import base64
import hashlib
from importlib.resources import files
from itertools import product
from typing import Any

from jinja2 import Environment, StrictUndefined

from maritad_bench.board import captions
from maritad_bench.board.ranking import TRACKS, Place, chance_of, standings
from maritad_bench.board.roster import Board, Entrant
from maritad_bench.board.scores import cpu_seconds
from maritad_bench.board.views import OFFICIAL, View, setting_of

_SCRIPTS = ("elements.js", "view.js", "table.js", "plots.js", "main.js")


def page(board: Board) -> str:
    style = _asset("style.css")
    script = "\n".join(['"use strict";', *map(_asset, _SCRIPTS)])
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.from_string(_asset("index.html.j2")).render(
        captions=captions,
        board=board,
        # A track with entries comes first, and so is the one that the page opens on.
        tracks=sorted(TRACKS, key=lambda track: all(each.track != track for each in board.ranked)),
        content=_content(board),
        style=style,
        script=script,
        # Only our own style and script may run, and the page may fetch nothing.
        policy=f"default-src 'none'; img-src data:; style-src '{_digest(style)}'; "
        f"script-src '{_digest(script)}'; base-uri 'none'; form-action 'none'",
    )


def _content(board: Board) -> dict[str, Any]:
    settings = [setting_of(config) for config in board.data.configs]
    lengths = sorted({each.length for each in settings})
    percents = sorted({each.percent for each in settings})
    filters = [View(*choice) for choice in product([None, *lengths], [None, *percents])]
    return {
        "types": [
            {"id": anomaly, "label": anomaly.upper(), "title": captions.TYPES[anomaly]}
            for anomaly in OFFICIAL.configs_by_type(board.data.configs)
        ],
        "lengths": lengths,
        "percents": percents,
        "metrics": captions.METRICS,
        "entries": [_entry(board, entrant, filters) for entrant in board.ranked],
        "rankings": {
            f"{_key(view)}/{metric}": _ranking(board, View(view.length, view.percent, metric))
            for view, metric in product(filters, captions.METRICS)
        },
    }


def _entry(board: Board, entrant: Entrant, filters: list[View]) -> dict[str, Any]:
    cpu = {}
    for view in filters:
        types = view.configs_by_type(entrant.result.applicable_configs)
        types["all"] = [config for configs in types.values() for config in configs]
        cpu[_key(view)] = {
            anomaly: round(cpu_seconds(entrant.result, configs, board.seeds), 3)
            for anomaly, configs in types.items()
        }
    return {
        "name": entrant.name,
        "track": entrant.track,
        "about": [text for text in [entrant.authors, *entrant.remarks] if text],
        "paper": entrant.paper,
        "command": entrant.command,
        "cpu": cpu,
    }


def _ranking(board: Board, view: View) -> dict[str, Any]:
    numbers = {entrant: number for number, entrant in enumerate(board.ranked)}

    def cell(place: Place) -> list[object]:
        """In the order in which view.js reads it."""
        scores = map(_figure, [place.score.value, *place.score.interval])
        return [place.rank, *scores, int(place.tied_above), [numbers[each] for each in place.tied]]

    return {
        "chance": {
            anomaly: _figure(chance)
            for anomaly, configs in view.configs_by_type(board.data.configs).items()
            if (chance := chance_of(board, configs, view.metric)) is not None
        },
        "standings": [
            [
                numbers[each.entrant],
                each.rank,
                each.mean_rank and round(each.mean_rank, 2),
                {anomaly: cell(place) for anomaly, place in each.places.items()},
            ]
            for track in TRACKS
            for each in standings(board, track, view)
        ],
    }


def _figure(fraction: float) -> float:
    """Rounded once, here, so that the page and the Markdown show the same digits."""
    return round(float(captions.percent(fraction)) / 100, 4)


def _key(view: View) -> str:
    return "/".join("all" if each is None else str(each) for each in (view.length, view.percent))


def _asset(name: str) -> str:
    return files("maritad_bench.board").joinpath("page", name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
