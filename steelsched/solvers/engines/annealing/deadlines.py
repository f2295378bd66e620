"""Min-earliness and makespan by annealing: ask for earlier deadlines, meet them, and ask again.

Most of a long sequence already keeps its deadlines, so each run works around one that is missed.
"""

import numpy as np

from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.incumbent import Contest
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.engines.annealing.cooling import between, cool, side_by_side, size_of
from steelsched.solvers.engines.annealing.sequences import SequenceAnnealer
from steelsched.solvers.engines.nested.chains import Chains, can_sample

HOT = 0.25, 1.0  # in mean job lengths
WINDOW = 20, 96  # jobs that one run may move
RUN_WORK = 0.01  # on a window of 36 jobs
TURN_WORK = 0.3  # on a week
SLIP = 0.4  # how much more a run may miss deadlines by and still be kept, in job lengths


def draw_on_time(contest: Contest, budget: Budget) -> None:
    """In a tight week annealing can miss the few plans with no late order, so try to draw one."""
    problem = contest.problem
    if contest.plan.tardiness and can_sample(problem):
        part = budget.part(0.5, TURN_WORK)
        if (drawn := Chains.of(problem).sample(problem.plant.due, contest.rng, part)) is not None:
            contest.offer(Plan.of(problem, drawn))


def tighten(contest: Contest, budget: Budget) -> None:
    """One turn on each worker."""
    problem, start = contest.problem, contest.plan
    length = float(problem.pace.minutes.mean())

    def run(_: int, rng: np.random.Generator, budget: Budget) -> Plan:
        annealer = SequenceAnnealer(problem, problem.by_due, int(rng.integers(2**62)))
        best, plan, leap = start, start, max(1, int(length) // 4)
        while not budget.over and (best.overrun or contest.merit(best) < contest.wanted):
            # Until the jobs fit the horizon, nothing else is asked.
            target = -(2**60) if best.overrun else min(contest.merit(best) + leap, contest.wanted)
            deadlines = contest.deadlines(int(target))
            annealer.begin(plan, deadlines)
            missed = annealer.breaches()
            places = np.flatnonzero(missed)
            width = annealer.confine(
                int(rng.choice(places)) if len(places) else 0, int(between(rng, WINDOW)), rng
            )
            part = budget.part(work=RUN_WORK * max(0.05, width / 36) ** 1.5)
            if found := cool(annealer, plan, deadlines, part, length * between(rng, HOT), 1):
                best, plan, leap = found, found, min(2 * leap, 10 * int(length))
                continue
            change = annealer.breaches().sum() - missed.sum()
            if change <= rng.exponential(SLIP * length):
                plan = annealer.current
                best = min(best, plan, key=contest.rank)
            if change >= 0:
                leap = max(1, leap * 2 // 3)
        return best

    for plan in side_by_side(contest, budget.part(work=TURN_WORK * size_of(contest)), run):
        contest.offer(plan)
