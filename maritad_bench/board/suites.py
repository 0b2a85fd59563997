"""What one board shows: a release's results, and perhaps the stress suite's beside them."""

from dataclasses import dataclass
from pathlib import Path

from maritad_bench.board.roster import Board, board_of, read_board, read_results

RESULTS = Path("leaderboard/results")
STRESS = Path("leaderboard/stress")
# The docs site is deployed beside the board of this release, and of no other.
_PROJECTS_RELEASE = "omtad"


@dataclass(frozen=True, eq=False)
class Suites:
    """Each is ranked by itself, so nothing on one moves a rank on the other."""

    main: Board
    stress: Board | None = None

    @property
    def boards(self) -> dict[str, Board]:
        """By the name that each has in the page's address."""
        return {"frozen": self.main} | ({"stress": self.stress} if self.stress else {})

    @property
    def has_docs(self) -> bool:
        return self.main.data.name == _PROJECTS_RELEASE

    def absent_from(self, board: Board) -> list[str]:
        """The names that are ranked on the main suite, and have no result on this one."""
        files = {entrant.path.name for entrant in board.entrants}
        names = {entrant.name for entrant in board.entrants}
        return [
            entrant.name
            for entrant in self.main.ranked
            if entrant.path.name not in files and entrant.name not in names
        ]


def read_suites(results: Path = RESULTS, stress: Path | None = None) -> Suites:
    """Unless `stress` is named, only a `leaderboard/results` has stress results beside it."""
    main = read_board(results)
    if stress is not None:
        return Suites(main, read_board(stress))
    folder = results.absolute()
    if folder.match(RESULTS.as_posix()) and (beside := read_results(folder.with_name(STRESS.name))):
        return Suites(main, board_of(beside))
    return Suites(main)
