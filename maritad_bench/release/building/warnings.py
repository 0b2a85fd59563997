"""The tables of warnings: pairs cut off before their pass, and a side table of what follows."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from maritad_bench.geo import Ints
from maritad_bench.release import tables
from maritad_bench.release.building.parts import SplitTables, row_table
from maritad_bench.release.recipe import Recipe
from maritad_bench.support.draws import Draws
from maritad_bench.synthesis import approach, warning
from maritad_bench.synthesis.encounters import Encounters, Span
from maritad_bench.synthesis.limits import Land
from maritad_bench.synthesis.voyages import Voyages
from maritad_bench.windows import CleanWindows


class WarningTables:
    """The pairs of one group of vessels. Each partner is of that group too."""

    def __init__(self, clean: CleanWindows, recipe: Recipe, land: Land) -> None:
        self._voyages, leads = Voyages(clean), recipe.synthesis.leads
        self._span = Span(clean.windows.shape[1], leads[-1])
        draws = Draws.of(recipe.seed, clean.id)
        # Like the split, the search outlives a secret seed, so a rebuild has the same rows.
        found = Encounters(self._voyages, self._span, replace(draws, seed=recipe.vessel_seed), land)
        self._pairing = warning.pair(found, draws)
        self._identity = clean[self._pairing.rows]
        self._mixed = np.array(leads)[
            draws[self._pairing.rows].integers("warning/lead", len(leads))
        ]

    def __len__(self) -> int:
        return len(self._identity)

    def at_lead(self, lead: int | None) -> tuple[SplitTables, SplitTables]:
        """The rows and their side table. Without a `lead`, in steps, each row has a seeded one."""
        pairing = self._pairing
        leads = self._mixed if lead is None else np.full(len(self), lead)
        safe = self._tables(pairing.safe, leads, labelled=False)
        dangerous = self._tables(pairing.dangerous, leads, labelled=True)
        rows, ahead = (
            SplitTables(normal, altered, np.arange(len(self)), pairing.slot)
            for normal, altered in zip(safe, dangerous, strict=True)
        )
        return rows, ahead

    def _tables(
        self, partners: warning.Partners, leads: Ints, labelled: bool
    ) -> tuple[pa.Table, pa.Table]:
        voyages, length, most = self._voyages, self._span.length, self._span.most_lead
        own = voyages.first[self._pairing.rows] + most - leads
        partner = partners.place + most - leads
        row, ahead = (
            voyages.stretch(own + skip, count).paired_with(voyages.stretch(partner + skip, count))
            for skip, count in ((0, length), (length, most))
        )
        assert ahead.partner is not None
        labels = np.broadcast_to(labelled & (np.arange(length) == length - 1), row.shape)
        identity = replace(self._identity, start=voyages.time(own))
        source = replace(voyages.clean[voyages.window[partner]], start=voyages.time(partner))
        named = tables.identity_columns(source)
        side = {
            "id": pa.array(identity.id, pa.string()),
            "lead": pa.array(leads.astype(np.int16)),
            **tables.track_columns(ahead),
            **tables.track_columns(ahead.partner, "partner_"),
            **{f"partner_{name}": named[name] for name in ("id", "vessel", "start")},
        }
        dcpa_nm = approach.as_stored(partners.pass_nm)
        return row_table(identity, row, labels, dcpa_nm=dcpa_nm), pa.table(side)
