"""The orders that a timetable's drift makes late."""

from collections.abc import Mapping

from steelsched.charges.expand.drift import LateOrder
from steelsched.model import Instance, Schedule
from steelsched.model.arrays import NEVER, ints
from steelsched.simulation.runner import Runner


def late_orders(instance: Instance, schedule: Schedule, ends: Mapping[str, int]) -> list[LateOrder]:
    """The orders that become late when the jobs end at these minutes, in order of start."""
    runner = Runner.of(instance, schedule)
    arrivals = ints(ends.get(job.name, NEVER) for job in instance.jobs)
    starts = runner.starts_in_one_run(arrivals)
    awaited = runner.awaited_jobs(arrivals[None], starts[None])
    late = [
        LateOrder(order.name, order.due, planned, start, instance.jobs[job].name)
        for order, start, job in zip(instance.orders, starts.tolist(), awaited, strict=True)
        if (planned := schedule.order_starts.get(order.name, NEVER)) <= order.due < start
    ]
    return sorted(late, key=lambda order: (order.start, order.planned_start))
