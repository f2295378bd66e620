"""One known set of delays, replayed to the minute."""

from collections.abc import Mapping

import numpy as np

from steelsched.errors import InputError
from steelsched.model import Instance, Operation, Schedule, ScheduleKind, require_valid
from steelsched.phrases import listed
from steelsched.simulation.runner import Runner


def execute(
    instance: Instance,
    schedule: Schedule,
    delay: Mapping[tuple[str, str], int],
    literal: bool = False,
) -> Schedule:
    """The schedule as it runs with these delays by (job, stage). A missing one is no delay."""
    require_valid(instance, schedule)
    if faults := [
        f"job {job} at {stage}: "
        + ("the delay is negative" if minutes < 0 else "no such operation")
        for (job, stage), minutes in delay.items()
        if minutes < 0 or (job, stage) not in schedule.operations
    ]:
        raise InputError(listed("The delays cannot be replayed:", faults))
    names = [[(job.name, stage.name) for stage in instance.stages] for job in instance.jobs]
    delays = np.array([[[delay.get(name, 0) for name in row] for row in names]], np.int64)
    runner = Runner.of(instance, schedule, literal)
    order_starts = runner.starts(runner.arrivals(delays))[0].tolist()
    starts = runner.ends - runner.plant.route.minutes - delays[0]
    executed = Schedule(
        {
            name: Operation(int(starts[j, k]), int(runner.ends[j, k]))
            for j, row in enumerate(names)
            for k, name in enumerate(row)
        },
        {order.name: start for order, start in zip(instance.orders, order_starts, strict=True)},
        schedule.extra,
        ScheduleKind.EXECUTED,
        schedule,
    )
    require_valid(instance, executed)
    return executed
