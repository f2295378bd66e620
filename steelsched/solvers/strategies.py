"""What each solver does with its budget."""

import logging
from typing import Protocol

from steelsched.model import Objective
from steelsched.model.objectives import (
    EXPECTED_LATE,
    LAST_START,
    TOTAL_LATENESS,
    Criterion,
)
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.incumbent import Incumbent
from steelsched.solvers.core.options import Solver
from steelsched.solvers.engines.annealing.cooling import relative_size
from steelsched.solvers.engines.annealing.deadlines import draw_on_time, meet_earlier_deadlines
from steelsched.solvers.engines.annealing.earliness import EarlinessSearch
from steelsched.solvers.engines.annealing.risk import RiskSearch
from steelsched.solvers.engines.nested import sets, subsets
from steelsched.solvers.engines.nested.engine import NestedSearch
from steelsched.solvers.engines.nested.repair import repair
from steelsched.solvers.relaxations import bounds
from steelsched.solvers.relaxations.bottleneck import is_paced

STALL_TURNS = 100  # turns in a row that find nothing better
FIRST_LOOK = 0.02  # work
PROVABLE_JOBS = 14  # for total earliness on CP-SAT
TARDINESS_SHARE = {LAST_START: 0.85, TOTAL_LATENESS: 0.6, EXPECTED_LATE: 0.6}  # of the budget

log = logging.getLogger(__name__)


class Engine(Protocol):
    """Offers the incumbent better plans for its current goal, or raises its bound."""

    def __call__(self, incumbent: Incumbent, budget: Budget) -> None: ...


def criteria_of(objective: Objective) -> list[Criterion]:
    """What a solve minimises, in turn. The last may only break ties."""
    return [*objective.first, objective.criterion, *[TOTAL_LATENESS] * objective.needs_delays]


def run(incumbent: Incumbent, objective: Objective, budget: Budget) -> None:
    """Work on each criterion in turn with the solver that the options name."""
    solver, problem = Solver(incumbent.options.solver), incumbent.problem
    if solver is Solver.CPO:
        from steelsched.solvers.engines.cpo.appendix import solve

        return solve(incumbent, objective, budget)
    if solver is Solver.CPO_COMPACT:
        from steelsched.solvers.engines.cpo.compact import require_room

        require_room(incumbent, budget)
    if solver is Solver.CPSAT:
        from steelsched.solvers.engines.cpsat.engine import SUPPORT

        SUPPORT.require(problem)
    engine: Engine = {
        Solver.AUTO: auto,
        Solver.SEARCH: search,
        Solver.CPSAT: _after_search(_cpsat, 0.1),
        Solver.CPO_COMPACT: _after_search(_cpo_compact, 0.25),
    }[solver]
    if incumbent.plan.overrun and is_paced(problem):  # every sequence ends at the same minute
        incumbent.infeasible = True
        return
    engine(incumbent, budget.part(TARDINESS_SHARE.get(objective.criterion, 1)))
    if objective.first and incumbent.plan.overrun and not incumbent.infeasible:
        engine(incumbent, budget)
    if not objective.first or incumbent.plan.overrun:
        return
    incumbent.goal = objective.criterion
    if objective.needs_delays:
        return _minimise_expected_late(incumbent, budget)
    if bounds.SUPPORT.holds(problem):
        incumbent.raise_bound(
            bounds.least_makespan(problem)
            if incumbent.goal is LAST_START
            else bounds.least_lateness(problem, incumbent.deadlines(), budget)
        )
    incumbent.offer(incumbent.plan.left_shifted())
    engine(incumbent, budget)


class Search:
    """Annealing for the incumbent's current goal. It ends early if it finds nothing for long."""

    def __init__(self, incumbent: Incumbent, turn: Engine | None = None) -> None:
        self.turn = turn or (
            meet_earlier_deadlines if incumbent.goal.deadlines else EarlinessSearch(incumbent)
        )

    def __call__(self, incumbent: Incumbent, budget: Budget) -> None:
        idle = 0
        while not (budget.over or incumbent.proven or idle == STALL_TURNS):
            before = incumbent.plan
            self.turn(incumbent, budget)
            idle = idle + 1 if incumbent.plan is before else 0
            if idle == 3 and not incumbent.earlier:
                draw_on_time(incumbent, budget)


def search(incumbent: Incumbent, budget: Budget) -> None:
    Search(incumbent)(incumbent, budget)


def _minimise_expected_late(incumbent: Incumbent, budget: Budget) -> None:
    turn = RiskSearch(incumbent)
    Search(incumbent, turn)(incumbent, budget.part(0.92))
    if not budget.over:
        incumbent.goal = TOTAL_LATENESS
        turn.break_ties(incumbent, budget)


def auto(incumbent: Incumbent, budget: Budget) -> None:
    """The search and the exact methods take turns, each turn longer, until there is a proof."""
    problem, anneal = incumbent.problem, Search(incumbent)
    has_deadlines = incumbent.goal.deadlines is not None
    if not has_deadlines and subsets.fits(incumbent):
        anneal(incumbent, budget.part(0.3, FIRST_LOOK))
        subsets.solve(incumbent, budget)
    if not has_deadlines and problem.jobs > PROVABLE_JOBS:
        return anneal(incumbent, budget)
    work, nested = FIRST_LOOK * max(1, relative_size(incumbent)), None
    anneal(incumbent, budget.part(0.5, work))
    if has_deadlines and not (incumbent.proven or budget.over) and sets.fits(problem):
        nested = NestedSearch(incumbent)
    small = problem.jobs <= sets.MOST_JOBS
    while not (budget.over or incumbent.proven):
        if nested and not nested.exhausted:
            nested(incumbent, budget.part(0.8 if small else 0.1, work * (200 if small else 0.1)))
        if nested and is_paced(problem) and not small:
            repair(incumbent, nested.sets, budget.part(0.5, work * 4))
        work *= 4
        anneal(incumbent, budget.part(0.5 if small else 0.9, work))
        if not (budget.over or incumbent.proven) and (small or work > 30):
            _cpsat(incumbent, budget.part(0.9, work * 8))


def _after_search(exact: Engine, share: float) -> Engine:
    def engine(incumbent: Incumbent, budget: Budget) -> None:
        search(incumbent, budget.part(share, 2 * relative_size(incumbent)))
        if not (budget.over or incumbent.proven):
            exact(incumbent, budget)

    return engine


def _cpsat(incumbent: Incumbent, budget: Budget) -> None:
    from steelsched.solvers.engines.cpsat.engine import fits, solve

    if fits(incumbent):
        return solve(incumbent, budget)
    if incumbent.options.solver == Solver.CPSAT:
        log.warning("This instance is too large for a CP-SAT model, so the search goes on instead.")
    search(incumbent, budget)


def _cpo_compact(incumbent: Incumbent, budget: Budget) -> None:
    from steelsched.solvers.engines.cpo.compact import solve

    solve(incumbent, budget)
