"""The old plan carried on under the news: what happens if nobody replans."""

from steelsched.model import Receipt, Schedule
from steelsched.replanning.past import supply_of
from steelsched.replanning.remainder import Remainder
from steelsched.replanning.timeline import Timeline, last_end, operations_of, starts_of, times_of
from steelsched.simulation import start_orders


def sequence_kept(remainder: Remainder, plan: Schedule) -> Schedule:
    """What is left, in the plan's sequence and no earlier than planned. New jobs come last.

    With `carry_over`, what passes the horizon is left out. Without it, the horizon does not bind.
    """
    rest = remainder.instance
    planned = times_of(rest, remainder.part_of(plan).operations)
    timeline, binds = Timeline(rest), rest.carry_over is not None
    for job in dict.fromkeys([*planned, *(job.name for job in remainder.jobs)]):
        floors = starts_of(planned[job]) if job in planned else [0] * len(rest.stages)
        times = timeline.earliest(job, floors)
        if not (binds and last_end(times) > rest.horizon):
            timeline.add(job, times)
    jobs = Schedule(operations_of(rest, timeline.times), {})
    return Schedule(jobs.operations, _order_starts(remainder, plan, supply_of(rest, jobs)))


def _order_starts(remainder: Remainder, plan: Schedule, supply: list[Receipt]) -> dict[str, int]:
    """As in execution. An order that the plan lacks joins at its release, if stock is left over."""
    orders, rest, planned = remainder.orders, remainder.instance, plan.order_starts
    ready = {order.name: max(order.release, planned.get(order.name, 0)) for order in orders}
    if rest.carry_over is None:
        return start_orders(orders, ready, supply)
    last = {name: max(at, rest.horizon + 1) for name, at in ready.items() if name not in planned}
    in_time = [receipt for receipt in supply if receipt.arrives <= rest.horizon]
    covered = start_orders(orders, ready | last, in_time)
    starts = start_orders([order for order in orders if order.name in covered], ready, in_time)
    return {name: start for name, start in starts.items() if start <= rest.horizon}
