"""The part of the week that stands: the jobs and the orders that began before now."""

from collections.abc import Iterator
from dataclasses import replace

from steelsched.model import Instance, Receipt, Schedule
from steelsched.phrases import counted, first_few
from steelsched.replanning.actuals import Actuals
from steelsched.replanning.past_jobs import PastJobs
from steelsched.replanning.timeline import operations_of
from steelsched.simulation import start_orders


def past_of(
    instance: Instance, plan: Schedule, now: int, actuals: Actuals
) -> tuple[Schedule, list[str]]:
    """A schedule of the work begun before `now`, and notes on what was assumed of it."""
    jobs = PastJobs(instance, plan, now, actuals)
    extra = {job: output for job, output in plan.extra.items() if job in jobs.times}
    past = Schedule(operations_of(instance, jobs.times), {}, extra, now=now)
    known = {name: at for name, at in plan.order_starts.items() if at < (plan.now or 0)}
    known |= actuals.order_starts
    taken = [
        Receipt(product, -quantity, known[order.name])
        for order in instance.orders
        if known.get(order.name, now) < now
        for product, quantity in order.needs.items()
    ]
    ready = {
        order.name: max(order.release, plan.order_starts[order.name])
        for order in instance.orders
        if order.name not in known and plan.order_starts.get(order.name, now) < now
    }
    silent = [order for order in instance.orders if order.name in ready]
    starts = start_orders(silent, ready, [*supply_of(instance, past), *taken]) | known
    begun = {o.name: starts[o.name] for o in instance.orders if starts.get(o.name, now) < now}
    notes = [*jobs.notes, *_order_notes(instance, plan, now, actuals)]
    return replace(past, order_starts=begun), notes


def supply_of(instance: Instance, schedule: Schedule) -> list[Receipt]:
    """All stock with the minute that it arrives, the output of the schedule's jobs included."""
    last = instance.stages[-1].name
    made = [
        Receipt(product, quantity, schedule.operations[job.name, last].end)
        for job in instance.jobs
        if (job.name, last) in schedule.operations
        for output in (job.output, schedule.extra.get(job.name, {}))
        for product, quantity in output.items()
    ]
    opening = (Receipt(product, quantity, 0) for product, quantity in instance.stock.items())
    return [*opening, *instance.receipts, *made]


def _order_notes(instance: Instance, plan: Schedule, now: int, actuals: Actuals) -> Iterator[str]:
    orders = {order.name for order in instance.orders}
    if gone := [o for o, at in plan.order_starts.items() if at < now and o not in orders]:
        yield (
            f"the instance no longer has {counted(len(gone), 'order')} planned to start before "
            f"now ({first_few(gone)}); an order that it lacks counts as "
            "cancelled and takes no stock, so keep every order that has started"
        )
    for order, start in actuals.order_starts.items():
        if start == now:
            yield f"order {order} had not started before now, so it is planned anew"
