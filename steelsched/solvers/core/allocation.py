"""From a job sequence and a claim order to the earliest times that they allow, compiled.

Orders claim stock one after another. Each starts once it is released and the jobs have made
enough for it and for every claim before it. Some claim order gives an optimal schedule.
"""

from typing import NamedTuple

from steelsched.jit import kernel
from steelsched.model.arrays import Ints, Plant, Route
from steelsched.model.timing import FIRST, place_job


class Arrivals(NamedTuple):
    """Scratch space: each product's arrivals in sequence, and how far claims have used them."""

    first: Ints  # product p has the entries first[p] to first[p + 1]
    row: Ints  # the arriving job's row in `ends`
    quantity: Ints
    taken: Ints  # by product: the next entry
    left: Ints  # by product


@kernel
def time_jobs(route: Route, sequence: Ints, ends: Ints) -> None:
    """Fill row n of `ends` for the n-th job. Row 0 is given: when the stages open."""
    for place in range(len(sequence)):
        previous = sequence[place - 1] if place else FIRST
        place_job(route, sequence[place], previous, ends[place], ends[place + 1], None, None)


@kernel
def allocate(
    plant: Plant, sequence: Ints, claims: Ints, arrivals: Arrivals, served_by: Ints
) -> None:
    """Fill each order's row in `ends`: the job that completes its stock, or 0 for none."""
    output, needs, taken, left = plant.output, plant.needs, arrivals.taken, arrivals.left
    for product in range(len(taken)):
        taken[product] = arrivals.first[product]
    for place in range(len(sequence)):
        for entry in range(output.first[sequence[place]], output.first[sequence[place] + 1]):
            slot = taken[output.product[entry]]
            arrivals.row[slot], arrivals.quantity[slot] = place + 1, output.quantity[entry]
            taken[output.product[entry]] += 1
    for product in range(len(taken)):
        taken[product], left[product] = arrivals.first[product], plant.stock[product]
    for order in claims:
        row = 0
        for entry in range(needs.first[order], needs.first[order + 1]):
            product = needs.product[entry]
            left[product] -= needs.quantity[entry]
            while left[product] < 0:
                left[product] += arrivals.quantity[taken[product]]
                taken[product] += 1
            if taken[product] > arrivals.first[product]:
                row = max(row, arrivals.row[taken[product] - 1])
        served_by[order] = row
