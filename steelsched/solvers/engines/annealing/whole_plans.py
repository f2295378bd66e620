"""Anneals the best plan's sequence and claims together, under all the criteria so far."""

import numpy as np

from steelsched.model.arrays import Ints
from steelsched.model.objectives import EXPECTED_LATE, JOBS_MOVED, Criterion
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.dispatching import previous_plans, previous_sequence
from steelsched.solvers.core.incumbent import Incumbent
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.core.workers import on_each_worker
from steelsched.solvers.engines.annealing.cooling import cool, log_uniform, relative_size
from steelsched.solvers.engines.annealing.plan_annealer import PlanAnnealer

WORK = 0.02  # of one run on a week
HOT = 0.003, 0.3  # in the cost of one job's orders waiting for one job's length
OUTWEIGHS = 3, 300  # an earlier criterion's weight, in that of the next
MOVE_COST = 1, 8  # in temperatures


class WholePlanSearch:
    """One call is one run on each worker. Expected late orders count on the `delays`."""

    def __init__(self, delays: Ints | None = None, work: float = WORK) -> None:
        self._delays, self._work = delays, work

    def __call__(self, incumbent: Incumbent, budget: Budget) -> None:
        problem, goal, best = incumbent.problem, incumbent.goal, incumbent.plan
        deadlines = incumbent.deadlines(incumbent.cost(best) - 1 if goal.deadlines else None)
        previous = incumbent.options.previous if goal is JOBS_MOVED else None
        former = previous_sequence(problem, previous) if previous else None
        starts = [best, *(previous_plans(problem, previous) if previous else ())]
        sums = [each for each in (*incumbent.earlier, goal) if each.rate or each is EXPECTED_LATE]

        def run(_: int, rng: np.random.Generator, budget: Budget) -> Plan | None:
            weights: dict[Criterion, float] = {}
            weight = 1.0
            for criterion in reversed(sums):
                weights[criterion] = weight * problem.lengths.mean() ** (criterion is EXPECTED_LATE)
                weight = weights[criterion] * log_uniform(rng, OUTWEIGHS)
            hot = problem.lengths.mean() * max(1, problem.orders / problem.jobs)
            hot *= log_uniform(rng, HOT) * max(1, problem.plant.late_cost.mean())
            weights[JOBS_MOVED] = hot * log_uniform(rng, MOVE_COST) * bool(previous)
            delays = self._delays if EXPECTED_LATE in sums else None
            annealer = PlanAnnealer(problem, int(rng.integers(2**62)), weights, 0.7, delays, former)
            annealer.begin(starts[int(rng.integers(len(starts)))], deadlines)
            cool(annealer, budget, hot, hot * log_uniform(rng, (0.03, 1)))
            return annealer.best

        part = budget.part(work=self._work * relative_size(incumbent))
        for plan in on_each_worker(incumbent, part, run):
            incumbent.offer(plan or best)
