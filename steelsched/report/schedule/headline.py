"""A schedule's headline figures: first what is late or undone, then the risk under delay."""

import math

import numpy as np

from steelsched.model import Instance, Objective, Schedule, ScheduleKind
from steelsched.model.objectives import PAPER_OBJECTIVES, lateness
from steelsched.phrases import counted, first_few, moment
from steelsched.report.page import Figure
from steelsched.report.schedule.assessment import Assessment
from steelsched.report.wording import number
from steelsched.simulation import Estimate, estimate, replay_notes


def slacks(instance: Instance, schedule: Schedule) -> dict[str, int]:
    """Minutes from each order's start to its due time. An unfilled order has none."""
    starts = schedule.order_starts
    return {o.name: o.due - starts[o.name] for o in instance.orders if o.name in starts}


def late_orders_p95(assessment: Assessment) -> int:
    """The number of late orders that 95% of the runs do not pass."""
    return int(np.quantile(assessment.tardy, 0.95, method="inverted_cdf"))


def origin(assessment: Assessment) -> str:
    """How the schedule came about, as far as it and its summary tell."""
    summary, schedule = assessment.summary, assessment.schedule
    words = [summary.objective] if summary else []
    if summary and schedule.kind is ScheduleKind.PLANNED:
        words.append("proven optimal" if summary.status == "optimal" else "not proven optimal")
    else:
        words.append(schedule.kind.value)
    if schedule.now is not None:
        words.append(f"replanned at {moment(assessment.instance.start, schedule.now)}")
    return ", ".join(words)


def notes(assessment: Assessment) -> list[str]:
    """Sentences that go above the chart: oddities of a replay, or a better objective."""
    if assessment.executed:
        found = replay_notes(assessment.instance, assessment.schedule)
        return [f"{note[0].upper()}{note[1:]}." for note in found]
    late = assessment.lateness
    objective = assessment.summary.objective.partition(">")[0] if assessment.summary else ""
    if objective in PAPER_OBJECTIVES and (late.late or late.unfilled):
        return [
            f"Not every order is on time, and {objective} puts the latest order before all "
            f"others. The objective {Objective.TOTAL_TARDINESS} fits better: it minimises the cost "
            "of lateness over all orders."
        ]
    return []


def lateness_figures(assessment: Assessment) -> list[Figure]:
    """What is late, unfilled or carried over, and what that costs."""
    instance, late = assessment.instance, assessment.lateness
    figures = [
        _late(
            "Late orders" if assessment.executed else "Late in the plan",
            instance,
            assessment.schedule,
        )
    ]
    may_carry_over = instance.carry_over is not None
    if may_carry_over:
        figures.append(_count("Unfilled orders", late.unfilled))
    if late.cost or may_carry_over:
        weighted = any(order.late_cost != 1 for order in instance.orders)
        detail = "minutes late \u00d7 late_cost" if weighted else "minutes late, over all orders"
        if late.unfilled and instance.carry_over is not None:
            detail += f"; unfilled orders count until {moment(instance.start, instance.carry_over)}"
        figures.append(
            Figure("Cost of lateness", number(late.cost), detail, "bad" if late.cost else "good")
        )
    if may_carry_over:
        figures.append(_count("Jobs carried over", late.carried_over))
    slack = slacks(instance, assessment.schedule)
    if slack and not (late.late or assessment.executed):
        tightest = min(slack, key=slack.__getitem__)
        figures.append(Figure("Least slack", f"{slack[tightest]:,} min", f"order {tightest}"))
    return figures


def delay_figures(assessment: Assessment) -> list[Figure]:
    """What delays would do to a plan, or did to an executed schedule."""
    if assessment.executed:
        return _executed(assessment)
    tardy, deviation = estimate(assessment.tardy), estimate(assessment.deviation)
    orders = "orders late or unfilled when due" if assessment.lateness.unfilled else "orders"
    return [
        Figure("Late under delay", number(tardy.mean, 1), f"{orders}, on average{_margin(tardy)}"),
        Figure(
            "In a bad week",
            number(late_orders_p95(assessment)),
            "late; 1 run in 20 at most is worse",
        ),
        Figure(
            "Deviation",
            f"{number(deviation.mean)} min",
            f"mean shift of an order's start{_margin(deviation)}",
        ),
    ]


def _executed(assessment: Assessment) -> list[Figure]:
    instance, actual, plan = assessment.instance, assessment.schedule, assessment.schedule.plan
    overruns = sorted(assessment.overruns().items(), key=lambda item: -item[1])
    worst = first_few([f"{job} at {stage} +{minutes:,}" for (job, stage), minutes in overruns], 3)
    figures = [Figure("Delays", f"{sum(minutes for _, minutes in overruns):,} min", worst)]
    end = _last_end(actual)
    if plan is None:
        return [*figures, Figure("Last job ends", f"{end:,}", moment(instance.start, end))]
    moved = sum(start != plan.order_starts.get(name) for name, start in actual.order_starts.items())
    return [
        *figures,
        _late("Late in the plan", instance, plan),
        Figure("Orders moved", number(moved), f"of {len(instance.orders):,}"),
        Figure(
            "Deviation", f"{number(assessment.deviation[0])} min", "mean shift of an order's start"
        ),
        Figure("Last job ends", f"{end - _last_end(plan):+,} min", "against the plan"),
    ]


def _last_end(schedule: Schedule) -> int:
    return max((operation.end for operation in schedule.operations.values()), default=0)


def _late(label: str, instance: Instance, schedule: Schedule) -> Figure:
    detail = f"of {counted(len(instance.orders), 'order')}"
    if late := lateness(instance, schedule).late:
        most = -min(slacks(instance, schedule).values())
        return Figure(label, number(len(late)), f"{detail}, by up to {most:,} min", "bad")
    return Figure(label, "0", detail, "good")


def _count(label: str, names: tuple[str, ...]) -> Figure:
    return Figure(label, number(len(names)), first_few(names), "bad" if names else "good")


def _margin(value: Estimate) -> str:
    return "" if math.isnan(value.high) else f", ± {number(value.high - value.mean, 1)}"
