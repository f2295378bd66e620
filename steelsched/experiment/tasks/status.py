"""Compares a results folder with its grid: what is done, what is stale, what is still to do."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from steelsched.errors import InputError
from steelsched.experiment.store import records as store
from steelsched.experiment.tasks.grid import Grid
from steelsched.experiment.tasks.steps import Generate, Planning, Simulate, Task
from steelsched.files import check_folder
from steelsched.files.storage.folders import edited_files

EXAMPLES = 5


class State(Enum):
    DONE = auto()
    SET_ASIDE = auto()  # done earlier, and now under superseded/
    READY = auto()
    WAITING = auto()  # for an input


class Status(NamedTuple):
    task: Task
    state: State
    fingerprint: str = ""
    content: str = ""
    record: store.Record | None = None

    def bring_back(self) -> None:
        store.move(self.task.root / store.SUPERSEDED / self.fingerprint, self.task.folder)


class Chain:
    """One instance's tasks, and the content of the results that are known to stand.

    A fingerprint covers the inputs' content, so an edit reaches all that follows from it.
    """

    def __init__(self, tasks: Sequence[Task]) -> None:
        self.waiting = list(tasks)
        self.contents: dict[Task, str] = {}

    def unblocked(self) -> Iterator[Status]:
        """The tasks whose inputs are known by now. Each is given once."""
        for task in list(self.waiting):
            if all(needed in self.contents for needed in task.inputs):
                self.waiting.remove(task)
                inputs = [(needed.path, self.contents[needed]) for needed in task.inputs]
                fingerprint = store.digest([task.revision, task.path, inputs, task.settings])
                status = _look_up(task, fingerprint)
                if status.record:
                    self.contents[task] = status.content
                yield status


def statuses(tasks: Sequence[Task]) -> list[Status]:
    chain = Chain(tasks)
    return [*chain.unblocked(), *(Status(task, State.WAITING) for task in chain.waiting)]


def _look_up(task: Task, fingerprint: str) -> Status:
    aside = task.root / store.SUPERSEDED / fingerprint
    for state, folder in ((State.DONE, task.folder), (State.SET_ASIDE, aside)):
        record = store.read_record(folder)
        if record and record.fingerprint == fingerprint:
            content = store.content_of(folder, task.tables)
            may_be_edited = isinstance(task, Generate) and state is State.DONE
            if content == record.content or (may_be_edited and not _only_lacks_files(folder)):
                return Status(task, state, fingerprint, content, record)
    return Status(task, State.READY, fingerprint)


def _only_lacks_files(folder: Path) -> bool:
    return store.lacks_files(folder) and not edited_files(folder)


@dataclass
class Survey:
    """Counts by step. `content` is a digest of all results, or empty while any is missing."""

    total: Counter[str] = field(default_factory=Counter)
    to_do: Counter[str] = field(default_factory=Counter)
    examples: dict[str, list[str]] = field(default_factory=dict)
    conflicts: list[str] = field(default_factory=list)
    edited: list[str] = field(default_factory=list)
    releases: set[str] = field(default_factory=set)
    content: str = ""


def survey(grid: Grid) -> Survey:
    found = Survey()
    for tasks in grid:
        for task, state, _, content, record in statuses(tasks):
            found.total[task.step] += 1
            found.content = store.digest([found.content, content])
            if record:
                found.releases.add(record.release)
                if content != record.content:
                    found.edited.append(task.folder.name)
            else:
                found.to_do[task.step] += 1
                if found.to_do[task.step] <= EXAMPLES:
                    found.examples.setdefault(task.step, []).append(task.path.partition("/")[2])
            if state is not State.DONE and task.folder.exists():
                try:
                    check_folder(task.folder, task.kind, [f"{name}.csv" for name in task.tables])
                except InputError as error:
                    found.conflicts.append(str(error))
    if found.to_do:
        found.content = ""
    return found


def tidy(grid: Grid) -> int:
    """Leave in view only the results of this config. Returns how many were set aside."""
    root, moved = grid.root, 0
    for tasks in grid:
        found = statuses(tasks)
        current = {status.task.folder for status in found if status.state is State.DONE}
        moved += _set_aside(root, tasks[0].folder.name, but=current)
        for status in found:
            if status.state is State.SET_ASIDE:
                status.bring_back()
    present = {
        p.name for part in ("instances", "schedules", "metrics") for p in root.glob(f"{part}/*")
    }
    for name in present.difference(source.name for source in grid.sources):
        moved += _set_aside(root, name)
    return moved


def _set_aside(root: Path, name: str, but: Collection[Path] = ()) -> int:
    """All results of one instance, each before those that it was made from."""
    results = [
        (root / "metrics" / name, Simulate.tables),
        *((folder, Planning.tables) for folder in (root / "schedules" / name).glob("*")),
        (root / "instances" / name, Generate.tables),
    ]
    return sum(store.set_aside(at, tables, root) for at, tables in results if at not in but)
