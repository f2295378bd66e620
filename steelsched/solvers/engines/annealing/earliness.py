"""Total earliness by annealing."""

from steelsched.model.arrays import Ints
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.incumbent import Incumbent
from steelsched.solvers.core.problem import Problem
from steelsched.solvers.engines.annealing.claims import anneal_claims
from steelsched.solvers.engines.annealing.multistart import MultiStart
from steelsched.solvers.engines.annealing.sequence_annealer import SequenceAnnealer
from steelsched.solvers.relaxations.dominance import claims_are_known

HOT = 0.4, 1.5  # in temperature units
CLAIMS_HOT = 0.05, 0.2, 0.8  # in job lengths


def temperature_unit(problem: Problem) -> float:
    """The waiting of one job's orders for one job's length."""
    return float(problem.lengths.mean()) * max(1, problem.orders / problem.jobs)


class EarlinessSearch:
    """Each turn anneals sequences from many starts, and then the claims unless they are known."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.multistart = MultiStart(incumbent)
        self.fixed_claims = claims_are_known(incumbent.problem, incumbent.deadlines())

    def __call__(self, incumbent: Incumbent, budget: Budget) -> None:
        problem, length = incumbent.problem, float(incumbent.problem.lengths.mean())

        def annealer(claims: Ints, seed: int) -> SequenceAnnealer:
            return SequenceAnnealer(problem, claims, seed, waiting_cost=1)

        part = budget.part(1 if self.fixed_claims else 0.6)
        starts = [
            plan.left_shifted()
            for plan in self.multistart.run(part, annealer, temperature_unit(problem), HOT)
        ]
        for plan in starts:
            incumbent.offer(plan)
        if starts and not self.fixed_claims:
            part = budget.part(work=self.multistart.work / 2)
            for plan in anneal_claims(
                incumbent, part, starts, lambda rng: length * rng.choice(CLAIMS_HOT), problem.orders
            ):
                incumbent.offer(plan.left_shifted())
