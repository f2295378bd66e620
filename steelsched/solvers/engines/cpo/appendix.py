"""Appendix A of Morita and Suwa (2026), as printed: no shortcut and no starting point."""

import math
from typing import Any

from docplex.cp import modeler as cp
from docplex.cp.model import CpoModel

from steelsched.errors import SolverUnavailableError
from steelsched.model import Objective
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.incumbent import Contest
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.engines.cpo.process import run
from steelsched.solvers.engines.cpo.variables import add_operations, add_orders, ends_in
from steelsched.solvers.relaxations.bounds import most_earliness

EXACT_UP_TO = 2**53


def solve(contest: Contest, budget: Budget) -> None:
    problem, plant, objective = contest.problem, contest.problem.plant, contest.objective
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
        contest.offer(Plan.of_times(problem, *times))

    with contest.pursuing(objective):
        outcome = run(model, contest, budget, found)
        if contest.best is None:
            contest.impossible = outcome.complete
            return
        contest.offer(contest.best.settled())
        plan = contest.best
        if objective is Objective.TOTAL_EARLINESS:  # lambda leaves the model's own bound far off
            contest.cap(most_earliness(problem, contest.deadlines(), Budget(stops=budget.stops)))
        if outcome.complete:
            contest.cap(contest.merit(plan))
        elif outcome.bound is not None and math.isfinite(outcome.bound):
            contest.cap(math.floor(-objective.sign * outcome.bound + weight * plan.tardiness + 0.5))
    if outcome.complete and plan.tardiness:
        contest.cap(-plan.tardiness)
