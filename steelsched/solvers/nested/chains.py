"""Answers one question about a paced plant: can these deadlines all be kept?"""

import math

import numpy as np
from numpy.typing import NDArray

from steelsched.model.arrays import Ints, ints
from steelsched.solvers.budget import Budget
from steelsched.solvers.nested.kernels import (
    EXHAUSTED,
    FOUND,
    NEW,
    PAUSED,
    TOLERANCE,
    Frames,
    Levels,
    Tree,
    price_level,
    search,
)
from steelsched.solvers.problem import Problem

STEPS_PER_WORK = 70e6
STEPS_PER_CALL = 1_000_000
PROBE_STEPS, PROBE_SETS = 1_500_000, 2000  # for all levels together, and for each


class Chains:
    def __init__(self, problem: Problem) -> None:
        plant, covers, jobs = problem.plant, problem.covers, problem.jobs
        _, first, level = np.unique(plant.due[covers.order], return_index=True, return_inverse=True)
        self.problem, self.orders = problem, covers.order[first]
        demand = np.zeros((len(first), len(plant.stock)), np.int64)
        demand[level, covers.product] = covers.quantity
        demand = np.maximum.accumulate(demand)
        price, scratch = np.zeros(demand.shape), np.zeros((4, len(plant.stock)))
        self.floor = np.zeros(len(demand), np.int64)
        """For each level, minutes that no set can do without."""
        for n, row in enumerate(demand):
            floor = price_level(plant.output, problem.pace.minutes, row, scratch)
            self.floor[n], price[n] = math.ceil(floor - TOLERANCE), scratch[0]
        output = plant.output.dense(len(plant.stock))
        dearness = problem.pace.minutes - price @ output.T
        job_order = np.lexsort((-output.sum(axis=1), _turns(output > 0)))
        self.levels = Levels(plant.output, problem.pace.minutes, demand, price, dearness, job_order)
        count = len(demand)
        self.frames = Frames(
            np.zeros(count, np.int64),
            np.vstack([np.zeros((count + 1, jobs), np.int64), np.ones(jobs, np.int64)]),
            np.zeros((count, jobs), np.int64),
            *np.zeros((2, count), np.int64),
            np.zeros((count, jobs + 1), np.int64),
            np.zeros((count, jobs + 1)),
            *np.zeros((2, *demand.shape), np.int64),
            np.zeros(count, np.int64),
        )

    def capacity(self, deadlines: Ints) -> Ints:
        return deadlines[self.orders] - self.problem.pace.lead

    def decide(self, deadlines: Ints, budget: Budget) -> Ints | bool:
        """A sequence that keeps the deadlines, False if none can, True if the budget ran out."""
        capacity = self.capacity(deadlines)
        if (capacity < self.floor).any():
            return False
        looseness, patience = np.zeros(len(capacity)), PROBE_STEPS // max(len(capacity), 7)
        for level in np.argsort(capacity - self.floor, kind="stable").tolist():
            if budget.over:
                return True
            outcome, steps, sets = self._run([level], capacity, budget, patience, PROBE_SETS)
            if outcome == EXHAUSTED and not sets:
                return False
            looseness[level] = sets if outcome == EXHAUSTED else PROBE_SETS * (1 + sets / steps)
        while not budget.over:
            order = np.argsort(looseness, kind="stable").tolist()
            outcome, _, _ = self._run(order, capacity, budget, patience, 1)
            if outcome == FOUND:
                return np.argsort(-self.frames.member.sum(axis=0), kind="stable")
            if outcome == EXHAUSTED:
                return False
            # The level that fails most often is part of the reason, so choose it sooner.
            looseness[self.frames.dead_ends.argmax()] = looseness.min() - 1
            patience = int(patience * 1.5)
        return True

    def _run(
        self, order: list[int], capacity: Ints, budget: Budget, steps: int, sets: int
    ) -> tuple[int, int, int]:
        tree, taken, found, outcome = _tree(order, len(capacity)), 0, 0, PAUSED
        self.frames.status[:], self.frames.dead_ends[:] = NEW, 0
        while outcome == PAUSED and taken < steps and not (taken and budget.over):
            allowed = min(STEPS_PER_CALL, steps - taken)
            outcome, left, more = search(
                self.levels, tree, self.frames, capacity, allowed, sets - found
            )
            taken, found = taken + allowed - left + 1, found + more
            budget.spend((allowed - left + 2000) / STEPS_PER_WORK)
        return outcome, taken, found


def _turns(makes: NDArray[np.bool_]) -> Ints:
    """When each job is decided: product by product, so that shortage and surplus show early."""
    turns, waiting = np.full(len(makes), makes.shape[1]), np.ones(len(makes), bool)
    for turn in range(makes.shape[1]):
        undecided = makes[waiting].sum(axis=0)
        if not undecided.any():
            break
        now = waiting & makes[:, np.where(undecided, undecided, len(makes) + 1).argmin()]
        turns[now], waiting = turn, waiting & ~now
    return turns


def _tree(order: list[int], levels: int) -> Tree:
    parent, inner, outer = np.full((3, levels), -1)
    turn: dict[int, int] = {}
    for level in order:
        inner[level] = max((n for n in turn if n < level), default=-2)
        outer[level] = min((n for n in turn if n > level), default=-1)
        parent[level] = max(inner[level], outer[level], key=lambda n: turn.get(n, -1))
        turn[level] = len(turn)
    return Tree(ints(order), parent, inner, outer)
