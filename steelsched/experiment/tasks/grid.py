"""The tasks that a config asks for. They are made an instance at a time, so memory stays flat."""

from collections.abc import Iterator
from pathlib import Path

from steelsched.experiment.config.settings import Config
from steelsched.experiment.tasks import conditions
from steelsched.experiment.tasks.sources import InstanceSource, find_sources
from steelsched.experiment.tasks.steps import (
    BufferTask,
    ExperimentTask,
    GenerateTask,
    ScheduleTask,
    SimulateTask,
    SolveTask,
)
from steelsched.experiment.tasks.work import PlanSpec

STEPS = ("generate", "solve", "buffer", "simulate", "report")


class TaskGrid:
    def __init__(self, config: Config, root: Path) -> None:
        self.config, self.root = config, root
        self.expected, self.simulated = conditions.expected(config), conditions.simulated(config)
        self.sources = find_sources(config, root)
        for stages in {source.stages for source in self.sources}:
            for condition in (self.expected, *self.simulated):
                condition.delays(stages)  # a wrong stage is told now, not hours in

    def __iter__(self) -> Iterator[list[ExperimentTask]]:
        """Each instance's tasks, every one after its inputs."""
        return map(self._tasks, self.sources)

    def _tasks(self, source: InstanceSource) -> list[ExperimentTask]:
        week = GenerateTask(self.root, self.config, source)
        solves = {o: SolveTask(week, o, self.expected) for o in self.config.solve.objectives}
        plans: list[ScheduleTask] = [*solves.values()]
        plans += [BufferTask(solves[plan.objective], plan) for plan in self._buffered()]
        return [week, *plans, SimulateTask(week, plans, self.simulated)]

    def _buffered(self) -> Iterator[PlanSpec]:
        buffers = self.config.buffers
        sizes = {
            "time": buffers.time,
            "resource": buffers.resource,
            "time-budget": buffers.time_budget,
            "resource-budget": buffers.resource_budget,
        }
        for objective in buffers.objectives or ():
            yield from (PlanSpec(objective, kind, size) for kind in sizes for size in sizes[kind])
            for size in buffers.resource_matched:
                yield PlanSpec(objective, "resource-budget", size, matched=True)
