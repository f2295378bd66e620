"""The fewest expected late orders, among plans of the least planned tardiness.

Three steps, each on draws of its own or on none of the next's: anneal a smooth estimate of each
order's chance of being late, refine the best plans on simulated scenarios, and choose among all
of them by the full execution procedure.
"""

import numpy as np

from steelsched.model.arrays import Floats, Ints
from steelsched.simulation.delays import Purpose
from steelsched.simulation.runner import Runner
from steelsched.solvers.budget import Budget
from steelsched.solvers.contest import Contest
from steelsched.solvers.plan import Plan
from steelsched.solvers.search.cooling import cool, run_work, side_by_side
from steelsched.solvers.search.plans import PlanAnnealer
from steelsched.solvers.search.sequences import SequenceAnnealer

HOT, COLD = 0.25, 0.005  # in the orders of one job
PATIENCE = 100
SEARCH_RUNS = 512
MOST_STARTS = 600_000  # order starts simulated to judge one plan
MOST_RISK_CELLS = 1_000_000
STARTS_PER_WORK = 60e6


def hedge(contest: Contest, budget: Budget) -> None:
    problem, options, deadlines = contest.problem, contest.options, contest.deadlines()
    assert options.delays is not None
    runs = min(SEARCH_RUNS, max(32, 200_000 // problem.jobs))
    searched = options.delays.sample(problem.instance, runs, options.seed, Purpose.SEARCH)
    runs = min(2000, max(50, MOST_STARTS // problem.orders))
    chosen_on = options.delays.sample(problem.instance, runs, options.seed, Purpose.CHOOSE)
    heat = max(1, problem.orders / problem.jobs)
    judged: dict[bytes, tuple[float, Plan]] = {}

    def judge(plan: Plan | None) -> float:
        """Keeps the plan if it is the best so far, and returns the fewest late orders so far."""
        if (
            plan
            and (key := (plan := plan.settled()).ends.tobytes() + plan.starts.tobytes())
            not in judged
        ):
            runner = Runner(problem.plant, plan.operation_starts, plan.starts, options.literal)
            judged[key] = runner.measure(runner.arrivals(chosen_on))[0].mean(), plan
            budget.spend(runs * problem.orders / STARTS_PER_WORK + 1e-3)
        late, contest.best = min(judged.values(), key=lambda pair: (pair[1].tardiness, pair[0]))
        return late

    def estimate(seed: int, budget: Budget) -> Plan | None:
        claims = problem.by_due if seed % 2 else start.claims
        annealer = SequenceAnnealer(problem, claims, seed, 0, *risk)
        return cool(annealer, start, deadlines, budget, HOT * heat, COLD * heat)

    def refine(seed: int, budget: Budget) -> Plan | None:
        annealer = PlanAnnealer(problem, seed, searched)
        return cool(annealer, start, deadlines, budget, 4 * COLD * heat, COLD * heat / 4)

    late, idle, turn = judge(contest.plan), 0, 0
    while late > 0 and idle < PATIENCE and not budget.over:
        start, before, turn = contest.plan, late, turn + 1
        risk = _risk(start, searched)
        last = min(budget.work, budget.seconds) < run_work(contest)
        step = refine if turn % 5 == 0 or (last and turn > 1) else estimate
        for plan in side_by_side(
            contest, budget.part(0.8 if turn == 1 else 1, run_work(contest)), step
        ):
            late = judge(plan)
        idle = 0 if late < before else idle + 1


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
