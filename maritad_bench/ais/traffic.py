"""A recipe's source, read once, as clean tracks that can be gone through any number of times."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from maritad_bench.ais import units
from maritad_bench.ais.parsing.cells import coast_stations
from maritad_bench.ais.parsing.columns import OMTAD
from maritad_bench.ais.parsing.finding import find_files, inputs_of
from maritad_bench.ais.parsing.formats import Plan
from maritad_bench.ais.parsing.inputs import EmptyFile, File, Input, NoReports
from maritad_bench.ais.parsing.survey import settled, survey
from maritad_bench.ais.pinned import PINNED
from maritad_bench.ais.reports import Reports, screened
from maritad_bench.ais.settings import SourceSettings
from maritad_bench.ais.simulated import simulated_fleet
from maritad_bench.ais.stages import (
    LocalStages,
    Outcome,
    RayStages,
    in_threads,
    on_ray,
    on_this_machine,
)
from maritad_bench.ais.tally import Tally
from maritad_bench.ais.tracks import Rules, Tracks, clean
from maritad_bench.errors import MaritadError
from maritad_bench.support.wording import first_few

# Each thread holds a block of text or a batch of vessels, so more of them cost memory.
MOST_THREADS_UNASKED = 8
# In a folder, such a file that holds no reports is left out: it may be metadata or a map.
_OFTEN_NOT_AIS = (".json", ".jsonl", ".geojson", ".log")


@dataclass(frozen=True, eq=False)
class Traffic:
    """`loaded` is the tally of the files, before any cleaning."""

    source: SourceSettings
    files: list[File]
    plans: list[Plan]
    loaded: Tally
    stages: LocalStages | RayStages

    def sweep(
        self,
        gap_hours: float,
        work: Callable[[Tracks], Outcome],
        take: Callable[[Outcome], object],
    ) -> Tally:
        """Call `work` on each batch of whole vessels' tracks, in a thread or on a Ray node, and
        `take` its outcome here. Returns the tally of reading and cleaning."""
        counts = self.loaded.counts
        rules = Rules(
            gap_hours,
            self.source.vessel_types,
            coast_stations(self.loaded.names),
            derived=[name for name in ("sog", "cog") if not counts[f"stated_{name}"]],
        )
        total = Tally()
        total.add(self.loaded)
        for outcome, tally in self.stages.map(partial(_cleaned, rules, work)):
            take(outcome)
            total.add(tally)
        total.caveats[:0] = [
            *_on_derived_motion(total.counts),
            *units.doubts(total.counts, self.source),
            *_on_rows_left_out(total.counts),
        ]
        return total

    @contextmanager
    def sample(self, every: int) -> Iterator["Traffic"]:
        """About one ship in `every`, and the same ones however the files were read."""
        if every == 1:
            yield self
            return
        # The units are settled, and a few ships must not put them in doubt.
        source = self.source.model_copy(update={"speed_unit": "kn", "course_unit": "deg"})
        with on_this_machine(1) as local:
            for packed in self.stages.map(partial(_of_some_ships, every)):
                local.sorter.add(packed)
            yield replace(self, source=source, stages=local)

    def checksums(self) -> dict[str, str]:
        """SHA-256 by name. Files of one name in different folders are told apart by content."""
        uses = Counter(file.name for file in self.files)
        named = {
            file.name if uses[file.name] == 1 else f"{file.name} ({digest[:8]})": digest
            for file, digest in zip(self.files, self.stages.checksums(self.files), strict=True)
        }
        return dict(sorted(named.items()))


def _of_some_ships(every: int, reports: Reports) -> pa.Table:
    return reports[reports.vessel % every == 0].packed()


def _cleaned(
    rules: Rules, work: Callable[[Tracks], Outcome], reports: Reports
) -> tuple[Outcome, Tally]:
    tally = Tally()
    tracks = clean(reports, rules, tally.counts)
    tally.measure(tracks)
    return work(tracks), tally


def _on_derived_motion(counts: Counter[str]) -> list[str]:
    derived = [
        f"{quantity} for {counts[f'derived_{quantity}']:,}"
        for quantity in ("speed", "course")
        if counts[f"derived_{quantity}"]
    ]
    note = (
        f"Derived from the positions, as the files state none: {' and '.join(derived)} of the "
        f"{counts['reports_kept']:,} reports. Derived values always agree with the track, which "
        "flatters dead reckoning."
    )
    return [note] if derived else []


def _on_rows_left_out(counts: Counter[str]) -> list[str]:
    notes = {
        "dropped_malformed_row": "Rows left out for having the wrong number of cells",
        "dropped_bad_checksum": "Sentences left out for a bad checksum",
        "dropped_broken_message": "Messages left out as garbled, cut short or missing a part",
        "dropped_other_layout": "Records left out as not laid out with one for each report",
    }
    return [f"{note}: {counts[key]:,}." for key, note in notes.items() if counts[key]]


@contextmanager
def loaded_traffic(
    source: SourceSettings,
    paths: Sequence[str | Path],
    *,
    workers: int | None = None,
    ray: str | None = None,
) -> Iterator[Traffic]:
    if source.kind == "simulated":
        if paths:
            raise MaritadError(
                "This recipe simulates its fleet and reads no files. Leave out --source, or use "
                "--recipe custom."
            )
        with on_this_machine(1) as local:
            reports, names = simulated_fleet(source.vessels)
            sent, not_a_ship = Tally(names=names), np.zeros(len(reports), bool)
            local.sorter.add(screened(reports, not_a_ship, source.region, sent.counts).packed())
            yield Traffic(source, [], [], sent, local)
        return

    threads = workers or min(_cores(), MOST_THREADS_UNASKED)
    files, plans, left_out = _surveyed(source, paths, threads)
    with on_this_machine(threads) if ray is None else on_ray(ray) as stages:
        tally = stages.load(plans, source)
        if left_out and source.kind not in PINNED:
            listed = first_few(left_out, 5)
            tally.caveats.insert(0, f"Left out, as not AIS reports ({len(left_out)}): {listed}")
        yield Traffic(source, files, plans, tally, stages)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _surveyed(
    source: SourceSettings, paths: Sequence[str | Path], threads: int
) -> tuple[list[File], list[Plan], list[str]]:
    """The files to read, how to read each table in them, and the names of what is left out."""
    files, left_out = _files(source, paths)
    tables = []
    for file in files:
        inside, others = inputs_of(file)
        tables += inside
        left_out += others
    if pinned := PINNED.get(source.kind):
        tables = [
            table for table in tables if not (table.member and pinned.is_unused(table.member))
        ]
    found = list(in_threads(partial(_plan_or_reason, source), tables, threads))
    plans = settled([plan for plan in found if isinstance(plan, Plan)])
    for table, reason in zip(tables, found, strict=True):
        if isinstance(reason, NoReports):
            if not plans:
                raise reason
            left_out.append(table.name + " (empty)" * isinstance(reason, EmptyFile))
    used = {plan.table.file for plan in plans}
    files = [file for file in files if file in used]
    if source.kind == "omtad" and not any(plan.layout.export == OMTAD for plan in plans):
        # The release would carry OMTAD's name, credit and licence.
        raise MaritadError(
            "This recipe is for OMTAD, and no file of --source has OMTAD's columns. For your "
            "own AIS files, add --recipe custom."
        )
    return files, plans, left_out


def _plan_or_reason(source: SourceSettings, table: Input) -> Plan | NoReports:
    try:
        return survey(table, source)
    except NoReports as reason:
        if isinstance(reason, EmptyFile):
            return reason
        is_named = not table.file.in_folder and table.member is None
        if is_named or table.path.suffix.lower() not in _OFTEN_NOT_AIS:
            raise
        return reason


def _files(source: SourceSettings, paths: Sequence[str | Path]) -> tuple[list[File], list[str]]:
    if source.kind in PINNED:
        return PINNED[source.kind].files(paths), []
    if not paths:
        raise MaritadError("This recipe reads your own AIS files. Name them with --source.")
    return find_files(paths)
