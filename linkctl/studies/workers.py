"""Run jobs on local processes or a Dask cluster. Both give futures, and one loop feeds either."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from typing import Protocol, TypeVar

from linkctl.base import limits
from linkctl.base.errors import InputError
from linkctl.studies.cluster import DaskWorkers
from linkctl.studies.task import Result, Task

Key = TypeVar("Key")
# A forked worker need not import SciPy, or compile a policy, again.
PROCESSES = multiprocessing.get_context("fork") if sys.platform == "linux" else multiprocessing.get_context("spawn")


class Workers(Protocol):
    tries: int  # how often to hand in a job whose worker dies

    def capacity(self) -> int:
        """How many jobs to have in hand."""

    def submit(self, job: Task) -> "Future[Result]": ...

    def result(self, future: "Future[Result]") -> Result:
        """Raises BrokenExecutor if the job's worker died, and InputError if no job can be run."""

    def close(self) -> None:
        """Abandon whatever is running."""


def worker_count(jobs: int | None) -> int:
    """By default, one for each core that this process may use."""
    if jobs is not None:
        if not 1 <= jobs <= limits.WORKERS:
            raise InputError(f"jobs: {jobs} is not between 1 and {limits.WORKERS}")
        return jobs
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalWorkers:
    tries = 3

    def __init__(self, count: int) -> None:
        self._count = count
        self._pool: ProcessPoolExecutor | None = None
        self._processes: set[multiprocessing.process.BaseProcess] = set()

    def capacity(self) -> int:
        return self._count + 1  # one in the queue, so that no worker waits for the next to be prepared

    def submit(self, job: Task) -> "Future[Result]":
        others = set(multiprocessing.active_children()) - self._processes
        try:
            return self._started().submit(job.run, False)
        except BrokenExecutor:
            self.close()
            return self._started().submit(job.run, False)
        finally:
            self._processes = set(multiprocessing.active_children()) - others

    def result(self, future: "Future[Result]") -> Result:
        return future.result()

    def close(self) -> None:
        for process in self._processes:
            process.kill()
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
        self._pool = None

    def _started(self) -> ProcessPoolExecutor:
        self._pool = self._pool or local_pool(self._count)
        return self._pool


def local_pool(count: int) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(count, PROCESSES, _start_worker)


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def started(count: int | None, scheduler: str | None) -> Iterator[Workers]:
    """So many local processes, or a Dask cluster, for as many rounds of jobs as there are."""
    local_count = worker_count(count)  # refuses an impossible count, for a cluster too
    with contextlib.closing(DaskWorkers(scheduler, count) if scheduler else LocalWorkers(local_count)) as workers:
        yield workers


def run_jobs(
    jobs: Iterable[tuple[Key, Task]], count: int | None, scheduler: str | None
) -> Iterator[tuple[Key, Result]]:
    """One round of jobs, on workers of its own."""
    with started(count, scheduler) as workers:
        yield from run_on(workers, jobs)


def run_on(workers: Workers, jobs: Iterable[tuple[Key, Task]]) -> Iterator[tuple[Key, Result]]:
    """Each job's result as it finishes. Jobs are drawn only as workers come free.

    When a worker dies, it is unknown which job killed it, so all that it took with it are tried again one at a time.
    """
    fresh = iter(jobs)
    running: dict[Future[Result], tuple[Key, Task, int]] = {}
    again: deque[tuple[Key, Task, int]] = deque()
    while True:
        room = workers.capacity()
        if again and not running:
            running[workers.submit(again[0][1])] = again[0]
            again.popleft()
        elif not again and all(tries == 1 for _, _, tries in running.values()):
            while len(running) < room and (item := next(fresh, None)):
                running[workers.submit(item[1])] = (*item, 1)
        if not running:
            return
        done = wait(running, timeout=1, return_when=FIRST_COMPLETED).done
        for future in done | {future for future in running if future.cancelled()}:
            key, job, tries = running.pop(future)
            try:
                result = workers.result(future)
            except InputError:
                raise
            except BrokenExecutor:
                if tries < workers.tries:
                    again.append((key, job, tries + 1))
                    continue
                result = job.failure("its worker process died each time, even when it ran alone")
            except Exception as error:
                result = job.failure(f"{type(error).__name__}: {error}")
            yield key, result
