"""Warnings about a solve's result."""

from collections.abc import Iterator

from steelsched.model import Objective
from steelsched.model.objectives import PAPER_OBJECTIVES, TOTAL_TARDINESS
from steelsched.phrases import counted
from steelsched.solvers.core.incumbent import Incumbent


def advice(incumbent: Incumbent, objective: Objective) -> Iterator[str]:
    """Say so where one of the paper's objectives suits the order book badly."""
    plan, problem = incumbent.plan, incumbent.problem
    if objective not in PAPER_OBJECTIVES:
        return
    late = (plan.starts > problem.book.due) & (problem.soonest_starts <= problem.book.due)
    better = f"{Objective.TOTAL_TARDINESS} fits better"
    if not plan.filled.all():
        yield (
            f"The order book is overloaded: {counted(int((~plan.filled).sum()), 'order')} cannot "
            f"be filled. {objective} judges lateness by the worst order alone, so {better}."
        )
    elif late.any() and plan.cost(TOTAL_TARDINESS) > incumbent.bound(TOTAL_TARDINESS):
        yield (
            f"{counted(int(late.sum()), 'order')} may be late needlessly: once one order is late, "
            f"{objective} lets others be as late. For the least lateness in all, {better}."
        )
