"""The week as replans in the simulator see it: nothing is dropped, and no horizon binds."""

from dataclasses import replace
from itertools import count

from steelsched.limits import MAX_MINUTES
from steelsched.model import Instance, Order, Schedule
from steelsched.model.checker import begun_jobs


def open_week(instance: Instance, plan: Schedule) -> Instance:
    """The instance less what the plan leaves out. The rest must all be done."""
    first = instance.stages[0].name
    return replace(
        instance,
        jobs=tuple(job for job in instance.jobs if (job.name, first) in plan.operations),
        orders=tuple(order for order in instance.orders if order.name in plan.order_starts),
        carry_over=None,
    )


def with_room(week: Instance, past: Schedule) -> Instance | None:
    """The week with a horizon that every sequence meets, or None if that is past the limit."""
    last_events = [
        week.horizon,
        past.now or 0,
        *(end for _, end in past.operations.values()),
        *(stop.end for stop in week.downtime),
        *(receipt.arrives for receipt in week.receipts),
    ]
    between = max([*(s.setup for s in week.stages), *(c.minutes for c in week.changeovers)])
    gaps = sum(max(abs(stage.gap_min), abs(stage.gap_max)) for stage in week.stages)
    first = week.stages[0].name
    left = (job for job in week.jobs if (job.name, first) not in past.operations)
    horizon = max(last_events) + sum(max(job.minutes) + between + gaps for job in left)
    return replace(week, horizon=horizon) if horizon <= MAX_MINUTES else None


def without_tardiness_cap(week: Instance) -> Instance:
    """The week with an order that needs nothing, costs nothing, and is the latest in every plan.

    The largest tardiness then decides nothing, so expected-tardy counts late orders alone.
    """
    names = {order.name for order in week.orders}
    name = next(f"overdue {n}" for n in count() if f"overdue {n}" not in names)
    due = min(0, *(order.due for order in week.orders)) - week.horizon
    return replace(week, orders=(*week.orders, Order(name, {}, 0, max(due, -MAX_MINUTES), 0)))


def restricted(schedule: Schedule, week: Instance) -> Schedule:
    """The schedule with the starts of the week's own orders only."""
    starts = schedule.order_starts
    return replace(schedule, order_starts={order.name: starts[order.name] for order in week.orders})


def begun_before(schedule: Schedule, now: int) -> Schedule:
    """All that a replan at `now` may know of a run."""
    begun = begun_jobs(replace(schedule, now=now))
    return Schedule(
        {key: times for key, times in schedule.operations.items() if key[0] in begun},
        {order: start for order, start in schedule.order_starts.items() if start < now},
        {job: output for job, output in schedule.extra.items() if job in begun},
        now=now,
    )
