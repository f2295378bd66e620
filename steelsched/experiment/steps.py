"""Runs one step: sends its tasks to the pool, and saves each result as it arrives."""

from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from functools import partial
from typing import Any

from steelsched.errors import SteelschedError
from steelsched.experiment import store, work
from steelsched.experiment.front import Front
from steelsched.experiment.grid import STEPS, Grid
from steelsched.experiment.journal import Journal, Progress
from steelsched.experiment.running.pool import Pool
from steelsched.experiment.survey import State, Status, statuses


def run_tasks(step: str, grid: Grid, pool: Pool, journal: Journal, progress: Progress) -> None:
    """A failed task costs only what depends on it. A disk that fails ends the run."""
    for status, future in pool.finished(_calls(step, grid, journal, progress)):
        task, error = status.task, future.exception()
        if isinstance(error, BrokenExecutor):
            raise error
        if error:
            journal.fail(task, error)
            continue
        try:
            outcome = task.save(future.result())
        except SteelschedError as refusal:
            journal.fail(task, refusal)
            continue
        store.write_record(task.folder, status.fingerprint, task.tables, task.settings)
        journal.log(f"{task}: {outcome}")
        progress.advance()


def run_report(
    front: Front, content: str, pool: Pool, journal: Journal, progress: Progress
) -> None:
    """A worker draws the charts: Ctrl-C could not stop that here, and it takes memory."""
    metrics, solves = front.tables()
    for _, future in pool.finished([(None, partial(work.report, metrics, solves, front.about()))]):
        if error := future.exception():
            journal.fail("report", error)
        else:
            front.publish(
                {"metrics.csv": metrics, "solves.csv": solves, **future.result()}, content
            )
            progress.advance()


def _calls(
    step: str, grid: Grid, journal: Journal, progress: Progress
) -> Iterator[tuple[Status, Callable[[], Any]]]:
    for tasks in grid:
        so_far = [task for task in tasks if STEPS.index(task.step) <= STEPS.index(step)]
        for status in [status for status in statuses(so_far) if status.task.step == step]:
            if status.state is State.SET_ASIDE:  # its input was made again, and came out the same
                status.bring_back()
                progress.advance()
            elif status.state is State.READY:
                try:
                    call = status.task.call()
                except SteelschedError as error:
                    journal.fail(status.task, error)
                else:
                    yield status, call
