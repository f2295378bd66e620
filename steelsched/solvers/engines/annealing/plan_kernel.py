"""Annealing of the sequence and the claim order together, compiled.

Every move prices the whole plan, either by its orders' starts or on simulated scenarios.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from steelsched.jit import inner, kernel
from steelsched.model.arrays import Floats, Ints, Plant, Route
from steelsched.solvers.core.allocation import Ledger, overrun, serve, time_jobs
from steelsched.solvers.engines.annealing.moves import (
    BREACH,
    OVERRUN_WEIGHT,
    allowance,
    below,
    copy,
    exchange,
)

Lanes = NDArray[np.int32]  # scenarios come last, so that the processor runs several at once


class Scenarios(NamedTuple):
    """With no scenarios, a plan costs its orders' waiting. With some, its mean late orders."""

    minutes: Lanes  # [job, stage, scenario], delay included
    ends: Lanes  # scratch, [stage, scenario]
    arrivals: Lanes  # [side, row, scenario]
    latest: Ints  # [side, row]


class Walk(NamedTuple):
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
def _raise_to(ends: Lanes, others: Lanes, offset: int) -> None:
    for run in range(len(ends)):
        ends[run] = max(ends[run], np.int32(others[run] + offset))


@inner
def _execute(route: Route, sequence: Ints, planned: Ints, runs: Scenarios, side: int) -> None:
    """The jobs' part of Section 3.2, on all scenarios at once."""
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
def _price(plant: Plant, walk: Walk, runs: Scenarios, side: int) -> tuple[float, int]:
    ends, count = walk.ends[side], runs.ends.shape[1]
    total, breach = 0, OVERRUN_WEIGHT * overrun(ends, plant.horizon)
    for order in range(len(walk.served_by)):
        row = walk.served_by[order]
        minute = ends[row, ends.shape[1] - 1] if row else 0
        if minute > walk.deadline[order]:
            breach += minute - walk.deadline[order] + BREACH
        if not count:
            total += max(minute - plant.release[order], 0)
        elif row and runs.latest[side, row] > plant.due[order]:
            arrivals, due = runs.arrivals[side, row], np.int32(max(plant.due[order], -1))
            for run in range(count):
                total += arrivals[run] > due
    return total / max(count, 1), breach


@inner
def _rival(plant: Plant, claims: Ints, place: int, seed: Ints) -> int:
    """The place of a nearby claim on one of the same products, or the same place if none is."""
    needs, order = plant.needs, claims[place]
    if needs.first[order] == needs.first[order + 1]:
        return place
    product = needs.product[
        needs.first[order] + below(seed, needs.first[order + 1] - needs.first[order])
    ]
    step, skips, rival = 2 * below(seed, 2) - 1, 1 + below(seed, 1 + below(seed, 8)), place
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
    walk: Walk,
    ledger: Ledger,
    runs: Scenarios,
    moves: int,
    temperature: float,
    penalty: float,
) -> None:
    """Make the moves. The first only prices the plan as it stands."""
    jobs, orders = len(walk.sequence), len(walk.claims)
    side = first = source = target = breach = 0
    last, cost = jobs, np.inf
    for move in range(moves):
        trial_side = 1 - side if last else side
        if last:
            time_jobs(plant.route, walk.trial, walk.ends[trial_side])
            if runs.ends.shape[1]:
                _execute(plant.route, walk.trial, walk.ends[trial_side], runs, trial_side)
        serve(plant, walk.trial, walk.claims, ledger, walk.served_by)
        new_cost, new_breach = _price(plant, walk, runs, trial_side)
        if new_cost - cost + penalty * (new_breach - breach) <= allowance(walk.seed, temperature):
            cost, breach, side = new_cost, new_breach, trial_side
            copy(walk.trial, walk.sequence, first, last)
            if breach == 0 and cost < walk.best_cost[0]:
                walk.best_cost[0] = cost
                copy(walk.sequence, walk.best_sequence, 0, jobs)
                copy(walk.claims, walk.best_claims, 0, orders)
        else:
            copy(walk.sequence, walk.trial, first, last)
            _shift(walk.claims, target, source)
        first = last = source = target = 0
        if move == moves - 1:
            break
        kind = below(walk.seed, 8)
        if kind < 4 and jobs > 1:
            first, last = exchange(walk.sequence, walk.trial, walk.seed, 0, jobs)
        if kind >= 3:
            source = below(walk.seed, orders)
            target = _rival(plant, walk.claims, source, walk.seed)
            _shift(walk.claims, source, target)
