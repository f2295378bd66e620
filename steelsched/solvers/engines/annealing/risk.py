"""The fewest expected late orders, among plans of the least planned tardiness.

Each turn anneals a smooth estimate of every order's chance of being late, then refines the winner's
sequence and claims on simulated scenarios. The full execution procedure, on other scenarios,
chooses among the results.
"""

import numpy as np

from steelsched.model.arrays import Floats, Ints
from steelsched.simulation.delays import Purpose
from steelsched.simulation.runner import Runner
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.incumbent import Contest
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.engines.annealing import earliness
from steelsched.solvers.engines.annealing.cooling import cool, side_by_side
from steelsched.solvers.engines.annealing.plans import PlanAnnealer
from steelsched.solvers.engines.annealing.sequences import SequenceAnnealer
from steelsched.solvers.engines.annealing.tournament import Tournament

HOT = 0.07, 0.6  # in the orders of one job, or in the late orders if they are fewer
REFINE = 0.005
TIE = 0.01  # late orders
TIE_MINUTES = 100  # more earliness for every order, that is worth so much
SEARCH_RUNS, CHOOSE_RUNS = 512, 2000
MOST_STARTS = 600_000  # starts simulated to judge one plan
MOST_RISK_CELLS = 1_000_000
STARTS_PER_WORK = 60e6


class RiskSearch:
    def __init__(self, contest: Contest) -> None:
        problem, options = contest.problem, contest.options
        assert options.delays is not None
        runs = min(SEARCH_RUNS, max(32, MOST_STARTS // problem.plant.route.minutes.size))
        self.searched = options.delays.sample(problem.instance, runs, options.seed, Purpose.SEARCH)
        runs = min(CHOOSE_RUNS, max(50, MOST_STARTS // problem.starts))
        self.chosen_on = options.delays.sample(problem.instance, runs, options.seed, Purpose.CHOOSE)
        self.tournament = Tournament(contest)
        self.late = np.inf
        """The best plan's mean late orders on the scenarios that choose."""
        self._choose(contest, [contest.plan], Budget())

    def __call__(self, contest: Contest, budget: Budget) -> None:
        problem = contest.problem
        risk = _risk(contest.plan, self.searched)
        heat = min(max(1, problem.orders / problem.jobs), max(self.late, 0.05))

        def annealer(claims: Ints, seed: int) -> SequenceAnnealer:
            return SequenceAnnealer(problem, claims, seed, 0, *risk)

        def refine(worker: int, rng: np.random.Generator, budget: Budget) -> Plan | None:
            plans = PlanAnnealer(problem, int(rng.integers(2**62)), self.searched)
            start = starts[-1 - worker % len(starts)]
            return cool(plans, start, contest.deadlines(), budget, REFINE * heat, heat)

        starts = self.tournament.play(budget.part(0.8), annealer, heat, HOT) or [contest.plan]
        self._choose(contest, starts, budget)
        if self.late > 0:
            refined = side_by_side(contest, budget.part(work=self.tournament.work / 4), refine)
            self._choose(contest, [plan for plan in refined if plan], budget)

    def break_ties(self, contest: Contest, budget: Budget) -> None:
        """Gain earliness where it costs no late orders, against delays that nobody planned for."""
        problem = contest.problem
        risk, shift = _risk(contest.plan, self.searched)
        risk *= TIE_MINUTES * problem.orders / TIE

        def annealer(claims: Ints, seed: int) -> SequenceAnnealer:
            return SequenceAnnealer(problem, claims, seed, 1, risk, shift)

        heat = earliness.heat_of(problem)
        plans = self.tournament.play(budget, annealer, heat, earliness.HOT, fresh=False)
        self.late += TIE
        self._choose(contest, plans, budget)

    def _choose(self, contest: Contest, plans: list[Plan], budget: Budget) -> None:
        plant, literal = contest.problem.plant, contest.options.literal
        for plan in map(Plan.settled, plans):
            runner = Runner(plant, plan.operation_starts, plan.starts, literal)
            late = runner.measure(runner.arrivals(self.chosen_on))[0].mean()
            if (plan.tardiness, late) < (contest.plan.tardiness, self.late) or self.late == np.inf:
                contest.best, self.late = plan, late
            budget.spend(len(self.chosen_on) * contest.problem.starts / STARTS_PER_WORK)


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
