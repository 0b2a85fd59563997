"""The boards as text: Markdown for the README and a CI job's summary, and plain for a terminal."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from tabulate import tabulate

from maritad_bench.board import captions
from maritad_bench.board.boards import BOARDS, Boards
from maritad_bench.board.captions import NOTHING, percent, points
from maritad_bench.board.curves import LEAD, SIZE, found_by, sized_types
from maritad_bench.board.entrants import SELF_REPORTED, Board, Entrant, board_of
from maritad_bench.board.ranking import OFFICIAL, TRACKS, Standing, chance_of, standings
from maritad_bench.board.scores import score_of, skill_of
from maritad_bench.harness.results import Metric, read_result
from maritad_bench.support.markdown import plain

_SAFE_IN_BACKTICKS = re.compile(r"[\w ./:,=@*'\"+()-]+")
_PLAIN_TIE = "~"


def readme(boards: Boards) -> str:
    links = [f"[The paper]({captions.PAPER})"]
    links += ["[How to submit](../docs/submitting.md)"] * boards.has_docs
    others = [BOARDS[key].title for key in boards.by_name][1:]
    links += [f"[{title}](#{title.lower().replace(' ', '-')})" for title in others]
    links += ["[index.html](index.html) has the same results with search, filters and plots."]
    marks = captions.marks(*boards.by_name.values())
    blocks = [
        f"# {captions.TITLE}\n{captions.STAMP}",
        *([] if others else [f"**{captions.labels(boards.main)}**"]),
        " · ".join(links),
        "In the tables, AUPRC is in percent, with the rank on that type in brackets.",
        "\n".join(f"- **{mark}**: {meaning}" for mark, meaning in marks.items()),
    ]
    for key, board in boards.by_name.items():
        if others:
            official = BOARDS[key]
            blocks += [f"## {official.title}", f"{official.about} **{captions.labels(board)}**"]
        blocks += _board(boards, board, "###" if others else "##")
        if absent := boards.absent_from(board):
            blocks.append(f"No result on this board: {', '.join(map(plain, absent))}.")
    notes = captions.scoring_rules(boards.main)
    blocks += ["## How it is scored", "\n".join(f"- {note}" for note in notes)]
    return "\n\n".join(blocks) + "\n"


def summary(paths: Iterable[Path]) -> str:
    """For each result file, what it was scored on and its row, without a rank."""
    return "\n\n".join(_summary(board_of({path: read_result(path)})) for path in paths) + "\n"


def table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Cells are Markdown already."""
    return tabulate(rows, headers, tablefmt="github", disable_numparse=True)


def _table_of(columns: Mapping[str, Sequence[str]]) -> str:
    return table(list(columns), list(zip(*columns.values(), strict=True)))


def _board(boards: Boards, board: Board, level: str) -> list[str]:
    blocks = [_facts(board), *(f"> **{note}**" for note in captions.notes(board))]
    blocks += map(plain, filter(None, [captions.recall_rule(board)]))
    tracks = {track: ranked for track in TRACKS if (ranked := standings(board, track))}
    for track, ranked in tracks.items():
        blocks += [f"{level} {track.capitalize()}", _overall(boards, board, ranked)]
        for anomaly, configs in board.data.configs_by_anomaly().items():
            if placed := [each for each in ranked if anomaly in each.places]:
                wording = captions.Wording(*map(plain, captions.types(board.data)[anomaly]))
                blocks.append(f"{level}# {wording.heading} ({track})")
                blocks.append(_one_type(board, placed, anomaly, configs))
    if unranked := [
        [_name(each), each.track, each.unranked.status, plain(each.unranked.reason), _command(each)]
        for each in board.entrants
        if each.unranked
    ]:
        headers = ["Detector", "Track", "Status", "Reason", "Command"]
        blocks += [f"{level} Not ranked", table(headers, unranked)]
    return blocks


def _summary(board: Board) -> str:
    (entrant,) = board.entrants
    result, unranked = entrant.result, entrant.unranked
    row = {"Detector": _name(entrant), "Track": entrant.track}
    row["Status"] = f"{unranked.status}: {plain(unranked.reason)}" if unranked else "complete"
    if skill := skill_of(result, board.data.configs, result.seeds):
        row["Skill"] = f"{points(skill.value)} ({captions.interval(skill, points)})"
    for anomaly, configs in board.data.configs_by_anomaly().items():
        score = score_of(result, configs, result.seeds)
        cell = f"{percent(score.value)} ({captions.interval(score)})" if score else NOTHING
        row[_heading(board, anomaly, configs)] = cell
    row["Command"] = _command(entrant)
    ran_on = Board(board.data, tuple(result.seeds), board.entrants)
    return f"{table(list(row), [list(row.values())])}\n\n{_facts(ran_on)}"


def _facts(board: Board) -> str:
    return " · ".join(f"{what}: {code(fact)}" for what, fact in captions.facts(board).items())


def _heading(board: Board, anomaly: str, configs: Sequence[str]) -> str:
    short = plain(captions.types(board.data)[anomaly].short)
    return f"{short} AUPRC (chance {percent(chance_of(board, configs))})"


def _overall(boards: Boards, board: Board, ranked: Sequence[Standing]) -> str:
    entrants = [each.entrant for each in ranked]
    columns = {"Rank": _ranks(ranked, captions.TIE), "Detector": list(map(_name, entrants))}
    columns |= _skill_columns(boards, board, ranked)
    for anomaly, configs in board.data.configs_by_anomaly().items():
        cells = [captions.placed(each.places.get(anomaly)) for each in ranked]
        columns[_heading(board, anomaly, configs)] = cells
    columns |= {plain(key): cells for key, cells in _size_columns(board, ranked).items()}
    seconds = [board.cpu_seconds(each, board.data.configs) for each in entrants]
    columns |= {"CPU": list(map(captions.cpu_time, seconds))}
    return _table_of(columns | {"Command": list(map(_command, entrants))})


