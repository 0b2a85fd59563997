"""The two stages of reading on a Ray cluster, with reports partitioned by vessel between them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from maritad_bench.ais.local_stages import Cuts, cut_sorted
from maritad_bench.ais.parsing.ingest import Ingest
from maritad_bench.ais.parsing.inputs import File, checksum
from maritad_bench.ais.parsing.survey import Plan
from maritad_bench.ais.reports import SCHEMA
from maritad_bench.ais.settings import SourceSettings, WindowSettings
from maritad_bench.ais.sorter import sorting
from maritad_bench.ais.tally import Tally
from maritad_bench.errors import MaritadError
from maritad_bench.support.progress import progress
from maritad_bench.support.ray_cluster import joined

FILE_BYTES_PER_PARTITION = 2**28


def cut_on_ray(
    address: str,
    files: Sequence[File],
    plans: Sequence[Plan],
    source: SourceSettings,
    settings: WindowSettings,
) -> tuple[Cuts, Tally, list[str]]:
    """The windows, the tally, and each file's SHA-256. Every node must see the files at the same
    paths as this machine does."""
    with _connected(address) as ray:
        size = sum(file.path.stat().st_size for file in files)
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
        hash_file, cut = ray.remote(checksum), ray.remote(_cut)
        digests = [hash_file.remote(_absolute(file)) for file in files]
        cuts, total = [], Tally()
        with progress("Reading files on Ray", len(plans)) as advance:
            for returned in scattered:
                total.add(ray.get(returned[-1]))
                advance(1)
        cutting = [
            cut.remote(source, settings, *(returned[partition] for returned in scattered))
            for partition in range(partitions)
        ]
        with progress("Cutting windows on Ray", partitions) as advance:
            for pending in cutting:
                windows, tally = ray.get(pending)
                cuts += windows
                total.add(tally)
                advance(1)
        return cuts, total, ray.get(digests)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    with joined(address, "Could not reach Ray", log_to_driver=False) as ray:
        try:
            yield ray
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


def _cut(source: SourceSettings, settings: WindowSettings, *parts: pa.Table) -> tuple[Cuts, Tally]:
    with sorting(1) as sorter:
        for part in parts:
            sorter.add(part)
        return cut_sorted(sorter, source, settings, 1)
