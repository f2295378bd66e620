"""What each solver does with the budget of one criterion.

`search` anneals. `auto` lets annealing take turns with the exact method that suits the goal and the
plant, each turn longer than the last, so that an easy proof comes early and a hard one gets most of
the time. `cpsat` and `cpo-compact` start from what annealing finds. Each library is loaded only
when it is used.
"""

from dataclasses import dataclass

import numpy as np

from steelsched.errors import SolverUnavailableError
from steelsched.jit import paused
from steelsched.model.objectives import JOBS_MOVED, TOTAL_TARDINESS
from steelsched.model.timing import windows
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.incumbent import Engine, Incumbent
from steelsched.solvers.core.options import Solver
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.core.problem import Problem
from steelsched.solvers.proofs import beam, by_caster, nested
from steelsched.solvers.proofs.beam import DeadlineBeam, SumBeam
from steelsched.solvers.proofs.bottleneck import is_paced
from steelsched.solvers.proofs.nested import NestedSearch, NestedSets, repair
from steelsched.solvers.search import claims, sequences, works
from steelsched.solvers.search.annealing import relative_size
from steelsched.solvers.search.deadlines import meet_earlier_deadlines
from steelsched.solvers.search.general import general_search
from steelsched.solvers.search.population import PopulationSearch, anneal_claims
from steelsched.solvers.search.works_search import search_works


@dataclass(frozen=True)
class SearchParameters:
    """Work is stated for a week, and scaled by `relative_size`."""

    stall: int = 100
    """A search ends after so many turns in a row that find nothing better."""
    population_stall: int = 25
    """The same for populations, each of which is one turn."""
    mill_stall: int = 500
    """The same where only the orders of a mill are sequenced, as those turns are short."""
    population_share: float = 0.7
    """Where the general search joins a population, the latter's share of what is left."""
    few_jobs: int = 8
    """Up to so many jobs, the general search joins every other, and CP-SAT follows at once."""
    first_look: float = 0.02
    """The work in which annealing finds a fair plan."""
    start_work: float = 2
    """The most work for the plan from which `cpsat` or `cpo-compact` starts."""
    bound_share: float = 0.08
    """On works with mills or several casters, the share of the budget that `auto` gives a bound."""
    least_for_bound: float = 12
    """With less work than this, that share would prove little, and the search gets all."""


@dataclass(frozen=True)
class SumParameters:
    """For `auto` on a sum over orders. A share is of the budget that is left at that point."""

    provable_jobs: int = 14
    """CP-SAT can prove a sum on up to so many jobs."""
    provable_orders: int = 30
    """The same for orders, where mills or several casters rule out the prices."""
    small_plant_work: float = 1.5
    """On such a plant, the most work for the prices and the beam before CP-SAT."""
    least_beam_work: float = 0.3
    """Below this much work, setting up the beam costs more than it gains."""
    quickly_priced_jobs: int = 24
    """On up to so many jobs, prices are tried even where their bound is unlikely to be close."""
    overload: float = 1.1
    """So they are if the busiest stage needs this many times the minutes to the last due time."""
    long_solve: float = 20
    """So they are with this much work."""
    first_search: float = 0.03
    """The share for a first plan, from which the prices start."""
    first_prices: tuple[float, float] = 0.04, 0.15
    """The least and the most share in which the prices show whether their bound is close."""
    first_steps: int = 40
    """Between those, they get the work of so many steps. After fewer, no bound looks close."""
    more_prices: float = 0.2
    """The share for prices whose bound is close."""
    trial_pass: float = 0.025
    """The share for a narrow pass of the beam."""
    close_pass: float = 0.16
    """The share for a second pass, where the bound is close."""
    before_proof: float = 0.5
    """The share for annealing from there. The rest goes to a pass that may prove the plan."""
    low_prices: float = 0.03
    """The share for seeking a bound at far lower prices, where the first gave none."""
    rising: float = 0.02
    """Prices get more work if they have bounded this share of the best plan's cost."""
    rising_prices: float = 0.06
    """The share that they then get."""


@dataclass(frozen=True)
class TurnParameters:
    """For `auto` in turns. Each method gets a share of what is left, and a multiple at most of
    the turn's work, which starts at a first look."""

    growth: float = 4
    """Each turn has so many times the work of the last."""
    nested: tuple[float, float] = 0.8, 200
    annealing: tuple[float, float] = 0.5, 1
    cpsat: tuple[float, float] = 0.9, 8
    beam_growth: float = 3
    """The growth while the beam takes part."""
    nested_beside_beam: float = 0.3
    annealing_beside_beam: tuple[float, float] = 0.1, 1
    long_first_levels: tuple[float, float] = 0.25, 1
    """On many weeks: for the bound from the first due times alone."""
    long_nested: tuple[float, float] = 0.1, 0.1
    long_repair: tuple[float, float] = 0.5, 4
    long_annealing: tuple[float, float] = 0.9, 1
    long_cpsat_from: float = 30
    """On many weeks, CP-SAT joins only in turns of more work than this."""


