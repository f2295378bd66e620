"""What every annealing run shares: cooling within a budget, and running on several cores."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol, TypeVar

import numpy as np

from steelsched.model.arrays import Ints
from steelsched.solvers.budget import Budget
from steelsched.solvers.contest import Contest
from steelsched.solvers.plan import Plan

Result = TypeVar("Result")

STEPS = 40
MOST_WORK_AT_ONCE = 0.002
CALL_WORK = 4e-5


class Annealer(Protocol):
    def begin(self, plan: Plan, deadlines: Ints) -> None: ...

    def run(self, work: float, temperature: float, penalty: float) -> tuple[float, float]: ...

    @property
    def best(self) -> Plan | None: ...


def cooling(budget: Budget, hot: float, cold: float) -> Iterator[tuple[float, float, Budget]]:
    """A temperature, the work to do at it, and the budget to charge, down to `cold` at the end."""
    for step, temperature in enumerate(np.geomspace(hot, cold, STEPS).tolist()):
        part = budget.part(1 / (STEPS - step))
        while not part.over:
            yield temperature, min(part.work, MOST_WORK_AT_ONCE), part
            part.spend(CALL_WORK)


def cool(
    annealer: Annealer, plan: Plan, deadlines: Ints, budget: Budget, hot: float, cold: float
) -> Plan | None:
    """One run. The penalty on a broken deadline adapts, to keep the walk near plans that fit."""
    annealer.begin(plan, deadlines)
    firmness = 0.03
    for temperature, work, part in cooling(budget, hot, cold):
        done, kept = annealer.run(work, temperature, firmness * hot)
        part.spend(done)
        firmness = min(max(firmness * (0.8 if kept > 0.3 else 1.3), 1e-4), 10)
    return annealer.best


def side_by_side(
    contest: Contest, budget: Budget, run: Callable[[int, Budget], Result]
) -> list[Result]:
    """Call `run` with a seed and the whole budget once on each worker."""
    own, *others = contest.rng.integers(2**62, size=contest.options.workers).tolist()
    if not others:
        return [run(own, budget)]
    with ThreadPoolExecutor(len(others)) as pool:
        started = [pool.submit(run, seed, budget.twin()) for seed in others]
        return [run(own, budget), *(future.result() for future in started)]


def run_work(contest: Contest) -> float:
    """The length of one run. Past this, fresh starts do more than slower cooling."""
    return max(0.002, (contest.problem.jobs / 36) ** 2 * 0.15)
