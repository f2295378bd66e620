"""An executor on this machine's cores."""

import pickle
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from steelsched.experiment.executors.process import Worker, unpack

T = TypeVar("T")


class LocalExecutor(Executor):
    """Up to `jobs` worker processes, started when first needed.

    Unlike ProcessPoolExecutor, it fails only the one task whose worker dies, and
    `shutdown(cancel_futures=True)` ends the tasks that are running too.
    """

    def __init__(self, jobs: int) -> None:
        self._threads = ThreadPoolExecutor(jobs)
        self._lock = threading.Lock()
        self._idle: list[Worker] = []
        self._workers: set[Worker] = set()
        self._closed = False

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        return self._threads.submit(self._call, pickle.dumps(partial(fn, *args, **kwargs)))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._threads.shutdown(wait=not cancel_futures, cancel_futures=cancel_futures)
        with self._lock:
            self._closed = True
        for worker in self._workers:
            worker.kill()

    def _call(self, pickled_call: bytes) -> Any:
        worker = self._take()
        try:
            return unpack(worker.call(pickled_call))
        finally:
            with self._lock:
                self._idle.append(worker)

    def _take(self) -> Worker:
        with self._lock:
            if self._closed:
                raise CancelledError
            while self._idle:
                worker = self._idle.pop()
                if worker.alive:
                    return worker
                worker.kill()
                self._workers.remove(worker)
            worker = Worker()
            self._workers.add(worker)
            return worker
