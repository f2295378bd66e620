"""CP Optimizer on a model small enough for the Community Edition, from the search's best plan.

The edition's limit counts variables, and Appendix A has one for every order. Here the orders are
expressions over the jobs' ends. That is equivalent, except for total earliness where the best
claim order is not known: there the orders' variables return if they fit, and else the claim
order stays as the search left it and nothing is proven.
"""

import logging
import math
from collections.abc import Sequence
from typing import Any

from docplex.cp import modeler as cp
from docplex.cp.expression import integer_var
from docplex.cp.model import CpoModel

from steelsched.errors import SolverUnavailableError
from steelsched.model.arrays import Ints
from steelsched.model.features import PAPER
from steelsched.model.objectives import (
    LAST_START,
    MAX_TARDINESS,
    TOTAL_LATENESS,
)
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.incumbent import Incumbent
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.core.problem import Problem
from steelsched.solvers.core.support import Support
from steelsched.solvers.engines.cpo.process import TooLargeError, run
from steelsched.solvers.engines.cpo.variables import Interval, add_operations, add_orders, ends_in
from steelsched.solvers.relaxations.bottleneck import bottleneck
from steelsched.solvers.relaxations.demand import demand
from steelsched.solvers.relaxations.dominance import claims_are_known

Expression = Any

SUPPORT = Support("Solver cpo-compact", PAPER)
SURE_TO_FIT = 125  # operations
MOST_TERMS = 300_000  # past this, docplex takes gigabytes and minutes to build a model

log = logging.getLogger(__name__)


def require_room(incumbent: Incumbent, budget: Budget) -> None:
    """Meet the size limit at once, and not after the search and a long build."""
    SUPPORT.require(incumbent.problem)
    if incumbent.problem.plant.route.minutes.size > SURE_TO_FIT:
        model = CpoModel()
        add_operations(model, incumbent.problem)
        run(model, incumbent, budget.part(work=1e-4), lambda _: None)


def solve(incumbent: Incumbent, budget: Budget) -> None:
    problem = incumbent.problem
    terms = demand(problem).levels * problem.jobs
    if incumbent.goal is TOTAL_LATENESS:
        pairs = zip(problem.claimants, problem.makers, strict=True)
        terms = sum((len(orders) + len(jobs)) * len(jobs) for orders, jobs in pairs)
    if terms > MOST_TERMS:
        raise SolverUnavailableError(
            f"The compact model would have {terms:,} terms, past its limit of {MOST_TERMS:,}. "
            "Use solver auto."
        )
    if incumbent.goal is not TOTAL_LATENESS or claims_are_known(problem, incumbent.deadlines()):
        return _solve(incumbent, budget, problem.by_due)
    try:
        _solve(incumbent, budget, None)
    except TooLargeError:
        _solve(incumbent, budget, incumbent.plan.claims, exact=False)
        log.warning(
            "Order windows overlap, and a model that chooses which order takes stock first is past "
            "the Community Edition's size limit. CP Optimizer chose the job sequence only."
        )


def _solve(incumbent: Incumbent, budget: Budget, claims: Ints | None, exact: bool = True) -> None:
    """Without `claims`, the model chooses them."""
    problem, best, model = incumbent.problem, incumbent.plan, CpoModel()
    operations = add_operations(model, problem)
    last_operations = [row[-1] for row in operations]
    ends = [cp.end_of(operation) for operation in last_operations]
    orders: list[Interval] = []
    start = model.create_empty_solution()
    if incumbent.goal is not TOTAL_LATENESS:
        merit = _add_covers(model, incumbent, ends)
        start.add_integer_var_solution(merit, -int(incumbent.cost(best)))
    elif claims is None:
        orders = add_orders(model, problem, last_operations, incumbent.deadlines().tolist())
        merit = int(problem.plant.due.sum()) - cp.sum(cp.start_of(order) for order in orders)
        for order, minute in zip(orders, best.starts.tolist(), strict=True):
            start.add_interval_var_solution(order, start=minute)
    else:
        starts = _starts(problem, claims, ends)
        model.add(s <= d for s, d in zip(starts, incumbent.deadlines().tolist(), strict=True))
        merit = int(problem.plant.due.sum()) - cp.sum(starts)
    model.maximize(merit)
    if not best.overrun:
        for row, minutes in zip(operations, best.operation_starts.tolist(), strict=True):
            for operation, minute in zip(row, minutes, strict=True):
                start.add_interval_var_solution(operation, start=minute)
        model.set_starting_point(start)

    def found(result: Any) -> None:
        job_ends = ends_in(result, last_operations)
        if claims is None:
            incumbent.offer(Plan.of_times(problem, job_ends, ends_in(result, orders)))
        else:
            incumbent.offer(Plan.of(problem, job_ends.argsort(), claims))

    outcome = run(model, incumbent, budget, found)
    if incumbent.plan.overrun:
        incumbent.infeasible = outcome.complete
    elif exact and outcome.bound is not None and math.isfinite(outcome.bound):
        incumbent.raise_bound(-math.floor(outcome.bound + 0.5))


def _add_covers(model: CpoModel, incumbent: Incumbent, ends: Sequence[Expression]) -> Expression:
    """By each deadline, enough of each product. Returns the merit that sets the deadlines."""
    problem, plant, best = incumbent.problem, incumbent.problem.plant, incumbent.plan
    least = int(plant.due.min()) - plant.horizon if best.overrun else -int(incumbent.cost(best))
    merit = integer_var(min(least, -int(incumbent.bound())), -int(incumbent.bound()), "merit")
    in_time: dict[int, list[Expression]] = {}
    for order, product, quantity in zip(*(c.tolist() for c in demand(problem)[:3]), strict=True):
        due = int(plant.due[order])
        if due not in in_time:
            deadline = due - merit
            if incumbent.goal is LAST_START:
                deadline = cp.min(due + best.cost(MAX_TARDINESS), -merit)
            in_time[due] = [end <= deadline for end in ends]
            # Implied, but it lets the solver see that the jobs before a deadline must fit there.
            minutes = zip(problem.lengths.tolist(), in_time[due], strict=True)
            model.add(
                bottleneck(problem).lead + cp.sum(m * chosen for m, chosen in minutes) <= deadline
            )
        model.add(cp.sum(q * in_time[due][job] for job, q in problem.makers[product]) >= quantity)
    return merit


def _starts(problem: Problem, claims: Ints, ends: Sequence[Expression]) -> list[Expression]:
    """An order waits for every job that ends while its claim is still short."""
    waits: list[list[Expression]] = [[release] for release in problem.plant.release.tolist()]
    for product, claimants in enumerate(problem.claimants_in(claims)):
        makers, needed = problem.makers[product], -int(problem.plant.stock[product])
        made_before = {
            job: cp.sum(
                [0, *(q * (ends[other] < ends[job]) for other, q in makers if other != job)]
            )
            for job, _ in makers
        }
        for order, quantity in claimants:
            needed += quantity
            if needed > 0:
                waits[order] += [ends[job] * (made < needed) for job, made in made_before.items()]
    return [cp.max(minutes) for minutes in waits]
