"""The orders' starts once the jobs' times are fixed."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from steelsched.model import Instance, Job, Objective, Operation, Receipt, Schedule, Stage
from steelsched.solvers import SolveOptions, solve

WORK_PER_ORDER = 0.001
MOST_WORK = 2


def order_starts(instance: Instance, timed: Schedule, objective: Objective) -> dict[str, int]:
    """Starts that are good under the objective. The search begins at those that `timed` has.

    With the jobs fixed, what is left is an instance in which all supply is stock that arrives.
    """
    now = timed.now or 0
    past = {name: start for name, start in timed.order_starts.items() if start < now}
    orders = tuple(
        replace(order, release=max(order.release, now))
        for order in instance.orders
        if order.name not in past
    )
    if not orders:
        return past
    rest = Instance(
        instance.horizon,
        (Stage("idle"),),
        (Job("idle", (1,)),),  # an instance needs a job
        orders,
        start=instance.start,
        receipts=tuple(_left_over(instance, timed, past)),
        carry_over=instance.carry_over,
    )
    starts = {o.name: timed.order_starts[o.name] for o in orders if o.name in timed.order_starts}
    previous = Schedule({("idle", "idle"): Operation(0, 1)}, starts) if starts else None
    work = min(WORK_PER_ORDER * len(orders), MOST_WORK)
    solution = solve(rest, objective, SolveOptions(work=work, workers=1, previous=previous))
    if solution.stopped_by == "interrupt":
        raise KeyboardInterrupt
    return past | dict(solution.schedule.order_starts)


def _left_over(instance: Instance, timed: Schedule, past: dict[str, int]) -> Iterator[Receipt]:
    """All supply, less what the orders of the past took of the earliest."""
    supply = [Receipt(product, quantity, 0) for product, quantity in instance.stock.items()]
    supply += instance.receipts
    for job in instance.jobs:
        if last := timed.operations.get((job.name, instance.stages[-1].name)):
            for output in (job.output, timed.extra.get(job.name, {})):
                supply += (Receipt(product, output[product], last.end) for product in output)
    taken: Counter[str] = Counter()
    for order in (order for order in instance.orders if order.name in past):
        taken.update(order.needs)
    for receipt in sorted(supply, key=lambda receipt: receipt.arrives):
        used = min(receipt.quantity, taken[receipt.product])
        taken.subtract({receipt.product: used})
        if receipt.quantity > used:
            yield replace(receipt, quantity=receipt.quantity - used)
