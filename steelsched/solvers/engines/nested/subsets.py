"""Total earliness exactly, by dynamic programming over the sets of jobs that come first.

Where one stage sets the pace and the claim order is known, what a job costs depends only on the
set of jobs before it.
"""

import numpy as np

from steelsched.jit import kernel
from steelsched.model.arrays import Floats, Ints, ints
from steelsched.model.features import PAPER
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.incumbent import Incumbent
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.core.support import Support
from steelsched.solvers.engines.annealing.sequence_annealer import NO_RISK, claim_table
from steelsched.solvers.engines.annealing.sequence_kernel import ClaimTable, Prices, price
from steelsched.solvers.relaxations.bottleneck import bottleneck, is_paced, shortest_route
from steelsched.solvers.relaxations.dominance import claims_are_known

SUPPORT = Support("The search over sets", PAPER)
MOST_JOBS = 23  # 140 MB
SETS_AT_ONCE = 1 << 14
SETS_PER_WORK = 4e6


def fits(incumbent: Incumbent) -> bool:
    problem = incumbent.problem
    return (
        SUPPORT.holds(problem)
        and problem.jobs <= MOST_JOBS
        and is_paced(problem)
        and bool((np.diff(problem.plant.needs.first) <= 1).all())
        and claims_are_known(problem, incumbent.deadlines())
    )


def solve(incumbent: Incumbent, budget: Budget) -> None:
    problem, plant = incumbent.problem, incumbent.problem.plant
    table, orders = claim_table(problem, problem.by_due)
    table.deadline[:] = incumbent.deadlines()[orders]
    prices = Prices(shortest_route(problem)[0], plant.output, plant.horizon, 1.0, NO_RISK, 0)
    waiting, last = np.full(1 << problem.jobs, np.inf), np.zeros(1 << problem.jobs, np.int64)
    waiting[0], made = 0, np.zeros_like(plant.stock)
    for first in range(0, len(waiting), SETS_AT_ONCE):
        if budget.over:
            return
        reached = extend(prices, table, bottleneck(problem).lead, first, waiting, last, made)
        budget.spend(reached / SETS_PER_WORK + 1e-5)
    jobs, backwards = len(waiting) - 1, []
    while jobs:
        backwards.append(int(last[jobs]))
        jobs ^= 1 << backwards[-1]
    incumbent.offer(Plan.of(problem, ints(reversed(backwards))))
    incumbent.raise_bound(int((plant.release - plant.due).sum()) + round(waiting[-1]))


@kernel
def extend(
    prices: Prices,
    table: ClaimTable,
    lead: int,
    first: int,
    waiting: Floats,
    last: Ints,
    made: Ints,
) -> int:
    """Add each job to some sets, given as bits. Returns how many of them keep their deadlines."""
    output, minutes, reached = prices.output, prices.route.minutes, 0
    for jobs in range(first, min(first + SETS_AT_ONCE, len(waiting))):
        if waiting[jobs] == np.inf:
            continue
        minute, reached = lead, reached + 1
        for product in range(len(made)):
            made[product] = 0
        for job in range(len(minutes)):
            if jobs >> job & 1:
                minute += minutes[job, 0]
                for entry in range(output.first[job], output.first[job + 1]):
                    made[output.product[entry]] += output.quantity[entry]
        for job in range(len(minutes)):
            if jobs >> job & 1:
                continue
            total, end = waiting[jobs], minute + minutes[job, 0]
            for entry in range(output.first[job], output.first[job + 1]):
                product, quantity = output.product[entry], output.quantity[entry]
                cost, breach = price(prices, table, product, made[product], quantity, end)
                total += np.inf if breach else cost
            if total < waiting[jobs | 1 << job]:
                waiting[jobs | 1 << job], last[jobs | 1 << job] = total, job
    return reached
