"""The variables and constraints of Appendix A, which both CP Optimizer models draw on."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from docplex.cp import modeler as cp
from docplex.cp.expression import interval_var, sequence_var, transition_matrix
from docplex.cp.model import CpoModel

from steelsched.model.arrays import Ints, ints
from steelsched.solvers.core.problem import Problem

Interval = Any


def add_operations(model: CpoModel, problem: Problem) -> list[list[Interval]]:
    """An interval for each job and stage: gaps, setups, one sequence, and the horizon."""
    plant = problem.plant
    minutes, setups, gap_min, gap_max = (column.tolist() for column in plant.route[:4])
    operations = [
        [
            interval_var(start=(0, plant.horizon - size), size=size, name=f"job_{job}_{stage}")
            for stage, size in enumerate(row)
        ]
        for job, row in enumerate(minutes)
    ]
    for row in operations:
        for stage, (before, operation) in enumerate(pairwise(row), 1):
            gap = cp.end_of(operation) - cp.end_of(before)
            model.add(gap >= gap_min[stage], gap <= gap_max[stage])
    sequences = [
        sequence_var(list(column), types=[0] * problem.jobs)
        for column in zip(*operations, strict=True)
    ]
    for sequence, setup in zip(sequences, setups, strict=True):
        model.add(cp.no_overlap(sequence, transition_matrix([[setup]])))
    for sequence in sequences[1:]:
        model.add(cp.same_sequence(sequences[0], sequence))
    return operations


def add_orders(
    model: CpoModel, problem: Problem, last_operations: Sequence[Interval], latest: Sequence[int]
) -> list[Interval]:
    """An interval of no length for each order, and each product's stock, which stays from 0."""
    windows = zip(problem.plant.release.tolist(), latest, strict=True)
    orders = [
        interval_var(start=(max(opens, 0), closes), size=0, name=f"order_{order}")
        for order, (opens, closes) in enumerate(windows)
    ]
    for product, claimants in enumerate(problem.claimants):
        if claimants:
            stock = cp.step_at(0, int(problem.plant.stock[product]))
            for job, quantity in problem.makers[product]:
                stock += cp.step_at_end(last_operations[job], quantity)
            for order, quantity in claimants:
                stock -= cp.step_at_start(orders[order], quantity)
            model.add(stock >= 0)
    return orders


def ends_in(result: Any, intervals: Sequence[Interval]) -> Ints:
    return ints(result.get_var_solution(interval).get_end() for interval in intervals)
