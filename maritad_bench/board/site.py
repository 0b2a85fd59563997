"""The board as one HTML page that needs no network."""

from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from maritad_bench.board import captions
from maritad_bench.board.content_policy import content_policy
from maritad_bench.board.page_content import content_of
from maritad_bench.board.suites import Suites

_SCRIPTS = ("elements.js", "choices.js", "table.js", "plots.js", "download.js", "main.js")


def page(suites: Suites) -> str:
    style = _asset("style.css")
    script = "\n".join(['"use strict";', *map(_asset, _SCRIPTS)])
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.from_string(_asset("index.html.j2")).render(
        captions=captions,
        suites=suites,
        content={key: content_of(board) for key, board in suites.boards.items()},
        style=style,
        script=script,
        policy=content_policy(style, script),
    )


def _asset(name: str) -> str:
    return files("maritad_bench.board").joinpath("page", name).read_text(encoding="utf-8")