def _one_type(board: Board, placed: Sequence[Standing], anomaly: str, configs: list[str]) -> str:
    by_name = sorted(placed, key=lambda each: each.entrant.name)
    order = sorted(by_name, key=lambda each: each.places[anomaly].rank)
    entrants, places = [each.entrant for each in order], [each.places[anomaly] for each in order]

    def figures(on: Sequence[str], metric: Metric) -> list[str]:
        scores = [score_of(each.result, on, board.seeds, metric) for each in entrants]
        return [percent(score.value if score else None) for score in scores]

    columns = {
        "Rank": [
            f"{each.rank} ({each.verdict})" if each.verdict else captions.rank(each)
            for each in places
        ],
        "Detector": [plain(each.name) for each in entrants],
        "AUPRC": figures(configs, OFFICIAL.metric),
        "95 % interval": [captions.interval(each.score) for each in places],
        "Chance": [percent(chance_of(board, configs))] * len(places),
    }
    curves = {
        f"{captions.metrics(board)[axis.metric]}: {axis.worded(step)}": figures(own, axis.metric)
        for axis in (SIZE, LEAD)
        for step, own in axis.steps(board.data, configs).items()
    }
    # A curve says more than a mean over its steps, and both would not fit.
    columns |= curves or {
        label: figures(configs, key) for key, label in captions.metrics(board).items()
    }
    columns["Size found"] = [_size(board, each, anomaly) for each in entrants]
    return _table_of({key: cells for key, cells in columns.items() if set(cells) != {NOTHING}})


def _size(board: Board, entrant: Entrant, anomaly: str) -> str:
    found = found_by(board, entrant, board.data.configs_by_anomaly()[anomaly])
    return found[anomaly].with_interval() if found else NOTHING


def _name(entrant: Entrant) -> str:
    about = [plain(text) for text in [entrant.authors, *entrant.remarks] if text]
    about += [f"[paper]({entrant.paper})"] if entrant.paper else []
    return plain(entrant.name) + (f" ({'; '.join(about)})" if about else "")


def _command(entrant: Entrant) -> str:
    return code(entrant.command) if entrant.command else "none: run from a Python session"


def code(text: str) -> str:
    return f"`{text}`" if _SAFE_IN_BACKTICKS.fullmatch(text) else f"<code>{plain(text)}</code>"


def plain_ranking(boards: Boards) -> str:
    blocks = [block for board in boards.by_name.values() for block in _plain_board(boards, board)]
    blocks.append(
        "Skill is 0 at chance and 100 when perfect. AUPRC is in percent, with its rank.\n"
        f"{_PLAIN_TIE} marks a tie with the rank above."
    )
    return "\n\n".join(blocks)


def _plain_board(boards: Boards, board: Board) -> list[str]:
    facts = captions.facts(board)
    facts["Fingerprint"] = facts["Fingerprint"][:12]
    heading = "; ".join(f"{what}: {fact}" for what, fact in facts.items())
    rule = captions.recall_rule(board) if sized_types(board.data) else None
    blocks = ["\n".join(filter(None, [heading, *captions.notes(board), rule]))]
    for track in TRACKS:
        if ranked := standings(board, track):
            blocks.append(_plain_table(boards, board, track, ranked))
    if unranked := [
        f"Not ranked: {_plain_name(each)} ({each.unranked.status}). {each.unranked.reason}"
        for each in board.entrants
        if each.unranked
    ]:
        blocks.append("\n".join(unranked))
    return blocks


def _plain_table(boards: Boards, board: Board, track: str, ranked: Sequence[Standing]) -> str:
    figures = {"Rank": _ranks(ranked, _PLAIN_TIE)} | _skill_columns(boards, board, ranked)
    for anomaly, configs in board.data.configs_by_anomaly().items():
        cells = [captions.placed(each.places.get(anomaly), _PLAIN_TIE) for each in ranked]
        chance = percent(chance_of(board, configs))
        figures[f"{captions.types(board.data)[anomaly].short} AUPRC"] = [*cells, chance]
    figures |= _size_columns(board, ranked)
    # ASCII, which any terminal can show.
    columns = {key: [cell.replace(NOTHING, "-") for cell in own] for key, own in figures.items()}
    names = [*(_plain_name(each.entrant) for each in ranked), "(chance)"]
    columns = {"Rank": columns["Rank"], track.capitalize(): names} | columns
    return tabulate(columns, "keys", disable_numparse=True)


def _plain_name(entrant: Entrant) -> str:
    return entrant.name + f" ({SELF_REPORTED})" * entrant.result.self_reported


def _ranks(ranked: Sequence[Standing], tie: str) -> list[str]:
    return [captions.rank(each.overall, tie) if each.overall else NOTHING for each in ranked]


def _skill_columns(
    boards: Boards, board: Board, ranked: Sequence[Standing]
) -> dict[str, list[str]]:
    skills = [each.overall.score if each.overall else None for each in ranked]
    return {
        "Skill": [points(each.value if each else None) for each in skills],
        "95 % interval": [captions.interval(each, points) if each else NOTHING for each in skills],
    } | {
        f"Skill on {other.title.lower()}": [
            points(boards.skill_on(other.name, each.entrant)) for each in ranked
        ]
        for other in boards.others(board)
    }


def _size_columns(board: Board, ranked: Sequence[Standing]) -> dict[str, list[str]]:
    return {
        f"{captions.types(board.data)[anomaly].short} size found": [
            _size(board, each.entrant, anomaly) for each in ranked
        ]
        for anomaly in sized_types(board.data)
    }
