"""The four kinds of task: what each depends on, what it sends to a worker, and what it saves."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from functools import cached_property, partial
from pathlib import Path
from typing import Any, ClassVar

from steelsched import files
from steelsched.errors import InputError
from steelsched.experiment.config.recorded import recorded
from steelsched.experiment.config.settings import Config
from steelsched.experiment.store.records import digest
from steelsched.experiment.tasks import work
from steelsched.experiment.tasks.conditions import DelayCondition
from steelsched.experiment.tasks.sources import InstanceSource
from steelsched.generator import generate
from steelsched.model import Instance, Objective, Schedule, Solution, Summary
from steelsched.solvers.core.options import SolveOptions, Solver


def seed_of(step: str, seed: int, name: str) -> int:
    """An instance's own seed, which does not depend on the other instances."""
    return int(digest([step, seed, name]), 16) % 2**31


class ExperimentTask(ABC):
    """Makes the folder at `path`. `settings` and `inputs` are all that its result depends on.

    A release that changes what a step's results mean raises the step's `revision`.
    """

    step: ClassVar[str]
    kind: ClassVar[str]
    tables: ClassVar[Sequence[str]]
    revision: ClassVar[int] = 1

    def __init__(
        self, root: Path, path: str, inputs: Sequence["ExperimentTask"], **settings: Any
    ) -> None:
        self.root, self.path, self.folder = root, path, root / path
        self.inputs, self.settings = inputs, settings
        self.versions: dict[str, str] = {}

    def __str__(self) -> str:
        return f"{self.step} {self.path.partition('/')[2]}"

    @abstractmethod
    def call(self) -> Callable[[], Any]:
        """Read the inputs, and bind them to the function that a worker is to call."""

    @abstractmethod
    def save(self, result: Any) -> str:
        """Write the worker's result. Returns what the log should say of it."""


class GenerateTask(ExperimentTask):
    step, kind, tables = "generate", "instance", files.INSTANCE_TABLES

    def __init__(self, root: Path, config: Config, source: InstanceSource) -> None:
        self.config, self.source, self.name = config, source, source.name
        settings: dict[str, Any] = {"copy_of": source.content_digest}
        if not source.path:
            settings = {"seed": config.instances.seed, "number": source.number}
            settings |= recorded(config.generator)
        super().__init__(root, f"instances/{source.name}", (), **settings)

    @cached_property
    def instance(self) -> Instance:
        return files.read_instance(self.folder)

    @property
    def stages(self) -> tuple[str, ...]:
        return tuple(stage.name for stage in self.instance.stages)

    def call(self) -> Callable[[], Instance]:
        if self.source.path:
            return partial(copy, files.read_instance(self.source.path))
        config = self.config
        return partial(generate, config.generator, config.instances.seed, self.source.number)

    def save(self, result: Instance) -> str:
        files.write_instance(self.folder, result)
        return f"{len(result.jobs)} jobs, {len(result.orders)} orders"


class ScheduleTask(ExperimentTask):
    """A task whose result is a schedule."""

    kind, tables = "schedule", files.SCHEDULE_TABLES

    def __init__(
        self,
        week: GenerateTask,
        plan: work.PlanSpec,
        inputs: Sequence[ExperimentTask],
        **settings: Any,
    ) -> None:
        self.week, self.plan = week, plan
        path = f"schedules/{week.name}/{plan.name}"
        super().__init__(week.root, path, (week, *inputs), **settings)

    @cached_property
    def schedule(self) -> Schedule:
        """Unchecked, as whatever a worker does with it begins with the check."""
        return files.read_schedule(self.folder, self.week.instance, checked=False)

    def write(self, solution: Solution) -> None:
        files.write_schedule(self.folder, self.week.instance, solution.schedule, solution.summary)
        self.schedule = solution.schedule


class SolveTask(ScheduleTask):
    step = "solve"

    def __init__(self, week: GenerateTask, objective: Objective, expected: DelayCondition) -> None:
        solve, self.expected = week.config.solve, expected
        self.options: dict[str, Any] = {
            "solver": solve.solver,
            "time_limit": solve.time_limit.get(objective),
            "work": solve.work.get(objective),
            "workers": solve.workers,
            "seed": seed_of(self.step, solve.seed, week.name),
        }
        if solve.solver in (Solver.CPO, Solver.CPO_COMPACT):
            self.options["cpo_executable"] = solve.cpo_executable
        risk = {}
        if objective.needs_delays:
            self.options["literal"] = week.config.simulate.literal
            risk["delays"] = expected.settings
        super().__init__(week, work.PlanSpec(objective), (), **self.options, **risk)

    @property
    def solution(self) -> Solution:
        return Solution(self.schedule, self.summary)

    @cached_property
    def summary(self) -> Summary:
        if (summary := files.read_summary(self.folder)) is None:
            raise InputError(f"{self.folder} was edited during the run")
        return summary

    def call(self) -> Callable[[], tuple[Solution, dict[str, str]]]:
        delays = self.expected.delays(self.week.stages) if "delays" in self.settings else None
        options = SolveOptions(**self.options, delays=delays)
        return partial(work.solve, self.week.instance, self.plan.objective, options)

    def save(self, result: tuple[Solution, dict[str, str]]) -> str:
        solution, self.versions = result
        self.write(solution)
        said = solution.summary
        return f"{said.value} {said.status}, {said.seconds:.2f} s, ended by {solution.stopped_by}"


class BufferTask(ScheduleTask):
    step = "buffer"

    def __init__(self, base: SolveTask, plan: work.PlanSpec) -> None:
        self.base, config = base, base.week.config
        self.seed = seed_of(self.step, config.buffers.seed, base.week.name)
        self.unit, self.literal = config.buffers.resource_unit or 1, config.simulate.literal
        settings: dict[str, Any] = {"unit": self.unit} if plan.buffer.startswith("resource") else {}
        if plan.buffer.endswith("budget"):
            settings |= {
                "delays": base.expected.settings,
                "seed": self.seed,
                "literal": self.literal,
            }
        super().__init__(base.week, plan, [base], **settings)

    def call(self) -> Callable[[], Solution]:
        week, base = self.week, self.base
        sizing = work.BufferSizing(base.expected.delays(week.stages), self.seed, self.literal)
        return partial(work.add_buffer, week.instance, base.solution, self.plan, self.unit, sizing)

    def save(self, result: Solution) -> str:
        self.write(result)
        return "done"


class SimulateTask(ExperimentTask):
    step, kind, tables = "simulate", "set of metrics", ("metrics",)

    def __init__(
        self, week: GenerateTask, plans: Sequence[ScheduleTask], simulated: Sequence[DelayCondition]
    ):
        self.week, self.plans, self.simulated = week, plans, simulated
        simulate = week.config.simulate
        self.options: dict[str, Any] = {
            "runs": simulate.runs,
            "seed": seed_of(self.step, simulate.seed, week.name),
            "literal": simulate.literal,
        }
        delays = [[met.label, met.alpha, met.settings] for met in simulated]
        path = f"metrics/{week.name}"
        super().__init__(week.root, path, (week, *plans), **self.options, delays=delays)

    def call(self) -> Callable[[], bytes]:
        instance = self.week.instance
        schedules = {task.plan: task.schedule for task in self.plans}
        met = [(c.label, c.alpha, c.delays(self.week.stages)) for c in self.simulated]
        return partial(work.measure, self.week.name, instance, schedules, met, **self.options)

    def save(self, result: bytes) -> str:
        files.write_folder(self.folder, {"metrics.csv": result}, self.kind)
        return f"{len(self.plans)} schedules under {len(self.simulated)} delay conditions"
