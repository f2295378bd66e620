"""Total earliness by annealing."""

from steelsched.solvers.budget import Budget
from steelsched.solvers.contest import Contest
from steelsched.solvers.plan import Plan
from steelsched.solvers.search.cooling import cool, run_work, side_by_side
from steelsched.solvers.search.plans import PlanAnnealer
from steelsched.solvers.search.sequences import SequenceAnnealer

HOT, COLD = 0.4, 0.03  # in the waiting of one job's orders for one job's length


def hasten(contest: Contest, budget: Budget) -> None:
    """One run on each worker: the sequence first, then the claims too unless they are known."""
    problem, start, deadlines = contest.problem, contest.plan, contest.deadlines()
    waiting = float(problem.pace.minutes.mean()) * max(1, problem.orders / problem.jobs)
    claims_are_known = problem.claims_are_known(deadlines)
    claims = problem.by_due if contest.rng.integers(2) else start.claims

    def run(seed: int, budget: Budget) -> Plan:
        sequences = SequenceAnnealer(problem, claims, seed, waiting_cost=1)
        part = budget.part(1 if claims_are_known else 0.5)
        plan = cool(sequences, start, deadlines, part, HOT * waiting, COLD * waiting) or start
        if claims_are_known:
            return plan
        plans, heat = PlanAnnealer(problem, seed), waiting * min(HOT, 3 / problem.orders)
        return cool(plans, plan.settled(), deadlines, budget, heat, heat / 10) or plan

    work = run_work(contest) * (1 if claims_are_known else 2)
    for plan in side_by_side(contest, budget.part(work=work), run):
        contest.offer(plan)
