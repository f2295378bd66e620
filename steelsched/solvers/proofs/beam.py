"""The beam: dynamic programming over the sets of jobs that run first.

A state is a set S of jobs that run first, the grade of the last of them, the minutes at which that
job ends each stage, and the cost g of their output. The future depends on nothing else, so a state
is dominated by another with the same set and grade that ends no later and costs no more (Held and
Karp, 1962). A pass builds the states of one job, then of two, and so on. Of each size it keeps
the `width` states with the least

    estimate = g + h,

where h is the Lagrangian bound of `prices` on the cost of the jobs outside S. That is a beam
search (Ow and Morton, 1988). Since h is a bound, every plan costs at least

    min(the best plan found, the least estimate of a state that was dropped),

and a pass that drops no state is a proof. This needs one sequence for the whole plant, in which a
job that ends sooner never hurts, and orders that wait for nothing but stock: see `SUPPORT`.

Held and Karp (1962), A dynamic programming approach to sequencing problems, J. SIAM 10(1).
Ow and Morton (1988), Filtered beam search in scheduling, Int. J. Production Research 26(1).
"""

import copy
import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from steelsched.model.arrays import Ints, ints
from steelsched.model.features import REAL_WEEK
from steelsched.solvers.core.budget import Budget, Pace
from steelsched.solvers.core.incumbent import Incumbent, on_each_worker
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.core.problem import Problem, Support
from steelsched.solvers.proofs import bisection, prices
from steelsched.solvers.proofs.beam_kernel import EMPTY, Rules, States, Step, expand
from steelsched.solvers.proofs.cost_curves import NO_CURVES, CostCurves
from steelsched.solvers.proofs.demand import deadlines_by_output
from steelsched.solvers.proofs.prices import Guide, PriceSearch

SUPPORT = Support("The search over sets", REAL_WEEK)
SOURCE = "beam search"  # as the trace of a solve names it
MOST_JOBS = 62  # a set is the bits of one whole number
TOLERANCE = 1e-3  # minutes; rounding may keep a hopeless state, but never drop a good one
ROUNDING = 1e-9  # the relative error allowed for in the figures that a bound is summed from


@dataclass(frozen=True)
class PassParameters:
    """The size of a pass, and how its work is counted."""

    most_width: int = 600_000
    """The most states of one size, which take about 300 MB."""
    parents_at_once: int = 4096
    """Look at the budget after expanding so many states."""
    sequences: int = 8
    """A pass returns so many of its best sequences."""
    steps_per_work: float = 160e6
    """Steps of the kernel in one unit of work."""
    call_work: float = 5e-5
    """The work of calling the kernel once."""


@dataclass(frozen=True)
class DeadlineParameters:
    """The rounds of `DeadlineBeam`."""

    first_width: int = 300
    """The width of the first round's passes."""
    widening: int = 5
    """Each round is so many times as wide as the one before."""
    pass_share: float = 0.48
    """One pass may take this share of the budget that is left."""
    price_share: float = 0.2
    """The prices may take this share of the budget in each round."""
    price_steps: int = 40
    """Within that share, they take so many steps on a full week."""
    week_jobs: int = 36
    """The jobs of a full week. With fewer, the steps fall in proportion."""


@dataclass(frozen=True)
class SumParameters:
    """The prices and passes of `SumBeam`."""

    first_stride: float = 2.5
    """The first ascent takes steps this many times as long as later ones."""
    low_start: float = 0.05
    """A low restart begins at this share of what waiting costs in the best plan."""
    close: float = 0.25
    """A bound is close once it is this share of the way from the unavoidable cost to the best."""
    own_prices: float = 0.3
    """The share of a pass, at most, in which another worker moves its copy of the prices on."""
    starts: int = 4
    """Sequences that each pass hands to the annealer."""
    proof_share: float = 0.85
    """The pass for a proof is as wide as this share of its budget allows."""


PASS, DEADLINES, SUMS = PassParameters(), DeadlineParameters(), SumParameters()


def fits(problem: Problem) -> bool:
    """Whether the beam supports the problem, and can hold it."""
    return SUPPORT.holds(problem) and problem.jobs <= MOST_JOBS and prices.fits(problem)


class Pass(NamedTuple):
    """The best sequences found. No other costs less than `bound`, or than the pass's cutoff."""

    sequences: list[Ints]
    bound: float


