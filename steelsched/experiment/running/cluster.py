"""An executor on a Dask cluster. Importing this needs the `cluster` extra."""

import logging
import pickle
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import distributed

from steelsched import __version__
from steelsched.errors import InputError, SteelschedError
from steelsched.experiment.running.process import WorkerDiedError, unpack
from steelsched.experiment.running.remote import call_apart

T = TypeVar("T")
RECOUNT_SECONDS = 2.0


class ClusterLostError(SteelschedError, BrokenExecutor):
    """The scheduler went away, so no further task can run."""


class ClusterExecutor(Executor):
    """Sends calls to a scheduler. `tell` hears of workers that die or are missing."""

    def __init__(self, address: str, tell: Callable[[str], None]) -> None:
        for name in ("distributed", "distributed.client"):  # we report their errors ourselves
            logging.getLogger(name).setLevel(logging.CRITICAL)
        self._address, self._tell = address, tell
        connect: Any = distributed.Client
        try:
            if not address.strip():  # Dask would start a cluster of its own
                raise ValueError("the address is empty")
            self._client = connect(address, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
        self._client.subscribe_topic("all", self._on_event)
        self._executor = self._client.get_executor(pure=False)
        self._threads, self._counted = -1, -RECOUNT_SECONDS

    def threads(self) -> int:
        """How many tasks the cluster can run now. Workers may join and leave during a run."""
        if time.monotonic() - self._counted > RECOUNT_SECONDS:
            try:
                threads = sum(self._client.nthreads().values())
            except Exception:
                raise self._lost() from None
            if threads == 0 and self._threads != 0:
                self._tell(f"The scheduler at {self._address} has no workers. Waiting for one.")
            self._threads, self._counted = threads, time.monotonic()
        return self._threads

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        call = pickle.dumps(partial(fn, *args, **kwargs))
        outer: Future[T] = Future()
        try:
            inner = self._executor.submit(call_apart, __version__, call)
        except Exception:
            raise self._lost() from None
        inner.add_done_callback(partial(self._relay, outer))
        return outer

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Closing the client makes the scheduler cancel all that it asked for."""
        if wait and not cancel_futures:
            self._executor.shutdown()
        with suppress(Exception):
            self._client.close(timeout=1)

    def _relay(self, outer: Future[Any], inner: Future[bytes]) -> None:
        if inner.cancelled():
            outer.set_exception(self._lost())
            return
        try:
            outer.set_result(unpack(inner.result()))
        except distributed.KilledWorker:
            outer.set_exception(WorkerDiedError("every Dask worker that took it died"))
        except Exception as error:
            outer.set_exception(error)

    def _on_event(self, event: tuple[float, Any]) -> None:
        _, details = event
        if isinstance(details, dict) and details.get("action") == "remove-worker":
            self._tell(f"Dask worker {details['worker']} is gone. Its tasks go to the others.")

    def _lost(self) -> ClusterLostError:
        return ClusterLostError(
            f"Lost the Dask scheduler at {self._address}. Finished results are kept: "
            "the same command carries on."
        )
