"""Running jobs side by side: in processes of this machine, or on a Ray cluster."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice
from typing import Any, Protocol, TypeVar

from maritad_bench.errors import MaritadError
from maritad_bench.harness.isolation.process import DetectorProcess, Launch
from maritad_bench.harness.isolation.protocol import DetectorFailure
from maritad_bench.harness.isolation.running import Runner
from maritad_bench.harness.jobs import Job, Outcome, run_job
from maritad_bench.support.ray_cluster import joined_cluster

Tag = TypeVar("Tag")

_RETRIES_AFTER_A_LOST_WORKER = 3


class Pool(Protocol):
    @property
    def size(self) -> int:
        """How many jobs can run at once."""

    def submit(self, job: Job) -> Future[Outcome]: ...


def finish(
    pool: Pool, jobs: Iterable[tuple[Tag, Job]], done: Callable[[Tag, Outcome], None]
) -> None:
    """Call `done` as each job ends. Jobs are drawn only as there is room, to bound the memory."""
    waiting, running = iter(jobs), dict[Future[Outcome], Tag]()
    while True:
        for tag, job in islice(waiting, max(pool.size - len(running), 0)):
            running[pool.submit(job)] = tag
        if not running:
            return
        # On Windows, Ctrl-C does not interrupt a wait that has no end.
        for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
            done(running.pop(future), future.result())


class InlinePool:
    """In the caller's own thread, where a debugger can read the keyboard."""

    size = 1

    def __init__(self, runner: Runner) -> None:
        self._runner = runner

    def submit(self, job: Job) -> Future[Outcome]:
        outcome = Future[Outcome]()
        outcome.set_result(run_job(job, self._runner))
        return outcome


class _LocalPool:
    def __init__(self, launch: Launch, size: int, started: DetectorProcess) -> None:
        self.size, self._launch = size, launch
        self._threads = ThreadPoolExecutor(size)
        self._idle, self._started = [started], [started]
        self._lock, self._closed = threading.Lock(), False

    def submit(self, job: Job) -> Future[Outcome]:
        return self._threads.submit(self._run, job)

    def _run(self, job: Job) -> Outcome:
        with self._lock:
            if self._closed:
                return Outcome()
            self._idle = [process for process in self._idle if process.alive]
            process = self._idle.pop() if self._idle else self._start()
        outcome = run_job(job, process)
        with self._lock:
            self._idle.append(process)
        return outcome

    def _start(self) -> DetectorProcess:
        self._started.append(self._launch.start())
        return self._started[-1]

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for process in self._started:
            process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._started:
            process.close()


@contextmanager
def local_pool(launch: Launch, workers: int, started: DetectorProcess) -> Iterator[Pool]:
    """`started` has imported the detector already, and takes the first job."""
    pool = _LocalPool(launch, workers, started)
    try:
        yield pool
    finally:
        pool.close()


def _run_on_ray_worker(launch: Launch, job: Job) -> Outcome:
    with launch.start() as process:
        return run_job(job, process)


class _RayPool:
    def __init__(self, ray: Any, launch: Launch, most: int | None) -> None:
        self._ray, self._launch, self._most = ray, launch, most
        self._task = ray.remote(
            num_cpus=launch.limits.threads, max_retries=_RETRIES_AFTER_A_LOST_WORKER
        )(_run_on_ray_worker)
        self.running: set[Any] = set()

    @property
    def size(self) -> int:
        # One more than fits, so that a cluster that scales on demand sees some.
        cpus = int(self._ray.cluster_resources().get("CPU", 0))
        return self._most or cpus // self._launch.limits.threads + 1

    def submit(self, job: Job) -> Future[Outcome]:
        reference, outcome = self._task.remote(self._launch, job), Future[Outcome]()
        self.running.add(reference)

        def settle(remote: Future[Outcome]) -> None:
            self.running.discard(reference)
            if error := remote.exception():
                reason = " ".join(str(getattr(error, "cause", error)).split())[:300]
                message = f"Ray could not finish this fit ({reason}). Run the command again."
                outcome.set_result(Outcome().fail(job.splits, DetectorFailure(message)))
            else:
                outcome.set_result(remote.result())

        reference.future().add_done_callback(settle)
        return outcome


@contextmanager
def ray_pool(launch: Launch, address: str, most: int | None) -> Iterator[Pool]:
    with joined_cluster(address, "Could not join a Ray cluster") as ray:
        cpus = max((node["Resources"].get("CPU", 0) for node in ray.nodes()), default=0)
        if 0 < cpus < launch.limits.threads:
            raise MaritadError(f"No node of the cluster has over {cpus:g} CPUs. Lower --threads.")
        pool = _RayPool(ray, launch, most)
        try:
            yield pool
        finally:
            for reference in list(pool.running):
                ray.cancel(reference)
