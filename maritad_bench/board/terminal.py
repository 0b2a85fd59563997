"""The ranking as a plain table, for a terminal."""

from collections.abc import Sequence

from tabulate import tabulate

from maritad_bench.board import captions, overview
from maritad_bench.board.captions import NOTHING, percent
from maritad_bench.board.ranking import TRACKS, Standing, chance_of, standings
from maritad_bench.board.roster import SELF_REPORTED, Board, Entrant
from maritad_bench.board.suites import Suites
from maritad_bench.synthesis.table import anomaly_type

_TIE = "~"


def plain_ranking(suites: Suites) -> str:
    blocks = [block for board in suites.boards.values() for block in _suite(board)]
    blocks.append(
        "Skill is 0 at chance and 100 when perfect. AUPRC is in percent, with its rank.\n"
        f"{_TIE} marks a tie with the rank above."
    )
    return "\n\n".join(blocks)


def _suite(board: Board) -> list[str]:
    facts = captions.facts(board)
    facts["Fingerprint"] = facts["Fingerprint"][:12]
    heading = "; ".join(f"{what}: {fact}" for what, fact in facts.items())
    blocks = ["\n".join([heading, *captions.cautions(board)])]
    for track in TRACKS:
        if ranked := standings(board, track):
            blocks.append(_table(board, track, ranked))
    if unranked := [
        f"Not ranked: {_name(each)} ({each.unranked.status}). {each.unranked.reason}"
        for each in board.entrants
        if each.unranked
    ]:
        blocks.append("\n".join(unranked))
    return blocks


def _table(board: Board, track: str, ranked: Sequence[Standing]) -> str:
    figures = {"Rank": overview.ranks(ranked, _TIE)} | overview.skill_columns(ranked)
    for anomaly, configs in board.data.configs_by_anomaly().items():
        cells = [captions.placed(each.places.get(anomaly), _TIE) for each in ranked]
        chance = percent(chance_of(board, configs))
        figures[f"{anomaly_type(anomaly).short} AUPRC"] = [*cells, chance]
    figures |= overview.size_columns(board, ranked)
    # ASCII, which any terminal can show.
    columns = {key: [cell.replace(NOTHING, "-") for cell in own] for key, own in figures.items()}
    names = [*(_name(each.entrant) for each in ranked), "(chance)"]
    columns = {"Rank": columns["Rank"], track.capitalize(): names} | columns
    return tabulate(columns, "keys", disable_numparse=True)


def _name(entrant: Entrant) -> str:
    return entrant.name + f" ({SELF_REPORTED})" * entrant.result.self_reported
