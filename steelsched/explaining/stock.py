"""What a schedule brings into stock and takes from it, product by product."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from itertools import accumulate

from steelsched.model import Instance, Job, Order, Quantity, Schedule
from steelsched.model.arrays import NEVER

Flows = list[tuple[int, Quantity]]  # minutes and quantities


class Running:
    """A running total of quantities over time."""

    def __init__(self, flows: Iterable[tuple[int, Quantity]]) -> None:
        ordered = sorted(flows)
        self.minutes = [minute for minute, _ in ordered]
        self.totals: list[Quantity] = [0, *accumulate(quantity for _, quantity in ordered)]

    def by(self, minute: int) -> Quantity:
        """The total up to this minute, itself included."""
        return self.totals[bisect_right(self.minutes, minute)]

    def reaches(self, total: Quantity) -> int:
        """The first minute with so much, or NEVER."""
        count = bisect_left(self.totals, total)
        return NEVER if count == len(self.totals) else self.minutes[count - 1] if count else 0


class Stock:
    """By product: the receipts, the jobs that make it, and the orders that take it in turn."""

    def __init__(self, instance: Instance, schedule: Schedule) -> None:
        self.starts = schedule.order_starts
        self.orders = {order.name: order for order in instance.orders}
        self.received: dict[str, Flows] = defaultdict(list)
        for product, quantity in instance.stock.items():
            self.received[product].append((0, quantity))
        for receipt in instance.receipts:
            self.received[receipt.product].append((max(receipt.arrives, 0), receipt.quantity))
        self.makers: dict[str, dict[str, Quantity]] = defaultdict(dict)
        for job in instance.jobs:
            for product, quantity in _output(job, schedule).items():
                self.makers[product][job.name] = quantity
        self.takers: dict[str, list[Order]] = defaultdict(list)
        started = (order for order in instance.orders if order.name in self.starts)
        for order in sorted(started, key=lambda order: (self.starts[order.name], order.due)):
            for product in needs_of(order):
                self.takers[product].append(order)
        self.taken = {name: self.taken_by(name, self.takers[name]) for name in instance.products}

    def taken_by(self, product: str, orders: Iterable[Order]) -> Running:
        """What these orders take of the product."""
        return Running((self.starts[o.name], o.needs.get(product, 0)) for o in orders)

    def last_takers(
        self, product: str, supply: Running, quantity: Quantity, since: int, until: int
    ) -> tuple[str, ...]:
        """The latest takers without whom this quantity would lie unused from `since` to `until`."""
        taken, takers = self.taken[product], self.takers[product]
        named: list[int] = []
        others: list[int] = []
        freed: Quantity = 0
        between = slice(bisect_right(taken.minutes, since), bisect_left(taken.minutes, until))
        for minute in dict.fromkeys([since, *taken.minutes[between]]):
            others += range(len(named) + len(others), bisect_right(taken.minutes, minute))
            while supply.by(minute) - taken.by(minute) + freed < quantity:
                named.append(others.pop())
                freed += takers[named[-1]].needs[product]
        return tuple(takers[number].name for number in sorted(named))

    def most(self, product: str) -> Quantity:
        """All that is received of the product, and all that the jobs can make."""
        return sum(q for _, q in self.received[product]) + sum(self.makers[product].values())


def needs_of(order: Order) -> dict[str, Quantity]:
    return {product: quantity for product, quantity in order.needs.items() if quantity}


def spare_from(
    supply: Running, taken: Running, freed: Running, quantity: Quantity, start: int
) -> int:
    """The first minute from which this quantity lies unused until `start`.

    An order that is planned at `start` could start then, and no other would have to move. Of
    what is `taken`, the part that is `freed` does not count.
    """
    while start:
        enough = supply.reaches(taken.by(start - 1) - freed.by(start - 1) + quantity)
        if enough >= start:
            break
        start = enough
    return start


def _output(job: Job, schedule: Schedule) -> Mapping[str, Quantity]:
    output: Counter[str] = Counter(job.output)
    output.update(schedule.extra.get(job.name, {}))
    return +output
