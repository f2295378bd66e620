"""Whether a schedule is about the instance's jobs, orders and products."""

from collections.abc import Iterator

from steelsched.model.checker.breach import Breach
from steelsched.model.instance import Instance
from steelsched.model.schedule import Schedule


def wrong_ids(instance: Instance, schedule: Schedule) -> Iterator[Breach]:
    """What the schedule lacks or has too many. With `carry_over` it may leave work out."""
    known_jobs = {job.name for job in instance.jobs}
    known_orders = {order.name for order in instance.orders}
    jobs, orders = known_jobs, known_orders
    if instance.carry_over is not None:
        jobs = known_jobs & {job for job, _ in schedule.operations}
        orders = set()
    operations = {(job, stage.name) for job in jobs for stage in instance.stages}
    for job, stage in sorted(operations - schedule.operations.keys()):
        yield Breach(None, f"job {job} has no operation at {stage}")
    for job, stage in sorted(schedule.operations.keys() - operations):
        yield Breach(None, f"the instance has no job {job} at {stage}")
    for order in sorted(orders - schedule.order_starts.keys()):
        yield Breach(None, f"order {order} has no start")
    for order in sorted(schedule.order_starts.keys() - known_orders):
        yield Breach(None, f"the instance has no order {order}")
    for job, extra in schedule.extra.items():
        if job not in jobs:
            whose = "schedule leaves out" if job in known_jobs else "instance lacks"
            yield Breach(None, f"extra output is given for job {job}, which the {whose}")
        for product in sorted(extra.keys() - set(instance.products)):
            yield Breach(None, f"job {job} has extra output of {product}, which the instance lacks")
