"""Annealing of the job sequence alone, compiled.

What a job costs is taken to depend only on when it ends and on what was made before it. So a move
is priced from its first place, and no further than is needed to refuse it.
"""

from typing import NamedTuple

from steelsched.jit import inner, kernel
from steelsched.model.arrays import NEVER, Amounts, Floats, Ints, Route
from steelsched.model.timing import FIRST, overrun, place_job
from steelsched.solvers.engines.annealing.claim_table import ClaimTable, LateChance, price_claims
from steelsched.solvers.engines.annealing.moves import (
    OVERRUN_WEIGHT,
    acceptance_threshold,
    added_changeover,
    apply_move,
    copy,
    draw_move,
    random_below,
)
from steelsched.solvers.relaxations.cost_curves import CostCurves, output_cost

KEEP = 1e300  # as the most that a trial may add: it is kept
UNFILTERED = 32  # one move in so many is priced whatever changeover it adds
PASSED = 0.97  # of the moves that would be taken, the share that the filter lets through


class Prices(NamedTuple):
    """What a sequence's cost is worked out from. `curves` or `claims` may be empty."""

    route: Route
    output: Amounts
    horizon: int
    carry_over: int
    curves: CostCurves
    claims: ClaimTable
    risk: LateChance
    changeover_stage: int  # or -1, if no move changes a changeover
    additive: bool  # a move shifts all later jobs by just the changeover that it adds


class SequenceState(NamedTuple):
    """The current sequence. `trial` equals it between moves."""

    sequence: Ints
    trial: Ints
    ends: Ints
    trial_ends: Ints
    cost: Floats  # by place
    breach: Ints  # by place
    behind: Floats  # by place: cost and penalty from there on
    made_before: Ints  # by output entry
    made: Ints  # scratch, by product
    best: Ints
    best_cost: Floats
    window: Ints  # the places that moves may touch: the first, and one past the last
    blocks: Ints
    filter: Floats  # the most changeover that a move may add and be priced, and its step
    seed: Ints


@inner
def _sweep(
    prices: Prices,
    state: SequenceState,
    span: tuple[int, int],
    penalty: float,
    most: float,
    tail: bool,
) -> int:
    """Price the trial. `tail` says that the jobs after the span cannot get cheaper.

    Returns the places priced, negated if the trial costs over `most` more than the sequence.
    """
    route, output, ends, (first, last) = prices.route, prices.output, state.trial_ends, span
    jobs, stages, keep = len(state.sequence), len(route.setup), most >= KEEP
    for place in range(last - 1, first - 1, -1):
        job = state.sequence[place]
        for entry in range(output.first[job], output.first[job + 1]):
            state.made[output.product[entry]] = state.made_before[entry]
    for stage in range(stages):
        ends[first, stage] = state.ends[first, stage]
    spare, place = most + state.behind[first], first
    previous, old_last = state.trial[first - 1] if first else FIRST, state.sequence[last - 1]
    for place in range(first, jobs):
        job, cost, breach = state.trial[place], 0.0, 0
        place_job(route, job, previous, ends[place], ends[place + 1], None, None)
        previous, minute = job, ends[place + 1, stages - 1]
        counted = minute
        if prices.carry_over < NEVER:
            past = overrun(ends[place + 1], prices.horizon)
            if past:
                minute, counted = prices.horizon + past, prices.carry_over
        elif place == jobs - 1:
            breach = OVERRUN_WEIGHT * overrun(ends[jobs], prices.horizon)
        for entry in range(output.first[job], output.first[job + 1]):
            product, quantity = output.product[entry], output.quantity[entry]
            made = state.made[product] if place < last else state.made_before[entry]
            if len(prices.curves.layout):
                cost += output_cost(prices.curves, product, made, quantity, counted)
            if len(prices.claims.order):
                priced = price_claims(prices.claims, prices.risk, product, made, quantity, minute)
                cost, breach = cost + priced[0], breach + priced[1]
            state.made[product] = made + quantity
            if keep:
                state.made_before[entry] = made
        spare -= cost + penalty * breach
        same = no_sooner = place >= last or (
            place == last - 1 and route.grade[job] == route.grade[old_last]
        )
        for stage in range(stages if same else 0):
            same &= ends[place + 1, stage] == state.ends[place + 1, stage]
            no_sooner &= ends[place + 1, stage] >= state.ends[place + 1, stage]
        if spare < (state.behind[max(place + 1, last)] if no_sooner or tail else 0.0):
            return first - place - 1
        if keep:
            state.sequence[place], state.cost[place], state.breach[place] = job, cost, breach
            for stage in range(stages):
                state.ends[place + 1, stage] = ends[place + 1, stage]
        if same:
            break
    return place + 1 - first


@kernel
def anneal(
    prices: Prices, state: SequenceState, steps: int, temperature: float, penalty: float
) -> tuple[int, int]:
    """Make moves until `steps` places are priced, or a plan of no cost is found.

    Returns the steps taken, and how many of the moves made the sequence dearer.
    """
    jobs, opens, closes = len(state.sequence), state.window[0], state.window[1]
    for entry in range(len(state.made_before)):
        state.made_before[entry] = 0
    move, most, added = (0, jobs, 0, 0), KEEP, 0
    taken = uphill = 0
    state.behind[0] = KEEP
    while True:
        tail = prices.additive and added >= 0
        priced = _sweep(prices, state, (move[0], move[1]), penalty, most, tail)
        taken += abs(priced) + 2
        if priced > 0 and most < KEEP:
            most = KEEP
            above = added > state.filter[0]
            state.filter[0] += state.filter[1] * (PASSED * UNFILTERED if above else PASSED - 1)
            continue
        if priced > 0:
            before, cost, breach = state.behind[0], 0.0, 0
            for place in range(jobs - 1, -1, -1):
                cost, breach = cost + state.cost[place], breach + state.breach[place]
                state.behind[place] = cost + penalty * breach
            taken += jobs // 24
            uphill += state.behind[0] > before + 1e-6
            if breach == 0 and cost < state.best_cost[0]:
                state.best_cost[0] = cost
                copy(state.sequence, state.best, 0, jobs)
        else:
            copy(state.sequence, state.trial, move[0], move[1])
        if taken >= steps or state.best_cost[0] <= 0 or closes - opens < 2:
            return taken, uphill
        while True:
            move = draw_move(state.seed, state.blocks, opens, closes)
            if prices.changeover_stage < 0:
                break
            added = added_changeover(prices.route, prices.changeover_stage, state.sequence, move)
            if added <= max(state.filter[0], 0.0) or random_below(state.seed, UNFILTERED) == 0:
                break
            taken += 1
        apply_move(state.sequence, state.trial, move)
        most = acceptance_threshold(state.seed, temperature) + 1e-6
