"""Runs CP-SAT on the incumbent's goal: it finds a better plan, or proves that there is none."""

import math

from ortools.sat.python import cp_model

from steelsched.model.features import PAPER
from steelsched.model.objectives import (
    TOTAL_LATENESS,
)
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.cpsat_runner import run_cpsat
from steelsched.solvers.core.incumbent import Incumbent
from steelsched.solvers.core.support import Support
from steelsched.solvers.engines.cpsat.models import Model
from steelsched.solvers.relaxations.demand import demand

SUPPORT = Support("Solver cpsat", PAPER)
MOST_CHOICES = 300_000  # past this, a model takes gigabytes and proves nothing
WORK_PER_CONSTRAINT = 3e-5
WORK_PER_TICK = 1.5  # CP-SAT's own deterministic seconds


def fits(incumbent: Incumbent) -> bool:
    problem = incumbent.problem
    if not SUPPORT.holds(problem):
        return False
    if incumbent.goal is TOTAL_LATENESS:
        pairs = zip(problem.claimants, problem.makers, strict=True)
        choices = sum(len(orders) * (len(orders) / 2 + len(jobs)) for orders, jobs in pairs)
    else:
        choices = demand(problem).levels * problem.jobs
    return choices + problem.jobs**2 / 2 <= MOST_CHOICES


def solve(incumbent: Incumbent, budget: Budget) -> None:
    model = Model(incumbent, budget)
    budget.spend(WORK_PER_CONSTRAINT * len(model.cp.proto.constraints))
    if budget.over:
        return
    solver, workers = cp_model.CpSolver(), incumbent.options.workers
    parameters = solver.parameters
    parameters.num_workers = workers
    parameters.random_seed = int(incumbent.rng.integers(2**31))
    parameters.max_time_in_seconds = budget.seconds
    if budget.work < math.inf:
        parameters.interleave_search = workers > 1 and incumbent.options.work is not None
        parameters.max_deterministic_time = budget.work / WORK_PER_TICK
    if not model.arrivals:
        parameters.linearization_level = 0  # the knapsacks' relaxation costs more than it cuts
    status = run_cpsat(solver, model.cp, lambda: budget.stopped or budget.seconds == 0)
    budget.spend(WORK_PER_TICK * solver.response_proto.deterministic_time)
    if status in (cp_model.UNKNOWN, cp_model.FEASIBLE) and budget.seconds < 0.1:
        budget.timed_out.set()
    if status == cp_model.INFEASIBLE and incumbent.plan.overrun:
        incumbent.infeasible = True
    elif status == cp_model.INFEASIBLE:
        incumbent.raise_bound(incumbent.cost(incumbent.plan))
    elif status != cp_model.UNKNOWN:
        incumbent.offer(model.plan(solver))
        incumbent.raise_bound(-math.floor(solver.best_objective_bound + 1e-6))
