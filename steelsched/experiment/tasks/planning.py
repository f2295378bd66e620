"""The tasks that make instances and schedules."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from steelsched import files
from steelsched.errors import InputError
from steelsched.experiment.config.recorded import recorded
from steelsched.experiment.config.settings import Config
from steelsched.experiment.config.values import objectives_in
from steelsched.experiment.tasks import work
from steelsched.experiment.tasks.conditions import DelayCondition
from steelsched.experiment.tasks.sources import InstanceSource
from steelsched.experiment.tasks.task import ExperimentTask, seed_of
from steelsched.experiment.user.function import UserFunction
from steelsched.experiment.user.schedules import as_solution, run_buffer_rule, run_method
from steelsched.generator import generate
from steelsched.model import Instance, Schedule, Solution, Summary
from steelsched.solvers.core.options import SolveOptions, Solver


class GenerateTask(ExperimentTask):
    step, kind = "generate", "instance"

    def __init__(self, config: Config, source: InstanceSource) -> None:
        self.generator, self.source = config.generator, source
        settings: dict[str, Any] = {"copy_of": source.content_digest}
        if not source.path:
            settings = {"seed": config.instances.seed, "number": source.number}
            settings |= recorded(config.generator)
        super().__init__(f"instances/{source.name}", (), **settings)

    @cached_property
    def instance(self) -> Instance:
        return files.read_instance(self.folder)

    @property
    def stages(self) -> tuple[str, ...]:
        return tuple(stage.name for stage in self.instance.stages)

    def call(self) -> Callable[[], Instance]:
        if self.source.path:
            return partial(copy, files.read_instance(self.source.path))
        return partial(generate, self.generator, self.settings["seed"], self.source.number)

    def save(self, result: Instance) -> str:
        files.write_instance(self.folder, result)
        return f"{len(result.jobs)} jobs, {len(result.orders)} orders"


class ScheduleTask(ExperimentTask):
    """A task whose result is a schedule. `base` made the one that it adds a buffer to."""

    kind = "schedule"

    def __init__(
        self, week: GenerateTask, plan: work.PlanSpec, base: "ScheduleTask | None", **settings: Any
    ) -> None:
        self.week, self.plan, self.base = week, plan, base
        inputs: Sequence[ExperimentTask] = (week, base) if base else (week,)
        super().__init__(f"schedules/{week.name}/{plan.folder_name}", inputs, **settings)

    @cached_property
    def schedule(self) -> Schedule:
        """Unchecked, as whatever a worker does with it begins with the check."""
        return files.read_schedule(self.folder, self.week.instance, checked=False)

    @cached_property
    def summary(self) -> Summary:
        if (summary := files.read_summary(self.folder)) is None:
            raise InputError(f"{self.folder} was edited during the run")
        return summary

    @property
    def solution(self) -> Solution:
        return Solution(self.schedule, self.summary)

    def save(self, result: Any) -> str:
        files.write_schedule(self.folder, self.week.instance, result.schedule, result.summary)
        self.schedule = result.schedule
        return "done"


class SolveTask(ScheduleTask):
    step = "solve"

    def __init__(
        self, config: Config, week: GenerateTask, name: str, expected: DelayCondition
    ) -> None:
        solve, self.expected = config.solve, expected
        self.objective, *then = objectives = objectives_in(name)
        self.options: dict[str, Any] = {
            "solver": solve.solver,
            "time_limit": solve.time_limit.get(name),
            "work": solve.work.get(name),
            "workers": solve.workers,
            "seed": seed_of(self.step, solve.seed, week.name),
        }
        if solve.solver in (Solver.CPO, Solver.CPO_COMPACT):
            self.options["cpo_executable"] = solve.cpo_executable
        if then:
            self.options["then"] = then[0]
        risk = {}
        if any(objective.needs_delays for objective in objectives):
            self.options["literal"] = config.simulate.literal
            risk["delays"] = expected.settings
        super().__init__(week, work.PlanSpec(name), None, **self.options, **risk)
        if risk:
            self.user_code = expected.user_code

    def call(self) -> Callable[[], tuple[Solution, dict[str, str]]]:
        delays = self.expected.delays(self.week.stages) if "delays" in self.settings else None
        options = SolveOptions(**self.options, delays=delays)
        return partial(work.solve, self.week.instance, self.objective, options)

    def save(self, result: tuple[Solution, dict[str, str]]) -> str:
        solution, self.versions = result
        super().save(solution)
        said = solution.summary
        outcome = (
            f"{said.value} {said.status}, {said.seconds:.2f} s, ended by {solution.stopped_by}"
        )
        return ". ".join([outcome, *solution.notes])


class MethodTask(ScheduleTask):
    """Calls a user's own scheduler."""

    step = "solve"

    def __init__(
        self, config: Config, week: GenerateTask, name: str, function: UserFunction
    ) -> None:
        self.function, self.seed = function, seed_of(self.step, config.solve.seed, week.name)
        super().__init__(week, work.PlanSpec(name), None, **function.settings, seed=self.seed)
        self.user_code = frozenset([name])

    def call(self) -> Callable[[], Solution]:
        return partial(
            run_method, self.function, self.plan.objective, self.week.instance, self.seed
        )


class ImportTask(ScheduleTask):
    """Copies in a schedule that was made elsewhere."""

    step = "solve"

    def __init__(self, week: GenerateTask, name: str, origin: Path, content_digest: str) -> None:
        self.origin = origin
        super().__init__(week, work.PlanSpec(name), None, copy_of=content_digest)
        self.user_code = frozenset([name])

    def call(self) -> Callable[[], Solution]:
        origin, instance = self.origin, self.week.instance
        if not origin.exists():
            raise InputError(f"{origin.parent} has no folder or workbook named {self.week.name}")
        schedule = files.read_schedule(origin, instance, checked=False)
        return partial(as_solution, str(origin), self.plan.objective, instance, schedule)


class BufferTask(ScheduleTask):
    step = "buffer"

    def __init__(
        self, config: Config, base: ScheduleTask, plan: work.PlanSpec, expected: DelayCondition
    ) -> None:
        self.seed = seed_of(self.step, config.buffers.seed, base.week.name)
        self.unit, self.literal = config.buffers.resource_unit or 1, config.simulate.literal
        self.expected, self.unbuffered = expected, base
        settings: dict[str, Any] = {"unit": self.unit} if plan.buffer.startswith("resource") else {}
        if is_sized := plan.buffer.endswith("budget"):
            settings |= {"delays": expected.settings, "seed": self.seed, "literal": self.literal}
        super().__init__(base.week, plan, base, **settings)
        if is_sized:
            self.user_code |= expected.user_code

    def call(self) -> Callable[[], Solution]:
        week, base = self.week, self.unbuffered.solution
        sizing = work.BufferSizing(self.expected.delays(week.stages), self.seed, self.literal)
        return partial(work.add_buffer, week.instance, base, self.plan, self.unit, sizing)


class BufferRuleTask(ScheduleTask):
    """Calls a user's own buffer rule."""

    step = "buffer"

    def __init__(
        self, config: Config, base: ScheduleTask, plan: work.PlanSpec, function: UserFunction
    ) -> None:
        self.seed = seed_of(self.step, config.buffers.seed, base.week.name)
        self.function, self.unbuffered = function, base
        super().__init__(base.week, plan, base, **function.settings, seed=self.seed)
        self.user_code |= {plan.buffer}

    def call(self) -> Callable[[], Solution]:
        instance, base = self.week.instance, self.unbuffered.solution
        return partial(run_buffer_rule, self.function, instance, base, self.plan.size, self.seed)
