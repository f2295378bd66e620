"""What a Dask worker does with a task: it hands it to a worker process of ours, and watches.

So no native call can starve Dask's heartbeat or crash its worker, and a task that nobody waits
for any more can be ended, which Dask cannot do to a thread.
"""

import threading
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from distributed import Reschedule, get_worker

from steelsched.errors import InputError
from steelsched.experiment.executors.process import Worker
from steelsched.experiment.executors.version import code_version

WATCH_SECONDS = 0.2
IDLE_SECONDS = 5.0  # long enough to be there for the run's next task, with its kernels loaded

_lock = threading.Lock()
_idle: dict[Worker, threading.Timer] = {}


def call_in_child(version: str, pickled_call: bytes) -> bytes:
    if version != code_version():
        raise InputError(
            f"a Dask worker has steelsched {code_version()}, but this machine has {version}: "
            "install the same version on both"
        )
    host = get_worker()  # type: ignore[no-untyped-call, unused-ignore]
    task = host.state.tasks[host.get_current_task()]
    worker = _take()
    with ThreadPoolExecutor(1) as thread:
        answer = thread.submit(worker.call, pickled_call)
        while not wait([answer], WATCH_SECONDS).done:
            if task.state == "cancelled" or _is_closing(host):
                worker.kill()
    _put_back(worker)
    if answer.exception() and _is_closing(host):  # not the task's fault
        raise Reschedule
    return answer.result()


def _is_closing(host: Any) -> bool:
    return host.status.name in ("closing", "closed")


def _take() -> Worker:
    with _lock:
        while _idle:
            worker, timer = _idle.popitem()
            timer.cancel()
            if worker.alive:
                return worker
            worker.kill()
    return Worker()


def _put_back(worker: Worker) -> None:
    def retire() -> None:
        with _lock:
            if _idle.get(worker) is timer:
                del _idle[worker]
                worker.kill()

    timer = threading.Timer(IDLE_SECONDS, retire)
    timer.daemon = True
    with _lock:
        _idle[worker] = timer
    timer.start()
