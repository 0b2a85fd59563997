"""The two stages of reading on a Ray cluster, with reports partitioned by vessel between them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from maritad_bench.ais.local_stages import Outcome
from maritad_bench.ais.parsing.ingest import Ingest
from maritad_bench.ais.parsing.inputs import File, checksum
from maritad_bench.ais.parsing.plan import Plan
from maritad_bench.ais.reports import SCHEMA, Reports
from maritad_bench.ais.settings import SourceSettings
from maritad_bench.ais.sorter import sorting
from maritad_bench.ais.tally import Tally
from maritad_bench.errors import MaritadError
from maritad_bench.support.progress import progress
from maritad_bench.support.ray_cluster import joined

FILE_BYTES_PER_PARTITION = 2**28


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
    with joined(address, "Could not reach Ray", log_to_driver=False) as ray:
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
