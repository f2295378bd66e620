"""Feeds an executor from a stream of calls, holding only a few at a time."""

from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

from steelsched.errors import InputError
from steelsched.experiment.executors.local import LocalExecutor

T = TypeVar("T")
AHEAD = 2  # calls sent for each that can run, so that no worker waits while a result is saved
LOOK_SECONDS = 0.5


class WorkerPool(NamedTuple):
    """`room` says how many calls the executor should be given at once, which may change."""

    executor: Executor
    room: Callable[[], int]

    def finished(
        self, next_call: Callable[[], tuple[T, Callable[[], Any]] | None]
    ) -> Iterator[tuple[T, Future[Any]]]:
        """Each call's label and future as it ends, until none runs and `next_call` has no more."""
        running: dict[Future[Any], T] = {}
        while True:
            room = self.room()
            while len(running) < room and (entry := next_call()):
                running[self.executor.submit(entry[1])] = entry[0]
            if not running:
                return
            for future in wait(running, LOOK_SECONDS, FIRST_COMPLETED).done:
                yield running.pop(future), future


@contextmanager
def open_pool(
    jobs: int | None, default_jobs: int, scheduler: str | None, tell: Callable[[str], None]
) -> Iterator[WorkerPool]:
    """This machine's cores, or a Dask cluster. Leaving the block ends every running call."""
    if scheduler is None:
        local = jobs or default_jobs
        pool = WorkerPool(LocalExecutor(local), lambda: AHEAD * local)
    else:
        try:
            from steelsched.experiment.executors.cluster import ClusterExecutor
        except ImportError:
            raise InputError(
                '--scheduler needs Dask: install the cluster extra, pip install ".[cluster]"'
            ) from None
        cluster = ClusterExecutor(scheduler, tell)
        pool = WorkerPool(cluster, lambda: min(AHEAD * max(1, cluster.threads()), jobs or 2**31))
    try:
        yield pool
    finally:
        pool.executor.shutdown(wait=False, cancel_futures=True)
