"""The late orders and Deviation of a schedule: simulated for a plan, or as executed."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from steelsched.model import Instance, Job, Schedule, ScheduleKind, Summary
from steelsched.model.arrays import Floats
from steelsched.simulation import Delays, OrderRisk, order_risk
from steelsched.simulation.runner import Runner


class RiskSettings(NamedTuple):
    """The simulation that every plan on a page gets. `label` describes the delays."""

    delays: Delays
    label: str
    runs: int = 1000
    seed: int = 0
    literal: bool = False


@dataclass(frozen=True)
class Assessment:
    """A schedule with its late orders and Deviation in each run, and each order's risk.

    An executed schedule counts as one run. `risks` follows the instance's orders.
    """

    name: str
    schedule: Schedule
    summary: Summary | None
    tardy: Floats
    deviation: Floats
    risks: list[OrderRisk]

    @property
    def executed(self) -> bool:
        return self.schedule.kind is ScheduleKind.EXECUTED

    @property
    def plan(self) -> Schedule:
        return self.schedule.plan or self.schedule


def assess(
    instance: Instance,
    name: str,
    schedule: Schedule,
    sampling: RiskSettings,
    summary: Summary | None = None,
) -> Assessment:
    if schedule.kind is ScheduleKind.EXECUTED:
        return _executed(instance, name, schedule, summary)
    delays, _, runs, seed, literal = sampling
    risks = order_risk(instance, schedule, delays, runs, seed, literal)
    runner = Runner.of(instance, schedule, literal)
    blocks = [runner.measure(runner.arrivals(b)) for b in delays.scenarios(instance, runs, seed)]
    tardy, moved = np.concatenate(blocks, axis=1).astype(float)
    return Assessment(name, schedule, summary, tardy, moved / len(instance.orders), risks)


def output_of(job: Job, schedule: Schedule) -> Counter[str]:
    """All that the job makes, a resource buffer included."""
    return Counter(job.output) + Counter(schedule.extra.get(job.name, {}))


def arrival_of(instance: Instance, job: str, schedule: Schedule) -> int:
    return schedule.operations[job, instance.stages[-1].name].end


def _executed(
    instance: Instance, name: str, schedule: Schedule, summary: Summary | None
) -> Assessment:
    arriving = defaultdict(list)
    for job in instance.jobs:
        arriving[arrival_of(instance, job.name, schedule)].append(job)
    risks = []
    for order in instance.orders:
        start = schedule.order_starts[order.name]
        makers = (j.name for j in arriving[start] if output_of(j, schedule) & Counter(order.needs))
        late = float(start > order.due)
        risks.append(OrderRisk(order.name, late, start, start, next(makers, None)))
    deviation = np.nan
    if plan := schedule.plan:
        moved = [abs(risk.median_start - plan.order_starts[risk.order]) for risk in risks]
        deviation = sum(moved) / len(moved)
    tardy = sum(risk.late_chance for risk in risks)
    return Assessment(name, schedule, summary, np.array([tardy]), np.array([deviation]), risks)
