"""The table of the project's boards, and the results that one page shows side by side."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from maritad_bench.board.entrants import Board, Entrant, board_of, read_board, read_results
from maritad_bench.board.scores import skill_of
from maritad_bench.errors import MaritadError, unknown_name


@dataclass(frozen=True)
class OfficialBoard:
    """`recipe` builds its release into the folder `data`, and has a lock.

    `has_pairs` and `reseedable` are facts of that release, for CI jobs that do not build it.
    """

    name: str
    title: str
    about: str
    recipe: str
    data: str
    results: Path
    has_pairs: bool = True
    reseedable: bool = True


FROZEN = OfficialBoard(
    name="frozen",
    title="Frozen suite",
    about="Anomalies made by the paper's equations.",
    recipe="omtad",
    data="maritad",
    results=Path("leaderboard/results"),
)
STRESS = OfficialBoard(
    name="stress",
    title="Stress suite",
    about="How large an anomaly must be, and how early a near miss is foreseen.",
    recipe="omtad-stress-2",
    data="maritad-stress",
    results=Path("leaderboard/stress"),
)
VOYAGES = OfficialBoard(
    name="voyages",
    title="Real events",
    about="Stops, drifts and turns that real ships made at sea.",
    recipe="voyages",
    data="maritad-voyages",
    results=Path("leaderboard/voyages"),
    has_pairs=False,
    reseedable=False,
)
# The page, the Markdown, grading and the workflows all follow this table, in this order.
BOARDS = {board.name: board for board in (FROZEN, STRESS, VOYAGES)}


@dataclass(frozen=True, eq=False)
class Boards:
    """By the names of `BOARDS`. Each is ranked apart: nothing on one moves a rank on another."""

    by_name: dict[str, Board]

    @property
    def main(self) -> Board:
        return self.by_name[FROZEN.name]

    @property
    def has_docs(self) -> bool:
        """The docs site is deployed beside the project's own boards, and beside no other."""
        return self.main.data.name == FROZEN.recipe

    def absent_from(self, board: Board) -> list[str]:
        """The names that are ranked on the first board, and could run on this one but have not."""
        has_pairs = any(stated.paired for stated in board.data.attributes.values())
        return [
            entrant.name
            for entrant in self.main.ranked
            if (has_pairs or not entrant.result.detector.needs_pairs) and not _twin(entrant, board)
        ]

    def others(self, board: Board) -> list[OfficialBoard]:
        return [BOARDS[name] for name, other in self.by_name.items() if other is not board]

    def skill_on(self, name: str, entrant: Entrant) -> float | None:
        """Its overall skill on the board of that name, if it has an overall rank there."""
        board = self.by_name[name]
        if (twin := _twin(entrant, board)) is None or twin.unranked:
            return None
        skill = skill_of(twin.result, board.data.configs, board.seeds)
        return skill.value if skill else None


def _twin(entrant: Entrant, board: Board) -> Entrant | None:
    """The same detector under the same settings. Of several, the one with the same file name."""
    own = entrant.result.detector
    alike = [
        other
        for other in board.entrants
        if (other.result.detector.name, other.result.detector.settings) == (own.name, own.settings)
    ]
    same_file = [other for other in alike if other.path.name == entrant.path.name]
    return next(iter(same_file or [other for other in alike if other.name == entrant.name]), None)


def read_boards(results: Path = FROZEN.results, beside: Mapping[str, Path] | None = None) -> Boards:
    """`beside` names the folders of other boards. A `leaderboard/results` finds its own."""
    found, folder = {FROZEN.name: read_board(results)}, results.absolute()
    for board in list(BOARDS.values())[1:]:
        if beside and board.name in beside:
            found[board.name] = read_board(beside[board.name])
        elif folder.match(FROZEN.results.as_posix()) and (
            own := read_results(folder.with_name(board.results.name))
        ):
            found[board.name] = board_of(own)
    return Boards(found)


def by_board(options: Iterable[str], **named: object) -> dict[str, str]:
    """From options of the form BOARD=VALUE, for the boards after the first, and from `named`."""
    chosen = {name: str(value) for name, value in named.items() if value is not None}
    for option in options:
        name, _, value = option.partition("=")
        if not value:
            raise MaritadError(f"Expected a board and a value, as in stress=X; got {option!r}.")
        if name not in (others := list(BOARDS)[1:]):
            raise unknown_name("board", name, others)
        chosen[name] = value
    return chosen
