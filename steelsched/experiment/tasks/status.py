"""Compares a results folder with its grid: what is done, what is stale, what is still to do."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from steelsched.errors import InputError
from steelsched.experiment.store import records
from steelsched.experiment.tasks.grid import TaskGrid
from steelsched.experiment.tasks.steps import (
    ExperimentTask,
    GenerateTask,
    ScheduleTask,
    SimulateTask,
)
from steelsched.files import check_folder
from steelsched.files.storage.folders import edited_files

EXAMPLES = 5


class TaskState(Enum):
    DONE = auto()
    SET_ASIDE = auto()  # done earlier, and now under superseded/
    READY = auto()
    WAITING = auto()  # for an input


class TaskStatus(NamedTuple):
    task: ExperimentTask
    state: TaskState
    fingerprint: str = ""
    content: str = ""
    record: records.ResultRecord | None = None

    def restore(self) -> None:
        records.move(self.task.root / records.SUPERSEDED / self.fingerprint, self.task.folder)


class InstanceTasks:
    """One instance's tasks, and the content of the results that are up to date.

    A fingerprint covers the inputs' content, so an edit reaches all that follows from it.
    """

    def __init__(self, tasks: Sequence[ExperimentTask]) -> None:
        self.waiting = list(tasks)
        self.contents: dict[ExperimentTask, str] = {}

    def unblocked(self) -> Iterator[TaskStatus]:
        """The tasks whose inputs are known by now. Each is given once."""
        for task in list(self.waiting):
            if all(needed in self.contents for needed in task.inputs):
                self.waiting.remove(task)
                inputs = [(needed.path, self.contents[needed]) for needed in task.inputs]
                fingerprint = records.digest([task.revision, task.path, inputs, task.settings])
                status = _look_up(task, fingerprint)
                if status.record:
                    self.contents[task] = status.content
                yield status


def statuses(tasks: Sequence[ExperimentTask]) -> list[TaskStatus]:
    group = InstanceTasks(tasks)
    return [*group.unblocked(), *(TaskStatus(task, TaskState.WAITING) for task in group.waiting)]


def _look_up(task: ExperimentTask, fingerprint: str) -> TaskStatus:
    aside = task.root / records.SUPERSEDED / fingerprint
    for state, folder in ((TaskState.DONE, task.folder), (TaskState.SET_ASIDE, aside)):
        record = records.read_record(folder)
        if record and record.fingerprint == fingerprint:
            content = records.content_of(folder, task.tables)
            may_be_edited = isinstance(task, GenerateTask) and state is TaskState.DONE
            if content == record.content or (may_be_edited and not _only_lacks_files(folder)):
                return TaskStatus(task, state, fingerprint, content, record)
    return TaskStatus(task, TaskState.READY, fingerprint)


def _only_lacks_files(folder: Path) -> bool:
    return records.lacks_files(folder) and not edited_files(folder)


@dataclass
class FolderStatus:
    """Counts by step. `content` is a digest of all results, or empty while any is missing."""

    total: Counter[str] = field(default_factory=Counter)
    to_do: Counter[str] = field(default_factory=Counter)
    examples: dict[str, list[str]] = field(default_factory=dict)
    conflicts: list[str] = field(default_factory=list)
    edited: list[str] = field(default_factory=list)
    releases: set[str] = field(default_factory=set)
    content: str = ""


def folder_status(grid: TaskGrid) -> FolderStatus:
    """What is done and what is to do, over the whole grid. Writes nothing."""
    found = FolderStatus()
    for tasks in grid:
        for task, state, _, content, record in statuses(tasks):
            found.total[task.step] += 1
            found.content = records.digest([found.content, content])
            if record:
                found.releases.add(record.release)
                if content != record.content:
                    found.edited.append(task.folder.name)
            else:
                found.to_do[task.step] += 1
                if found.to_do[task.step] <= EXAMPLES:
                    found.examples.setdefault(task.step, []).append(task.path.partition("/")[2])
            if state is not TaskState.DONE and task.folder.exists():
                try:
                    check_folder(task.folder, task.kind, [f"{name}.csv" for name in task.tables])
                except InputError as error:
                    found.conflicts.append(str(error))
    if found.to_do:
        found.content = ""
    return found


def set_aside_stale(grid: TaskGrid) -> int:
    """How many results went to superseded/. Those of this config come back from there."""
    root, moved = grid.root, 0
    for tasks in grid:
        found = statuses(tasks)
        current = {status.task.folder for status in found if status.state is TaskState.DONE}
        moved += _set_aside(root, tasks[0].folder.name, but=current)
        for status in found:
            if status.state is TaskState.SET_ASIDE:
                status.restore()
    present = {
        p.name for part in ("instances", "schedules", "metrics") for p in root.glob(f"{part}/*")
    }
    for name in present.difference(source.name for source in grid.sources):
        moved += _set_aside(root, name)
    return moved


def _set_aside(root: Path, name: str, but: Collection[Path] = ()) -> int:
    """All results of one instance, each before those that it was made from."""
    results = [
        (root / "metrics" / name, SimulateTask.tables),
        *((folder, ScheduleTask.tables) for folder in (root / "schedules" / name).glob("*")),
        (root / "instances" / name, GenerateTask.tables),
    ]
    return sum(records.set_aside(at, tables, root) for at, tables in results if at not in but)
