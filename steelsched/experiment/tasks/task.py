"""What every task has: its folder, its inputs, its settings, and a call for a worker."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, ClassVar

from steelsched.experiment.store.layout import TABLES
from steelsched.experiment.store.records import digest


def seed_of(step: str, seed: int, name: str) -> int:
    """An instance's own seed, which does not depend on the other instances."""
    return int(digest([step, seed, name]), 16) % 2**31


class ExperimentTask(ABC):
    """Makes the folder at `path`. `settings` and `inputs` are all that its result depends on.

    `user_code` names the user's methods, rules and models among those. In a sweep, `place` is
    the combination's folder. A release that changes what a step's results mean raises the step's
    `revision`.
    """

    step: ClassVar[str]
    kind: ClassVar[str]
    revision: ClassVar[int] = 1

    def __init__(self, path: str, inputs: Sequence["ExperimentTask"], **settings: Any) -> None:
        self.path, self.inputs, self.settings = path, inputs, settings
        self.tables = TABLES[path.partition("/")[0]]
        self.user_code: frozenset[str] = frozenset().union(*(task.user_code for task in inputs))
        self.root, self.place, self.combination = Path(), "", ""
        self.versions: dict[str, str] = {}

    def __str__(self) -> str:
        where = f" ({self.combination})" if self.combination else ""
        return f"{self.step} {self.name}{where}"

    @property
    def name(self) -> str:
        return self.path.partition("/")[2]

    @property
    def folder(self) -> Path:
        return self.root / self.place / self.path

    @abstractmethod
    def call(self) -> Callable[[], Any]:
        """Read the inputs, and bind them to the function that a worker is to call."""

    @abstractmethod
    def save(self, result: Any) -> str:
        """Write the worker's result. Returns what the log should say of it."""
