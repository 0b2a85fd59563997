"""The board as one HTML page that needs no network."""

from importlib.resources import files

from maritad_bench.board import captions
from maritad_bench.board.page_content import content_of
from maritad_bench.board.suites import Suites
from maritad_bench.support.offline_page import offline_page


def page(suites: Suites) -> str:
    return offline_page(
        files("maritad_bench.board") / "page",
        "index.html.j2",
        ["choices.js", "table.js", "plots.js", "download.js", "main.js"],
        captions=captions,
        suites=suites,
        content={key: content_of(board) for key, board in suites.boards.items()},
    )
