"""From a job sequence and a claim order to the earliest times that they allow, compiled.

Orders claim stock one after another. Each starts once it is released and the jobs have made
enough for it and for every claim before it. Some claim order gives an optimal schedule.
"""

from typing import NamedTuple

from steelsched.jit import inner, kernel
from steelsched.model.arrays import Ints, Plant, Route
from steelsched.simulation.execution import meet_gaps


class Ledger(NamedTuple):
    """Scratch space: each product's arrivals in sequence, and how far claims have used them."""

    first: Ints  # product p has the entries first[p] to first[p + 1]
    row: Ints  # the arriving job's row in `ends`
    quantity: Ints
    taken: Ints  # by product: the next entry
    left: Ints  # by product


@inner
def time_job(route: Route, job: int, ends: Ints, row: int) -> None:
    """Fill ends[row] for a job that follows ends[row - 1], by Eqs. (6)-(8)."""
    for stage in range(len(route.setup)):
        ends[row, stage] = ends[row - 1, stage] + route.setup[stage] + route.minutes[job, stage]
    meet_gaps(route, ends, row)


@inner
def overrun(ends: Ints, horizon: int) -> int:
    """Minutes by which the last job passes the horizon, Eq. (10)."""
    minutes = 0
    for stage in range(ends.shape[1]):
        minutes = max(minutes, ends[len(ends) - 1, stage] - horizon)
    return minutes


@kernel
def time_jobs(route: Route, sequence: Ints, ends: Ints) -> None:
    """Row n of `ends` is the n-th job's. Row 0 is given, and stands before the first job."""
    for place in range(len(sequence)):
        time_job(route, sequence[place], ends, place + 1)


@kernel
def serve(plant: Plant, sequence: Ints, claims: Ints, ledger: Ledger, served_by: Ints) -> None:
    """Fill each order's row in `ends`: the job that completes its stock, or 0 for none."""
    output, needs, taken, left = plant.output, plant.needs, ledger.taken, ledger.left
    for product in range(len(taken)):
        taken[product] = ledger.first[product]
    for place in range(len(sequence)):
        for entry in range(output.first[sequence[place]], output.first[sequence[place] + 1]):
            slot = taken[output.product[entry]]
            ledger.row[slot], ledger.quantity[slot] = place + 1, output.quantity[entry]
            taken[output.product[entry]] += 1
    for product in range(len(taken)):
        taken[product], left[product] = ledger.first[product], plant.stock[product]
    for order in claims:
        row = 0
        for entry in range(needs.first[order], needs.first[order + 1]):
            product = needs.product[entry]
            left[product] -= needs.quantity[entry]
            while left[product] < 0:
                left[product] += ledger.quantity[taken[product]]
                taken[product] += 1
            if taken[product] > ledger.first[product]:
                row = max(row, ledger.row[taken[product] - 1])
        served_by[order] = row
