"""Total earliness by annealing."""

import numpy as np

from steelsched.model.arrays import Ints
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.incumbent import Contest
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.core.problem import Problem
from steelsched.solvers.engines.annealing.cooling import cool, side_by_side
from steelsched.solvers.engines.annealing.plans import PlanAnnealer
from steelsched.solvers.engines.annealing.sequences import SequenceAnnealer
from steelsched.solvers.engines.annealing.tournament import Tournament

HOT = 0.4, 1.5


def heat_of(problem: Problem) -> float:
    """The waiting of one job's orders for one job's length."""
    return float(problem.pace.minutes.mean()) * max(1, problem.orders / problem.jobs)


class EarlinessSearch:
    """Each turn is a tournament of sequences. Then the claims move too, unless they are known."""

    def __init__(self, contest: Contest) -> None:
        self.tournament = Tournament(contest)
        self.claims_are_known = contest.problem.claims_are_known(contest.deadlines())

    def __call__(self, contest: Contest, budget: Budget) -> None:
        problem, length = contest.problem, float(contest.problem.pace.minutes.mean())

        def annealer(claims: Ints, seed: int) -> SequenceAnnealer:
            return SequenceAnnealer(problem, claims, seed, waiting_cost=1)

        def move_claims(worker: int, rng: np.random.Generator, budget: Budget) -> Plan | None:
            plans, start = (
                PlanAnnealer(problem, int(rng.integers(2**62))),
                starts[-1 - worker % len(starts)],
            )
            hot = length * rng.choice([0.05, 0.2, 0.8])
            return cool(plans, start, contest.deadlines(), budget, hot, problem.orders)

        part = budget.part(1 if self.claims_are_known else 0.6)
        starts = [
            plan.settled() for plan in self.tournament.play(part, annealer, heat_of(problem), HOT)
        ]
        for plan in starts:
            contest.offer(plan)
        if starts and not self.claims_are_known:
            part = budget.part(work=self.tournament.work / 2)
            for moved in side_by_side(contest, part, move_claims):
                contest.offer(moved.settled() if moved else contest.plan)
