"""Annealing of the job sequence under a fixed claim order, compiled.

What a job costs then depends only on when it ends and on what was made before it. So a move
is priced over the places that it changes.
"""

from typing import NamedTuple

from steelsched.jit import inner, kernel
from steelsched.model.arrays import Amounts, Floats, Ints, Route
from steelsched.model.timing import FIRST, overrun, place_job
from steelsched.solvers.engines.annealing.moves import (
    BREACH,
    OVERRUN_WEIGHT,
    acceptance_threshold,
    copy,
    exchange,
)


class ClaimTable(NamedTuple):
    """Each product's claims in order, and after them one that is never met."""

    needed: Ints  # what jobs must have made to meet this claim and those before it
    run_end: Ints  # where the run of claims with this one's window ends
    release: Ints
    deadline: Ints
    risk_row: Ints
    lookup: Ints  # [product, made >> lookup_shift]: a claim at or before the first unmet one
    lookup_shift: Ints


class Prices(NamedTuple):
    """What a sequence's cost is worked out from."""

    route: Route
    output: Amounts
    horizon: int
    waiting_cost: float  # of one order for one minute
    risk: Floats  # [row, minute >> risk_shift]: an order's chance of being late, or empty
    risk_shift: int


class SequenceState(NamedTuple):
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
def _first_unmet(table: ClaimTable, product: int, made: int) -> int:
    claim = table.lookup[product, made >> table.lookup_shift[product]]
    while table.needed[claim] <= made:
        claim += 1
    return int(claim)


@inner
def price(
    prices: Prices, table: ClaimTable, product: int, made: int, quantity: int, minute: int
) -> tuple[float, int]:
    """The cost and the breach of the claims that one output meets."""
    claim, last = _first_unmet(table, product, made), _first_unmet(table, product, made + quantity)
    cost, breach = 0.0, 0
    while claim < last:
        count = min(table.run_end[claim], last) - claim
        each = prices.waiting_cost * max(minute - table.release[claim], 0)
        if len(prices.risk):
            each += prices.risk[
                table.risk_row[claim], min(minute, prices.horizon) >> prices.risk_shift
            ]
        cost += count * each
        if minute > table.deadline[claim]:
            breach += minute - table.deadline[claim] + BREACH
        claim += count
    return cost, breach


@inner
def _sweep(
    prices: Prices,
    table: ClaimTable,
    state: SequenceState,
    first: int,
    last: int,
    penalty: float,
    most: float,
) -> int:
    """Price the trial, and keep it if `most` is infinite.

    Returns the places priced, negated if the trial costs over `most` more than the sequence.
    """
    output, jobs, stages = prices.output, len(state.sequence), len(prices.route.setup)
    keep, ends = most > 1e300, state.trial_ends
    spare, tail = most, 0.0
    for place in range(last - 1, first - 1, -1):
        spare += state.cost[place] + penalty * state.breach[place]
        for entry in range(
            output.first[state.sequence[place]], output.first[state.sequence[place] + 1]
        ):
            state.made[output.product[entry]] = state.made_before[entry]
    if stages > 1:  # later jobs may move too, and could save all that they cost
        for place in range(last, jobs):
            tail += state.cost[place] + penalty * state.breach[place]
    for stage in range(stages):
        ends[first, stage] = state.ends[first, stage]
    for place in range(first, jobs):
        job, cost, breach = state.trial[place], 0.0, 0
        previous = state.trial[place - 1] if place else FIRST
        place_job(prices.route, job, previous, ends[place], ends[place + 1], None, None)
        for entry in range(output.first[job], output.first[job + 1]):
            product, quantity = output.product[entry], output.quantity[entry]
            made = state.made[product] if place < last else state.made_before[entry]
            priced = price(prices, table, product, made, quantity, ends[place + 1, stages - 1])
            cost, breach = cost + priced[0], breach + priced[1]
            state.made[product] = made + quantity
            if keep:
                state.made_before[entry] = made
        if place == jobs - 1:
            breach += OVERRUN_WEIGHT * overrun(ends[jobs], prices.horizon)
        if place >= last:
            former = state.cost[place] + penalty * state.breach[place]
            spare, tail = spare + former, tail - former
        spare -= cost + penalty * breach
        if spare + tail < 0:
            return first - place - 1
        rejoined = place >= last - 1
        for stage in range(stages):
            rejoined &= ends[place + 1, stage] == state.ends[place + 1, stage]
        if keep:
            state.sequence[place], state.cost[place], state.breach[place] = job, cost, breach
            for stage in range(stages):
                state.ends[place + 1, stage] = ends[place + 1, stage]
        if rejoined:
            break
    return (place + 1 - first) * (1 if spare >= 0 else -1)


@kernel
def anneal(
    prices: Prices,
    table: ClaimTable,
    state: SequenceState,
    steps: int,
    temperature: float,
    penalty: float,
) -> int:
    """Make moves until `steps` places are priced, or a plan of no cost is found.

    Returns the steps taken.
    """
    jobs, opens, closes = len(state.sequence), state.window[0], state.window[1]
    for entry in range(len(state.made_before)):
        state.made_before[entry] = 0
    first, last, most = 0, jobs, 1e301
    taken = 0
    while True:
        priced = _sweep(prices, table, state, first, last, penalty, most)
        taken += abs(priced) + 2
        if priced > 0 and most < 1e300:
            most = 1e301
            continue
        if priced > 0:
            cost, breach = 0.0, 0
            for place in range(jobs):
                cost, breach = cost + state.cost[place], breach + state.breach[place]
            taken += jobs // 24
            if breach == 0 and cost < state.best_cost[0]:
                state.best_cost[0] = cost
                copy(state.sequence, state.best, 0, jobs)
        else:
            copy(state.sequence, state.trial, first, last)
        if taken >= steps or state.best_cost[0] == 0 or closes - opens < 2:
            return taken
        first, last = exchange(state.sequence, state.trial, state.seed, opens, closes)
        most = acceptance_threshold(state.seed, temperature)
