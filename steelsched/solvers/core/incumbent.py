"""The best plan so far and what is proven about it. Every engine reports here.

A solve has two goals in turn. The first is the least tardiness, which is the largest smallest
earliness. The second, for all objectives but min-earliness, is the value at that tardiness.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from steelsched.model import Objective
from steelsched.model.arrays import Ints
from steelsched.solvers.core.options import SolveOptions
from steelsched.solvers.core.plan import Plan, first_plan
from steelsched.solvers.core.problem import Problem


class Contest:
    def __init__(self, problem: Problem, objective: Objective, options: SolveOptions) -> None:
        self.problem, self.objective, self.options = problem, objective, options
        self.rng = np.random.default_rng(options.seed)
        self.best: Plan | None = None
        """It may overrun the horizon, while nothing better is known."""
        self.goal = Objective.MIN_EARLINESS
        self.impossible = False
        self._ceilings: dict[Objective, int] = {}
        self.cap(int((problem.plant.due - problem.plant.release).min()))

    @property
    def plan(self) -> Plan:
        """The best plan, starting from a greedy one."""
        if self.best is None:
            self.best = first_plan(self.problem)
        return self.best

    def offer(self, plan: Plan) -> bool:
        better = self.best is None or self.rank(plan) < self.rank(self.best)
        if better:
            self.best = plan
        return better

    def rank(self, plan: Plan) -> tuple[int, ...]:
        return plan.overrun, plan.tardiness, -self.merit(plan)

    @contextmanager
    def pursuing(self, goal: Objective) -> Iterator[None]:
        former, self.goal = self.goal, goal
        try:
            yield
        finally:
            self.goal = former

    def merit(self, plan: Plan) -> int:
        """The current goal's value, signed so that more is better."""
        return -self.goal.sign * plan.value(self.goal)

    def deadlines(self, merit: int | None = None) -> Ints:
        """The latest order starts that keep the tardiness, and reach `merit` if it is given."""
        plant = self.problem.plant
        if self.goal is Objective.MIN_EARLINESS and merit is not None:
            return np.minimum(plant.due - merit, plant.horizon)
        latest = plant.horizon if merit is None else -merit
        return np.minimum(plant.due + self.plan.tardiness, latest)

    def cap(self, merit: int) -> None:
        """Record a proof that no plan has more merit. It still holds if the tardiness falls."""
        self._ceilings[self.goal] = int(min(merit, self.ceiling))

    @property
    def ceiling(self) -> float:
        return self._ceilings.get(self.goal, math.inf)

    @property
    def wanted(self) -> float:
        """The merit past which the current goal has nothing to give."""
        on_time_is_enough = self.goal is not self.objective
        return min(self.ceiling, 0) if on_time_is_enough else self.ceiling

    @property
    def settled(self) -> bool:
        """Whether the current goal is done."""
        if self.impossible or self.best is None:
            return self.impossible
        return not self.best.overrun and self.merit(self.best) >= self.wanted

    @property
    def bound(self) -> int | None:
        """A proven bound on the objective's value, at the best plan's tardiness."""
        ceiling = self._ceilings.get(self.objective)
        return None if ceiling is None else -self.objective.sign * ceiling

    def proves(self, tardiness: int, value: float) -> bool:
        least_tardiness = max(0, -self._ceilings[Objective.MIN_EARLINESS])
        return tardiness <= least_tardiness and value == self.bound
