"""One track's overall table as plain text, which the Markdown and the terminal both lay out."""

from collections.abc import Sequence

from maritad_bench.board import captions
from maritad_bench.board.captions import NOTHING, points
from maritad_bench.board.curves import found_by, sized_types
from maritad_bench.board.ranking import Standing
from maritad_bench.board.roster import Board
from maritad_bench.synthesis.table import anomaly_type


def ranks(ranked: Sequence[Standing], tie: str) -> list[str]:
    return [captions.rank(each.overall, tie) if each.overall else NOTHING for each in ranked]


def skill_columns(ranked: Sequence[Standing]) -> dict[str, list[str]]:
    skills = [each.overall.score if each.overall else None for each in ranked]
    return {
        "Skill": [points(each.value) if each else NOTHING for each in skills],
        "95 % interval": [captions.interval(each, points) if each else NOTHING for each in skills],
    }


def size_columns(board: Board, ranked: Sequence[Standing]) -> dict[str, list[str]]:
    found = [found_by(board, each.entrant, board.data.configs) for each in ranked]
    return {
        f"{anomaly_type(anomaly).short} size found": [
            str(each.get(anomaly, NOTHING)) for each in found
        ]
        for anomaly in sized_types(board.data)
    }
