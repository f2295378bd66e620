"""What each solver does with its budget."""

from collections.abc import Callable
from typing import Protocol

from steelsched.model import Objective
from steelsched.solvers import bounds
from steelsched.solvers.budget import Budget
from steelsched.solvers.contest import Contest
from steelsched.solvers.nested import engine as nested
from steelsched.solvers.options import Solver
from steelsched.solvers.search.cooling import run_work
from steelsched.solvers.search.deadlines import tighten
from steelsched.solvers.search.earliness import hasten
from steelsched.solvers.search.risk import hedge

PATIENCE = 150  # annealing runs in a row that find nothing better
FIRST_LOOK = 0.02  # work
PROVABLE_JOBS = 14  # for total earliness
NESTED_JOBS = 64


class Engine(Protocol):
    """Improves the contest's plan for its current goal, or lowers its ceiling."""

    def __call__(self, contest: Contest, budget: Budget) -> None: ...


def run(contest: Contest, budget: Budget) -> None:
    solver = Solver(contest.options.solver)
    if solver is Solver.CPO:
        from steelsched.solvers.cpo.appendix import solve

        return solve(contest, budget)
    engines: dict[Solver, Callable[[], Engine]] = {
        Solver.AUTO: lambda: auto,
        Solver.SEARCH: lambda: search,
        Solver.CPSAT: lambda: _after_search(_cpsat, 0.1),
        Solver.CPO_COMPACT: lambda: _after_search(_cpo_compact, 0.25),
    }
    _in_turn(contest, budget, engines[solver]())


def _in_turn(contest: Contest, budget: Budget, engine: Engine) -> None:
    """The least tardiness first, then the objective at that tardiness."""
    plan, alone = contest.plan, contest.objective is Objective.MIN_EARLINESS
    engine(contest, budget.part(1 if alone else 0.6))
    if not alone and contest.plan.overrun and not contest.impossible:
        engine(contest, budget)
    if alone or (plan := contest.plan).overrun:
        return
    if contest.objective is Objective.EXPECTED_TARDY:
        return hedge(contest, budget)
    with contest.pursuing(contest.objective):
        if contest.goal is Objective.MAKESPAN:
            contest.cap(-bounds.least_makespan(contest.problem))
        elif not budget.stopped:
            contest.cap(bounds.most_earliness(contest.problem, contest.deadlines()))
        contest.offer(plan.settled())
        engine(contest, budget)


def search(contest: Contest, budget: Budget) -> None:
    anneal = hasten if contest.goal is Objective.TOTAL_EARLINESS else tighten
    idle = 0
    while not (budget.over or contest.settled or idle == PATIENCE):
        before = contest.plan
        anneal(contest, budget)
        idle = idle + 1 if contest.plan is before else 0


def auto(contest: Contest, budget: Budget) -> None:
    """The search and the exact methods take turns, each turn longer, until there is a proof."""
    problem = contest.problem
    timely = contest.goal is not Objective.TOTAL_EARLINESS
    if not timely and problem.jobs > PROVABLE_JOBS:
        return search(contest, budget)
    work, chains = FIRST_LOOK * max(1, run_work(contest) * 4), None
    search(contest, budget.part(0.5, work))
    if timely and not (contest.settled or budget.over) and nested.fits(problem):
        chains = nested.NestedSearch(contest)
    small = problem.jobs <= NESTED_JOBS
    while not (budget.over or contest.settled):
        if chains and not chains.spent:
            chains(contest, budget.part(0.9 if small else 0.1, work * (100 if small else 0.2)))
        work *= 4
        search(contest, budget.part(0.5 if small else 0.9, work))
        if not (budget.over or contest.settled) and (small or work > 30):
            _cpsat(contest, budget.part(0.9, work * 8))


def _after_search(exact: Engine, share: float) -> Engine:
    def engine(contest: Contest, budget: Budget) -> None:
        search(contest, budget.part(share, 8 * run_work(contest)))
        if not (budget.over or contest.settled):
            exact(contest, budget)

    return engine


def _cpsat(contest: Contest, budget: Budget) -> None:
    from steelsched.solvers.cpsat.engine import fits, solve

    (solve if fits(contest) else search)(contest, budget)


def _cpo_compact(contest: Contest, budget: Budget) -> None:
    from steelsched.solvers.cpo.compact import solve

    solve(contest, budget)
