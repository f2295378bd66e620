"""The best plan found so far, and the best proven bounds. Every engine reports here."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, reduce
from typing import NamedTuple, TypeVar

import numpy as np

from steelsched.model import moved_jobs
from steelsched.model.arrays import Ints, ints
from steelsched.model.objectives import JOBS_MOVED, MAX_TARDINESS, TOTAL_TARDINESS, Criterion
from steelsched.model.timing import overrun
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.dispatching import greedy_plan
from steelsched.solvers.core.options import SolveOptions
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.core.problem import Problem

Result = TypeVar("Result")


class FalseBoundError(AssertionError):
    """A plan beats a bound. That is a fault in steelsched, and no claim of the solve stands."""


class Bound(NamedTuple):
    """No plan has a lower `cost`, among those whose earlier criteria are within `given`."""

    cost: float
    given: tuple[float, ...]


class Incumbent:
    """The best plan so far, and the best proven bound on each criterion.

    Criteria are minimised in turn. `goal` is the current one, and the earlier ones outweigh it.
    """

    def __init__(
        self, problem: Problem, criteria: Sequence[Criterion], options: SolveOptions
    ) -> None:
        self.problem, self.criteria, self.options = problem, criteria, options
        self.rng = np.random.default_rng(options.seed)
        self.goal = criteria[0]
        self.priced = criteria[0]
        """The objective's own criterion, to which the cost of moves is added."""
        self.breaking_ties = False
        """Whether the goal comes after the objective's own criterion."""
        self.notes: list[str] = []
        """Warnings for the user."""
        self.called_solver = False
        """Whether CP Optimizer or CP-SAT has run."""
        self.best: Plan | None = None
        """It may overrun the horizon, while nothing better is known."""
        self.infeasible = False
        """Whether it is proven that every plan overruns the horizon."""
        self.measures: dict[Criterion, Callable[[Plan], float]] = {JOBS_MOVED: self._moved}
        """Costs that do not follow from the orders' starts. An engine supplies them."""
        self.improved: Callable[[str], None] = lambda source: None
        """Is told which method has found each better plan or bound."""
        self._bounds = {  # no order starts before its release
            criterion: Bound(criterion.cost(problem.book, problem.soonest_starts), ())
            for criterion in criteria
            if criterion.cost
        }

    @property
    def plan(self) -> Plan:
        """The best plan, starting from a greedy one."""
        if self.best is None:
            self.best = greedy_plan(self.problem)
            self.improved("dispatching")
        return self.best

    @property
    def earlier(self) -> Sequence[Criterion]:
        """The criteria that outweigh the goal."""
        return self.criteria[: self.criteria.index(self.goal)]

    def cost(self, plan: Plan, criterion: Criterion | None = None) -> float:
        """A plan's cost under a criterion, by default the goal."""
        criterion = criterion or self.goal
        return plan.cost(criterion) if criterion.cost else self.measures[criterion](plan)

    def rank(self, plan: Plan) -> tuple[float, ...]:
        """A key that sorts better plans first."""
        return plan.overrun, *(self._with_moves(plan, each) for each in (*self.earlier, self.goal))

    def _with_moves(self, plan: Plan, criterion: Criterion) -> float:
        if self.problem.move_cost and criterion is self.priced:
            return self.cost(plan, criterion) + self.problem.move_cost * self._moved(plan)
        return self.cost(plan, criterion)

    @cached_property
    def former_sequence(self) -> Ints:
        """The problem's jobs that the previous schedule has, in its sequence."""
        previous = self.options.previous
        return ints(previous.sequence(self.problem.instance) if previous else ())

    def _moved(self, plan: Plan) -> int:
        """The former jobs that have moved on their caster, or that the plan leaves out."""
        return self._moves_between(self.former_sequence, plan.sequence[: plan.kept])

    def _moves_between(self, old: Ints, new: Ints) -> int:
        by_caster = self.problem.by_caster
        return len(moved_jobs(by_caster(old).tolist(), by_caster(new).tolist()))

    def _has_too_many_moves(self, plan: Plan) -> bool:
        """Jobs that merely no longer fit at the end of a caster do not count against the limit."""
        most = self.problem.max_moves
        if most is None or self._moves_between(self.former_sequence, plan.sequence) <= most:
            return False
        former, kept = self.former_sequence, plan.sequence[: plan.kept]
        counted = ints(job for job in former if job in kept or self._fits_in_place(job, kept))
        return self._moves_between(counted, kept) > most

    def _fits_in_place(self, job: int, kept: Ints) -> bool:
        """Whether a job that is left out fits before the last jobs, which used to follow it."""
        plant, former = self.problem.plant, self.former_sequence.tolist()
        own = kept[plant.route.caster[kept] == plant.route.caster[job]].tolist()
        earlier, place = former[: former.index(job)], len(own)
        for candidate in reversed(range(len(own))):
            if own[candidate] in earlier:
                break
            if own[candidate] in former:  # a new job may stay ahead of it
                place = candidate
        return not overrun(self.problem.ends(ints([*own[:place], job]))[-1], plant.horizon)

    def offer(self, plan: Plan, source: str = "annealing") -> bool:
        """Whether the plan is better than the best, which it then replaces."""
        if plan.misses_deadlines or self._has_too_many_moves(plan):
            return False
        self.verify(plan)
        better = self.best is None or self.rank(plan) < self.rank(self.best)
        if better:
            self.best = plan
            self.improved(source)
        return better

    def deadlines(self, cost: float | None = None) -> Ints:
        """The latest order starts that keep the earlier criteria, and the goal within `cost`.

        Only criteria that have deadlines count.
        """
        limits = [(each, self.cost(self.plan, each)) for each in self.earlier if each.deadlines]
        limits += [] if cost is None else [(self.goal, cost)]
        book = self.problem.book
        starts = (each.deadlines(book, int(limit)) for each, limit in limits if each.deadlines)
        return reduce(np.minimum, starts, self.problem.deadlines)

    def asking_for(self, due: Ints) -> "Incumbent":
        """A new solve of whether every order can start by these minutes: if its cost can be 0."""
        return Incumbent(self.problem.with_due_times(due), [MAX_TARDINESS], self.options)

    def safe_deadlines(self) -> Ints:
        """Deadlines that are enough to keep an earlier total tardiness too, though not needed."""
        deadlines, book = self.deadlines(), self.problem.book
        if TOTAL_TARDINESS not in self.earlier:
            return deadlines
        no_later = np.minimum(deadlines, np.maximum(book.due, self.plan.starts))
        return np.where(book.late_cost > 0, no_later, deadlines)

    def raise_bound(self, cost: float, source: str = "relaxation") -> None:
        """Record a proof that the goal costs at least this, at the best plan's earlier costs."""
        if cost > self.bound():
            given = tuple(self.cost(self.plan, each) for each in self.earlier)
            self._bounds[self.goal] = Bound(cost, given)
            if self.best is not None:
                self.verify(self.best)
            self.improved(source)

    def bound(self, criterion: Criterion | None = None) -> float:
        """The best proven bound on a criterion's cost, by default the goal's."""
        bound = self._bounds.get(criterion or self.goal)
        if bound is None or (bound.given and not self._applies(bound, self.plan)):
            return -math.inf
        return bound.cost

    @property
    def proven(self) -> bool:
        """Whether nothing is left to gain on the goal."""
        if self.infeasible or self.best is None:
            return self.infeasible
        return not self.best.overrun and self._with_moves(self.best, self.goal) <= self.bound()

    def _applies(self, bound: Bound, plan: Plan) -> bool:
        limits = zip(self.criteria, bound.given, strict=False)
        return all(self.cost(plan, each) <= limit for each, limit in limits)

    def verify(self, plan: Plan) -> None:
        """Raise FalseBoundError if the plan beats a bound."""
        if plan.overrun:
            return
        if self.infeasible:
            raise FalseBoundError(
                "Internal error: a plan fits a horizon that was proven too short."
            )
        for criterion, bound in self._bounds.items():
            if self.cost(plan, criterion) < bound.cost and self._applies(bound, plan):
                raise FalseBoundError(
                    f"Internal error: a plan's {criterion.label} of "
                    f"{criterion.sign * self.cost(plan, criterion)} beats the proven bound of "
                    f"{criterion.sign * bound.cost}."
                )


Engine = Callable[[Incumbent, Budget], None]
"""Offers the incumbent better plans for its current goal, or raises its bound."""


def on_each_worker(
    incumbent: Incumbent, budget: Budget, run: Callable[[int, np.random.Generator, Budget], Result]
) -> list[Result]:
    """Call `run` on each worker, with its number, its own random draws and the whole budget."""
    own, *others = incumbent.rng.spawn(incumbent.options.workers)
    if not others:
        return [run(0, own, budget)]
    with ThreadPoolExecutor(len(others)) as pool:
        started = [
            pool.submit(run, n, rng, budget.for_other_worker()) for n, rng in enumerate(others, 1)
        ]
        return [run(0, own, budget), *(future.result() for future in started)]
