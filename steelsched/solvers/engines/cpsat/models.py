"""CP-SAT models that ask for a plan of more merit than the best one known.

Stock is never modelled as a reservoir, which propagates too weakly for a week. Orders become
covers where only deadlines matter, and otherwise claim stock in an order that the model chooses.
"""

from itertools import combinations, groupby, pairwise

import numpy as np
from ortools.sat.python.cp_model import CpModel, CpSolver, IntVar, LinearExpr

from steelsched.model.arrays import ints
from steelsched.model.objectives import (
    LAST_START,
    MAX_TARDINESS,
    TOTAL_LATENESS,
)
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.incumbent import Incumbent
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.relaxations.bottleneck import bottleneck, is_paced
from steelsched.solvers.relaxations.demand import demand
from steelsched.solvers.relaxations.dominance import must_precede


class Model:
    """Building stops early if the budget runs out, and the model must then not be solved."""

    def __init__(self, incumbent: Incumbent, budget: Budget) -> None:
        self.incumbent, self.problem, self.budget = incumbent, incumbent.problem, budget
        self.cp, plant, best = CpModel(), incumbent.problem.plant, incumbent.plan
        least = (
            int(plant.due.min()) - plant.horizon if best.overrun else -int(incumbent.cost(best)) + 1
        )
        self.merit = self.cp.new_int_var(
            min(least, -int(incumbent.bound())), -int(incumbent.bound()), ""
        )
        self.cp.maximize(self.merit)
        self.arrivals: list[IntVar] = []
        self.starts: list[IntVar] = []
        self.chosen: list[list[IntVar]] = []  # [level][job]: the job ends by that deadline
        if incumbent.goal is TOTAL_LATENESS:
            self._add_operations()
            self._add_claims()
        else:
            if not is_paced(self.problem):
                self._add_operations()
            self._add_covers()

    def plan(self, solver: CpSolver) -> Plan:
        starts = ints(map(solver.value, self.starts)) if self.starts else None
        if self.arrivals:
            return Plan.of_times(self.problem, ints(map(solver.value, self.arrivals)), starts)
        levels = [list(map(solver.value, level)) for level in self.chosen]
        return Plan.of_times(self.problem, -np.reshape(levels, (-1, self.problem.jobs)).sum(axis=0))

    def _add_operations(self) -> None:
        """Eqs. (6)-(8), (10) and (11), on the operations' ends."""
        cp, plant = self.cp, self.problem.plant
        minutes, setup, gap_min, gap_max = (column.tolist() for column in plant.route[:4])
        ends = [[cp.new_int_var(m, plant.horizon, "") for m in row] for row in minutes]
        self.arrivals = [row[-1] for row in ends]
        for stage, wait in enumerate(setup):
            cp.add_no_overlap(
                cp.new_fixed_size_interval_var(row[stage] - taken[stage], taken[stage] + wait, "")
                for row, taken in zip(ends, minutes, strict=True)
            )
        held = (plant.route.minutes + plant.route.setup).tolist()
        for before, stage in pairwise(range(len(setup))):
            for row in ends:
                cp.add_linear_constraint(row[stage] - row[before], gap_min[stage], gap_max[stage])
            # A job can pass another between two stages only if the gap leaves it the time.
            shortest = min(row[before] for row in held) + min(row[stage] for row in held)
            if gap_max[stage] - gap_min[stage] < shortest:
                continue
            for one, other in combinations(ends, 2):
                if self.budget.over:
                    return
                leads = cp.new_bool_var("")
                for k in (before, stage):
                    cp.add(one[k] < other[k]).only_enforce_if(leads)
                    cp.add(one[k] > other[k]).only_enforce_if(~leads)

    def _add_covers(self) -> None:
        """Nested sets of jobs, one for each due time, that make enough by its deadline."""
        cp, problem, pace = self.cp, self.problem, bottleneck(self.problem)
        orders, products, quantities = (column.tolist() for column in demand(problem)[:3])
        rows = zip(problem.plant.due[orders].tolist(), products, quantities, strict=True)
        for due, covers in groupby(rows, key=lambda row: row[0]):
            if self.budget.over:
                return
            chosen = [cp.new_bool_var("") for _ in range(problem.jobs)]
            for earlier, later in zip(self.chosen[-1] if self.chosen else [], chosen, strict=False):
                cp.add_implication(earlier, later)
            self.chosen.append(chosen)
            for _, product, quantity in covers:
                cp.add(sum(q * chosen[job] for job, q in problem.makers[product]) >= quantity)
            deadlines: list[LinearExpr | int] = [due - self.merit]
            if self.incumbent.goal is LAST_START:
                deadlines = [due + self.incumbent.plan.cost(MAX_TARDINESS), -self.merit]
            for deadline in deadlines:
                cp.add(
                    pace.lead + LinearExpr.weighted_sum(chosen, pace.minutes.tolist()) <= deadline
                )
                for arrival, in_time in zip(self.arrivals, chosen, strict=False):
                    cp.add(arrival <= deadline).only_enforce_if(in_time)

    def _add_claims(self) -> None:
        """Eqs. (9), (12) and (13): by an order's start, jobs cover it and the claims before it."""
        cp, problem, plant = self.cp, self.problem, self.problem.plant
        deadlines = self.incumbent.deadlines()
        windows = zip(plant.release.tolist(), deadlines.tolist(), strict=True)
        self.starts = starts = [cp.new_int_var(opens, closes, "") for opens, closes in windows]
        cp.add(self.merit == int(plant.due.sum()) - sum(starts))
        for product, claimants in enumerate(problem.claimants):
            needed: list[LinearExpr | int] = [q - int(plant.stock[product]) for _, q in claimants]
            for (n, (first, takes)), (m, (second, too)) in combinations(enumerate(claimants), 2):
                if self.budget.over:
                    return
                if must_precede(problem, first, second, deadlines):
                    needed[m] += takes
                    if deadlines[first] > plant.release[second]:
                        cp.add(starts[first] <= starts[second])
                    continue
                # Ties go to `first`, so that orders at one minute cannot each go before another.
                leads = cp.new_bool_var("")
                cp.add(starts[first] <= starts[second]).only_enforce_if(leads)
                cp.add(starts[first] > starts[second]).only_enforce_if(~leads)
                needed[m] += takes * leads
                needed[n] += too - too * leads
            for (order, _), need in zip(claimants, needed, strict=True):
                made: LinearExpr | int = 0
                for job, quantity in problem.makers[product]:
                    arrived = cp.new_bool_var("")
                    cp.add(self.arrivals[job] <= starts[order]).only_enforce_if(arrived)
                    cp.add(self.arrivals[job] > starts[order]).only_enforce_if(~arrived)
                    made += quantity * arrived
                cp.add(made >= need)
