"""Total tardiness and total earliness, by a population of sequences that annealing improves.

Good sequences of a week lie far apart, and a longer run of annealing hardly raises the chance of
ending at a good one. So many short runs from random sequences start a population, which then breeds
(a memetic algorithm; Moscato, 1989). A child takes a stretch of one parent and the other jobs from
a second. It is annealed on the cost curves, which need no claim order. It replaces a member that is
much like it, or else the worst, so that the population stays diverse (crowding). The population
shrinks as the budget is spent, so that the last children all come from the best members.

Only a child that joins the leaders has its claim order annealed, and so becomes a plan.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from steelsched.model.arrays import Floats, Ints
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.incumbent import Incumbent, on_each_worker
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.proofs.cost_curves import cost_curves
from steelsched.solvers.search.annealing import WEEK_JOBS, WEEK_ORDERS, cool, log_uniform, new_seed
from steelsched.solvers.search.claims import ClaimAnnealer
from steelsched.solvers.search.costs import order_costs, waiting_cost
from steelsched.solvers.search.sequences import SequenceAnnealer


@dataclass(frozen=True)
class PopulationParameters:
    """A pair is a range, from which each child draws. Temperatures are in the calibrated unit."""

    run_work: float = 0.001
    """The work of annealing a child, on a window of a week's jobs."""
    longer_with_waits: float = 4
    """So many times as much where jobs can wait, as runs then settle more slowly."""
    fresh_longer: float = 7
    """A random sequence gets so many times as much."""
    founding: float = 0.35
    """The share of a population's budget for random sequences. That decides its size."""
    runs_per_member: float = 40
    """One that grows from the best plan may have a member for each so many children."""
    most_runs: int = 10_000
    """A longer budget than so many children take is split among several populations."""
    last_members: int = 2
    """The size to which a population shrinks."""
    most_refused: int = 20
    """It ends early once so many children for each founder have been refused in a row."""
    window: tuple[float, float] = 16, 128
    """The jobs that one run may move."""
    uphill: float = 2e4
    """The temperature unit is that at which one unit of work accepts so many dearer moves."""
    hot: tuple[float, float] = 0.15, 0.8
    """The first temperature of a child."""
    fresh_hot: float = 2
    """That of a random sequence."""
    cold: float = 0.09
    """The last temperature of both."""
    warmer_with_waits: float = 1.6
    """Where jobs can wait, `hot` and `cold` are so many times as high in a relaxed run."""
    penalty: tuple[float, float] = 0.01, 0.2
    """The cost of a minute past a deadline."""
    relaxed: float = 0.9
    """The share of runs that are relaxed. The others can reach what a relaxed run misprices."""
    warp_penalty: tuple[float, float] = 0.08, 0.25
    """The first cost of a minute of time warp."""
    two_parents: float = 0.65
    """The share of children that have two."""
    mapped: float = 0.5
    """The share of those that come from partially mapped crossover, and not order crossover."""
    near: float = 0.17
    """Sequences compete for one place if they differ in no more than this share of their jobs."""
    leaders: int = 3
    """A child becomes a plan if it is among so many best members."""
    claims_hot: tuple[float, float] = 0.3, 1.5
    """The first temperature of a claim order."""
    claims_work: float = 0.004
    """The work of annealing it, for 300 orders."""
    last_claims: float = 0.03
    """The share of a population's budget that goes to the claim orders of its last leaders."""
    last_claims_longer: float = 20
    """Each of those gets at most so many times the usual work."""
    claims_alone_work: float = 0.04
    """The work of one run on a claim order where there is no sequence to choose."""


PARAMETERS = PopulationParameters()


class Member(NamedTuple):
    cost: float  # by the cost curves
    sequence: Ints