def search_sets(
    problem: Problem,
    guide: Guide,
    curves: CostCurves | None,
    deadlines: Ints,
    cutoff: float,
    width: int,
    budget: Budget,
    exact: bool = False,
) -> Pass:
    """One pass, for sequences that keep the deadlines and cost `cutoff` at most.

    With `curves`, their estimate prices the jobs, which finds better sequences and bounds nothing.
    An `exact` pass gives up where it would drop a state.
    """
    jobs, stages = problem.jobs, len(problem.plant.route.setup)
    rules, by_curves = _rules(problem, deadlines), curves is not None
    scratch = np.zeros((4, len(problem.plant.stock)), np.int64)
    parents = States.empty(1, stages)
    parents.cost[0] = guide.constant if curves is None else curves.constant
    expand_states = partial(expand, rules, guide, curves or NO_CURVES)
    history = []  # for each size, its states' last jobs and parents
    plans: list[tuple[float, int, int]] = []  # cost, size and state
    least_dropped = math.inf
    for size in range(jobs + 1):
        history.append((parents.last.astype(np.int8), parents.parent.astype(np.int32)))
        states = len(parents.jobs)
        room = min(2 * width, states * (jobs - size)) + 2 * jobs
        children = States.empty(room, stages)
        slots = np.full(1 << (2 * room).bit_length(), EMPTY)
        final_cost = np.full(states, np.inf)
        parent = count = hashed = 0
        threshold = math.inf
        while parent < states:
            if budget.over or (exact and least_dropped < math.inf):
                return Pass([], -math.inf)
            end = min(parent + PASS.parents_at_once, states)
            step = Step(parent, end, count, hashed, float(cutoff), threshold, by_curves)
            reached, count, dropped = expand_states(
                parents, children, slots, final_cost, scratch, step
            )
            budget.spend((reached - parent) * _state_work(problem, jobs - size) + PASS.call_work)
            parent, hashed = reached, count
            if reached < end or reached == states:  # `children` is full, or the size is done
                count, threshold = _keep_best(children, count, width, threshold)
                slots[:], hashed = EMPTY, 0
            least_dropped = min(least_dropped, dropped, threshold)
        best = np.argsort(final_cost, kind="stable")[: PASS.sequences].tolist()
        plans += [(final_cost[at], size, at) for at in best if final_cost[at] < math.inf]
        if count == 0:
            break
        parents = children.first(count)
    plans = sorted(plans)[: PASS.sequences]
    sequences = [_sequence(history[: size + 1], state, jobs) for _, size, state in plans]
    return Pass(sequences, min([least_dropped, *(cost for cost, _, _ in plans)]))


def width_for(problem: Problem, work: float) -> int:
    """The states to keep of each size, so that a pass takes about this work."""
    sizes = sum(_state_work(problem, left) for left in range(max(problem.jobs - 3, 1)))
    return int(np.clip(work / sizes, 1, PASS.most_width))


def _state_work(problem: Problem, jobs_left: int) -> float:
    """The work of giving one state its children."""
    each_child = 6 + 2 * len(problem.plant.route.setup) + len(problem.plant.stock)
    return (jobs_left * each_child + 2 * problem.jobs) / PASS.steps_per_work


def _rules(problem: Problem, deadlines: Ints) -> Rules:
    plant = problem.plant
    needs = [np.column_stack(columns) for columns in deadlines_by_output(problem, deadlines)]
    first_need = np.cumsum([0, *map(len, needs)])
    rows = np.concatenate([np.zeros((0, 2), np.int64), *needs])
    return Rules(plant.route, plant.output, plant.horizon, plant.carry_over, first_need, rows)


def _keep_best(states: States, count: int, width: int, threshold: float) -> tuple[int, float]:
    """Move the best states to the front. Returns their count, and what a new one must beat."""
    estimates = states.estimate[:count]
    kept = np.flatnonzero(estimates < np.inf)
    if len(kept) > width:
        order = kept[np.argpartition(estimates[kept], width)]
        kept, threshold = np.sort(order[:width]), float(estimates[order[width]])
    for column in states:
        column[: len(kept)] = column[kept]
    return len(kept), threshold


def _sequence(history: list[tuple[np.ndarray, np.ndarray]], state: int, jobs: int) -> Ints:
    """The jobs that led to a state, and then the others."""
    first: list[int] = []
    for last, parent in reversed(history[1:]):
        first.insert(0, int(last[state]))
        state = int(parent[state])
    return ints([*first, *(job for job in range(jobs) if job not in first)])


