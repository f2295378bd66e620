"""A schedule's headline figures."""

import math

import numpy as np

from steelsched.model import Instance, Schedule, ScheduleKind
from steelsched.phrases import counted, moment
from steelsched.report.page import Figure
from steelsched.report.schedule.assessment import Assessment, arrival_of
from steelsched.report.wording import number
from steelsched.simulation import Estimate, estimate


def slacks(instance: Instance, schedule: Schedule) -> list[int]:
    """Minutes from each order's start to its due time."""
    return [order.due - schedule.order_starts[order.name] for order in instance.orders]


def late_orders_p95(assessment: Assessment) -> int:
    """The number of late orders that 95% of the runs do not pass."""
    return int(np.quantile(assessment.tardy, 0.95, method="inverted_cdf"))


def origin(assessment: Assessment) -> str:
    """How the schedule came about, as far as its summary tells."""
    summary, kind = assessment.summary, assessment.schedule.kind
    if summary is None:
        return kind.value
    if kind is not ScheduleKind.PLANNED:
        return f"{summary.objective}, {kind.value}"
    return f"{summary.objective}, {'proven optimal' if summary.status == 'optimal' else 'feasible'}"


def headline(instance: Instance, assessment: Assessment) -> list[Figure]:
    if assessment.executed:
        return _executed(instance, assessment)
    slack = slacks(instance, assessment.schedule)
    tightest = instance.orders[slack.index(min(slack))].name
    tardy, deviation = estimate(assessment.tardy), estimate(assessment.deviation)
    return [
        _late("Late in the plan", slack),
        Figure("Least slack", f"{min(slack):,} min", f"order {tightest}"),
        Figure("Late under delay", number(tardy.mean, 1), f"orders on average{_margin(tardy)}"),
        Figure(
            "In a bad run", number(late_orders_p95(assessment)), "late or fewer, in 95% of runs"
        ),
        Figure("Deviation", f"{number(deviation.mean)} min", f"from the plan{_margin(deviation)}"),
    ]


def _executed(instance: Instance, assessment: Assessment) -> list[Figure]:
    def last_end(schedule: Schedule) -> int:
        return max(arrival_of(instance, job.name, schedule) for job in instance.jobs)

    actual, plan = assessment.schedule, assessment.schedule.plan
    late = _late("Late orders", slacks(instance, actual))
    end = last_end(actual)
    if plan is None:
        return [late, Figure("Last job ends", f"{end:,}", moment(instance.start, end, short=True))]
    moved = sum(start != plan.order_starts[name] for name, start in actual.order_starts.items())
    return [
        late,
        _late("Late in the plan", slacks(instance, plan)),
        Figure("Orders moved", number(moved), f"of {len(instance.orders):,}"),
        Figure("Deviation", f"{number(assessment.deviation[0])} min", "from the plan, on average"),
        Figure("Last job ends", f"{end - last_end(plan):+,} min", "against the plan"),
    ]


def _late(label: str, slack: list[int]) -> Figure:
    late = sum(minutes < 0 for minutes in slack)
    detail = f"of {counted(len(slack), 'order')}"
    if late:
        return Figure(label, number(late), f"{detail}, by up to {-min(slack):,} min", "bad")
    return Figure(label, "0", detail, "good")


def _margin(value: Estimate) -> str:
    return "" if math.isnan(value.high) else f", ± {number(value.high - value.mean, 1)}"
