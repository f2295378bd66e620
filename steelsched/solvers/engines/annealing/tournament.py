"""Annealing from many starts, with more work for those that do well.

In a tight week the plans that keep every deadline lie in islands that annealing cannot cross.
So starts are drawn at random from the nested search, and at each round half of them drop out.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from steelsched.model.arrays import Ints
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.incumbent import Contest
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.engines.annealing.cooling import between, cool, side_by_side, size_of
from steelsched.solvers.engines.annealing.sequences import SequenceAnnealer
from steelsched.solvers.engines.nested.chains import Chains, can_sample

ENTRANTS = 16
WORK = 0.6  # of one tournament on a week
WINDOW = 14, 48  # jobs that one run may move
RUN_WORK = 0.008  # on a window of 36 jobs
FIRMNESS = 0.005, 0.1  # the penalty on a minute past a deadline, in units of heat


class Entrant(NamedTuple):
    cost: float
    plan: Plan


class Tournament:
    def __init__(self, contest: Contest) -> None:
        problem = contest.problem
        self.contest, self.deadlines = contest, contest.deadlines()
        self.work = WORK * size_of(contest)
        self.chains = Chains.of(problem) if can_sample(problem) else None

    def play(
        self,
        budget: Budget,
        annealer_of: Callable[[Ints, int], SequenceAnnealer],
        heat: float,
        hot: tuple[float, float],
        fresh: bool = True,
    ) -> list[Plan]:
        """On each worker, what became of the best plan so far, and the best `fresh` start.

        `annealer_of` takes a claim order and a seed. Runs start within `hot`, in units of heat.
        """
        contest, best, budget = self.contest, self.contest.plan, budget.part(work=self.work)
        starts = self._starts(budget.part(0.2)) if fresh else []

        def run(worker: int, rng: np.random.Generator, budget: Budget) -> list[Plan]:
            def train(entrant: Entrant, annealer: SequenceAnnealer, budget: Budget) -> Entrant:
                while not budget.over and entrant.cost > 0:
                    width = WINDOW[1] if entrant.cost == math.inf else int(rng.integers(*WINDOW))
                    width = annealer.confine(int(rng.integers(len(best.sequence))), width, rng)
                    part = budget.part(work=RUN_WORK * max(0.05, (width / 36) ** 2))
                    heats = heat * between(rng, hot), heat * between(rng, FIRMNESS)
                    if plan := cool(annealer, entrant.plan, self.deadlines, part, *heats):
                        entrant = Entrant(annealer.best_cost, plan)
                return entrant

            field = [Entrant(math.inf, plan) for plan in starts[worker :: contest.options.workers]]
            seed = int(rng.integers(2**62))
            part = budget.part(0.15 if field else 1)
            held = train(Entrant(math.inf, best), annealer_of(best.claims, seed), part)
            annealer = annealer_of(contest.problem.by_due, seed + 1)
            for rounds in range(len(field).bit_length(), 0, -1):
                part = budget.part(1 / rounds)
                field = [
                    train(entrant, annealer, part.part(1 / (len(field) - n)))
                    for n, entrant in enumerate(field)
                ]
                field = sorted(field, key=lambda entrant: entrant.cost)[: max(1, len(field) // 2)]
            return [entrant.plan for entrant in (held, *field) if entrant.cost < math.inf]

        return [plan for plans in side_by_side(contest, budget, run) for plan in plans]

    def _starts(self, budget: Budget) -> list[Plan]:
        contest, starts = self.contest, list[Plan]()
        while self.chains and len(starts) < ENTRANTS * contest.options.workers:
            if (sequence := self.chains.sample(self.deadlines, contest.rng, budget)) is None:
                break
            starts.append(Plan.of(contest.problem, sequence))
        return starts
