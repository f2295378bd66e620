"""What each solver does with its budget for one criterion."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from steelsched.errors import SolverUnavailableError
from steelsched.jit import paused
from steelsched.model.objectives import LAST_START, MAX_TARDINESS, TOTAL_LATENESS, TOTAL_TARDINESS
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.incumbent import Incumbent
from steelsched.solvers.core.options import Solver
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.core.problem import Problem
from steelsched.solvers.engines.annealing.cooling import relative_size
from steelsched.solvers.engines.annealing.deadlines import draw_on_time, meet_earlier_deadlines
from steelsched.solvers.engines.annealing.population import PopulationSearch
from steelsched.solvers.engines.annealing.whole_plans import WholePlanSearch
from steelsched.solvers.engines.beam import search as beam_search
from steelsched.solvers.engines.beam.engine import BeamSearch
from steelsched.solvers.engines.nested import sets
from steelsched.solvers.engines.nested.engine import NestedSearch
from steelsched.solvers.engines.nested.repair import repair
from steelsched.solvers.relaxations import bounds
from steelsched.solvers.relaxations.bottleneck import is_paced

STALL_TURNS = 100  # turns in a row that find nothing better
FIRST_LOOK = 0.02  # work
PROVABLE_JOBS = 14  # for a sum over orders on CP-SAT


class Engine(Protocol):
    """Offers the incumbent better plans for its current goal, or raises its bound."""

    def __call__(self, incumbent: Incumbent, budget: Budget) -> None: ...


def engine_of(solver: Solver) -> Engine:
    """What the solver does for a criterion that follows from the orders' starts."""
    engines: dict[Solver, Engine] = {
        Solver.AUTO: auto,
        Solver.SEARCH: search,
        Solver.CPSAT: _after_search(_cpsat, 0.1),
        Solver.CPO_COMPACT: _after_search(_cpo_compact, 0.25),
        Solver.CPO: _cpo,
    }
    return engines[solver]


class Search:
    """Takes turns until the budget ends, there is a proof, or it has long found nothing better."""

    def __init__(self, *turns: Engine, stall: int = STALL_TURNS) -> None:
        self.turns, self.stall = turns, stall

    @classmethod
    def of(cls, incumbent: Incumbent, budget: Budget) -> "Search":
        """Annealing for the incumbent's current goal."""
        if incumbent.goal.deadlines or incumbent.plan.overrun:
            after_sums = any(criterion.rate for criterion in incumbent.earlier)
            return cls(meet_earlier_deadlines, *[WholePlanSearch()] * after_sums)
        population = PopulationSearch(incumbent, budget)
        if (
            np.diff(incumbent.problem.plant.needs.first).sum() <= len(incumbent.problem.plant.stock)
            and not any(c.rate for c in incumbent.earlier)
            and incumbent.problem.jobs > 8
        ):
            return cls(population, stall=2000)
        return cls(
            population,
            WholePlanSearch(work=0.004),
            stall=2000 if incumbent.problem.jobs > 8 else STALL_TURNS,
        )

    def __call__(self, incumbent: Incumbent, budget: Budget) -> None:
        idle = 0
        while not (budget.over or incumbent.proven or idle == self.stall):
            before = incumbent.plan
            for turn in self.turns:
                if not (budget.over or incumbent.proven):
                    turn(incumbent, budget)
            idle = idle + 1 if incumbent.plan is before else 0
            if idle == 3 and incumbent.goal.deadlines and not incumbent.earlier:
                draw_on_time(incumbent, budget)


def search(incumbent: Incumbent, budget: Budget) -> None:
    if not (budget.over or incumbent.proven):
        Search.of(incumbent, budget)(incumbent, budget)


def auto(incumbent: Incumbent, budget: Budget) -> None:
    """The search and the exact methods take turns, each turn longer, until there is a proof."""
    if budget.over or incumbent.proven:
        return
    problem, anneal = incumbent.problem, Search.of(incumbent, budget)
    has_deadlines = incumbent.goal.deadlines is not None
    if not has_deadlines and problem.jobs > PROVABLE_JOBS:
        return _sums(incumbent, anneal, budget)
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