class DeadlineBeam:
    """Min-earliness and makespan, by asking whether the deadlines of a cost can all be kept.

    Here nothing costs, so a state whose estimate is above 0 cannot keep them. A pass that ends
    with a sequence says yes. One that drops no state and ends with none says no.
    """

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, self.width = incumbent, DEADLINES.first_width
        self.prices = PriceSearch(incumbent.plan, None, self._next_deadlines())
        self.exhausted = False
        """Whether the last round was as wide as the budget or the memory allows."""

    def __call__(self, incumbent: Incumbent, budget: Budget) -> None:
        """One round: better prices, then better plans, then a higher bound."""
        self.prices.set_deadlines(self._next_deadlines())
        steps = DEADLINES.price_steps * min(1, incumbent.problem.jobs / DEADLINES.week_jobs)
        self.prices.improve(budget.part(DEADLINES.price_share, steps * self.prices.step_work))
        widest = width_for(incumbent.problem, DEADLINES.pass_share * budget.expected_work)
        self.exhausted = self.width >= widest
        self.width = min(self.width, widest)
        bisection.lower_cost(incumbent, partial(self._ask, budget=budget, exact=False), budget)
        bisection.raise_bound(incumbent, partial(self._ask, budget=budget, exact=True), budget)
        self.width *= DEADLINES.widening

    def _next_deadlines(self) -> Ints:
        """The deadlines that a plan must keep to beat the best."""
        return self.incumbent.deadlines(self.incumbent.cost(self.incumbent.plan) - 1)

    def _ask(self, cost: int, budget: Budget, exact: bool) -> None:
        incumbent, deadlines = self.incumbent, self.incumbent.deadlines(cost)
        self.prices.set_deadlines(deadlines)
        guide, problem = self.prices.guide(), incumbent.problem
        budget.spend(self.prices.guide_work)
        found = search_sets(problem, guide, None, deadlines, TOLERANCE, self.width, budget, exact)
        for sequence in found.sequences:
            incumbent.offer(Plan.of(problem, sequence), SOURCE)
        if found.bound == math.inf:
            incumbent.raise_bound(cost + 1, SOURCE)


class SumBeam:
    """Total earliness and total tardiness: prices, and the passes that they guide.

    Passes for sequences use the `curves` and keep the `safe_deadlines`.
    """

    def __init__(self, incumbent: Incumbent, curves: CostCurves, safe_deadlines: Ints) -> None:
        problem = incumbent.problem
        self.incumbent, self.deadlines = incumbent, incumbent.deadlines()
        self._curves, self._safe_deadlines = curves, safe_deadlines
        self._paces = [Pace() for _ in range(incumbent.options.workers)]
        assert incumbent.goal.cost
        self.unavoidable = incumbent.goal.cost(problem.book, problem.soonest_starts)
        """The cost with every order started at its release."""
        self.restart()

    def restart(self, low: bool = False) -> None:
        """Start the prices from what waiting costs in the best plan, or `low`: far below that."""
        plan, goal = self.incumbent.plan, self.incumbent.goal
        self.prices = PriceSearch(plan, goal, self.deadlines, SUMS.low_start if low else 1)
        self._stride = SUMS.first_stride

    def price(self, budget: Budget) -> bool:
        """Improve the prices, and raise the bound to theirs. Returns whether it is close."""
        self.prices.improve(budget, self._stride)
        self._stride = 1
        self.guide = self.prices.guide()
        self._raise_bound(self.guide.bound, "Lagrangian prices")
        avoidable = self.incumbent.cost(self.incumbent.plan) - self.unavoidable
        return self.guide.bound - self.unavoidable >= SUMS.close * avoidable

    def sequences(self, budget: Budget, share: float) -> list[Ints]:
        """The cheapest sequences by the curves, from a pass that takes about this share.

        Each worker makes a pass, with prices of its own.
        """
        if budget.over or self.incumbent.proven:
            return []
        problem, curves, deadlines = self.incumbent.problem, self._curves, self._safe_deadlines

        def one_pass(worker: int, _: np.random.Generator, budget: Budget) -> list[Ints]:
            guide, part, pace = self.guide, budget.part(share), self._paces[worker]
            if worker > 0:
                own = copy.copy(self.prices)
                own.set_deadlines(self.deadlines)
                own.improve(part.part(SUMS.own_prices * worker / self.incumbent.options.workers))
                guide = own.guide()
            width = width_for(problem, pace.work_in(part))
            with pace.measured(budget):
                found = search_sets(problem, guide, curves, deadlines, math.inf, width, budget)
            return found.sequences

        by_worker = on_each_worker(self.incumbent, budget, one_pass)
        for sequences in by_worker:
            if sequences:
                self.incumbent.offer(Plan.of(problem, sequences[0]), SOURCE)
        return [sequence for sequences in by_worker for sequence in sequences[: SUMS.starts]]

    def prove(self, budget: Budget) -> None:
        """One pass that looks only for plans cheaper than the best. What it drops is the bound."""
        incumbent, problem = self.incumbent, self.incumbent.problem
        if incumbent.proven or budget.over:
            return
        cutoff = incumbent.cost(incumbent.plan) - 0.5  # costs are whole numbers
        width = width_for(problem, SUMS.proof_share * self._paces[0].work_in(budget))
        found = search_sets(problem, self.guide, None, self.deadlines, cutoff, width, budget)
        for sequence in found.sequences:
            incumbent.offer(
                Plan.of(problem, sequence, incumbent.plan.claims).left_shifted(), SOURCE
            )
        self._raise_bound(min(found.bound, cutoff), SOURCE)

    def _raise_bound(self, bound: float, source: str) -> None:
        """Round up to a whole cost, after allowing for the errors of floating point."""
        if bound > -math.inf:
            slack = ROUNDING * (abs(bound) + abs(self.guide.constant) + abs(self.guide.fee).sum())
            self.incumbent.raise_bound(math.ceil(bound - slack - 1e-4), source)
