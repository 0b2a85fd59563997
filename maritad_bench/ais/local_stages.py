"""The two stages of reading on one machine: tables into the sorter, and vessels out of it."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from threading import Event
from typing import TypeAlias, TypeVar

from maritad_bench.ais.parsing.ingest import Ingest
from maritad_bench.ais.parsing.survey import Plan
from maritad_bench.ais.reports import Reports
from maritad_bench.ais.resample import Cut, cut_windows
from maritad_bench.ais.settings import SourceSettings, WindowSettings
from maritad_bench.ais.sorter import Sorter, sorting
from maritad_bench.ais.tally import Tally
from maritad_bench.ais.tracks import clean
from maritad_bench.support.progress import progress

Cuts: TypeAlias = list[dict[int, Cut]]
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def in_threads(
    work: Callable[[Item], Outcome], items: Iterable[Item], threads: int
) -> Iterator[Outcome]:
    """`map` that takes only a few items ahead. Arrow, NumPy and DuckDB let go of the GIL."""
    pool = ThreadPoolExecutor(threads)
    try:
        running: deque[Future[Outcome]] = deque()
        for item in items:
            running.append(pool.submit(work, item))
            if len(running) > threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def cut_sorted(
    sorter: Sorter, source: SourceSettings, settings: WindowSettings, threads: int
) -> tuple[Cuts, Tally]:
    def cut(reports: Reports) -> tuple[dict[int, Cut], Tally, int]:
        tally = Tally()
        tracks = clean(reports, settings.gap_hours, source.vessel_types, tally.counts)
        tally.measure(tracks)
        return cut_windows(tracks, settings, tally.counts), tally, len(reports)

    cuts, total = [], Tally()
    with progress("Cutting windows from reports", len(sorter)) as advance:
        for windows, tally, reports in in_threads(cut, sorter.batches(), threads):
            cuts.append(windows)
            total.add(tally)
            advance(reports)
    return cuts, total


def cut_tables(
    plans: Sequence[Plan], source: SourceSettings, settings: WindowSettings, threads: int
) -> tuple[Cuts, Tally]:
    abandoned = Event()

    def load(plan: Plan) -> Tally:
        ingest = Ingest(plan, source)
        for packed in ingest:
            if abandoned.is_set():
                break
            sorter.add(packed)
        return ingest.tally

    total = Tally()
    with sorting(threads) as sorter:
        with progress("Reading files", len(plans)) as advance, ThreadPoolExecutor(threads) as pool:
            try:
                for tally in pool.map(load, plans):
                    total.add(tally)
                    advance(1)
            finally:
                abandoned.set()
        cuts, tally = cut_sorted(sorter, source, settings, threads)
    total.add(tally)
    return cuts, total
