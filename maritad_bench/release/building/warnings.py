"""The configs of warnings: pairs cut off before their pass, and a side table of what follows."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from maritad_bench.geo import Ints
from maritad_bench.plausibility.scorer import Scorer, ScoreRequest
from maritad_bench.release import tables
from maritad_bench.release.attributes import Attributes
from maritad_bench.release.building.parts import SplitTables, row_table
from maritad_bench.release.building.plan import Material, SplitFile, configs_of_type
from maritad_bench.release.building.shortage import TooFewPairs
from maritad_bench.release.recipe import Recipe
from maritad_bench.release.splits import GROUP_OF_SPLIT, GROUPS, check_size, share
from maritad_bench.support.draws import Draws
from maritad_bench.synthesis import approach, warning
from maritad_bench.synthesis.encounters import LATEST_REPORT, Encounters, JoinedWindows, Span
from maritad_bench.synthesis.limits import Land
from maritad_bench.windows import CleanWindows


def planned_warnings(recipe: Recipe) -> dict[str, Attributes]:
    if warning.WARNING.name not in recipe.synthesis.types:
        return {}
    step_minutes = recipe.windows.step_minutes
    unit, per_unit = ("min", 1) if step_minutes % 60 else ("h", 60)
    leads = {
        f"-{minutes // per_unit}{unit}": {"lead_hours": minutes / 60, "scored_hours": 1}
        for minutes in (lead * step_minutes for lead in recipe.synthesis.leads)
    }
    return configs_of_type(recipe, warning.WARNING, leads)


def extras_for_warnings(recipe: Recipe) -> tuple[str, ...]:
    return LATEST_REPORT if recipe.synthesis.warning_reports == "past" else ()


class WarningFiles:
    def __init__(self, material: Material, plan: Mapping[str, Attributes]) -> None:
        self._material, self._plan = material, plan
        self._least_percent = min(each.percent or 0 for each in plan.values())
        check_size(material.groups, material.length, self._least_percent)

    def first_requests(self) -> list[ScoreRequest]:
        return []

    def rehearse(self, scorer: Scorer) -> None:
        self._real_pairs()

    def files(self, scorer: Scorer) -> Iterator[list[SplitFile]]:
        material, pairs, files = self._material, self._real_pairs(), []
        material.counts["windows_with_real_partners"] = sum(map(len, pairs))
        mixed, training = pairs[0].at_lead(None), f"t{material.length}-{warning.WARNING.name}"
        for name, config in self._plan.items():
            lead = round((config.lead_hours or 0) / material.recipe.windows.step_hours)
            for split, group in GROUP_OF_SPLIT.items():
                count = 0 if split == "train" else share(config.percent or 0, len(pairs[group]))
                folder = name if group else training + f"-r{config.percent:02d}" * (count > 0)
                rows, ahead = (
                    partial(tables.with_anomalies, count)
                    for tables in (pairs[group].at_lead(lead) if group else mixed)
                )
                files.append(SplitFile(name, split, f"data/{folder}/{split}.parquet", rows, ahead))
        yield files

    def _real_pairs(self) -> list["WarningTables"]:
        """For each group of vessels."""
        material, least, anomaly = self._material, self._least_percent, warning.WARNING.name
        pairs = []
        for whose, in_group in zip(GROUPS, material.in_group, strict=True):
            pairs.append(WarningTables(material.clean[in_group], material.recipe, material.land))
            if not share(least, len(pairs[-1])):
                raise TooFewPairs(
                    f"These tracks are too sparse for real pairs: {len(pairs[-1])} of the {whose} "
                    f"vessels' {in_group.sum():,} windows at T={material.length} have both a "
                    f"dangerous and a safe partner, and a ratio of {least} % needs "
                    f"{-(-50 // least)}. No synthetic partner stands in for a real one.",
                    f'Give denser traffic, or leave "{anomaly}" out of `types` under [synthesis].',
                    material.length,
                    anomaly,
                )
        return pairs


class WarningTables:
    """The pairs of one group of vessels. Each partner is of that group too."""

    def __init__(self, clean: CleanWindows, recipe: Recipe, land: Land) -> None:
        self._tracks, leads = JoinedWindows(clean), recipe.synthesis.leads
        self._settings = recipe.synthesis
        self._span = Span(clean.windows.shape[1], leads[-1])
        draws = Draws.of(recipe.seed, clean.id)
        # Like the split, the search outlives a secret seed, so a rebuild has the same rows.
        found = Encounters(self._tracks, self._span, replace(draws, seed=recipe.vessel_seed), land)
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
        tracks, length, most = self._tracks, self._span.length, self._span.most_lead
        own = tracks.first[self._pairing.rows] + most - leads
        partner = partners.place + most - leads
        ship, other = (tracks.row(place, length, self._settings) for place in (own, partner))
        row = ship.paired_with(other)
        labels = np.broadcast_to(labelled & (np.arange(length) == length - 1), row.shape)
        identity = replace(self._identity, start=tracks.time(own))
        source = replace(tracks.clean[tracks.window[partner]], start=tracks.time(partner))
        named = tables.identity_columns(source)
        side = {
            "id": pa.array(identity.id, pa.string()),
            "lead": pa.array(leads.astype(np.int16)),
            **tables.track_columns(tracks.stretch(own + length, most)),
            **tables.track_columns(tracks.stretch(partner + length, most), "partner_"),
            **{f"partner_{name}": named[name] for name in ("id", "vessel", "start")},
        }
        dcpa_nm = approach.as_stored(partners.pass_nm)
        return row_table(identity, row, labels, dcpa_nm=dcpa_nm), pa.table(side)
