"""Total earliness and total tardiness by dynamic programming: good sequences, and bounds."""

import math

from steelsched.model.arrays import Ints
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.incumbent import Incumbent
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.engines.beam.search import search_sets, width_for
from steelsched.solvers.relaxations.cost_curves import CostCurves
from steelsched.solvers.relaxations.lagrangian.prices import PriceSearch

ROUNDING = 1e-9  # of the figures that a bound is summed from
LOW = 0.05  # of what waiting costs in the best plan
CLOSE = 0.25  # of the way from the cost that no order can avoid to the best plan's


class SumBeam:
    """Prices for the incumbent's goal, and the passes over sets of jobs that they guide.

    Prices start from what waiting costs in the best plan, or `low`: far below that.
    """

    def __init__(self, incumbent: Incumbent, low: bool = False) -> None:
        self.incumbent, self.deadlines = incumbent, incumbent.deadlines()
        self.prices = PriceSearch(incumbent.plan, incumbent.goal, self.deadlines, LOW if low else 1)

    def price(self, budget: Budget) -> bool:
        """Improve the prices, and raise the bound to theirs. Returns whether it is close."""
        incumbent, problem = self.incumbent, self.incumbent.problem
        self.prices.improve(budget)
        self.guide = self.prices.guide()
        self._raise_bound(self.guide.bound)
        assert incumbent.goal.cost
        least = incumbent.goal.cost(problem.book, problem.soonest_starts)
        return self.guide.bound - least >= CLOSE * (incumbent.cost(incumbent.plan) - least)

    def sequences(self, curves: CostCurves, deadlines: Ints, budget: Budget) -> list[Ints]:
        """The sequences that one pass finds cheapest by the curves."""
        problem = self.incumbent.problem
        width = width_for(problem, budget)
        found = search_sets(problem, self.guide, curves, deadlines, math.inf, width, budget)
        return found.sequences

    def prove(self, budget: Budget) -> None:
        """One pass that looks only for plans cheaper than the best. What it drops is the bound."""
        incumbent, problem = self.incumbent, self.incumbent.problem
        if incumbent.proven or budget.over:
            return
        best, width = incumbent.cost(incumbent.plan), width_for(problem, budget)
        found = search_sets(problem, self.guide, None, self.deadlines, best - 0.5, width, budget)
        for sequence in found.sequences:
            incumbent.offer(Plan.of(problem, sequence, incumbent.plan.claims).left_shifted())
        self._raise_bound(min(found.bound, best - 0.5))

    def _raise_bound(self, bound: float) -> None:
        if bound > -math.inf:
            slack = ROUNDING * (abs(bound) + abs(self.guide.constant) + abs(self.guide.fee).sum())
            self.incumbent.raise_bound(math.ceil(bound - slack - 1e-4))
