"""The tasks that simulate schedules, and write rows of metrics.csv."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

from steelsched import files
from steelsched.experiment.config.settings import Config
from steelsched.experiment.config.values import objectives_in
from steelsched.experiment.tasks import work
from steelsched.experiment.tasks.conditions import DelayCondition
from steelsched.experiment.tasks.planning import GenerateTask, ScheduleTask
from steelsched.experiment.tasks.task import ExperimentTask, seed_of
from steelsched.phrases import counted
from steelsched.replanning import Hindsight, Policy


class MetricsTask(ExperimentTask):
    """`part` tells it from the instance's other such tasks. One seed gives all the same draws."""

    step, kind = "simulate", "set of metrics"

    def __init__(
        self,
        config: Config,
        plans: Sequence[ScheduleTask],
        conditions: Sequence[DelayCondition],
        part: str,
        **settings: Any,
    ) -> None:
        self.week: GenerateTask = plans[0].week
        self.plans, self.conditions, simulate = plans, conditions, config.simulate
        seed = seed_of(self.step, simulate.seed, self.week.name)
        self.draws = work.Draws(simulate.runs, seed, simulate.literal)
        delays = [[met.label, met.alpha, met.settings] for met in conditions]
        inputs = dict.fromkeys([self.week, *plans, *(plan.base for plan in plans if plan.base)])
        path = f"metrics/{self.week.name}/{part}".removesuffix("/")
        super().__init__(path, list(inputs), **self.draws._asdict(), delays=delays, **settings)
        self.user_code = self.user_code.union(*(met.user_code for met in conditions))

    def met(self) -> list[work.DelaysMet]:
        stages = self.week.stages
        return [work.DelaysMet(c.label, c.alpha, c.delays(stages)) for c in self.conditions]

    def save(self, result: bytes) -> str:
        files.write_folder(self.folder, {"metrics.csv": result}, self.kind)
        conditions = counted(len(self.conditions), "delay condition")
        return f"{counted(len(self.plans), 'schedule')} under {conditions}"


class SimulateTask(MetricsTask):
    """Executes each schedule as it stands."""

    def call(self) -> Callable[[], bytes]:
        week = self.week
        schedules = {t.plan: (t.schedule, (t.base or t).schedule) for t in self.plans}
        return partial(work.measure, week.name, week.instance, schedules, self.met(), self.draws)


class ReplanTask(MetricsTask):
    """Executes one schedule with a new plan `every` so many minutes, or if 0, with hindsight."""

    def __init__(
        self,
        config: Config,
        base: ScheduleTask,
        every: int,
        met: Sequence[DelayCondition],
        models: str,
    ) -> None:
        simulate, name = config.simulate, base.plan.objective
        self.row = work.PlanSpec(name, "replan" if every else "hindsight", every)
        self.policy: Policy | Hindsight = Hindsight(simulate.hindsight_work or Hindsight.work)
        if every:
            objective = simulate.replan_objective or objectives_in(name)[0]
            self.policy = Policy(every, objective, simulate.replan_work or Policy.work)
        part = f"{self.row.folder_name}@{models}".rstrip("@")
        super().__init__(config, [base], met, part, policy=asdict(self.policy))

    def call(self) -> Callable[[], bytes]:
        week, plan = self.week, (self.row, self.plans[0].schedule)
        return partial(
            work.replan, week.name, week.instance, *plan, self.policy, self.met(), self.draws
        )
