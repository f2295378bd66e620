"""The jobs' half of the CP Optimizer model: a method for each rule on when an operation can run."""

from itertools import pairwise
from typing import Any

import numpy as np

from steelsched.model.arrays import NEVER, Ints, ints
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.core.problem import Problem
from steelsched.solvers.engines.cpo.library import CpoModel, CpoStepFunction, cp, expression

Expression = Any  # docplex has no type annotations
Interval = Any


class CpoOperations:
    """An interval for each job and stage. With `carry_over`, a job's intervals are optional."""

    def __init__(self, model: CpoModel, problem: Problem) -> None:
        self.model, self.plant, self.route = model, problem.plant, problem.plant.route
        optional = problem.may_carry_over
        self.by_job = [
            [
                expression.interval_var(size=size, optional=optional, name=f"job_{job}_{stage}")
                for stage, size in enumerate(row)
            ]
            for job, row in enumerate(self.route.minutes.tolist())
        ]
        self.by_stage = [list(column) for column in zip(*self.by_job, strict=True)]
        self.last = self.by_stage[-1]
        self._add_horizon()
        self._add_not_before()
        self._add_gaps()
        self._add_downtime()
        sequences = [self._add_changeovers(stage) for stage in range(len(self.by_stage))]
        self._add_same_sequence(sequences)

    def start_from(self, point: Any, plan: Plan) -> None:
        """Put the plan's operations into a starting point."""
        kept, starts = set(plan.sequence[: plan.kept].tolist()), plan.operation_starts.tolist()
        for job, row in enumerate(self.by_job):
            for operation, minute in zip(row, starts[job], strict=True):
                set_start(point, operation, minute if job in kept else None)

    def _add_horizon(self) -> None:
        """Eq. (10)."""
        for row in self.by_job:
            for operation in row:
                operation.set_end_max(self.plant.horizon)

    def _add_not_before(self) -> None:
        for row, minute in zip(self.by_job, self.route.not_before.tolist(), strict=True):
            for operation in row:
                operation.set_start_min(minute)

    def _add_gaps(self) -> None:
        """Eq. (6)."""
        least, most = self.route.gap_min.tolist(), self.route.gap_max.tolist()
        for row in self.by_job:
            for stage, (before, operation) in enumerate(pairwise(row), 1):
                self.model.add(cp.end_before_end(before, operation, least[stage]))
                self.model.add(cp.end_before_end(operation, before, -most[stage]))

    def _add_downtime(self) -> None:
        """No operation overlaps a window. A changeover may."""
        route = self.route
        for operations, stops in zip(self.by_stage, pairwise(route.first_stop), strict=True):
            working = CpoStepFunction()
            working.set_value(0, self.plant.horizon, 100)
            for stop in range(*stops):
                working.set_value(int(route.stop_start[stop]), int(route.stop_end[stop]), 0)
            if range(*stops):
                self.model.add(cp.forbid_extent(operation, working) for operation in operations)

    def _add_changeovers(self, stage: int) -> Expression:
        """The stage's sequence variable, with Eq. (7) and the changeovers on it.

        The matrix binds consecutive jobs only, as a detour through a third grade may be shorter.
        """
        route, operations = self.route, self.by_stage[stage]
        grades = route.grade * (route.changeover[:, :, stage] != route.setup[stage]).any()
        kinds = np.column_stack([grades, route.first_changeover[:, stage]])
        kinds, kind_of = np.unique(kinds, axis=0, return_inverse=True)
        minutes, types = (
            route.changeover[kinds[:, :1], kinds[:, 0], stage],
            kind_of.ravel().tolist(),
        )
        if route.first_changeover.any():  # the state at minute 0 is an interval of its own type
            opening = expression.interval_var(start=0, size=0, name=f"opening_{stage}")
            operations, types = [*operations, opening], [*types, len(kinds)]
            minutes = np.pad(np.vstack([minutes, kinds[:, 1]]), ((0, 0), (0, 1)))
        sequence = expression.sequence_var(operations, types=types)
        matrix = expression.transition_matrix(minutes.tolist())
        self.model.add(cp.no_overlap(sequence, matrix, len(minutes) > 1))
        return sequence

    def _add_same_sequence(self, sequences: list[Expression]) -> None:
        """Eq. (8). It also leaves a job out at every stage or at none."""
        for sequence in sequences[1:]:
            self.model.add(cp.same_sequence(sequences[0], sequence))


def ends_in(result: Any, intervals: list[Interval]) -> Ints:
    """The intervals' ends in a solution, with NEVER for those that are absent."""
    values = map(result.get_var_solution, intervals)
    return ints(value.get_end() if value.is_present() else NEVER for value in values)


def set_start(point: Any, interval: Interval, minute: int | None) -> None:
    """Give an interval its start in a starting point. None makes it absent."""
    point.add_interval_var_solution(interval, presence=minute is not None, start=minute)
