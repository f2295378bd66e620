"""Closes in on the best min-earliness or makespan by asking the nested search yes or no."""

from steelsched.model import Objective
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.incumbent import Contest
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.engines.nested.chains import Chains


class NestedSearch:
    """Exact where one stage sets the pace. Elsewhere a no is still a proof, and a yes a guess."""

    def __init__(self, contest: Contest) -> None:
        self.contest, self.chains = contest, Chains.of(contest.problem)
        plant, lead = contest.problem.plant, contest.problem.pace.lead
        self.passed = contest.merit(contest.plan)
        """A merit that the search cannot rule out."""
        soonest = self.chains.floor + lead
        if len(soonest) and contest.goal is Objective.MAKESPAN:
            contest.cap(-int(soonest.max()))
        elif len(soonest):
            contest.cap(int((plant.due[self.chains.orders] - soonest).min()))

    @property
    def spent(self) -> bool:
        return self.passed >= self.contest.wanted

    def __call__(self, contest: Contest, budget: Budget) -> None:
        # The annealer's plan is often the best, so first ask for one minute more.
        leap = 1
        while not (budget.over or contest.settled or self.spent):
            self.passed = max(self.passed, contest.merit(contest.plan))
            target = self.passed + min(leap, (int(contest.wanted) - self.passed + 1) // 2)
            if self.spent:
                return
            answer = self.chains.decide(contest.deadlines(target), budget)
            if answer is False:
                contest.cap(target - 1)
                leap = 1
            elif answer is not True:
                contest.offer(Plan.of(contest.problem, answer))
                self.passed, leap = target, leap * 8
