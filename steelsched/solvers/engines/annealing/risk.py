"""The fewest expected late orders, among plans of the least planned tardiness.

Each turn anneals a smooth estimate of every order's chance of being late, then refines the winner's
sequence and claims on simulated scenarios. The full execution procedure, on other scenarios,
chooses among the results.
"""

from weakref import WeakKeyDictionary

import numpy as np

from steelsched.model.arrays import Floats, Ints
from steelsched.model.objectives import (
    EXPECTED_LATE,
)
from steelsched.simulation.delays import Purpose
from steelsched.simulation.runner import Runner
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.incumbent import Incumbent
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.engines.annealing import earliness
from steelsched.solvers.engines.annealing.claims import anneal_claims
from steelsched.solvers.engines.annealing.multistart import MultiStart
from steelsched.solvers.engines.annealing.sequence_annealer import SequenceAnnealer

HOT = 0.07, 0.6  # in the orders of one job, or in the late orders if they are fewer
REFINE = 0.005
TIE = 0.01  # late orders
TIE_MINUTES = 100  # more earliness for every order, that is worth so much
SEARCH_RUNS, CHOOSE_RUNS = 512, 2000
MOST_STARTS = 600_000  # starts simulated to judge one plan
MOST_RISK_CELLS = 1_000_000
STARTS_PER_WORK = 60e6


class RiskSearch:
    def __init__(self, incumbent: Incumbent) -> None:
        problem, options = incumbent.problem, incumbent.options
        assert options.delays is not None
        runs = min(SEARCH_RUNS, max(32, MOST_STARTS // problem.plant.route.minutes.size))
        self.searched = options.delays.sample(problem.instance, runs, options.seed, Purpose.SEARCH)
        runs = min(CHOOSE_RUNS, max(50, MOST_STARTS // problem.run_size))
        self.chosen_on = options.delays.sample(problem.instance, runs, options.seed, Purpose.CHOOSE)
        self.multistart = MultiStart(incumbent)
        self._late: WeakKeyDictionary[Plan, float] = WeakKeyDictionary()
        self._enough = 0.0
        self._literal = options.literal
        incumbent.measures[EXPECTED_LATE] = self.late
        incumbent.raise_bound(0)
        incumbent.offer(incumbent.plan.left_shifted())

    def late(self, plan: Plan) -> float:
        """A plan's mean late orders on the scenarios that choose. All within a tie count alike."""
        if plan not in self._late:
            runner = Runner(plan.problem.plant, plan.operation_starts, plan.starts, self._literal)
            self._late[plan] = runner.measure(runner.arrivals(self.chosen_on))[0].mean()
        return max(self._late[plan], self._enough)

    def __call__(self, incumbent: Incumbent, budget: Budget) -> None:
        problem = incumbent.problem
        risk = _risk(incumbent.plan, self.searched)
        unit = min(max(1, problem.orders / problem.jobs), max(self.late(incumbent.plan), 0.05))

        def annealer(claims: Ints, seed: int) -> SequenceAnnealer:
            return SequenceAnnealer(problem, claims, seed, 0, *risk)

        starts = self.multistart.run(budget.part(0.8), annealer, unit, HOT) or [incumbent.plan]
        self._choose(incumbent, starts, budget)
        if not incumbent.proven:
            part = budget.part(work=self.multistart.work / 4)
            plans = anneal_claims(
                incumbent, part, starts, lambda _: REFINE * unit, unit, self.searched
            )
            self._choose(incumbent, plans, budget)

    def break_ties(self, incumbent: Incumbent, budget: Budget) -> None:
        """Gain earliness where it costs no late orders, against delays that nobody planned for."""
        problem = incumbent.problem
        risk, shift = _risk(incumbent.plan, self.searched)
        risk *= TIE_MINUTES * problem.orders / TIE

        def annealer(claims: Ints, seed: int) -> SequenceAnnealer:
            return SequenceAnnealer(problem, claims, seed, 1, risk, shift)

        unit = earliness.temperature_unit(problem)
        plans = self.multistart.run(budget, annealer, unit, earliness.HOT, fresh=False)
        self._enough = self.late(incumbent.plan) + TIE
        self._choose(incumbent, plans, budget)

    def _choose(self, incumbent: Incumbent, plans: list[Plan], budget: Budget) -> None:
        for plan in plans:
            incumbent.offer(plan.left_shifted())
            budget.spend(len(self.chosen_on) * incumbent.problem.run_size / STARTS_PER_WORK)


def _risk(plan: Plan, delays: Ints) -> tuple[Floats, int]:
    """The chance that output planned for a minute comes after a due time: [due, minute >> shift].

    In each scenario a due time finds the plant at some minute of the plan. Whatever is planned
    for after that minute is late. This holds for any delay model, and hardly depends on the plan.
    """
    plant = plan.problem.plant
    dues = np.unique(plant.due)
    shift = (len(dues) * plant.horizon // MOST_RISK_CELLS).bit_length()
    actual = Runner(plant, plan.operation_starts, plan.starts).arrivals(delays)[:, plan.sequence]
    planned = np.append(0, plan.ends[plan.sequence, -1])
    risk = np.zeros((len(dues), (plant.horizon >> shift) + 2))
    for arrivals in actual:
        reached = np.interp(dues, np.append(0, arrivals), planned, right=plant.horizon)
        risk[np.arange(len(dues)), (reached.astype(np.int64) >> shift) + 1] += 1 / len(actual)
    return risk.cumsum(axis=1), shift
