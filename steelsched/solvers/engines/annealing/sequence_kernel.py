"""Annealing of the job sequence under a fixed claim order, compiled.

What a job costs then depends only on when it ends and on what was made before it. So a move
is priced over the places that it changes.
"""

from typing import NamedTuple

from steelsched.jit import inner, kernel
from steelsched.model.arrays import Amounts, Floats, Ints, Route
from steelsched.solvers.core.allocation import overrun, time_job
from steelsched.solvers.engines.annealing.moves import (
    BREACH,
    OVERRUN_WEIGHT,
    allowance,
    copy,
    exchange,
)


class Book(NamedTuple):
    """Each product's claims in order, and after them one that is never met."""

    needed: Ints  # what jobs must have made to meet this claim and those before it
    run_end: Ints  # where the run of claims with this one's window ends
    release: Ints
    deadline: Ints
    risk_row: Ints
    lookup: Ints  # [product, made >> lookup_shift]: a claim at or before the first unmet one
    lookup_shift: Ints


class Shop(NamedTuple):
    route: Route
    output: Amounts
    horizon: int
    waiting_cost: float  # of one order for one minute
    risk: Floats  # [row, minute >> risk_shift]: an order's chance of being late, or empty
    risk_shift: int


class Walk(NamedTuple):
    """The current sequence. `trial` equals it between moves."""

    sequence: Ints
    trial: Ints
    ends: Ints
    trial_ends: Ints
    cost: Floats  # by place
    breach: Ints  # by place
    made_before: Ints  # by output entry
    made: Ints  # scratch, by product
    best: Ints
    best_cost: Floats
    window: Ints  # the places that moves may touch: the first, and one past the last
    seed: Ints


@inner
def _first_unmet(book: Book, product: int, made: int) -> int:
    claim = book.lookup[product, made >> book.lookup_shift[product]]
    while book.needed[claim] <= made:
        claim += 1
    return int(claim)


@inner
def price(
    shop: Shop, book: Book, product: int, made: int, quantity: int, minute: int
) -> tuple[float, int]:
    """The cost and the breach of the claims that one output meets."""
    claim, last = _first_unmet(book, product, made), _first_unmet(book, product, made + quantity)
    cost, breach = 0.0, 0
    while claim < last:
        count = min(book.run_end[claim], last) - claim
        each = shop.waiting_cost * max(minute - book.release[claim], 0)
        if len(shop.risk):
            each += shop.risk[book.risk_row[claim], min(minute, shop.horizon) >> shop.risk_shift]
        cost += count * each
        if minute > book.deadline[claim]:
            breach += minute - book.deadline[claim] + BREACH
        claim += count
    return cost, breach


@inner
def _sweep(
    shop: Shop, book: Book, walk: Walk, first: int, last: int, penalty: float, most: float
) -> int:
    """Price the trial, and keep it if `most` is infinite.

    Returns the places priced, negated if the trial costs over `most` more than the sequence.
    """
    output, jobs, stages = shop.output, len(walk.sequence), len(shop.route.setup)
    keep, ends = most > 1e300, walk.trial_ends
    spare, tail = most, 0.0
    for place in range(last - 1, first - 1, -1):
        spare += walk.cost[place] + penalty * walk.breach[place]
        for entry in range(
            output.first[walk.sequence[place]], output.first[walk.sequence[place] + 1]
        ):
            walk.made[output.product[entry]] = walk.made_before[entry]
    if stages > 1:  # later jobs may move too, and could save all that they cost
        for place in range(last, jobs):
            tail += walk.cost[place] + penalty * walk.breach[place]
    for stage in range(stages):
        ends[first, stage] = walk.ends[first, stage]
    for place in range(first, jobs):
        job, cost, breach = walk.trial[place], 0.0, 0
        time_job(shop.route, job, ends, place + 1)
        for entry in range(output.first[job], output.first[job + 1]):
            product, quantity = output.product[entry], output.quantity[entry]
            made = walk.made[product] if place < last else walk.made_before[entry]
            priced = price(shop, book, product, made, quantity, ends[place + 1, stages - 1])
            cost, breach = cost + priced[0], breach + priced[1]
            walk.made[product] = made + quantity
            if keep:
                walk.made_before[entry] = made
        if place == jobs - 1:
            breach += OVERRUN_WEIGHT * overrun(ends, shop.horizon)
        if place >= last:
            former = walk.cost[place] + penalty * walk.breach[place]
            spare, tail = spare + former, tail - former
        spare -= cost + penalty * breach
        if spare + tail < 0:
            return first - place - 1
        rejoined = place >= last - 1
        for stage in range(stages):
            rejoined &= ends[place + 1, stage] == walk.ends[place + 1, stage]
        if keep:
            walk.sequence[place], walk.cost[place], walk.breach[place] = job, cost, breach
            for stage in range(stages):
                walk.ends[place + 1, stage] = ends[place + 1, stage]
        if rejoined:
            break
    return (place + 1 - first) * (1 if spare >= 0 else -1)


@kernel
def anneal(
    shop: Shop, book: Book, walk: Walk, steps: int, temperature: float, penalty: float
) -> int:
    """Make moves until `steps` places are priced, or a plan of no cost is found.

    Returns the steps taken.
    """
    jobs, opens, closes = len(walk.sequence), walk.window[0], walk.window[1]
    for entry in range(len(walk.made_before)):
        walk.made_before[entry] = 0
    first, last, most = 0, jobs, 1e301
    taken = 0
    while True:
        priced = _sweep(shop, book, walk, first, last, penalty, most)
        taken += abs(priced) + 2
        if priced > 0 and most < 1e300:
            most = 1e301
            continue
        if priced > 0:
            cost, breach = 0.0, 0
            for place in range(jobs):
                cost, breach = cost + walk.cost[place], breach + walk.breach[place]
            taken += jobs // 24
            if breach == 0 and cost < walk.best_cost[0]:
                walk.best_cost[0] = cost
                copy(walk.sequence, walk.best, 0, jobs)
        else:
            copy(walk.sequence, walk.trial, first, last)
        if taken >= steps or walk.best_cost[0] == 0 or closes - opens < 2:
            return taken
        first, last = exchange(walk.sequence, walk.trial, walk.seed, opens, closes)
        most = allowance(walk.seed, temperature)
