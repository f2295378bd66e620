"""Sorts a plan's orders and supplies into the queues that the compiled procedure works through."""

import numpy as np
from numpy.typing import NDArray

from steelsched.model.arrays import NEVER, Amounts, Ints, Plant, Receipts
from steelsched.simulation.execution import Queues, Supplies, run_orders

Movements = tuple[Ints, Ints, Ints]  # minutes, products and quantities


def product_groups(plant: Plant) -> Ints:
    """A group number for each product. Products that one order needs together share it."""
    group = np.arange(len(plant.stock))
    for order in np.flatnonzero(np.diff(plant.needs.first) > 1).tolist():
        linked = group[[product for product, _ in plant.needs.of(order)]]
        group[np.isin(group, linked)] = linked.min()
    return group


def with_products(plant: Plant, products: NDArray[np.bool_]) -> tuple[Plant, Ints]:
    """The plant with only these products' supplies and orders, and the indices of those orders."""

    def kept(table: Amounts, owners: Ints) -> Amounts:
        entries = products[table.product]
        first = np.append(np.searchsorted(table.owners()[entries], owners), entries.sum())
        return Amounts(first, table.product[entries], table.quantity[entries])

    orders = np.unique(plant.needs.owners()[products[plant.needs.product]])
    received = products[plant.receipts.product]
    part = plant._replace(
        output=kept(plant.output, np.arange(len(plant.route.minutes))),
        needs=kept(plant.needs, orders),
        receipts=Receipts(*(column[received] for column in plant.receipts)),
        release=plant.release[orders],
        due=plant.due[orders],
        late_cost=plant.late_cost[orders],
    )
    return part, orders


def queues_of(
    plant: Plant,
    sequence: Ints,
    arrivals: Ints,
    to_start: NDArray[np.bool_],
    past: NDArray[np.bool_],
    planned: Ints,
    ready: Ints,
) -> Queues:
    """The queues for the orders `to_start`, by planned start, from the minute that they are ready.

    Jobs outside the `sequence` supply at their fixed `arrivals`. Orders in the `past` have already
    taken their needs.
    """
    group, needs, output = product_groups(plant), plant.needs, plant.output
    groups = np.arange(max(len(group), 1) + 1)
    needed_by, made_by = needs.owners(), output.owners()

    def supplies(key: Ints, source: Ints, product: Ints, quantity: Ints) -> Supplies:
        entry = np.lexsort((key, group[product]))
        first = np.searchsorted(group[product[entry]], groups)
        return Supplies(first, source[entry], product[entry], quantity[entry])

    order_group = np.zeros(len(planned), np.int64)
    order_group[needed_by] = group[needs.product]
    rank = np.argsort(np.argsort(planned, kind="stable"))
    order = np.lexsort((rank, ready, order_group, ~to_start))
    # An order without needs takes nothing of a spare product, which comes after the real ones.
    first_product, first_quantity = np.full(len(planned), len(group)), np.zeros_like(planned)
    is_first = np.diff(needed_by, prepend=-1) > 0
    first_product[needed_by[is_first]] = needs.product[is_first]
    first_quantity[needed_by[is_first]] = needs.quantity[is_first]
    place = np.argsort(order)[needed_by]
    other = np.flatnonzero(~is_first)[np.argsort(place[~is_first], kind="stable")]
    first_other = np.searchsorted(place[other], np.arange(len(order) + 1))
    order = order[: to_start.sum()]

    position = np.full(len(arrivals), -1)
    position[sequence] = np.arange(len(sequence))
    moving = position[made_by] >= 0
    fixed = ~moving & (arrivals[made_by] < NEVER)
    from_jobs = arrivals[made_by], output.product, output.quantity
    minute, product, quantity = (
        np.concatenate([made[fixed], received])
        for made, received in zip(from_jobs, plant.receipts, strict=True)
    )
    stock, taken = plant.stock.copy(), past[needed_by]
    if taken.any():
        takes = planned[needed_by[taken]], needs.product[taken], needs.quantity[taken]
        stock += _shortfalls(stock, (minute, product, quantity), takes)
        np.subtract.at(stock, *takes[1:])
    jobs = made_by[moving]
    return Queues(
        np.searchsorted(order_group[order], groups),
        order.astype(np.uint32),
        ready[order],
        rank[order],
        first_product[order].astype(np.uint32),
        first_quantity[order],
        Amounts(first_other, needs.product[other], needs.quantity[other]),
        supplies(position[jobs], jobs, output.product[moving], output.quantity[moving]),
        supplies(minute, minute, product, quantity),
        np.append(stock, 0),
    )


def fill_order_starts(queues: Queues, arrivals: Ints, starts: Ints) -> None:
    """Fill starts[run, order] for the queued orders that stock ever covers."""
    scratch = np.empty_like(queues.opening_stock), np.empty_like(queues.order)
    run_orders(queues, arrivals, *scratch, starts)


def _shortfalls(stock: Ints, supplies: Movements, takes: Movements) -> Ints:
    """By product: how much more than there was the past orders took. Later orders do not owe it."""
    minute, product, change = np.concatenate([supplies, np.multiply(takes, [[1], [1], [-1]])], 1)
    level, lowest = stock.copy(), np.zeros_like(stock)
    for event in np.argsort(minute, kind="stable").tolist():
        level[product[event]] += change[event]
        lowest[product[event]] = min(lowest[product[event]], level[product[event]])
    return -lowest
