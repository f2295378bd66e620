"""The general CP Optimizer model: Appendix A of Morita and Suwa (2026), and a real week's rules."""

from collections.abc import Callable
from typing import Any

from steelsched.model.arrays import Ints, OrderBook
from steelsched.model.features import REAL_WEEK
from steelsched.model.objectives import (
    LAST_START,
    MAX_LATENESS,
    MAX_TARDINESS,
    TOTAL_LATENESS,
    TOTAL_TARDINESS,
    Criterion,
)
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.core.problem import Problem
from steelsched.solvers.core.support import Support
from steelsched.solvers.engines.cpo.library import CpoModel, cp, expression
from steelsched.solvers.engines.cpo.operations import CpoOperations, Expression, ends_in, set_start
from steelsched.solvers.engines.cpo.process import TooLargeError
from steelsched.solvers.engines.target import EXACT_BELOW, Target, inexact, largest_cost

SUPPORT = Support("Solver cpo", REAL_WEEK)


def _lateness(book: OrderBook, starts: list[Expression]) -> list[Expression]:
    return [start - due for start, due in zip(starts, book.due.tolist(), strict=True)]


COSTS: dict[Criterion, Callable[[OrderBook, list[Expression]], Expression]] = {
    MAX_LATENESS: lambda book, starts: cp.max(_lateness(book, starts)),
    MAX_TARDINESS: lambda book, starts: cp.max([0, *_lateness(book, starts)]),
    LAST_START: lambda _, starts: cp.max(starts),
    TOTAL_LATENESS: lambda book, starts: cp.sum(_lateness(book, starts)),
    TOTAL_TARDINESS: lambda book, starts: cp.sum(
        cost * cp.max(0, minutes)
        for cost, minutes in zip(book.late_cost.tolist(), _lateness(book, starts), strict=True)
    ),
}


class AppendixModel:
    """Every plan whose orders count as starting by `deadlines`. The caller adds the objective."""

    def __init__(self, problem: Problem, deadlines: Ints) -> None:
        self.problem, self.plant, self.cpo = problem, problem.plant, CpoModel()
        self.jobs = CpoOperations(self.cpo, problem)
        self.orders = [
            expression.interval_var(size=0, name=f"order_{n}") for n in range(problem.orders)
        ]
        self.counted_starts = [cp.start_of(order) for order in self.orders]
        self._add_order_windows(deadlines)
        self._add_carry_over(deadlines)
        self._add_stock()

    def cost(self, criterion: Criterion) -> Expression:
        return COSTS[criterion](self.problem.book, self.counted_starts)

    def plan(self, result: Any) -> Plan:
        times = ends_in(result, self.jobs.last), ends_in(result, self.orders)
        return Plan.of_times(self.problem, *times)

    def start_from(self, plan: Plan) -> None:
        point = self.cpo.create_empty_solution()
        self.jobs.start_from(point, plan)
        for order, minute, filled in zip(self.orders, plan.starts, plan.filled, strict=True):
            set_start(point, order, int(minute) if filled else None)
        self.cpo.set_starting_point(point)

    def _add_order_windows(self, deadlines: Ints) -> None:
        """Eq. (9)."""
        for order, release, deadline in zip(
            self.orders, self.plant.release, deadlines, strict=True
        ):
            order.set_start_min(int(release))
            order.set_end_max(min(int(deadline), self.plant.horizon))

    def _add_carry_over(self, deadlines: Ints) -> None:
        """An order may be absent, and then counts as starting at `carry_over`."""
        if self.problem.may_carry_over:
            for n, minute in enumerate(self.problem.latest_starts.tolist()):
                if minute <= deadlines[n]:
                    self.orders[n].set_optional()
                    self.counted_starts[n] = cp.start_of(self.orders[n], minute)

    def _add_stock(self) -> None:
        """Eqs. (12) and (13): each product's stock is a sum of steps, and stays from 0."""
        for product, claimants in enumerate(self.problem.claimants):
            if claimants:
                receipts, makers = self._receipts(product), self.problem.makers[product]
                require_exact(
                    f"The stock of {self.problem.instance.products[product]}",
                    sum(quantity for _, quantity in (*receipts, *makers, *claimants)),
                )
                steps = [cp.step_at(minute, quantity) for minute, quantity in receipts]
                steps += [cp.step_at_end(self.jobs.last[job], made) for job, made in makers]
                steps += [-cp.step_at_start(self.orders[n], taken) for n, taken in claimants]
                self.cpo.add(cp.sum(steps) >= 0)

    def _receipts(self, product: int) -> list[tuple[int, int]]:
        """The product's opening stock and receipts, as minutes and quantities."""
        minutes, products, quantities = self.plant.receipts
        own = products == product
        later = zip(minutes[own].tolist(), quantities[own].tolist(), strict=True)
        return [(0, int(self.plant.stock[product])), *later]


def aim(cpo: CpoModel, problem: Problem, starts: list[Expression], target: Target) -> None:
    """Minimise the target's goal over these counted starts, which must keep its deadlines."""
    require_exact("The cost of a plan", largest_cost(problem, *target.criteria))
    for criterion, limit in target.limits.items():
        if not criterion.deadlines:
            cpo.add(COSTS[criterion](problem.book, starts) <= limit)
    cpo.minimize(COSTS[target.goal](problem.book, starts))


def require_exact(what: str, number: int) -> None:
    if number >= EXACT_BELOW:
        raise TooLargeError(f"{inexact('CP Optimizer', what, number)} Use solver auto.")
