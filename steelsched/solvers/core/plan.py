"""A job sequence and a claim order, with the times that follow from them."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from steelsched.model import Operation, Schedule
from steelsched.model.arrays import Ints
from steelsched.model.objectives import Criterion
from steelsched.solvers.core.allocation import allocate
from steelsched.solvers.core.problem import Problem


@dataclass(frozen=True, eq=False)
class Plan:
    """Jobs run in `sequence`, and orders take stock in the order of `claims`."""

    problem: Problem
    sequence: Ints
    claims: Ints
    ends: Ints  # [job, stage]
    starts: Ints  # by order

    @classmethod
    def of(cls, problem: Problem, sequence: Ints, claims: Ints | None = None) -> Plan:
        sequence = np.array(sequence, np.int64)
        claims = np.array(problem.by_due if claims is None else claims, np.int64)
        ends, served_by = problem.ends(sequence), np.empty(problem.orders, np.int64)
        allocate(problem.plant, sequence, claims, problem.arrivals(), served_by)
        starts = np.maximum(problem.plant.release, np.where(served_by, ends[served_by, -1], 0))
        return cls(problem, sequence, claims, ends[1:][np.argsort(sequence)], starts)

    @classmethod
    def of_times(cls, problem: Problem, job_ends: Ints, order_starts: Ints | None = None) -> Plan:
        """The plan that a model's times stand for. Nothing in it starts later than they say."""
        claims = problem.by_due
        if order_starts is not None:
            claims = claims[np.argsort(order_starts[claims], kind="stable")]
        return cls.of(problem, np.argsort(job_ends, kind="stable"), claims)

    @property
    def overrun(self) -> int:
        return max(0, int(self.ends.max()) - self.problem.plant.horizon)

    @property
    def operation_starts(self) -> Ints:
        return self.ends - self.problem.plant.route.minutes

    def cost(self, criterion: Criterion) -> int:
        assert criterion.cost
        return criterion.cost(self.problem.book, self.starts)

    def left_shifted(self) -> Plan:
        """The plan with each order, in claim order, as early as holds up no other."""
        plant = self.problem.plant
        arrivals = [0, *self.ends[self.sequence, -1].tolist()]
        rows = np.searchsorted(arrivals, self.starts, side="right") - 1
        spare = np.vstack([plant.stock, plant.output.dense(len(plant.stock))[self.sequence]])
        np.subtract.at(
            spare, (rows[plant.needs.owners()], plant.needs.product), plant.needs.quantity
        )
        spare, starts = spare.cumsum(axis=0), self.starts.copy()
        for order in self.claims[(starts > plant.release)[self.claims]].tolist():
            needs, release = plant.needs.of(order), int(plant.release[order])
            row, first = int(rows[order]), bisect_right(arrivals, release) - 1
            while row > max(first, 0) and all(spare[row - 1, p] >= q for p, q in needs):
                row -= 1
                for product, quantity in needs:
                    spare[row, product] -= quantity
            starts[order] = max(release, arrivals[row])
        claims = self.claims[np.argsort(starts[self.claims], kind="stable")]
        return Plan(self.problem, self.sequence, claims, self.ends, starts)

    def schedule(self) -> Schedule:
        instance = self.problem.instance
        starts, ends = self.operation_starts.tolist(), self.ends.tolist()
        return Schedule(
            {
                (instance.jobs[job].name, stage.name): Operation(starts[job][k], ends[job][k])
                for job in self.sequence.tolist()
                for k, stage in enumerate(instance.stages)
            },
            {o.name: start for o, start in zip(instance.orders, self.starts.tolist(), strict=True)},
        )


def greedy_plan(problem: Problem) -> Plan:
    """A plan in which each next job brings most of what is due next, for its minutes."""
    output, minutes = problem.plant.output, problem.lengths.tolist()
    made, sequence = [0] * len(problem.plant.stock), dict[int, None]()
    for _, product, quantity in problem.needs_by_due:
        while (missing := quantity - made[product]) > 0:
            _, job = min(
                (minutes[job] / min(brings, missing), job)
                for job, brings in problem.makers[product]
                if job not in sequence
            )
            sequence[job] = None
            for other, brings in output.of(job):
                made[other] += brings
    return Plan.of(problem, np.array(list(sequence | dict.fromkeys(range(problem.jobs)))))
