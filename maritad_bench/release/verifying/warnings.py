"""Checking the files of warnings: both ships are real, and each label follows from their tracks."""

from functools import cached_property

import numpy as np
import pyarrow as pa

from maritad_bench.geo import Bools, Ints
from maritad_bench.release import tables
from maritad_bench.release.load import Release, Split
from maritad_bench.release.manifest import Config
from maritad_bench.release.splits import GROUP_OF_SPLIT, share
from maritad_bench.synthesis import warning
from maritad_bench.synthesis.encounters import JoinedWindows
from maritad_bench.synthesis.kind import Faults
from maritad_bench.windows import CHANNELS, CleanWindows, Windows, differs


class WarningRows:
    """The files of one group of vessels."""

    def __init__(self, release: Release, clean: CleanWindows) -> None:
        self._release, self._clean, self._land = release, clean, release.land
        self._settings = release.recipe.synthesis
        self._pairs: dict[int | None, Ints] = {}

    def anomalous_windows_due(self, config: Config, name: str, windows: int) -> int:
        return 0 if name == "train" else share(config.percent or 0, windows)

    @cached_property
    def _tracks(self) -> JoinedWindows:
        return JoinedWindows(self._clean)

    def faults(self, config: Config, name: str, split: Split) -> Faults | str:
        part, ahead = config.splits[name].ahead, self._release.ahead(config.name, name)
        if part is None or ahead is None:
            return "it has no side table of the hours after its rows"
        side, ids = self._release.table(part), split.id
        if not (np.array_equal(ids, tables.texts(side, "id")) and (ids[1:] > ids[:-1]).all()):
            return "its rows are not those of its side table, in order of id"
        leads, step_hours = side["lead"].to_numpy().astype(np.int64), ahead.step_hours
        stated = round((config.lead_hours or 0) / step_hours)
        allowed = [stated] if GROUP_OF_SPLIT[name] else self._settings.leads
        if not np.isin(leads, allowed).all() or leads.max() > ahead.shape[1]:
            return "its side table has a lead that is not the config's"

        rows = split.windows
        if rows.partner is None or ahead.partner is None:
            return "it has no partners"
        own, own_is_real = self._located(split.table, "", rows, ahead)
        partner, partner_is_real = self._located(side, "partner_", rows.partner, ahead.partner)
        # The labels are those of the true tracks, and not of what was known of them.
        pairs = self._true_track(own, config.length, ahead).paired_with(
            self._true_track(partner, config.length, ahead.partner)
        )
        dcpa_nm, labels = split.table["dcpa_nm"].to_numpy(), split.labels != 0
        faults = warning.check(pairs, labels, leads, dcpa_nm, self._land) | {
            "the own ship is not a real track of this split": ~own_is_real,
            "the partner is not a real track of this split": ~partner_is_real,
            "the partner is the own vessel": split.vessel == tables.texts(side, "partner_vessel"),
            "a row has scores": split.table["plausibility"].is_valid().to_numpy(),
        }
        if GROUP_OF_SPLIT[name]:
            passes = np.column_stack([own + leads, partner + leads])
            earlier = self._pairs.setdefault(config.percent, passes)
            if earlier.shape != passes.shape:
                return "its rows are not those of the other leads"
            faults["the pair is not as at the other leads"] = (earlier != passes).any(axis=1)
        return faults

    def _located(
        self, table: pa.Table, prefix: str, row: Windows, ahead: Windows
    ) -> tuple[Ints, Bools]:
        """Where each track says that it begins, and whether the clean windows have it there."""
        clean, tracks, length = self._clean, self._tracks, row.shape[1] + ahead.shape[1]
        ids, vessels = (tables.texts(table, prefix + name) for name in ("id", "vessel"))
        window = np.minimum(np.searchsorted(clean.id, ids), len(clean) - 1)
        start = table[prefix + "start"].to_numpy()
        place = tracks.first[window] + (start - clean.start[window]) // tracks.step
        place = np.clip(place, 0, len(tracks) - length)
        named = (clean.id[window] == ids) & (clean.vessel[tracks.window[place]] == vessels)
        whole = (tracks.time(place) == start) & (tracks.left[place] >= length)
        shown = tracks.row(place, row.shape[1], self._settings)
        after = tracks.stretch(place + row.shape[1], ahead.shape[1])
        same = ~differs(shown, row).any(axis=1) & ~differs(after, ahead).any(axis=1)
        return place, named & whole & same

    def _true_track(self, places: Ints, length: int, ahead: Windows) -> Windows:
        row = self._tracks.stretch(places, length)
        lat, lon, sog, cog = (np.hstack([getattr(row, c), getattr(ahead, c)]) for c in CHANNELS)
        return Windows(lat, lon, sog, cog, row.step_hours)
