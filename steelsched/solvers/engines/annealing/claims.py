"""Anneals the claim order together with the sequence, from plans that are already good."""

from collections.abc import Callable, Sequence

import numpy as np

from steelsched.model.arrays import Ints
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.incumbent import Incumbent
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.core.workers import on_each_worker
from steelsched.solvers.engines.annealing.cooling import cool
from steelsched.solvers.engines.annealing.plan_annealer import PlanAnnealer


def anneal_claims(
    incumbent: Incumbent,
    budget: Budget,
    starts: Sequence[Plan],
    temperature: Callable[[np.random.Generator], float],
    penalty: float,
    delays: Ints | None = None,
) -> list[Plan]:
    """The best plan of one run on each worker. The last of `starts` goes to the first worker."""

    def run(worker: int, rng: np.random.Generator, budget: Budget) -> Plan | None:
        annealer = PlanAnnealer(incumbent.problem, int(rng.integers(2**62)), delays)
        start = starts[-1 - worker % len(starts)]
        return cool(annealer, start, incumbent.deadlines(), budget, temperature(rng), penalty)

    return [plan for plan in on_each_worker(incumbent, budget, run) if plan]
