"""The rules for orders: their windows, Eq. (9), and stock, Eqs. (12)-(13)."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from operator import itemgetter

from steelsched.model.checker.breach import Breach, Breaches, Cause
from steelsched.model.instance import Instance, Order, Quantity
from steelsched.model.schedule import Schedule, ScheduleKind


def order_breaches(instance: Instance, schedule: Schedule) -> Breaches:
    """Every breach by the orders that the schedule starts."""
    orders = [order for order in instance.orders if order.name in schedule.order_starts]
    yield from _windows(instance, schedule, orders)
    yield from _stock(instance, schedule, orders)


def supplies(instance: Instance, schedule: Schedule) -> list[tuple[int, Mapping[str, Quantity]]]:
    """The minute and the quantities of each job's output and of each receipt."""
    last = instance.stages[-1].name
    return [
        (operation.end, output)
        for job in instance.jobs
        if (operation := schedule.operations.get((job.name, last)))
        for output in (job.output, schedule.extra.get(job.name, {}))
    ] + [(receipt.arrives, {receipt.product: receipt.quantity}) for receipt in instance.receipts]


def _windows(instance: Instance, schedule: Schedule, orders: Sequence[Order]) -> Breaches:
    for order in orders:
        start = schedule.order_starts[order.name]
        if start < order.release:
            yield _by(9, order, f"starts at {start}, before its release at {order.release}")
        if start > instance.horizon and not (
            schedule.kind is ScheduleKind.EXECUTED
            or (schedule.kind is ScheduleKind.BUFFERED and start <= order.due)
        ):
            yield _by(9, order, f"starts at {start}, after the horizon of {instance.horizon}")


def _stock(instance: Instance, schedule: Schedule, orders: Sequence[Order]) -> Breaches:
    """An order that started before `now` is a fact, so what it lacked is not owed by others."""
    coming = sorted(supplies(instance, schedule), key=itemgetter(0), reverse=True)
    stock = defaultdict[str, Quantity](int, instance.stock)
    for order in sorted(orders, key=lambda order: schedule.order_starts[order.name]):
        start = schedule.order_starts[order.name]
        while coming and coming[-1][0] <= start:
            for product, quantity in coming.pop()[1].items():
                stock[product] += quantity
        for product, quantity in order.needs.items():
            if 0 < quantity > stock[product]:
                needs = f"needs {quantity} of {product} at minute {start}"
                yield _by(13, order, f"{needs}, but only {max(stock[product], 0)} is in stock")
            stock[product] -= quantity
            if schedule.now is not None and start < schedule.now:
                stock[product] = max(stock[product], 0)


def _by(equation: int, order: Order, fault: str) -> tuple[Breach, Cause]:
    return Breach(equation, f"order {order.name} {fault}"), Cause(orders=(order.name,))