class PopulationSearch:
    """One call is the life of one population, which starts with the best plan's sequence.

    Where deadlines bind, random sequences seldom come to keep them. The population then grows from
    the children of the best plan and of `starts`.
    """

    def __init__(self, incumbent: Incumbent) -> None:
        problem, goal = incumbent.problem, incumbent.goal
        assert goal.rate
        self.incumbent, self.deadlines = incumbent, incumbent.safe_deadlines()
        self.curves = cost_curves(problem, goal, self.deadlines)
        self.starts: list[Ints] = []
        """Good sequences from which the next population starts, in place of random ones."""
        self._grows = bool(problem.binding(self.deadlines).any())
        self._rate = goal.rate(problem.book)[1]
        self._usual_claims = problem.by_due
        if "deadlines" in problem.features:
            self._usual_claims = problem.claims_by(self.deadlines)
        costs = order_costs(problem, {goal: 1}, self.deadlines)
        seeds = [new_seed(incumbent.rng) for _ in range(incumbent.options.workers)]
        self._annealers = [
            SequenceAnnealer(problem, seed, self.curves, claims=self._usual_claims)
            for seed in seeds
        ]
        self._claims = ClaimAnnealer(problem, seeds[0], costs)
        self._members: list[Member] = []  # the cheapest first
        self._unit = 0.0  # of temperatures and of penalties

    def __call__(self, incumbent: Incumbent, budget: Budget) -> None:
        if not self._unit:
            self._calibrate(budget.part(0.2))
        given = PARAMETERS
        budget = budget.part(work=self._life_work())
        life = budget.part(1 - given.last_claims)
        self._found(life)
        founders, at_first = max(len(self._members), given.last_members), life.expected_work
        if self._grows:
            runs = at_first * len(self._annealers) / self._run_work(given.window[1])
            founders = max(founders, int(runs / given.runs_per_member))
        refused, most_refused = 0, given.most_refused * founders
        while self._members and not (life.over or incumbent.proven) and refused < most_refused:
            shrinking = (founders - given.last_members) * life.expected_work / at_first
            size = given.last_members + round(shrinking)
            del self._members[size:]
            children = self._generation(life, max(2, size // 4))
            refused = 0 if self._admit_all(children, size, life) else refused + len(children)
        leaders = self._members[: given.leaders]
        for number, member in enumerate(leaders):
            work = given.last_claims_longer * self._claims_work()
            self._offer(member, budget.part(1 / (len(leaders) - number), work))

    def _run_work(self, width: float) -> float:
        jobs = min(width, self.incumbent.problem.jobs)
        longer = PARAMETERS.longer_with_waits if self._annealers[0].waits else 1
        return PARAMETERS.run_work * longer * max(0.1, (jobs / WEEK_JOBS) ** 2)

    def _claims_work(self) -> float:
        return PARAMETERS.claims_work * self.incumbent.problem.orders / WEEK_ORDERS

    def _life_work(self) -> float:
        """The most work for one population. A short sequence needs far fewer children."""
        runs = PARAMETERS.most_runs * min(1, self.incumbent.problem.jobs / WEEK_JOBS) ** 3
        return max(runs, 8) * self._run_work(PARAMETERS.window[1])

    def _calibrate(self, budget: Budget) -> None:
        """Cool from a temperature that is surely too high, until few dearer moves are accepted.

        Where deadlines bind, that would leave the penalty too low to keep them. The unit is then
        the cost of delaying one job's share of the orders by a job's length.
        """
        problem, annealer, given = self.incumbent.problem, self._annealers[0], PARAMETERS
        all_delayed = float(problem.lengths.mean() * self._rate.sum())
        if problem.binding(self.deadlines).any():
            self._unit = all_delayed / problem.jobs + 1
            return
        self._unit = all_delayed / min(problem.jobs, 4) + 1
        annealer.begin(self.incumbent.plan.sequence, self.deadlines)
        annealer.confine(problem.jobs // 2, int(given.window[1]), self.incumbent.rng)
        for _ in range(30):
            before = annealer.uphill
            work = min(self._run_work(given.window[1]), budget.work / 12)
            work = annealer.run(work, self._unit, self._unit * given.penalty[0])
            budget.spend(work)
            if annealer.uphill - before < given.uphill * work or self._unit < 1:
                return
            self._unit *= 0.7

    def _found(self, budget: Budget) -> None:
        """Start a population from the best plan and `starts` or, with none, random sequences."""
        incumbent, given, widest = self.incumbent, PARAMETERS, PARAMETERS.window[1]
        jobs, workers = incumbent.problem.jobs, len(self._annealers)
        starts = [incumbent.plan.sequence, *self.starts]
        at_random = not (self.starts or self._grows)
        self._members, self.starts = [], []

        def found(worker: int, rng: np.random.Generator, budget: Budget) -> list[Member]:
            members = [
                self._anneal(worker, start, log_uniform(rng, given.hot), widest, rng, budget)
                for start in starts[worker::workers]
            ]
            while at_random and jobs <= widest and not budget.over:
                start, longer = rng.permutation(jobs), given.fresh_longer
                members.append(
                    self._anneal(worker, start, given.fresh_hot, widest, rng, budget, longer)
                )
                if members[-1].cost <= incumbent.bound():
                    break
            return members

        by_worker = on_each_worker(incumbent, budget.part(given.founding), found)
        members = [member for own in by_worker for member in own]
        self._admit_all(members, len(members), budget)

    def _generation(self, budget: Budget, each: int) -> list[Member]:
        """So many children from each worker."""

        def breed(worker: int, rng: np.random.Generator, budget: Budget) -> list[Member]:
            return [self._child(worker, rng, budget) for _ in range(each) if not budget.over]

        return [child for own in on_each_worker(self.incumbent, budget, breed) for child in own]

    def _child(self, worker: int, rng: np.random.Generator, budget: Budget) -> Member:
        given, hot = PARAMETERS, log_uniform(rng, PARAMETERS.hot)
        first, second = (self._members[n] for n in rng.integers(len(self._members), size=2))
        whole = len(first.sequence) <= given.window[1]
        if whole and first is not second and rng.random() < given.two_parents:
            crossover = _mapped_crossover if rng.random() < given.mapped else _order_crossover
            start = crossover(first.sequence, second.sequence, _stretch(len(first.sequence), rng))
            return self._anneal(worker, start, hot, given.window[1], rng, budget)
        start = _swap_stretches(first.sequence, rng) if whole else first.sequence
        return self._anneal(worker, start, hot, log_uniform(rng, given.window), rng, budget)

    def _anneal(
        self,
        worker: int,
        start: Ints,
        hot: float,
        width: float,
        rng: np.random.Generator,
        budget: Budget,
        longer: float = 1,
    ) -> Member:
        """One run on a random window. The cost is infinite if it never kept the deadlines."""
        annealer, given = self._annealers[worker], PARAMETERS
        # A run cannot undo time warp outside its window, so some window must hold all jobs.
        relaxed = rng.random() < given.relaxed and len(start) <= given.window[1]
        annealer.begin(start, self.deadlines, relaxed)
        width = annealer.confine(int(rng.integers(len(start))), int(width), rng)
        penalty = log_uniform(rng, given.warp_penalty if annealer.relaxed else given.penalty)
        part = budget.part(work=longer * self._run_work(width))
        warmer = given.warmer_with_waits if annealer.relaxed and annealer.waits else 1
        hot, cold = min(warmer * hot, given.fresh_hot), warmer * given.cold
        cool(annealer, part, self._unit * hot, self._unit * penalty, hot / cold)
        return Member(annealer.best_cost, start if annealer.best is None else annealer.best)

    def _admit_all(self, children: list[Member], size: int, budget: Budget) -> bool:
        """Admit the children, and make plans of those that lead. Returns whether any joined."""
        joined = [child for child in children if self._admit(child, size)]
        for member in self._members[: PARAMETERS.leaders]:
            if any(member is child for child in joined):
                self._offer(member, budget.part(work=self._claims_work()))
        return bool(joined)

    def _admit(self, child: Member, size: int) -> bool:
        """A child takes the place of the members that are much like it, or else of the worst."""
        members = self._members
        if child.cost >= (members[-1].cost if len(members) >= size else np.inf):
            return False
        near = _distances(child.sequence, [each.sequence for each in members]) <= PARAMETERS.near
        rivals = np.flatnonzero(near)
        if len(rivals) and members[rivals[0]].cost <= child.cost + 1e-6:
            return False
        others = [member for n, member in enumerate(members) if n not in rivals[-1:]]
        self._members = sorted([*others, child], key=lambda member: member.cost)[:size]
        return True

    def _offer(self, member: Member, budget: Budget) -> None:
        """Find a claim order for a member's sequence, and offer that plan."""
        incumbent, problem, given = self.incumbent, self.incumbent.problem, PARAMETERS
        known = self._usual_claims, incumbent.plan.claims
        plan = min((Plan.of(problem, member.sequence, each) for each in known), key=incumbent.rank)
        if abs(plan.cost(incumbent.goal) - member.cost) > 0.5:
            hot = self._unit * log_uniform(incumbent.rng, given.claims_hot)
            self._claims.begin(plan)
            cool(self._claims, budget, hot, self._unit * given.penalty[1])
            plan = min(plan, self._claims.best, key=incumbent.rank)
        incumbent.offer(plan)


def anneal_claims(incumbent: Incumbent, budget: Budget) -> None:
    """One run on the best plan's claim order, for a problem with no sequence to choose."""
    problem, goal, rng = incumbent.problem, incumbent.goal, incumbent.rng
    assert goal.rate
    costs = order_costs(problem, {goal: 1}, incumbent.safe_deadlines())
    annealer = ClaimAnnealer(problem, new_seed(rng), costs)
    annealer.begin(incumbent.plan)
    unit = waiting_cost(problem, goal.rate(problem.book)[1])
    part = budget.part(work=PARAMETERS.claims_alone_work * problem.orders / WEEK_ORDERS)
    hot = unit * log_uniform(rng, PARAMETERS.claims_hot)
    cool(annealer, part, hot, unit * log_uniform(rng, PARAMETERS.penalty))
    incumbent.offer(annealer.best)


def _stretch(jobs: int, rng: np.random.Generator) -> slice:
    """A random stretch of places. Half of them reach to one end of the sequence."""
    start, end = np.sort(rng.integers(jobs + 1, size=2)).tolist()
    kind = rng.integers(4)
    return slice(0 if kind == 0 else start, jobs if kind == 1 else end)


def _order_crossover(first: Ints, second: Ints, stretch: slice) -> Ints:
    """The first sequence's stretch in its place, and the other jobs in the second's order."""
    kept = np.zeros(len(first), bool)
    kept[first[stretch]] = True
    others = second[~kept[second]]
    return np.concatenate([others[: stretch.start], first[stretch], others[stretch.start :]])


def _mapped_crossover(first: Ints, second: Ints, stretch: slice) -> Ints:
    """The second sequence, with each job of the first's stretch swapped into its place there."""
    child, place_of = second.tolist(), np.argsort(second).tolist()
    for place, job in enumerate(first[stretch].tolist(), stretch.start):
        displaced, former = child[place], place_of[job]
        child[place], child[former] = job, displaced
        place_of[job], place_of[displaced] = place, former
    return np.array(child)


def _swap_stretches(sequence: Ints, rng: np.random.Generator) -> Ints:
    """The sequence with two stretches that follow each other swapped."""
    a, b, c = np.sort(rng.integers(len(sequence) + 1, size=3))
    return np.concatenate([sequence[:a], sequence[b:c], sequence[a:b], sequence[c:]])


def _distances(sequence: Ints, others: list[Ints]) -> Floats:
    """How far each other sequence is from this one, as a share of the jobs.

    It counts those that have another successor or, if fewer, those that are over two places away.
    """
    places = np.argsort(sequence)[np.array(others, np.int64).reshape(-1, len(sequence))]
    broken = (np.diff(places, axis=1) != 1).sum(axis=1)
    moved = (np.abs(places - np.arange(len(sequence))) > 2).sum(axis=1)
    shares: Floats = np.minimum(broken, moved) / len(sequence)
    return shares
