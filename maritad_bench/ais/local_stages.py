"""The two stages of reading on one machine: tables into the sorter, and vessels out of it."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from threading import Event
from typing import TypeVar

from maritad_bench.ais.parsing.ingest import Ingest
from maritad_bench.ais.parsing.inputs import File, checksum
from maritad_bench.ais.parsing.survey import Plan
from maritad_bench.ais.reports import Reports
from maritad_bench.ais.settings import SourceSettings
from maritad_bench.ais.sorter import Sorter
from maritad_bench.ais.tally import Tally
from maritad_bench.support.progress import progress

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


@dataclass(frozen=True)
class LocalStages:
    sorter: Sorter
    threads: int

    def load(self, plans: Sequence[Plan], source: SourceSettings) -> Tally:
        abandoned = Event()

        def load_table(plan: Plan) -> Tally:
            ingest = Ingest(plan, source)
            for packed in ingest:
                if abandoned.is_set():
                    break
                self.sorter.add(packed)
            return ingest.tally

        total = Tally()
        with (
            progress("Reading files", len(plans)) as advance,
            ThreadPoolExecutor(self.threads) as pool,
        ):
            try:
                for tally in pool.map(load_table, plans):
                    total.add(tally)
                    advance(1)
            finally:
                abandoned.set()
        return total

    def map(self, work: Callable[[Reports], Outcome]) -> Iterator[Outcome]:
        with progress("Working through reports", len(self.sorter)) as advance:
            for outcome, reports in in_threads(
                lambda batch: (work(batch), len(batch)), self.sorter.batches(), self.threads
            ):
                yield outcome
                advance(reports)

    def checksums(self, files: Sequence[File]) -> list[str]:
        return list(in_threads(checksum, files, self.threads))
