"""Sends each task to the pool once its inputs exist, and saves each result as it arrives.

An instance goes through all its steps before later ones begin. So few are held in memory, no
result is read back from disk, and saving overlaps with solving.
"""

from collections import deque
from collections.abc import Callable, Collection
from concurrent.futures import BrokenExecutor, Future
from typing import Any

from steelsched.errors import SteelschedError
from steelsched.experiment.executors.pool import Pool
from steelsched.experiment.store import records as store
from steelsched.experiment.store.log import Journal, Progress
from steelsched.experiment.tasks.grid import Grid
from steelsched.experiment.tasks.status import Chain, State, Status

Entry = tuple[Chain, Status]


class Dispatcher:
    """A failed task costs only what depends on it. A disk that fails ends the run."""

    def __init__(
        self, grid: Grid, steps: Collection[str], journal: Journal, progress: Progress
    ) -> None:
        self._steps, self._journal, self._progress = steps, journal, progress
        self._unopened = map(Chain, grid)
        self._ready: deque[Entry] = deque()

    def run(self, pool: Pool) -> None:
        for (chain, status), future in pool.finished(self._next_call):
            if self._save(status, future):
                task = status.task
                about = {"settings": task.settings, "versions": task.versions}
                chain.contents[task] = store.write_record(
                    task.folder, status.fingerprint, task.tables, **about
                )
                self._progress.advance()
                self._follow(chain)

    def _next_call(self) -> tuple[Entry, Callable[[], Any]] | None:
        while True:
            if self._ready:
                _, status = entry = self._ready.popleft()
                try:
                    return entry, status.task.call()
                except SteelschedError as error:
                    self._journal.fail(status.task, error)
            elif chain := next(self._unopened, None):
                self._follow(chain)
            else:
                return None

    def _follow(self, chain: Chain) -> None:
        for status in chain.unblocked():
            if status.state is State.SET_ASIDE:  # its input was made again, and came out the same
                status.bring_back()
                self._progress.advance(status.task.step in self._steps)
            elif status.state is State.READY and status.task.step in self._steps:
                self._ready.append((chain, status))

    def _save(self, status: Status, future: Future[Any]) -> bool:
        task, error = status.task, future.exception()
        if isinstance(error, BrokenExecutor):
            raise error
        if error is None:
            try:
                self._journal.log(f"{task}: {task.save(future.result())}")
                return True
            except SteelschedError as refusal:
                if isinstance(cause := refusal.__context__, OSError):  # no room, or no right
                    raise OSError(cause.errno, cause.strerror, str(task.folder)) from None
                error = refusal
        self._journal.fail(task, error)
        return False
