"""What each solver does with its budget."""

import logging
from typing import Protocol

from steelsched.model import Objective
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.incumbent import Contest
from steelsched.solvers.core.options import Solver
from steelsched.solvers.engines.annealing.cooling import size_of
from steelsched.solvers.engines.annealing.deadlines import draw_on_time, tighten
from steelsched.solvers.engines.annealing.earliness import EarlinessSearch
from steelsched.solvers.engines.annealing.risk import RiskSearch
from steelsched.solvers.engines.nested import chains, subsets
from steelsched.solvers.engines.nested.engine import NestedSearch
from steelsched.solvers.engines.nested.repair import repair
from steelsched.solvers.relaxations import bounds

PATIENCE = 100  # turns in a row that find nothing better
FIRST_LOOK = 0.02  # work
PROVABLE_JOBS = 14  # for total earliness on CP-SAT
TARDINESS_SHARE = {  # of the budget, at most
    Objective.MIN_EARLINESS: 1,
    Objective.MAKESPAN: 0.85,
    Objective.TOTAL_EARLINESS: 0.6,
    Objective.EXPECTED_TARDY: 0.6,
}

log = logging.getLogger(__name__)


class Engine(Protocol):
    """Improves the contest's plan for its current goal, or lowers its ceiling."""

    def __call__(self, contest: Contest, budget: Budget) -> None: ...


def run(contest: Contest, budget: Budget) -> None:
    solver = Solver(contest.options.solver)
    if solver is Solver.CPO:
        from steelsched.solvers.engines.cpo.appendix import solve

        return solve(contest, budget)
    if solver is Solver.CPO_COMPACT:
        from steelsched.solvers.engines.cpo.compact import require_room

        require_room(contest, budget)
    engines: dict[Solver, Engine] = {
        Solver.AUTO: auto,
        Solver.SEARCH: search,
        Solver.CPSAT: _after_search(_cpsat, 0.1),
        Solver.CPO_COMPACT: _after_search(_cpo_compact, 0.25),
    }
    _in_turn(contest, budget, engines[solver])


def _in_turn(contest: Contest, budget: Budget, engine: Engine) -> None:
    """The least tardiness first, then the objective at that tardiness."""
    plan, alone = contest.plan, contest.objective is Objective.MIN_EARLINESS
    if plan.overrun and contest.problem.pace.exact:  # every sequence ends at the same minute
        contest.impossible = True
        return
    engine(contest, budget.part(TARDINESS_SHARE[contest.objective]))
    if not alone and contest.plan.overrun and not contest.impossible:
        engine(contest, budget)
    if alone or (plan := contest.plan).overrun:
        return
    if contest.objective is Objective.EXPECTED_TARDY:
        return hedge(contest, budget)
    with contest.pursuing(contest.objective):
        if contest.goal is Objective.MAKESPAN:
            contest.cap(-bounds.least_makespan(contest.problem))
        else:
            contest.cap(bounds.most_earliness(contest.problem, contest.deadlines(), budget))
        contest.offer(plan.settled())
        engine(contest, budget)


class Search:
    """Annealing for the contest's current goal. It ends early if it finds nothing for long."""

    def __init__(self, contest: Contest) -> None:
        self.turn: Engine = tighten
        if contest.goal is Objective.TOTAL_EARLINESS:
            self.turn = EarlinessSearch(contest)

    def __call__(self, contest: Contest, budget: Budget) -> None:
        idle = 0
        while not (budget.over or contest.settled or idle == PATIENCE):
            before = contest.plan
            self.turn(contest, budget)
            idle = idle + 1 if contest.plan is before else 0
            if idle == 3 and contest.goal is Objective.MIN_EARLINESS:
                draw_on_time(contest, budget)


def search(contest: Contest, budget: Budget) -> None:
    Search(contest)(contest, budget)


def hedge(contest: Contest, budget: Budget) -> None:
    """Expected late orders have no proof, but nothing beats none."""
    turn, idle = RiskSearch(contest), 0
    part = budget.part(0.92)
    while not (part.over or turn.late == 0 or idle == PATIENCE):
        before = turn.late
        turn(contest, part)
        idle = idle + 1 if turn.late == before else 0
    if not budget.over:
        turn.break_ties(contest, budget)


def auto(contest: Contest, budget: Budget) -> None:
    """The search and the exact methods take turns, each turn longer, until there is a proof."""
    problem, anneal = contest.problem, Search(contest)
    timely = contest.goal is not Objective.TOTAL_EARLINESS
    if not timely and subsets.fits(contest):
        anneal(contest, budget.part(0.3, FIRST_LOOK))
        subsets.solve(contest, budget)
    if not timely and problem.jobs > PROVABLE_JOBS:
        return anneal(contest, budget)
    work, nested = FIRST_LOOK * max(1, size_of(contest)), None
    anneal(contest, budget.part(0.5, work))
    if timely and not (contest.settled or budget.over) and chains.fits(problem):
        nested = NestedSearch(contest)
    small = problem.jobs <= chains.MOST_JOBS
    while not (budget.over or contest.settled):
        if nested and not nested.spent:
            nested(contest, budget.part(0.8 if small else 0.1, work * (200 if small else 0.1)))
        if nested and problem.pace.exact and not small:
            repair(contest, nested.chains, budget.part(0.5, work * 4))
        work *= 4
        anneal(contest, budget.part(0.5 if small else 0.9, work))
        if not (budget.over or contest.settled) and (small or work > 30):
            _cpsat(contest, budget.part(0.9, work * 8))


def _after_search(exact: Engine, share: float) -> Engine:
    def engine(contest: Contest, budget: Budget) -> None:
        search(contest, budget.part(share, 2 * size_of(contest)))
        if not (budget.over or contest.settled):
            exact(contest, budget)

    return engine


def _cpsat(contest: Contest, budget: Budget) -> None:
    from steelsched.solvers.engines.cpsat.engine import fits, solve

    if fits(contest):
        return solve(contest, budget)
    if contest.options.solver == Solver.CPSAT:
        log.warning("This instance is too large for a CP-SAT model, so the search goes on instead.")
    search(contest, budget)


def _cpo_compact(contest: Contest, budget: Budget) -> None:
    from steelsched.solvers.engines.cpo.compact import solve

    solve(contest, budget)
