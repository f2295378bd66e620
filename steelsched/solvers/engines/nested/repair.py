"""The nested search on long plans: about a week of jobs at a time, around a missed deadline."""

import numpy as np

from steelsched.model.arrays import Ints
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.incumbent import Contest
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.engines.annealing.cooling import side_by_side
from steelsched.solvers.engines.nested.chains import Chains

WINDOW = 20, 44  # jobs
WINDOW_WORK, SETUP_WORK = 0.1, 0.002
TRIES = 12


def repair(contest: Contest, chains: Chains, budget: Budget) -> None:
    """Ask for earlier deadlines, until one cannot be met from the jobs around it."""
    start = contest.plan

    def run(_: int, rng: np.random.Generator, budget: Budget) -> Plan:
        best, leap = start, 16
        while leap and not budget.over and contest.merit(best) < contest.wanted:
            deadlines = contest.deadlines(int(min(contest.merit(best) + leap, contest.wanted)))
            plan, tries = best, TRIES
            while tries and not budget.over and (missed := plan.starts > deadlines).any():
                minute = int(deadlines[missed].min())
                mended = _mend(chains, plan, minute, deadlines, rng, budget)
                plan, tries = (mended, TRIES) if mended else (plan, tries - 1)
            best, leap = min(plan, best, key=contest.rank), leap if tries else leap // 4
        return best

    for plan in side_by_side(contest, budget, run):
        contest.offer(plan)


def _mend(
    chains: Chains,
    plan: Plan,
    minute: int,
    deadlines: Ints,
    rng: np.random.Generator,
    budget: Budget,
) -> Plan | None:
    """The plan with the jobs around this minute in an order that keeps their deadlines."""
    sequence, width = plan.sequence.copy(), int(rng.integers(*WINDOW))
    place = int(np.searchsorted(plan.ends[sequence, -1], minute, side="right"))
    opens = max(0, min(place - int(width * rng.uniform(0.3, 0.8)), len(sequence) - width))
    jobs = sequence[opens : opens + width]
    window = chains.between(sequence[:opens], jobs, deadlines)
    budget.spend(SETUP_WORK)
    if isinstance(order := window.decide(deadlines, budget.part(work=WINDOW_WORK)), bool):
        return None
    jobs[:] = jobs[order]
    return Plan.of(plan.problem, sequence)
