"""The two stages of reading on one machine: tables into the sorter, and vessels out of it."""

import tempfile
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from threading import Event
from typing import Any, TypeVar

import pyarrow as pa

from maritad_bench.ais.parsing.ingest import Ingest
from maritad_bench.ais.parsing.inputs import File, checksum
from maritad_bench.ais.parsing.plan import Plan
from maritad_bench.ais.reports import SCHEMA, Reports
from maritad_bench.ais.settings import SourceSettings
from maritad_bench.ais.sorter import Sorter
from maritad_bench.ais.tally import Tally
from maritad_bench.errors import MaritadError
from maritad_bench.support.progress import progress

# Under this size in all, starting the processes would take longer than they save.
BYTES_WORTH_PROCESSES = 2**21

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def in_threads(
    work: Callable[[Item], Outcome], items: Iterable[Item], threads: int
) -> Iterator[Outcome]:
    """`map` that takes only a few items ahead. Arrow and NumPy let go of the GIL."""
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
            ingest = (
                _IngestApart(plan, source, processes)
                if processes and plan.in_python
                else Ingest(plan, source)
            )
            for packed in ingest:
                if abandoned.is_set():
                    break
                self.sorter.add(packed)
            return ingest.tally

        total = Tally()
        with (
            progress("Reading files", len(plans)) as advance,
            ThreadPoolExecutor(self.threads) as pool,
            _processes_for(plans, self.threads) as processes,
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


@contextmanager
def _processes_for(plans: Sequence[Plan], most: int) -> Iterator[Any]:
    """A pool for the tables that Python decodes, which threads would take in turn; or None."""
    slow = [plan.table.file.path for plan in plans if plan.in_python]
    count = min(most, len(slow))
    if count < 2 or sum(path.stat().st_size for path in set(slow)) < BYTES_WORTH_PROCESSES:
        yield None
        return
    # Unlike the standard library's, loky's processes do not run the user's script again.
    from joblib.externals import loky

    pool = loky.ProcessPoolExecutor(count, timeout=10)
    try:
        yield pool
    except loky.BrokenProcessPool as error:
        raise MaritadError(
            "A process that was decoding the files died, perhaps for lack of memory. "
            "Try --workers 1."
        ) from error
    finally:
        pool.shutdown(kill_workers=True)


class _IngestApart:
    """An `Ingest` in another process, whose reports come back through a file."""

    def __init__(self, plan: Plan, source: SourceSettings, processes: Any) -> None:
        self.tally = Tally()
        self._start = partial(processes.submit, _ingest_to_file, plan, source)

    def __iter__(self) -> Iterator[pa.Table]:
        with tempfile.TemporaryDirectory(prefix="maritad-decoded-") as folder:
            path = str(Path(folder, "reports.arrow"))
            self.tally = self._start(path).result()
            with pa.OSFile(path) as file:
                yield from (pa.table(batch) for batch in pa.ipc.open_stream(file))


def _ingest_to_file(plan: Plan, source: SourceSettings, path: str) -> Tally:
    ingest = Ingest(plan, source)
    with pa.ipc.new_stream(path, SCHEMA) as writer:
        for packed in ingest:
            writer.write_table(packed)
    return ingest.tally
