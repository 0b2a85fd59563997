"""A recipe's log of events: finding and reading it, and saying which events could be placed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from maritad_bench.ais.events import match_vessels, read_events
from maritad_bench.ais.parsing.finding import find_files
from maritad_bench.ais.pinned import PINNED
from maritad_bench.errors import MaritadError, unknown_name
from maritad_bench.geo import Bools
from maritad_bench.release.real import NO_EVENTS, EventLog, RealLabels
from maritad_bench.support.progress import say
from maritad_bench.support.wording import counted


@dataclass(frozen=True, eq=False)
class LoggedRows:
    """The events and doubtful rows of a log. `unplaced` says why a row can be no label."""

    path: Path
    rows: pd.DataFrame

    @classmethod
    def read(
        cls, log: EventLog, kind: str, sources: Sequence[str | Path], recipe_folder: Path
    ) -> "LoggedRows":
        path = _located(log.file, kind, sources, recipe_folder)
        rows = read_events(path, log, untimed=True, recipe_table="real.events")
        doubtful = _matches(rows, log.doubtful, path) & bool(log.doubtful)
        is_event = _matches(rows, log.where, path) & ~doubtful
        untimed = (rows["start"].isna() | rows["end"].isna()).to_numpy()
        rows = rows[["row", "vessel", "start", "end"]].assign(
            is_event=is_event,
            doubtful=doubtful | untimed,
            unplaced=np.where(untimed, "it lacks a start or an end", ""),
        )
        return cls(path, rows[is_event | doubtful].reset_index(drop=True))

    def other_sources(self, sources: Sequence[str | Path]) -> Sequence[str | Path]:
        """The log may lie among the AIS files, and is not one of them."""
        files = [file.path for file in find_files(sources)[0]]
        others = [path for path in files if not path.samefile(self.path)]
        return sources if len(others) == len(files) else others

    def among(self, vessels: Mapping[str, str]) -> "LoggedRows":
        """With each ship's id as the traffic spells it, in an order that the file's cannot move."""
        found = match_vessels(self.rows["vessel"], vessels)
        unplaced = found["absent"].where(found["absent"] != "", self.rows["unplaced"])
        rows = self.rows.assign(vessel=found["vessel"], unplaced=unplaced)
        return LoggedRows(self.path, rows.sort_values(["vessel", "start", "end", "doubtful"]))

    def table(self) -> pa.Table:
        table = pa.Table.from_pandas(self.rows, NO_EVENTS.schema, preserve_index=False)
        return table.replace_schema_metadata()

    def say_what_was_placed(self, real: RealLabels) -> dict[str, int]:
        """Lists each event that labels no window, and returns the counts."""
        configs = [config for config in real.settings.configs.values() if config.status is None]
        left_out = real.left_out(min((each.least_land_nm for each in configs), default=0))
        event, window, _ = real.touched
        kept = ~np.any(list(left_out.values()), axis=0)
        placed = np.isin(np.arange(len(self.rows)), event[kept[window]])
        rows = self.rows.assign(place=np.arange(len(self.rows)), placed=placed)
        events = rows[rows["is_event"]].sort_values("row")
        unplaced = events[~events["placed"]]
        count = len(events) - len(unplaced)
        say(f"Placed {count:,} of the {counted(len(events), 'event')} in {self.path}.")
        for row in unplaced.to_dict("records"):
            touched = window[event == row["place"]]
            reasons = " or ".join(reason for reason, out in left_out.items() if out[touched].any())
            reason = row["unplaced"] or (
                f"its windows are {reasons}"
                if reasons
                else "no window covers it, for lack of a long enough run of the ship's reports"
            )
            say(f"  Not placed: row {row['row']}, vessel {row['vessel']}: {reason}.")
        return {"events_placed": count, "events_not_placed": len(unplaced)}


def _located(file: str, kind: str, sources: Sequence[str | Path], recipe_folder: Path) -> Path:
    """Beside the recipe, else anywhere in a source folder, else in the current folder."""
    if kind in PINNED and not sources and file in PINNED[kind].checksums():
        return PINNED[kind].download([file])[0].path
    named = Path(file).expanduser()
    folders = [Path(each).expanduser() for each in sources]
    inside = (path for folder in folders for path in sorted(folder.glob(f"**/{named.name}")))
    places = [recipe_folder / named, *(p for p in inside if p.match(file)), named]
    if path := next(filter(Path.is_file, places), None):
        return path
    if sources:
        # A mistyped --source is the likelier cause, and this names it.
        find_files(sources)
    raise MaritadError(
        f"The recipe's log of events, {file}, is not beside the recipe, in a --source folder or in "
        "the current folder. Set real.events.file to its path."
    )


def _matches(rows: pd.DataFrame, wanted: Mapping[str, list[str]], path: Path) -> Bools:
    matches = np.ones(len(rows), bool)
    for column, values in wanted.items():
        if column not in rows:
            raise unknown_name(f"column of {path.name}", column, list(rows))
        cells = rows[column].str.strip().str.casefold()
        matches &= cells.isin([value.casefold() for value in values]).to_numpy()
    return matches
