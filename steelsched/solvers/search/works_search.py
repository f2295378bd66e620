"""The search for a plant with several casters or with mills, and for a replan with few moves.

The casts are first annealed without the mills, which is several times as quick, and then with them.
Several such runs start, and after each round the better half goes on (successive halving). The
general search then refines the order in which the mills roll, which the dispatching rule had set.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from steelsched.solvers.core.budget import Budget, Pace
from steelsched.solvers.core.incumbent import Incumbent, on_each_worker
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.search.annealing import cool, log_uniform, new_seed, relative_size
from steelsched.solvers.search.costs import MoveCosts, Records, goal_costs, move_costs, waiting_cost
from steelsched.solvers.search.general import GeneralAnnealer
from steelsched.solvers.search.works import Mix, WorksAnnealer


@dataclass(frozen=True)
class WorksParameters:
    """Temperatures are in units of `waiting_cost`."""

    run_work: float = 0.5
    """The work for each run that starts, on a week."""
    most_runs: int = 8
    trial_work: float = 0.02
    """The work by which the machine's speed is measured."""
    most_work: float = 30
    """The work of one turn, on a week. A longer budget takes several turns."""
    deadline_work: float = 0.3
    """The same where the worst order decides, as each turn then asks for a little more."""
    racing: float = 0.9
    """The share of a turn for those runs. What is left goes to the general search."""
    without_mills: float = 0.35
    """The share of theirs in which the mills are ignored."""
    hot: float = 0.6
    """The first temperature without the mills."""
    warm: float = 0.2
    """The first temperature with them."""
    cold: float = 0.01
    """The last temperature."""
    refine_hot: float = 0.004
    """The first temperature of the general search."""
    refine_job_share: float = 0.05
    """The share of its moves that change a sequence."""
    penalty: tuple[float, float] = 0.005, 0.1
    """The range of the cost of a minute of breach."""
    relaxed: float = 0.9
    """The share of runs that have time warp, where no deadline binds."""
    claim_percent: int = 50
    """Of the moves."""
    earlier_weight: float = 100
    """The weight of an earlier criterion, over that of the goal."""
    step: tuple[float, float] = 5, 500
    """Where the worst order decides: the range of the minutes that a turn tries to gain."""


PARAMETERS = WorksParameters()


def search_works(incumbent: Incumbent, budget: Budget) -> None:
    """One turn on each worker, from the best plan."""
    problem, goal, start, given = incumbent.problem, incumbent.goal, incumbent.plan, PARAMETERS
    size, moves = relative_size(problem), move_costs(incumbent)
    unit = waiting_cost(problem, goal.rate(problem.book)[1] if goal.rate else np.ones(1, np.int64))

    def turn(_: int, rng: np.random.Generator, budget: Budget) -> list[Plan]:
        step = int(log_uniform(rng, given.step))
        costs = goal_costs(incumbent, incumbent.deadlines(), given.earlier_weight, step)
        penalty = unit * log_uniform(rng, given.penalty)
        share = 0 if problem.binding(costs.deadline).any() else given.relaxed

        def new_run() -> WorksAnnealer:
            relaxed = bool(rng.random() < share)
            annealer = WorksAnnealer(problem, new_seed(rng), costs, moves, relaxed=relaxed)
            annealer.begin(start.sequence, start.claims)
            annealer.mix = Mix(given.claim_percent)
            return annealer

        plan = race(new_run, given.run_work * size, budget.part(given.racing), unit, penalty).best
        return [plan, refine(plan, costs, moves, rng, unit, budget, given.refine_job_share)]

    work = size * (given.deadline_work if goal.deadlines else given.most_work)
    for plans in on_each_worker(incumbent, budget.part(work=work), turn):
        for plan in plans:
            incumbent.offer(plan.left_shifted())


def refine(
    plan: Plan,
    costs: Records,
    moves: MoveCosts,
    rng: np.random.Generator,
    unit: float,
    budget: Budget,
    job_share: float,
) -> Plan:
    """The plan after a cool run of the general search."""
    general = GeneralAnnealer(plan.problem, new_seed(rng), costs, moves, job_share)
    general.begin(plan)
    cool(general, budget, unit * PARAMETERS.refine_hot, unit * PARAMETERS.penalty[1])
    return general.best


def race(
    new_run: Callable[[], WorksAnnealer],
    run_work: float,
    budget: Budget,
    unit: float,
    penalty: float,
) -> WorksAnnealer:
    """The run that ends best, after all have cooled without the mills and then with them.

    One starts for each `run_work`. A short trial tells how much work a time limit allows.
    """
    given, annealers, pace = PARAMETERS, [new_run()], Pace()
    trial_work = min(given.trial_work, budget.expected_work / 50)
    with pace.measured(budget):
        budget.spend(annealers[0].run(trial_work, unit * given.hot, penalty))
    runs = min(pace.work_in(budget) / run_work, given.most_runs)
    annealers += [new_run() for _ in range(int(runs) - 1)]
    part = budget.part(given.without_mills)
    for number, annealer in enumerate(annealers):
        annealer.mix = annealer.mix._replace(mills=False)
        own = part.part(1 / (len(annealers) - number))
        cool(annealer, own, unit * given.hot, penalty, 2 * given.hot / given.warm)
        annealer.mix = annealer.mix._replace(mills=True)
        annealer.resume()
    rounds = len(annealers).bit_length()
    for left in range(rounds, 0, -1):
        this_round = budget.part(1 / left)
        hot = given.warm * (given.cold / given.warm) ** (0.5 * (rounds - left) / rounds)
        for number, annealer in enumerate(annealers):
            own = this_round.part(1 / (len(annealers) - number))
            cool(annealer, own, unit * hot, penalty, hot / given.cold)
        annealers = sorted(annealers, key=lambda each: each.best_cost)
        annealers = annealers[: max(1, len(annealers) // 2)]
    return annealers[0]
