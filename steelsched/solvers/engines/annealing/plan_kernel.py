"""Annealing of the sequence and the claim order together, compiled.

Every move prices the whole plan, either by its orders' starts or on simulated scenarios.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from steelsched.jit import inner, kernel
from steelsched.model.arrays import Floats, Ints, Plant, Route
from steelsched.model.timing import overrun
from steelsched.solvers.core.allocation import Arrivals, allocate, time_jobs
from steelsched.solvers.engines.annealing.moves import (
    BREACH,
    OVERRUN_WEIGHT,
    acceptance_threshold,
    copy,
    exchange,
    random_below,
)

ByScenario = NDArray[np.int32]  # scenarios come last, so that the processor runs several at once


class Scenarios(NamedTuple):
    """With no scenarios, a plan costs its orders' waiting. With some, its mean late orders."""

    minutes: ByScenario  # [job, stage, scenario], delay included
    ends: ByScenario  # scratch, [stage, scenario]
    arrivals: ByScenario  # [side, row, scenario]
    latest: Ints  # [side, row]


class PlanState(NamedTuple):
    """Of the two sides of `ends` and `arrivals`, one is the sequence's and one the trial's."""

    sequence: Ints
    trial: Ints
    claims: Ints
    ends: Ints  # [side, row, stage]
    served_by: Ints
    deadline: Ints
    best_sequence: Ints
    best_claims: Ints
    best_cost: Floats
    seed: Ints


@inner
def _raise_to(ends: ByScenario, others: ByScenario, offset: int) -> None:
    for run in range(len(ends)):
        ends[run] = max(ends[run], np.int32(others[run] + offset))


@inner
def _execute(route: Route, sequence: Ints, planned: Ints, runs: Scenarios, side: int) -> None:
    """The jobs' part of Section 3.2, on all scenarios at once. A test holds it to `place_job`."""
    stages = len(route.setup)
    for place in range(len(sequence)):
        job = sequence[place]
        for stage in range(stages):
            ends, minutes = runs.ends[stage], runs.minutes[job, stage]
            start = np.int32(planned[place + 1, stage] - route.minutes[job, stage])
            setup = route.setup[stage] if place else -(2**30)
            for run in range(len(ends)):
                ends[run] = max(start, np.int32(ends[run] + setup)) + minutes[run]
            if stage:
                _raise_to(ends, runs.ends[stage - 1], route.gap_min[stage])
        for stage in range(stages - 1, 0, -1):
            _raise_to(runs.ends[stage - 1], runs.ends[stage], -route.gap_max[stage])
        ends, arrivals, latest = runs.ends[stages - 1], runs.arrivals[side, place + 1], np.int32(0)
        for run in range(len(ends)):
            arrivals[run] = ends[run]
            latest = max(latest, ends[run])
        runs.latest[side, place + 1] = latest


@inner
def _price(plant: Plant, state: PlanState, runs: Scenarios, side: int) -> tuple[float, int]:
    ends, count = state.ends[side], runs.ends.shape[1]
    total, breach = 0, OVERRUN_WEIGHT * overrun(ends[len(ends) - 1], plant.horizon)
    for order in range(len(state.served_by)):
        row = state.served_by[order]
        minute = ends[row, ends.shape[1] - 1] if row else 0
        if minute > state.deadline[order]:
            breach += minute - state.deadline[order] + BREACH
        if not count:
            total += max(minute - plant.release[order], 0)
        elif row and runs.latest[side, row] > plant.due[order]:
            arrivals, due = runs.arrivals[side, row], np.int32(max(plant.due[order], -1))
            for run in range(count):
                total += arrivals[run] > due
    return total / max(count, 1), breach


@inner
def _competing_claim(plant: Plant, claims: Ints, place: int, seed: Ints) -> int:
    """The place of a nearby claim on one of the same products, or the same place if none is."""
    needs, order = plant.needs, claims[place]
    if needs.first[order] == needs.first[order + 1]:
        return place
    product = needs.product[
        needs.first[order] + random_below(seed, needs.first[order + 1] - needs.first[order])
    ]
    step, skips, rival = (
        2 * random_below(seed, 2) - 1,
        1 + random_below(seed, 1 + random_below(seed, 8)),
        place,
    )
    while skips and 0 <= place + step < len(claims):
        place += step
        for entry in range(needs.first[claims[place]], needs.first[claims[place] + 1]):
            if needs.product[entry] == product:
                skips, rival = skips - 1, place
    return rival


@inner
def _shift(claims: Ints, source: int, target: int) -> None:
    order, step = claims[source], 1 if target > source else -1
    while source != target:
        claims[source] = claims[source + step]
        source += step
    claims[target] = order


@kernel
def anneal(
    plant: Plant,
    state: PlanState,
    scratch: Arrivals,
    runs: Scenarios,
    moves: int,
    temperature: float,
    penalty: float,
) -> None:
    """Make the moves. The first only prices the plan as it stands."""
    jobs, orders = len(state.sequence), len(state.claims)
    side = first = source = target = breach = 0
    last, cost = jobs, np.inf
    for move in range(moves):
        trial_side = 1 - side if last else side
        if last:
            time_jobs(plant.route, state.trial, state.ends[trial_side])
            if runs.ends.shape[1]:
                _execute(plant.route, state.trial, state.ends[trial_side], runs, trial_side)
        allocate(plant, state.trial, state.claims, scratch, state.served_by)
        new_cost, new_breach = _price(plant, state, runs, trial_side)
        if new_cost - cost + penalty * (new_breach - breach) <= acceptance_threshold(
            state.seed, temperature
        ):
            cost, breach, side = new_cost, new_breach, trial_side
            copy(state.trial, state.sequence, first, last)
            if breach == 0 and cost < state.best_cost[0]:
                state.best_cost[0] = cost
                copy(state.sequence, state.best_sequence, 0, jobs)
                copy(state.claims, state.best_claims, 0, orders)
        else:
            copy(state.sequence, state.trial, first, last)
            _shift(state.claims, target, source)
        first = last = source = target = 0
        if move == moves - 1:
            break
        kind = random_below(state.seed, 8)
        if kind < 4 and jobs > 1:
            first, last = exchange(state.sequence, state.trial, state.seed, 0, jobs)
        if kind >= 3:
            source = random_below(state.seed, orders)
            target = _competing_claim(plant, state.claims, source, state.seed)
            _shift(state.claims, source, target)