A, B, C, D, E = 0.05, 0.25, 0.2, 0.55, 0.9


def _sums(incumbent: Incumbent, anneal: Search, budget: Budget) -> None:
    population = anneal.turns[0]
    anneal(incumbent, budget.part(A))
    if B and beam_search.fits(incumbent.problem) and not (incumbent.proven or budget.over or incumbent.plan.overrun):
        beam = BeamSearch(incumbent)
        beam.price(budget.part(B))
        population.starts += beam.sequences(population.curves, population.deadlines, budget.part(C))
        anneal(incumbent, budget.part(D))
        if E and not (incumbent.proven or budget.over):
            beam.prove(budget.part(E))
    anneal(incumbent, budget)


def raise_simple_bounds(incumbent: Incumbent, budget: Budget) -> None:
    """Give the goal the bounds that take no search."""
    problem = incumbent.problem
    if bounds.SUPPORT.holds(problem) and incumbent.goal is LAST_START:
        incumbent.raise_bound(bounds.least_makespan(problem))
    if bounds.SUPPORT.holds(problem) and incumbent.goal is TOTAL_LATENESS:
        incumbent.raise_bound(bounds.least_lateness(problem, incumbent.deadlines(), budget))


def try_on_time(incumbent: Incumbent, budget: Budget) -> None:
    """Ask for a plan with no tardiness that could be avoided. That is a question of deadlines."""
    problem = incumbent.problem
    assert incumbent.goal is TOTAL_TARDINESS
    wanted = np.maximum(problem.book.due, problem.soonest_starts)
    wanted = np.where(problem.book.late_cost > 0, wanted, problem.latest_starts)
    dues = zip(
        problem.instance.orders, np.minimum(wanted, incumbent.deadlines()).tolist(), strict=True
    )
    orders = tuple(replace(order, due=due) for order, due in dues)
    on_time = Incumbent(
        Problem(replace(problem.instance, orders=orders)), [MAX_TARDINESS], incumbent.options
    )
    on_time.offer(on_time.plan)
    on_time.offer(Plan.of(on_time.problem, incumbent.plan.sequence))
    work = FIRST_LOOK * max(1, relative_size(incumbent))
    search(on_time, budget.part(0.5, work))
    if not on_time.proven and sets.fits(on_time.problem) and is_paced(on_time.problem):
        found = sets.NestedSets.of(on_time.problem).decide(
            on_time.deadlines(0), budget.part(work=1)
        )
        if not isinstance(found, bool):
            on_time.offer(Plan.of(on_time.problem, found))
    incumbent.offer(Plan.of(problem, on_time.plan.sequence, on_time.plan.claims))


def _after_search(exact: Engine, share: float) -> Engine:
    def engine(incumbent: Incumbent, budget: Budget) -> None:
        search(incumbent, budget.part(share, 2 * relative_size(incumbent)))
        if not (budget.over or incumbent.proven):
            exact(incumbent, budget)

    return engine


def _cpsat(incumbent: Incumbent, budget: Budget) -> None:
    try:
        with paused():
            from steelsched.solvers.engines.cpsat.engine import fits, obstacle, solve
        if fits(incumbent):
            return solve(incumbent, budget)
        if incumbent.options.solver == Solver.CPSAT:
            incumbent.notes.append(f"{obstacle(incumbent)} The search went on instead.")
    except SolverUnavailableError as error:
        incumbent.notes.append(str(error))
    search(incumbent, budget)


def _cpo_compact(incumbent: Incumbent, budget: Budget) -> None:
    from steelsched.solvers.engines.cpo.compact import solve

    solve(incumbent, budget)


def _cpo(incumbent: Incumbent, budget: Budget) -> None:
    from steelsched.solvers.engines.cpo.appendix import improve

    improve(incumbent, budget)
