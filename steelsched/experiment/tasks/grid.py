"""The tasks that a config asks for. They are made an instance at a time, so memory stays flat."""

from collections.abc import Iterator
from pathlib import Path

from steelsched.experiment.config.settings import Config
from steelsched.experiment.tasks import conditions
from steelsched.experiment.tasks.sources import Source, find_sources
from steelsched.experiment.tasks.steps import Buffer, Generate, Planning, Simulate, Solve, Task
from steelsched.experiment.tasks.work import Plan

STEPS = ("generate", "solve", "buffer", "simulate", "report")


class Grid:
    def __init__(self, config: Config, root: Path) -> None:
        self.config, self.root = config, root
        self.expected, self.judged = conditions.expected(config), conditions.judged(config)
        self.sources = find_sources(config, root)
        for stages in {source.stages for source in self.sources}:
            for condition in (self.expected, *self.judged):
                condition.delays(stages)  # a wrong stage is told now, not hours in

    def __iter__(self) -> Iterator[list[Task]]:
        """Each instance's tasks, every one after its inputs."""
        return map(self._tasks, self.sources)

    def _tasks(self, source: Source) -> list[Task]:
        week = Generate(self.root, self.config, source)
        solves = {o: Solve(week, o, self.expected) for o in self.config.solve.objectives}
        plans: list[Planning] = [*solves.values()]
        plans += [Buffer(solves[plan.objective], plan) for plan in self._buffered()]
        return [week, *plans, Simulate(week, plans, self.judged)]

    def _buffered(self) -> Iterator[Plan]:
        buffers = self.config.buffers
        sizes = {
            "time": buffers.time,
            "resource": buffers.resource,
            "time-budget": buffers.time_budget,
            "resource-budget": buffers.resource_budget,
        }
        for objective in buffers.objectives or ():
            yield from (Plan(objective, kind, size) for kind in sizes for size in sizes[kind])
            for size in buffers.resource_matched:
                yield Plan(objective, "resource-budget", size, matched=True)