SEARCH, SUMS, TURNS = SearchParameters(), SumParameters(), TurnParameters()


def done(incumbent: Incumbent, budget: Budget) -> bool:
    """Whether there is a proof, or no budget left."""
    return budget.over or incumbent.proven


class Search:
    """Takes turns until the budget ends, there is a proof, or it has long found nothing better."""

    def __init__(self, *turns: Engine, stall: int = SEARCH.stall) -> None:
        self.turns, self.stall = turns, stall

    @classmethod
    def of(cls, incumbent: Incumbent) -> "Search":
        """The fastest annealing that is declared for the problem and the incumbent's goal."""
        problem, goal = incumbent.problem, incumbent.goal
        after_sum = any(criterion.rate for criterion in incumbent.earlier)
        if problem.jobs < 2 and goal.rate and claims.SUPPORT.holds(problem):
            return cls(anneal_claims, general_search)
        if problem.jobs < 2 and problem.orders > SUMS.provable_orders and not incumbent.earlier:
            return cls(general_search, stall=SEARCH.mill_stall)
        if problem.jobs < 2 or goal is JOBS_MOVED:
            return cls(general_search)
        if sequences.SUPPORT.holds(problem):
            if not goal.deadlines and not incumbent.plan.overrun:
                return cls.around(PopulationSearch(incumbent))
            if after_sum or "deadlines" in problem.features:
                return cls(meet_earlier_deadlines, general_search)
            return cls(meet_earlier_deadlines)
        # The works' annealer sets the mills' order by a rule, which seldom keeps an earlier sum.
        if works.SUPPORT.holds(problem) and not after_sum:
            return cls(search_works, general_search, stall=SEARCH.stall // 4)
        return cls(general_search)

    @classmethod
    def around(cls, population: PopulationSearch) -> "Search":
        """The population's turns. The general search joins where the cost curves may mislead."""
        problem = population.incumbent.problem
        several_products = (np.diff(problem.plant.needs.first) > 1).any()
        if problem.jobs <= SEARCH.few_jobs or "deadlines" in problem.features or several_products:
            shorter = _in_part(population, SEARCH.population_share)
            general_runs = [general_search] * (SEARCH.stall // SEARCH.population_stall)
            return cls(shorter, *general_runs, stall=SEARCH.population_stall)
        return cls(population, stall=SEARCH.population_stall)

    def __call__(self, incumbent: Incumbent, budget: Budget) -> None:
        idle = 0
        while not done(incumbent, budget) and idle < self.stall:
            before = incumbent.plan
            for turn in self.turns:
                if not done(incumbent, budget):
                    turn(incumbent, budget)
            idle = idle + 1 if incumbent.plan is before else 0


def _in_part(engine: Engine, share: float) -> Engine:
    return lambda incumbent, budget: engine(incumbent, budget.part(share))


def search(incumbent: Incumbent, budget: Budget) -> None:
    """Solver `search`: anneal the incumbent's goal."""
    if not done(incumbent, budget):
        Search.of(incumbent)(incumbent, budget)


def first_look(problem: Problem) -> float:
    """The work in which annealing finds a fair plan."""
    return SEARCH.first_look * max(1, relative_size(problem))


def try_on_time(incumbent: Incumbent, budget: Budget) -> None:
    """Ask for a plan with no tardiness that could be avoided. That is a question of deadlines."""
    problem, best = incumbent.problem, incumbent.plan
    if not sequences.SUPPORT.holds(problem):
        return
    wanted = np.maximum(problem.book.due, problem.soonest_starts)
    wanted = np.where(problem.book.late_cost > 0, wanted, problem.latest_starts)
    on_time = incumbent.asking_for(np.minimum(wanted, incumbent.deadlines()))
    asked = on_time.problem
    on_time.offer(on_time.plan)
    on_time.offer(Plan.of(asked, best.sequence))
    search(on_time, budget.part(0.5, first_look(problem)))
    if not on_time.proven and nested.fits(asked) and is_paced(asked):
        found = NestedSets.of(asked).decide(on_time.deadlines(0), budget.part(work=1))
        if not isinstance(found, bool):
            on_time.offer(Plan.of(asked, found))
    incumbent.offer(on_time.plan.for_problem(problem))


def auto(incumbent: Incumbent, budget: Budget) -> None:
    """Solver `auto`: work on the incumbent's goal until there is a proof or the budget ends."""
    problem, goal = incumbent.problem, incumbent.goal
    if done(incumbent, budget):
        return
    if not sequences.SUPPORT.holds(problem) or problem.jobs < 2:
        if problem.jobs > SUMS.provable_jobs or problem.orders > SUMS.provable_orders:
            _bound_by_caster(incumbent, budget)
            return search(incumbent, budget)
    elif not goal.deadlines and problem.jobs > SEARCH.few_jobs and not incumbent.plan.overrun:
        if problem.jobs > SUMS.provable_jobs:
            return _with_prices(incumbent, budget)
        _with_prices(incumbent, budget.part(0.3, SUMS.small_plant_work))
    anneal = Search.of(incumbent)
    anneal(incumbent, budget.part(0.5, first_look(problem)))
    if done(incumbent, budget):
        return
    sets = NestedSearch(incumbent) if goal.deadlines and nested.fits(problem) else None
    only_deadlines = all(each.deadlines for each in (*incumbent.earlier, goal))
    if only_deadlines and _beam_pays(incumbent, budget) and not is_paced(problem):
        _with_beam(incumbent, anneal, sets, budget)
    if problem.jobs <= nested.MOST_JOBS:
        _with_cpsat(incumbent, anneal, sets, budget)
    else:
        _with_repairs(incumbent, anneal, sets, budget)


def _bound_by_caster(incumbent: Incumbent, budget: Budget) -> None:
    """On large works, where no other proof holds. Nobody reads the bound on a tie-break."""
    problem = incumbent.problem
    wanted = not (incumbent.breaking_ties or incumbent.plan.overrun) and problem.jobs > 1
    enough = budget.expected_work >= SEARCH.least_for_bound * relative_size(problem)
    if wanted and enough and by_caster.applies(problem):
        by_caster.raise_bound(incumbent, budget.part(SEARCH.bound_share), auto)


def _beam_pays(incumbent: Incumbent, budget: Budget) -> bool:
    if done(incumbent, budget) or incumbent.plan.overrun or incumbent.problem.jobs < 2:
        return False
    return budget.expected_work >= SUMS.least_beam_work and beam.fits(incumbent.problem)


def _with_prices(incumbent: Incumbent, budget: Budget) -> None:
    """A sum over orders. Where the prices' bound is close, they guide the beam well.

    Its sequences then start the population, and a last pass may prove the plan. Where the bound is
    far off, the population finds better plans on its own.
    """
    population = PopulationSearch(incumbent)
    anneal = Search.around(population)
    if not _prices_may_bound(incumbent, budget):
        return anneal(incumbent, budget)
    if _beam_pays(incumbent, budget):
        anneal(incumbent, budget.part(SUMS.first_search))
    if _beam_pays(incumbent, budget):
        passes = SumBeam(incumbent, population.curves, population.deadlines)
        if passes.price(_for_first_prices(passes, budget)):
            passes.price(budget.part(SUMS.more_prices))
            population.starts += passes.sequences(budget, SUMS.trial_pass)
            population.starts += passes.sequences(budget, SUMS.close_pass)
            anneal(incumbent, budget.part(SUMS.before_proof))
            passes.prove(budget)
        else:
            _seek_bound(passes, budget)
    anneal(incumbent, budget)


def _for_first_prices(passes: SumBeam, budget: Budget) -> Budget:
    """The part of the budget in which the prices show whether their bound is close."""
    least, most = SUMS.first_prices
    wanted = SUMS.first_steps * passes.prices.step_work / max(budget.expected_work, 1e-9)
    return budget.part(min(max(wanted, least), most))


def _prices_may_bound(incumbent: Incumbent, budget: Budget) -> bool:
    """False for a short solve of a week that is late mostly through changeovers, waits and stops.

    The prices see little of those, and bound its tardiness near zero.
    """
    problem, route = incumbent.problem, incumbent.problem.plant.route
    short = problem.jobs > SUMS.quickly_priced_jobs and budget.expected_work < SUMS.long_solve
    if not short or incumbent.goal is not TOTAL_TARDINESS or len(route.setup) == 1:
        return True
    stops = sum(end - start for start, end in windows(route, problem.busiest_stage))
    last_due = min(problem.book.due.max(), problem.plant.horizon)
    return is_paced(problem) or bool(problem.lengths.sum() + stops > SUMS.overload * last_due)


def _seek_bound(passes: SumBeam, budget: Budget) -> None:
    """A little more work on prices whose bound is far off, and more still if it rises."""
    incumbent = passes.incumbent
    if passes.guide.bound <= passes.unavoidable:  # the bound lies at far lower prices, if anywhere
        passes.restart(low=True)
    passes.price(budget.part(SUMS.low_prices))
    if passes.guide.bound - passes.unavoidable > SUMS.rising * incumbent.cost(incumbent.plan):
        passes.price(budget.part(SUMS.rising_prices))


def _turn(budget: Budget, limits: tuple[float, float], work: float) -> Budget:
    share, multiple = limits
    return budget.part(share, multiple * work)


def _with_beam(
    incumbent: Incumbent, anneal: Search, sets: NestedSearch | None, budget: Budget
) -> None:
    """Deadlines where no stage sets the pace.

    The beam is strong where the tight orders come early in the week, and the nested search late.
    """
    passes, work = DeadlineBeam(incumbent), first_look(incumbent.problem)
    while not (done(incumbent, budget) or passes.exhausted):
        if sets:
            sets.bisect(budget.part(TURNS.nested_beside_beam), work)
        if not done(incumbent, budget):
            passes(incumbent, budget)
        anneal(incumbent, _turn(budget, TURNS.annealing_beside_beam, work))
        work *= TURNS.beam_growth


def _with_cpsat(
    incumbent: Incumbent, anneal: Search, sets: NestedSearch | None, budget: Budget
) -> None:
    """A week or less: the nested search, annealing and CP-SAT."""
    work = first_look(incumbent.problem)
    while not done(incumbent, budget):
        if sets and not sets.exhausted:
            sets(incumbent, _turn(budget, TURNS.nested, work))
        work *= TURNS.growth
        anneal(incumbent, _turn(budget, TURNS.annealing, work))
        if not done(incumbent, budget):
            cpsat(incumbent, _turn(budget, TURNS.cpsat, work))


def _with_repairs(
    incumbent: Incumbent, anneal: Search, sets: NestedSearch | None, budget: Budget
) -> None:
    """Many weeks: the nested search bounds the whole, and resequences about a week at a time."""
    work = first_look(incumbent.problem)
    while not done(incumbent, budget):
        if sets and not sets.exhausted:
            sets.bisect_first_levels(_turn(budget, TURNS.long_first_levels, work), work / 4)
            sets(incumbent, _turn(budget, TURNS.long_nested, work))
        if sets and is_paced(incumbent.problem):
            repair(incumbent, sets.sets, _turn(budget, TURNS.long_repair, work))
        work *= TURNS.growth
        anneal(incumbent, _turn(budget, TURNS.long_annealing, work))
        if not done(incumbent, budget) and work > TURNS.long_cpsat_from:
            cpsat(incumbent, _turn(budget, TURNS.cpsat, work))


def require_solver(incumbent: Incumbent, solver: Solver, budget: Budget) -> None:
    """Load the solver off the clock, and refuse at once what it cannot take."""
    if solver is Solver.CPSAT:
        with paused():
            from steelsched.solvers.cpsat.engine import SUPPORT
        SUPPORT.require(incumbent.problem)
    elif solver in (Solver.CPO, Solver.CPO_COMPACT):
        with paused():
            from steelsched.solvers.cpo import compact, engine  # noqa: F401
        if solver is Solver.CPO_COMPACT:
            compact.require_room(incumbent, budget)


def after_search(exact: Engine, share: float) -> Engine:
    """The exact engine, started from what this share of the budget finds by annealing."""

    def engine(incumbent: Incumbent, budget: Budget) -> None:
        search(incumbent, budget.part(share, SEARCH.start_work * relative_size(incumbent.problem)))
        if not done(incumbent, budget):
            exact(incumbent, budget)

    return engine


def cpsat(incumbent: Incumbent, budget: Budget) -> None:
    """CP-SAT, or the search if CP-SAT cannot take the goal."""
    try:
        with paused():
            from steelsched.solvers.cpsat.engine import fits, obstacle, solve
        if fits(incumbent):
            return solve(incumbent, budget)
        if incumbent.options.solver == Solver.CPSAT:
            incumbent.notes.append(f"{obstacle(incumbent)} The search went on instead.")
    except SolverUnavailableError as error:
        incumbent.notes.append(str(error))
    search(incumbent, budget)


def cpo_compact(incumbent: Incumbent, budget: Budget) -> None:
    from steelsched.solvers.cpo.compact import solve

    solve(incumbent, budget)


def cpo(incumbent: Incumbent, budget: Budget) -> None:
    from steelsched.solvers.cpo.engine import improve

    improve(incumbent, budget)
