"""Appendix A of Morita and Suwa (2026), as printed: no shortcut and no starting point."""

import math
from typing import Any

from docplex.cp import modeler as cp
from docplex.cp.model import CpoModel

from steelsched.errors import SolverUnavailableError
from steelsched.model import Objective
from steelsched.model.features import PAPER
from steelsched.model.objectives import (
    MAX_TARDINESS,
)
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.incumbent import Incumbent
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.core.support import Support
from steelsched.solvers.engines.cpo.process import run
from steelsched.solvers.engines.cpo.variables import add_operations, add_orders, ends_in
from steelsched.solvers.relaxations.bounds import least_lateness

SUPPORT = Support("Solver cpo", PAPER)
EXACT_UP_TO = 2**53


def solve(incumbent: Incumbent, objective: Objective, budget: Budget) -> None:
    problem, plant = incumbent.problem, incumbent.problem.plant
    SUPPORT.require(problem)
    model = CpoModel()
    last_operations = [row[-1] for row in add_operations(model, problem)]
    orders = add_orders(model, problem, last_operations, [plant.horizon] * problem.orders)
    starts = [cp.start_of(order) for order in orders]
    earliness = [due - start for due, start in zip(plant.due.tolist(), starts, strict=True)]
    tardiness = cp.max([0, *(-minutes for minutes in earliness)])
    # Lambda is more than the first term can vary, so the largest tardiness always comes first.
    weight = 0
    if objective is Objective.MAKESPAN:
        weight = plant.horizon + 1
        model.minimize(cp.max(starts) + weight * tardiness)
    elif objective is Objective.TOTAL_EARLINESS:
        weight = int((plant.horizon - plant.release).sum()) + 1
        model.maximize(cp.sum(earliness) - weight * tardiness)
    else:
        model.maximize(cp.min(earliness))
    if weight * (plant.horizon - min(0, int(plant.due.min())) + 1) >= EXACT_UP_TO:
        raise SolverUnavailableError(
            "At this size lambda passes what CP Optimizer holds exactly. Use solver auto."
        )

    def found(result: Any) -> None:
        times = ends_in(result, last_operations), ends_in(result, orders)
        incumbent.offer(Plan.of_times(problem, *times))

    incumbent.goal = objective.criterion
    outcome = run(model, incumbent, budget, found)
    if incumbent.best is None:
        incumbent.infeasible = outcome.complete
        return
    incumbent.offer(incumbent.best.left_shifted())
    plan = incumbent.best
    if objective is Objective.TOTAL_EARLINESS:  # lambda leaves the model's own bound far off
        unlimited = Budget(stops=budget.stops)
        incumbent.raise_bound(least_lateness(problem, incumbent.deadlines(), unlimited))
    if outcome.complete:
        for incumbent.goal in (*objective.first, objective.criterion):
            incumbent.raise_bound(incumbent.cost(plan))
    elif outcome.bound is not None and math.isfinite(outcome.bound):
        penalty = weight * plan.cost(MAX_TARDINESS)
        incumbent.raise_bound(math.ceil(objective.sign * outcome.bound - penalty - 0.5))
