"""Runs CP-SAT on the contest's goal: it finds a better plan, or proves that there is none."""

import math

from ortools.sat.python import cp_model

from steelsched.model import Objective
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.incumbent import Contest
from steelsched.solvers.engines.cpsat.models import Model

MOST_CHOICES = 300_000  # past this, a model takes gigabytes and proves nothing
WORK_PER_CONSTRAINT = 3e-5
WORK_PER_TICK = 1.5  # CP-SAT's own deterministic seconds


def fits(contest: Contest) -> bool:
    problem = contest.problem
    if contest.goal is Objective.TOTAL_EARLINESS:
        pairs = zip(problem.claimants, problem.makers, strict=True)
        choices = sum(len(orders) * (len(orders) / 2 + len(jobs)) for orders, jobs in pairs)
    else:
        choices = problem.levels * problem.jobs
    return choices + problem.jobs**2 / 2 <= MOST_CHOICES


def solve(contest: Contest, budget: Budget) -> None:
    model = Model(contest, budget)
    budget.spend(WORK_PER_CONSTRAINT * len(model.cp.proto.constraints))
    if budget.over:
        return
    solver, workers = cp_model.CpSolver(), contest.options.workers
    parameters = solver.parameters
    parameters.num_workers = workers
    parameters.random_seed = int(contest.rng.integers(2**31))
    parameters.catch_sigint_signal = False
    parameters.max_time_in_seconds = budget.seconds
    if budget.work < math.inf:
        parameters.interleave_search = workers > 1 and contest.options.work is not None
        parameters.max_deterministic_time = budget.work / WORK_PER_TICK
    if not model.arrivals:
        parameters.linearization_level = 0  # the knapsacks' relaxation costs more than it cuts
    with budget.watching(solver.stop_search):
        status = solver.solve(model.cp)
    budget.spend(WORK_PER_TICK * solver.response_proto.deterministic_time)
    if status in (cp_model.UNKNOWN, cp_model.FEASIBLE) and budget.seconds < 0.1:
        budget.timed_out.set()
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"CP-SAT refused the model: {model.cp.validate()}")
    if status == cp_model.INFEASIBLE and contest.plan.overrun:
        contest.impossible = True
    elif status == cp_model.INFEASIBLE:
        contest.cap(contest.merit(contest.plan))
    elif status != cp_model.UNKNOWN:
        bound, wanted = math.floor(solver.best_objective_bound + 1e-6), contest.wanted
        contest.offer(model.plan(solver))
        if bound < wanted:  # the model looks no further than is wanted
            contest.cap(bound)
