"""Sends each task to the pool once its inputs exist, and saves each result as it arrives.

An instance goes through all its steps before later ones begin. So few are held in memory, no
result is read back from disk, and saving overlaps with solving.
"""

from collections import deque
from collections.abc import Callable, Collection
from concurrent.futures import BrokenExecutor, Future
from typing import Any

from steelsched.errors import SteelschedError
from steelsched.experiment.executors.pool import WorkerPool
from steelsched.experiment.store import records
from steelsched.experiment.store.failures import add_failure
from steelsched.experiment.store.log import RunLog
from steelsched.experiment.tasks.grid import TaskGrid
from steelsched.experiment.tasks.status import InstanceTasks, TaskState, TaskStatus

Entry = tuple[InstanceTasks, TaskStatus]


class Dispatcher:
    """A failed task costs only what depends on it. A disk that fails ends the run."""

    def __init__(self, grid: TaskGrid, steps: Collection[str], log: RunLog) -> None:
        self._steps, self._log, self.done = steps, log, 0
        self._unopened = map(InstanceTasks, grid)
        self._ready: deque[Entry] = deque()

    def run(self, pool: WorkerPool) -> None:
        for (group, status), future in pool.finished(self._next_call):
            if self._save(status, future):
                task = status.task
                about = {"settings": task.settings, "versions": task.versions}
                content = records.write_record(
                    task.folder, status.fingerprint, task.tables, **about
                )
                group.finish(status, content)
                self.done += 1
                self._follow(group)

    def _next_call(self) -> tuple[Entry, Callable[[], Any]] | None:
        while True:
            if self._ready:
                _, status = entry = self._ready.popleft()
                try:
                    return entry, status.task.call()
                except SteelschedError as error:
                    self._fail(status, error)
            elif group := next(self._unopened, None):
                self._follow(group)
            else:
                return None

    def _follow(self, group: InstanceTasks) -> None:
        for status in group.unblocked():
            if status.state is TaskState.ELSEWHERE:  # its remade input came out the same
                status.restore()
                self.done += status.task.step in self._steps
            elif status.state is TaskState.READY and status.task.step in self._steps:
                self._ready.append((group, status))

    def _save(self, status: TaskStatus, future: Future[Any]) -> bool:
        task, error = status.task, future.exception()
        if isinstance(error, BrokenExecutor):
            raise error
        if error is None:
            try:
                self._log.write(f"{task}: {task.save(future.result())}")
                return True
            except SteelschedError as refusal:
                if isinstance(cause := refusal.__context__, OSError):  # no room, or no right
                    raise OSError(cause.errno, cause.strerror, str(task.folder)) from None
                error = refusal
        self._fail(status, error)
        return False

    def _fail(self, status: TaskStatus, error: BaseException) -> None:
        self._log.fail(status.task, error)
        if status.task.user_code:
            add_failure(status.task.root, status.fingerprint)
