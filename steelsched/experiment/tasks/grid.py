"""The tasks that a config asks for. They are made an instance at a time, so memory stays flat."""

from collections.abc import Iterator
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import NamedTuple

from steelsched.errors import InputError
from steelsched.experiment.config.loading import Experiment
from steelsched.experiment.config.recorded import recorded
from steelsched.experiment.config.settings import MOST_INSTANCES
from steelsched.experiment.store.layout import SWEEP, read_about
from steelsched.experiment.store.records import digest
from steelsched.experiment.tasks.combination import CombinationTasks
from steelsched.experiment.tasks.conditions import blamed_on
from steelsched.experiment.tasks.sources import InstanceSource, find_sources
from steelsched.experiment.tasks.task import ExperimentTask
from steelsched.experiment.user.files import UserFiles

STEPS = ("generate", "solve", "buffer", "simulate", "report")


class InstanceGrid(NamedTuple):
    """One instance's distinct tasks, each after its inputs, and those of each combination."""

    name: str
    tasks: list[ExperimentTask]
    by_combination: dict[int, list[ExperimentTask]]


class TaskGrid:
    """A task that several combinations ask for is made once, in the folder of the first.

    A run whose `last_step` only makes instances needs none of the user's code or schedules.
    """

    def __init__(self, experiment: Experiment, root: Path, last_step: str = STEPS[-1]) -> None:
        self.experiment, self.root = experiment, root
        saved = read_about(root).get("user_files")
        self.user_files = UserFiles(
            saved if isinstance(saved, dict) else {}, last_step != "generate"
        )
        self.combinations: list[CombinationTasks] = []
        sources: dict[str, dict[str, InstanceSource]] = {}
        configs = [combination.config for combination in experiment.combinations]
        self._require_size(sum(1 if c.instances.paths else c.instances.count for c in configs))
        for combination, config in zip(experiment.combinations, configs, strict=True):
            with blamed_on(f"At {combination}") if combination.labels else nullcontext():
                key = digest(recorded([config.instances, config.generator]))
                if key not in sources:
                    sources[key] = {source.name: source for source in find_sources(config, root)}
                self.combinations.append(CombinationTasks(config, sources[key], self.user_files))
        self._require_size(sum(len(combination.sources) for combination in self.combinations))
        self.names = list(dict.fromkeys(name for found in sources.values() for name in found))
        formats = (source.format for found in sources.values() for source in found.values())
        self.format = max(experiment.format, *formats)

    def __iter__(self) -> Iterator[InstanceGrid]:
        return map(self._instance_grid, self.names)

    def place(self, combination: int) -> str:
        """The folder of a combination's results, from the top of the results folder."""
        return f"{SWEEP}/{combination + 1:03}" if self.experiment.swept else ""

    def _instance_grid(self, name: str) -> InstanceGrid:
        distinct: dict[object, ExperimentTask] = {}

        def shared(index: int, task: ExperimentTask) -> ExperimentTask:
            task.root, task.place = self.root, self.place(index)
            task.combination = str(self.experiment.combinations[index])
            return distinct.setdefault((task.path, digest(task.settings), *task.inputs), task)

        by_combination = {
            index: combination.tasks(name, partial(shared, index))
            for index, combination in enumerate(self.combinations)
            if name in combination.sources
        }
        return InstanceGrid(name, list(distinct.values()), by_combination)

    def _require_size(self, instances: int) -> None:
        if self.experiment.swept and instances > MOST_INSTANCES:
            raise InputError(
                f"sweep: {len(self.experiment.combinations):,} combinations have {instances:,} "
                f"instances in all, more than the limit of {MOST_INSTANCES:,}"
            )
