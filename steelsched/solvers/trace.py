"""The progress of a solve over time: a row for each better plan or bound."""

import math

from steelsched.jit import clock
from steelsched.model import Objective, Summary, TraceRow
from steelsched.model.objectives import MAX_TARDINESS
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.incumbent import Incumbent


class Trace:
    """Follows an incumbent. A plan that only breaks a tie changes no figure, and gets no row."""

    def __init__(
        self, incumbent: Incumbent, objective: Objective, budget: Budget, began: float
    ) -> None:
        self.incumbent, self.objective, self.budget = incumbent, objective, budget
        self.began = began
        self.rows: list[TraceRow] = []

    def record(self, source: str) -> None:
        """Add a row for the incumbent, which `source` has just improved, once its plan fits."""
        incumbent, criterion, sign = self.incumbent, self.objective.criterion, self.objective.sign
        plan, value, bound = incumbent.best, None, None
        if plan is None or plan.overrun:
            return
        if criterion.cost or criterion in incumbent.measures:
            value = sign * round(incumbent.cost(plan, criterion), 4)
        if criterion.cost and math.isfinite(least := incumbent.bound(criterion)):
            bound = sign * int(least)
        self._add(round(clock() - self.began, 3), value, bound, plan.cost(MAX_TARDINESS), source)

    def ending_with(self, summary: Summary) -> tuple[TraceRow, ...]:
        """The rows, of which the last has the summary's figures."""
        source = "simulation" if self.objective.needs_delays else "left shift"
        self._add(summary.seconds, summary.value, summary.bound, summary.max_tardiness, source)
        return tuple(self.rows)

    def _add(
        self, seconds: float, value: float | None, bound: float | None, tardiness: int, source: str
    ) -> None:
        last = self.rows[-1] if self.rows else None
        if not last or (last.value, last.bound, last.max_tardiness) != (value, bound, tardiness):
            work = round(float(self.budget.spent), 4)
            self.rows.append(TraceRow(seconds, work, value, bound, tardiness, source))
