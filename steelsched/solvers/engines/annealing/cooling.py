"""What every annealing run shares: cooling within a budget."""

from typing import Protocol

import numpy as np

from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.incumbent import Incumbent
from steelsched.solvers.core.problem import Problem

STEPS = 8  # temperatures in one run
MOST_WORK_AT_ONCE = 0.01
CALL_WORK = 3e-5
COOLED = 20  # a run ends this many times colder than it starts


class Annealer(Protocol):
    problem: Problem

    def run(self, work: float, temperature: float, penalty: float) -> float: ...


def cool(
    annealer: Annealer, budget: Budget, hot: float, penalty: float, cooled: float = COOLED
) -> None:
    """Spend the budget on one run that starts at this temperature."""
    cold = hot / cooled
    for step in range(STEPS):
        temperature = hot * (cold / hot) ** (step / (STEPS - 1))
        part = budget.part(1 / (STEPS - step))
        while not part.over:
            part.spend(annealer.run(min(part.work, MOST_WORK_AT_ONCE), temperature, penalty))
            part.spend(CALL_WORK)
    budget.spend(CALL_WORK + annealer.problem.orders * 1e-7)


def log_uniform(rng: np.random.Generator, ends: tuple[float, float]) -> float:
    """A random number, as likely to be halved as doubled."""
    return float(ends[0] * (ends[1] / ends[0]) ** rng.random())


def relative_size(incumbent: Incumbent) -> float:
    """The work that this many jobs take, against a week's."""
    weeks = incumbent.problem.jobs / 36
    return max(0.01, weeks**3 if weeks < 1 else weeks)
