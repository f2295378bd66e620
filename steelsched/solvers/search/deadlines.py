"""Min-earliness and makespan by annealing: ask for earlier deadlines, meet them, and ask again."""

import numpy as np

from steelsched.solvers.budget import Budget
from steelsched.solvers.contest import Contest
from steelsched.solvers.plan import Plan
from steelsched.solvers.search.cooling import cooling, side_by_side, size_of
from steelsched.solvers.search.sequences import SequenceAnnealer

HOT, COLD = 0.25, 0.02  # in mean job lengths
RUN_WORK = 0.15  # on a week


def tighten(contest: Contest, budget: Budget) -> None:
    """One run on each worker."""
    problem, start = contest.problem, contest.plan
    length = float(problem.pace.minutes.mean())

    def run(_: int, rng: np.random.Generator, budget: Budget) -> Plan:
        annealer = SequenceAnnealer(problem, problem.by_due, int(rng.integers(2**62)))
        best, leap = start, 1

        def aim(plan: Plan) -> None:
            # Until the jobs fit the horizon, nothing else is asked.
            target = None if best.overrun else int(min(contest.merit(best) + leap, contest.wanted))
            annealer.begin(plan, contest.deadlines(-(2**60) if target is None else target))

        aim(start)
        for temperature, work, part in cooling(budget, HOT * length, COLD * length, 40):
            part.spend(annealer.run(work, temperature, 1))
            if (found := annealer.best) is not None:
                best, leap = found, leap * 2
                if contest.merit(best) >= contest.wanted:
                    break
                aim(best)
            elif leap > 1:
                leap //= 2
                aim(annealer.current)
        return best

    for plan in side_by_side(contest, budget.part(work=RUN_WORK * size_of(contest)), run):
        contest.offer(plan)
