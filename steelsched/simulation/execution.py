"""The execution procedure of Section 3.2, compiled.

Jobs keep their sequence and start no earlier than planned. Orders take stock as it arrives.
Products that no order links are independent, so each group of them is run on its own.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from steelsched.jit import inner, kernel
from steelsched.model.arrays import NEVER, Amounts, Ints, Route
from steelsched.model.timing import FIRST, place_job

Indices = NDArray[np.uint32]  # unsigned, which spares Numba its check for negative indices


class Supplies(NamedTuple):
    """Stock that arrives, by group of products: group g has entries first[g] to first[g + 1]."""

    first: Ints
    source: Ints  # the job that makes it or, if its time is fixed, the minute
    product: Ints
    quantity: Ints


class Queues(NamedTuple):
    """Orders and supplies by group of linked products, each in the order that they come."""

    first_order: Ints  # group g has the places first_order[g] to first_order[g + 1]
    order: Indices  # by place
    ready: Ints  # by place: the first minute that the order may start
    rank: Ints  # by place: the lower takes stock first
    product: Indices  # by place: the order's first need, which for most is the only one
    quantity: Ints
    other_needs: Amounts  # by place
    made: Supplies  # by the jobs that delays can move
    fixed: Supplies  # receipts, and the output of other jobs
    opening_stock: Ints


@kernel
def run_jobs(
    route: Route,
    opens: Ints,
    sequence: Ints,
    planned_starts: Ints,
    delays: Ints,
    ends: Ints,
    arrivals: Ints,
) -> None:
    """Fill arrivals[run, job]. `ends` [job, stage] is left as the last run had it."""
    for run in range(len(delays)):
        previous, previous_ends = FIRST, opens
        for job in sequence:
            planned, delay = planned_starts[job], delays[run, job]
            place_job(route, job, previous, previous_ends, ends[job], planned, delay)
            arrivals[run, job] = ends[job, len(opens) - 1]
            previous, previous_ends = job, ends[job]


@kernel
def run_orders(queues: Queues, arrivals: Ints, stock: Ints, waiting: Indices, starts: Ints) -> None:
    """Fill starts[run, order]. `stock` and `waiting` are scratch space."""
    for run in range(len(arrivals)):
        for product in range(len(stock)):
            stock[product] = queues.opening_stock[product]
        for group in range(len(queues.first_order) - 1):
            _run_group(queues, group, arrivals[run], stock, waiting, starts[run])


@inner
def _run_group(
    queues: Queues, group: int, arrivals: Ints, stock: Ints, waiting: Indices, starts: Ints
) -> None:
    place, last_place = queues.first_order[group], queues.first_order[group + 1]
    made, fixed = queues.made, queues.fixed
    output, last_output = made.first[group], made.first[group + 1]
    receipt, last_receipt = fixed.first[group], fixed.first[group + 1]
    next_output = arrivals[made.source[output]] if output < last_output else NEVER
    next_receipt = fixed.source[receipt] if receipt < last_receipt else NEVER
    blocked = 0
    while True:
        now = min(next_output, next_receipt)
        while place < last_place and queues.ready[place] <= now:
            if queues.ready[place] < now and _take(queues, place, stock):
                starts[queues.order[place]] = queues.ready[place]
            else:
                _insert_by_rank(queues.rank, place, waiting, blocked)
                blocked += 1
            place += 1
        if now == NEVER:
            return
        while next_output == now:
            stock[made.product[output]] += made.quantity[output]
            output += 1
            next_output = arrivals[made.source[output]] if output < last_output else NEVER
        while next_receipt == now:
            stock[fixed.product[receipt]] += fixed.quantity[receipt]
            receipt += 1
            next_receipt = fixed.source[receipt] if receipt < last_receipt else NEVER
        still_blocked = 0
        for turn in range(blocked):
            if _take(queues, waiting[turn], stock):
                starts[queues.order[waiting[turn]]] = now
            else:
                waiting[still_blocked] = waiting[turn]
                still_blocked += 1
        blocked = still_blocked


@inner
def _take(queues: Queues, place: int, stock: Ints) -> bool:
    """Whether stock covers the order. If so, its needs are taken from stock."""
    product, quantity = queues.product[place], queues.quantity[place]
    if stock[product] < quantity:
        return False
    others = queues.other_needs
    if len(others.product):
        for entry in range(others.first[place], others.first[place + 1]):
            if stock[others.product[entry]] < others.quantity[entry]:
                return False
        for entry in range(others.first[place], others.first[place + 1]):
            stock[others.product[entry]] -= others.quantity[entry]
    stock[product] -= quantity
    return True


@inner
def _insert_by_rank(rank: Ints, place: int, waiting: Indices, blocked: int) -> None:
    turn = blocked
    while turn and rank[waiting[turn - 1]] > rank[place]:
        waiting[turn] = waiting[turn - 1]
        turn -= 1
    waiting[turn] = place


@kernel
def measure(starts: Ints, planned: Ints, due: Ints, late_cost: Ints, totals: Ints) -> None:
    """Fill totals[:, run]: late orders, the sum of |actual - planned|, weighted late orders."""
    for run in range(len(starts)):
        late = minutes = weighted = 0
        for order in range(len(due)):
            is_late = starts[run, order] > due[order]
            late += is_late
            minutes += abs(starts[run, order] - planned[order])
            weighted += late_cost[order] if is_late else 0
        totals[0, run], totals[1, run], totals[2, run] = late, minutes, weighted
