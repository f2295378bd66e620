"""Compares a whole results folder with its grid, and sets aside what no longer applies."""

from collections import Counter
from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass, field
from pathlib import Path

from steelsched.errors import InputError
from steelsched.experiment.store import records
from steelsched.experiment.store.failures import read_failures
from steelsched.experiment.store.layout import SUPERSEDED, TABLES, instance_names, result_paths
from steelsched.experiment.tasks.grid import TaskGrid
from steelsched.experiment.tasks.planning import ScheduleTask
from steelsched.experiment.tasks.status import InstanceTasks, TaskState, TaskStatus, statuses
from steelsched.files import check_folder

EXAMPLES = 5


@dataclass
class FolderStatus:
    """Counts by step. `content` is a digest of all results, or empty while any is missing.

    `lacking` counts the tasks that could run now, by the user's code that they use, or under "".
    `untried` counts them by step, less those whose user code has failed as it now stands.
    `unused` are the user's own instances and schedules, which are no part of the experiment.
    """

    total: Counter[str] = field(default_factory=Counter)
    to_do: Counter[str] = field(default_factory=Counter)
    lacking: Counter[str] = field(default_factory=Counter)
    untried: Counter[str] = field(default_factory=Counter)
    versions: Counter[str] = field(default_factory=Counter)
    examples: dict[str, list[str]] = field(default_factory=dict)
    conflicts: list[str] = field(default_factory=list)
    edited: list[str] = field(default_factory=list)
    unused: list[Path] = field(default_factory=list)
    replaced: list[Path] = field(default_factory=list)
    content: str = ""

    def add(self, status: TaskStatus, failures: Set[str]) -> None:
        task, record = status.task, status.record
        self.total[task.step] += 1
        self.content = records.digest([self.content, status.content])
        if record:
            self.versions[record.version] += 1
            if status.content != record.content:
                self.edited.append(task.name)
        else:
            self.to_do[task.step] += 1
            if status.state is TaskState.READY:
                self.lacking[" with ".join(sorted(task.user_code))] += 1
                self.untried[task.step] += status.fingerprint not in failures
            examples = self.examples.setdefault(task.step, [])
            if len(examples) < EXAMPLES and task.name not in examples:
                examples.append(task.name)
        if status.state is not TaskState.DONE and task.folder.exists():
            try:
                check_folder(task.folder, task.kind, [f"{name}.csv" for name in task.tables])
            except InputError as error:
                self.conflicts.append(str(error))
            if _is_replaced(status):
                self.replaced.append(task.folder)


def folder_status(grid: TaskGrid) -> FolderStatus:
    """What is done and what is to do, over the whole grid. Writes nothing."""
    found, failures = FolderStatus(), read_failures(grid.root)
    for name, own in _by_instance(grid):
        for status in own:
            found.add(status, failures)
        found.unused += [
            path
            for path, part, movable in _other_results(grid.root, name, own)
            if part != "metrics" and not movable and _holds_tables(path, part)
        ]
    if found.to_do:
        found.content = ""
    return found


def set_aside_stale(grid: TaskGrid) -> int:
    """How many results went to superseded/ to stay. Those of this config come back from there."""
    root, moved = grid.root, set()
    for name, own in _by_instance(grid):
        for status in filter(_is_replaced, own):
            content = records.content_of(status.task.folder, status.task.tables)
            records.move(status.task.folder, root / SUPERSEDED / f"replaced-{content}")
        current = {status.task.folder for status in own if status.state is TaskState.DONE}
        kept = {path for path, _, movable in _other_results(root, name, own) if not movable}
        for path, part in list(result_paths(root, name)):
            if path not in current | kept and (record := records.intact_record(path, TABLES[part])):
                records.move(path, root / SUPERSEDED / record.fingerprint)
                moved.add(record.fingerprint)
    for tasks in grid:
        for status in InstanceTasks(tasks).unblocked():
            if status.state is TaskState.ELSEWHERE:
                status.restore()
                moved.discard(status.fingerprint)
    return len(moved)


def _by_instance(grid: TaskGrid) -> Iterator[tuple[str, list[TaskStatus]]]:
    """The statuses of each instance's tasks, then the instances that only the folder has."""
    yield from ((tasks.name, statuses(tasks)) for tasks in grid)
    yield from ((name, []) for name in sorted(instance_names(grid.root).difference(grid.names)))


def _other_results(
    root: Path, name: str, own: Sequence[TaskStatus]
) -> Iterator[tuple[Path, str, bool]]:
    """What no task makes, with its part, and whether it is an earlier run's untouched result."""
    folders = {status.task.folder for status in own}
    copies = {(s.task.folder.parent, s.fingerprint) for s in own if s.state is TaskState.DONE}
    for path, part in result_paths(root, name):
        if path not in folders:
            record = records.intact_record(path, TABLES[part])
            yield path, part, bool(record and (path.parent, record.fingerprint) not in copies)


def _holds_tables(path: Path, part: str) -> bool:
    if not path.is_dir():
        return path.suffix.lower() in (".xlsx", ".xls", ".xlsb", ".xlsm", ".ods", ".zip", ".csv")
    return part == "schedules" or any(
        file.stem.casefold() in TABLES[part] for file in path.iterdir()
    )


def _is_replaced(status: TaskStatus) -> bool:
    """Whether the task's folder holds a whole schedule that no run of an experiment recorded."""
    task = status.task
    return (
        isinstance(task, ScheduleTask)
        and status.state is not TaskState.DONE
        and not records.lacks_files(task.folder)
        and not records.intact_record(task.folder, task.tables)
    )
