"""The tasks that one combination of settings asks for on an instance."""

from collections.abc import Callable, Iterator, Mapping
from itertools import product
from typing import Any, TypeVar

from steelsched.experiment.config.functions import FunctionSettings, MethodSettings
from steelsched.experiment.config.settings import Config
from steelsched.experiment.tasks import conditions
from steelsched.experiment.tasks.planning import (
    BufferRuleTask,
    BufferTask,
    GenerateTask,
    ImportTask,
    MethodTask,
    ScheduleTask,
    SolveTask,
)
from steelsched.experiment.tasks.simulating import ReplanTask, SimulateTask
from steelsched.experiment.tasks.sources import InstanceSource
from steelsched.experiment.tasks.task import ExperimentTask
from steelsched.experiment.tasks.work import PlanSpec
from steelsched.experiment.user.files import UserFiles
from steelsched.experiment.user.function import UserFunction

DEFAULT_SECONDS = 60.0
SECONDS_TO_LOAD = 10.0

T = TypeVar("T", conditions.DelayCondition, ScheduleTask)


class CombinationTasks:
    """Whatever the config points to is checked here, before any work starts."""

    def __init__(
        self, config: Config, sources: Mapping[str, InstanceSource], user_files: UserFiles
    ) -> None:
        self.config, self.sources, self._files = config, sources, user_files
        self._methods = self._functions("methods", config.methods)
        self._rules = self._functions("buffer_rules", config.buffer_rules)
        models = self._functions("delay_models", config.delay_models)
        self.expected = conditions.expected(config, models)
        self.simulated = conditions.simulated(config, models)
        for stages in {source.stages for source in sources.values()}:
            for condition in (self.expected, *self.simulated):
                condition.delays(stages)
        for (name, method), instance in product(config.methods.items(), sources):
            if method.folder:
                with conditions.blamed_on(f"methods.{name}.folder"):
                    user_files.schedule(method.folder, instance)

    def tasks(self, instance: str, shared: Callable[[Any], Any]) -> list[ExperimentTask]:
        """Each task after its inputs. `shared` swaps a task for an earlier combination's equal."""
        week = shared(GenerateTask(self.config, self.sources[instance]))
        solves = {name: shared(self._solve(week, name)) for name in self.config.plans}
        plans: list[ScheduleTask] = list(solves.values())
        for name in self.config.buffers.objectives or ():
            plans += map(shared, self._buffers(solves[name]))
        return [week, *plans, *map(shared, [*self._simulations(plans), *self._replans(solves)])]

    def _solve(self, week: GenerateTask, name: str) -> ScheduleTask:
        if name in self._methods:
            return MethodTask(self.config, week, name, self._methods[name])
        if method := self.config.methods.get(name):
            return ImportTask(week, name, *self._files.schedule(method.folder or "", week.name))
        return SolveTask(self.config, week, name, self.expected)

    def _buffers(self, base: ScheduleTask) -> Iterator[ScheduleTask]:
        config, buffers, name = self.config, self.config.buffers, base.plan.objective
        sizes = {
            "time": buffers.time,
            "resource": buffers.resource,
            "time-budget": buffers.time_budget,
            "resource-budget": buffers.resource_budget,
        }
        plans = [PlanSpec(name, kind, size) for kind in sizes for size in sizes[kind]]
        plans += [
            PlanSpec(name, "resource-budget", size, True) for size in buffers.resource_matched
        ]
        yield from (BufferTask(config, base, plan, self.expected) for plan in plans)
        for rule, function in self._rules.items():
            for size in config.buffer_rules[rule].sizes:
                yield BufferRuleTask(config, base, PlanSpec(name, rule, size), function)

    def _simulations(self, plans: list[ScheduleTask]) -> Iterator[ExperimentTask]:
        """What depends on a user's code is simulated apart: its edits and failures cost no more."""
        for (makers, group), (models, met) in product(
            _by_user_code(plans).items(), _by_user_code(self.simulated).items()
        ):
            yield SimulateTask(self.config, group, met, "@".join([makers, models]).rstrip("@"))

    def _replans(self, solves: Mapping[str, ScheduleTask]) -> Iterator[ExperimentTask]:
        """Hindsight makes its own plan, so it is run from the first replanned one only."""
        config = self.config
        policies = list(product(config.replanned, config.simulate.replan_every))
        policies += [(name, 0) for name in config.replanned[:1] if config.simulate.hindsight]
        for (name, every), (models, met) in product(
            policies, _by_user_code(self.simulated).items()
        ):
            yield ReplanTask(config, solves[name], every, met, models)

    def _functions(
        self, section: str, entries: Mapping[str, FunctionSettings | MethodSettings]
    ) -> dict[str, UserFunction]:
        solving = [limit + SECONDS_TO_LOAD for limit in self.config.solve.time_limit.values()]
        functions = {}
        for name, entry in entries.items():
            if entry.call:
                seconds = entry.time_limit or max(solving, default=DEFAULT_SECONDS)
                with conditions.blamed_on(f"{section}.{name}"):
                    functions[name] = self._files.function(entry.call, entry.args, seconds)
        return functions


def _by_user_code(members: list[T]) -> dict[str, list[T]]:
    groups: dict[str, list[T]] = {}
    for member in members:
        groups.setdefault("+".join(sorted(member.user_code)), []).append(member)
    return groups
