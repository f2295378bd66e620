"""Orders reduced to cumulative demand, for criteria that have deadlines.

Earliest due date first is then optimal for each product, so no order needs a variable.
"""

from typing import NamedTuple

import numpy as np

from steelsched.model.arrays import Ints
from steelsched.model.features import REAL_WEEK
from steelsched.solvers.core.problem import Problem, per_problem
from steelsched.solvers.core.support import Support

SUPPORT = Support("Cumulative demand", REAL_WEEK - {"receipts", "carry_over"})


class Demand(NamedTuple):
    """By the deadline of `order`, jobs must have made `quantity` of `product`.

    Quantities are net of stock, and rounded up to what jobs can make. `levels` counts the distinct
    due times.
    """

    order: Ints
    product: Ints
    quantity: Ints
    levels: int

    def rows(self) -> list[tuple[int, int, int]]:
        return list(zip(*(column.tolist() for column in self[:3]), strict=True))


@per_problem
def demand(problem: Problem) -> Demand:
    SUPPORT.require(problem)
    order, product, quantity = np.array(problem.needs_by_due, np.int64).reshape(-1, 3).T.copy()
    return Demand(order, product, quantity, len(np.unique(problem.plant.due[order])))
