"""The two stages of reading, tables into the sorter and vessels out of it, here or on Ray."""

import tempfile
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from threading import Event
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from maritad_bench.ais.parsing.formats import Plan
from maritad_bench.ais.parsing.ingest import Ingest
from maritad_bench.ais.parsing.inputs import File, checksum
from maritad_bench.ais.reports import SCHEMA, Reports
from maritad_bench.ais.settings import SourceSettings
from maritad_bench.ais.sorter import Sorter, sorting
from maritad_bench.ais.tally import Tally
from maritad_bench.errors import MaritadError
from maritad_bench.support.progress import progress
from maritad_bench.support.ray_cluster import joined_cluster

# Under this size in all, starting the processes would take longer than they save.
BYTES_WORTH_PROCESSES = 2**21

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
FILE_BYTES_PER_PARTITION = 2**28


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
    """`load` takes in the tables' reports, and `map` works on each batch of whole vessels."""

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
def on_this_machine(threads: int) -> Iterator[LocalStages]:
    with sorting() as sorter:
        yield LocalStages(sorter, threads)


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


class RayStages:
    """Every node must see the files at the same paths as this machine does."""

    def __init__(self, ray: Any) -> None:
        self._ray = ray
        self._partitions: list[list[Any]] = []

    def load(self, plans: Sequence[Plan], source: SourceSettings) -> Tally:
        ray = self._ray
        size = sum(path.stat().st_size for path in {plan.table.file.path for plan in plans})
        cpus = int(ray.cluster_resources().get("CPU", 1))
        partitions = max(2, cpus, size // FILE_BYTES_PER_PARTITION)
        scatter = ray.remote(_scatter).options(num_returns=partitions + 1)
        scattered = [
            scatter.remote(
                replace(plan, table=replace(plan.table, file=_absolute(plan.table.file))),
                source,
                partitions,
            )
            for plan in plans
        ]
        self._partitions = [[parts[each] for parts in scattered] for each in range(partitions)]
        total = Tally()
        with progress("Reading files on Ray", len(plans)) as advance:
            for returned in scattered:
                total.add(ray.get(returned[-1]))
                advance(1)
        return total

    def map(self, work: Callable[[Reports], Outcome]) -> Iterator[Outcome]:
        task = self._ray.remote(_in_batches)
        pending = [task.remote(work, *parts) for parts in self._partitions]
        with progress("Working through partitions on Ray", len(pending)) as advance:
            while pending:
                yield from self._ray.get(pending.pop(0))
                advance(1)

    def checksums(self, files: Sequence[File]) -> list[str]:
        task = self._ray.remote(checksum)
        return list(self._ray.get([task.remote(_absolute(file)) for file in files]))


@contextmanager
def on_ray(address: str) -> Iterator[RayStages]:
    with joined_cluster(address, "Could not reach Ray", log_to_driver=False) as ray:
        try:
            yield RayStages(ray)
        except ray.exceptions.RayError as error:
            cause = getattr(error, "cause", None) or error
            if isinstance(cause, MaritadError):
                raise MaritadError(f"On a Ray node: {cause}") from None
            raise MaritadError(
                f"A Ray task failed: {str(cause).strip().splitlines()[-1]} Every node needs this "
                "version of MariTAD, and the files at the same paths."
            ) from error


def _absolute(file: File) -> File:
    return replace(file, path=file.path.absolute())


def _scatter(plan: Plan, source: SourceSettings, partitions: int) -> list[pa.Table | Tally]:
    """A table's reports by partition, and then its tally."""
    ingest = Ingest(plan, source)
    reports = pa.concat_tables([SCHEMA.empty_table(), *ingest]).combine_chunks()
    partition = reports["vessel"].to_numpy() % partitions
    order = np.argsort(partition, kind="stable")
    ends = np.searchsorted(partition[order], np.arange(1, partitions))
    return [*(reports.take(rows) for rows in np.split(order, ends)), ingest.tally]


def _in_batches(work: Callable[[Reports], Outcome], *parts: pa.Table) -> list[Outcome]:
    with sorting() as sorter:
        for part in parts:
            sorter.add(part)
        return [work(batch) for batch in sorter.batches()]
