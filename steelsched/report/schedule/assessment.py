"""The late orders and Deviation of a schedule: simulated for a plan, or as executed."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from steelsched.model import Instance, Job, Order, Quantity, Schedule, ScheduleKind, Summary
from steelsched.model.arrays import Floats
from steelsched.model.objectives import Lateness, counted_starts, lateness
from steelsched.simulation import Delays, OrderRisk, order_risk, run_metrics


class RiskSettings(NamedTuple):
    """The simulation that every plan on a page gets. `label` describes the delays."""

    delays: Delays
    label: str
    runs: int = 1000
    seed: int = 0
    literal: bool = False


class OldPlan(NamedTuple):
    """The plan that a replan is set against. It may have been made for an earlier instance.

    `impact` says which orders are "newly late" or "saved", if the replan was made from this plan.
    """

    name: str
    schedule: Schedule
    impact: Mapping[str, str] | None = None


@dataclass(frozen=True)
class Assessment:
    """A schedule with its late orders and Deviation in each run, and each order's risk.

    A schedule that is not simulated counts as one run. `risks` follows the instance's orders.
    """

    instance: Instance
    name: str
    schedule: Schedule
    summary: Summary | None
    old: OldPlan | None
    simulated: bool
    tardy: Floats
    deviation: Floats
    risks: list[OrderRisk]

    @property
    def executed(self) -> bool:
        return self.schedule.kind is ScheduleKind.EXECUTED

    @property
    def plan(self) -> Schedule:
        """The schedule, or the plan that it followed if it was executed."""
        return self.schedule.plan or self.schedule

    @property
    def baseline(self) -> Schedule | None:
        """What the schedule is drawn against: the plan that it followed or replaced."""
        return self.old.schedule if self.old else self.schedule.plan

    @property
    def impact(self) -> Mapping[str, str]:
        """The orders that a replan left "newly late" or "saved"."""
        return (self.old and self.old.impact) or {}

    @cached_property
    def lateness(self) -> Lateness:
        return lateness(self.instance, self.schedule)

    @cached_property
    def minutes_late(self) -> dict[str, int]:
        """Each order's tardiness. An unfilled order counts as starting at `carry_over`."""
        starts = counted_starts(self.instance, self.schedule)
        return {o.name: max(0, starts[o.name] - o.due) for o in self.instance.orders}

    @cached_property
    def jobs(self) -> list[tuple[int, Job]]:
        """The jobs that run, in sequence, each with its index in the instance."""
        return [(j, self.instance.jobs[j]) for j in self.schedule.sequence(self.instance)]

    @cached_property
    def job_index(self) -> dict[str, int]:
        return {job.name: index for index, job in enumerate(self.instance.jobs)}

    @cached_property
    def orders(self) -> list[tuple[Order, OrderRisk]]:
        return list(zip(self.instance.orders, self.risks, strict=True))

    def is_late(self, order: Order) -> bool:
        """Whether the order starts, and after its due time."""
        return self.schedule.order_starts.get(order.name, order.due) > order.due

    def overruns(self) -> dict[tuple[str, str], int]:
        """The minutes by which operations, by job and stage, ran longer than they should."""
        excess = {
            (job.name, stage.name): end - start - minutes
            for _, job in self.jobs
            for stage, minutes in zip(self.instance.stages, job.minutes, strict=True)
            for start, end in [self.schedule.operations[job.name, stage.name]]
        }
        return {operation: minutes for operation, minutes in excess.items() if minutes > 0}


def assess(
    instance: Instance,
    name: str,
    schedule: Schedule,
    settings: RiskSettings | None = None,
    summary: Summary | None = None,
    old: OldPlan | None = None,
) -> Assessment:
    """The schedule's assessment. A plan is simulated if there are `settings`."""
    given = instance, name, schedule, summary, old
    if settings and schedule.kind is not ScheduleKind.EXECUTED:
        draws = settings.delays, settings.runs, settings.seed, settings.literal
        tardy, deviation = run_metrics(instance, schedule, *draws)
        return Assessment(*given, True, tardy, deviation, order_risk(instance, schedule, *draws))
    risks = _risks_without_delay(instance, schedule)
    planned = schedule.plan.order_starts if schedule.plan else {}
    moved = [abs(r.median_start - planned[r.order]) for r in risks if r.order in planned]
    tardy = np.array([sum(risk.late_chance for risk in risks)])
    deviation = np.array([np.mean(moved) if moved else np.nan])
    return Assessment(*given, False, tardy, deviation, risks)


def output_of(job: Job, schedule: Schedule) -> dict[str, Quantity]:
    """All that the job makes, a resource buffer included, with the largest quantity first."""
    extra = schedule.extra.get(job.name, {})
    made = {p: job.output.get(p, 0) + extra.get(p, 0) for p in (*job.output, *extra)}
    return {
        product: made[product] for product in sorted(made, key=lambda p: -made[p]) if made[product]
    }


def job_span(instance: Instance, job: str, schedule: Schedule) -> tuple[int, int] | None:
    """The job's first start and the arrival of its output, or None if it does not run."""
    operations = [schedule.operations.get((job, stage.name)) for stage in instance.stages]
    if operations[-1] is None:
        return None
    return min(operation.start for operation in operations if operation), operations[-1].end


def _risks_without_delay(instance: Instance, schedule: Schedule) -> list[OrderRisk]:
    arriving = defaultdict(list)
    for job in instance.jobs:
        if span := job_span(instance, job.name, schedule):
            arriving[span[1]].append(job)
    risks, starts = [], counted_starts(instance, schedule)
    for order in instance.orders:
        start = starts[order.name]
        arrived = arriving[start] if order.name in schedule.order_starts else []
        makers = (job.name for job in arrived if output_of(job, schedule).keys() & order.needs)
        late = float(start > order.due)
        risks.append(OrderRisk(order.name, late, start, start, next(makers, None)))
    return risks
