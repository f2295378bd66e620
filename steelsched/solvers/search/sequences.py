"""Annealing of one caster's job sequence alone. `sequence_pricing` prices the moves.

Besides the block swaps of `annealing`, two kinds of move are drawn because they are accepted far
more often: swaps of jobs that make the same product, and moves whose new changeovers are short.

Where jobs can wait, a minute that is lost often costs nothing until some other move needs it. So a
relaxed run also charges each move for the minutes that it adds, at a price that falls with the
temperature.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from steelsched.jit import inner, scalar_kernel
from steelsched.model.arrays import Ints, ints
from steelsched.model.features import REAL_WEEK
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.core.problem import Problem, Support, per_problem
from steelsched.solvers.proofs.bottleneck import shortest_route
from steelsched.solvers.proofs.cost_curves import NO_CURVES, CostCurves
from steelsched.solvers.search.annealing import (
    LONG_BLOCKS,
    SHORT_BLOCKS,
    Move,
    acceptance_threshold,
    apply_move,
    copy,
    draw_move,
    random_below,
)
from steelsched.solvers.search.claim_table import (
    NO_CLAIMS,
    NO_RISK,
    ClaimTable,
    LateChance,
    claim_table,
)
from steelsched.solvers.search.costs import records
from steelsched.solvers.search.sequence_pricing import (
    PLACE,
    Prices,
    State,
    added_minutes,
    least_change,
    price,
)
from steelsched.solvers.search.time_warp import steered

SUPPORT = Support("Annealing of the sequence", REAL_WEEK | {"deadlines"})
STEPS_PER_WORK = 17e6
"""A step prices one job at one place, on one stage."""


@dataclass(frozen=True)
class SequenceParameters:
    """How moves are drawn, and what a relaxed run charges."""

    successors: int = 10
    """For each job, so many of those with the shortest changeovers after it are listed."""
    cheap_with_shared_grades: int = 2
    """Of 16 moves, so many are drawn from those lists where jobs share grades."""
    cheap_with_own_grades: int = 13
    """The same where most jobs have a grade of their own."""
    alike: int = 6
    """Of 16 moves, so many swap two jobs that make the same product, if there are any."""
    time_price: float = 1.0
    """The price in temperatures of adding one standard deviation of the changeovers' minutes."""


PARAMETERS = SequenceParameters()


class _Moves(NamedTuple):
    """How moves are drawn."""

    opens: int  # the first place that a move may touch
    closes: int  # one past the last
    blocks: Ints
    successors: Ints  # [job]: jobs with a short changeover after it
    cheap: int  # of 16 moves, so many are drawn from the successors
    products: Ints  # by job: a bit for each product that it makes, modulo 63
    alike: int  # of 16 moves, so many swap jobs with such a bit in common


class SequenceAnnealer:
    """Minimises the cost by `curves`, plus the `risk` under a claim order, within deadlines."""

    def __init__(
        self,
        problem: Problem,
        seed: int,
        curves: CostCurves = NO_CURVES,
        risk: LateChance = NO_RISK,
        claims: Ints | None = None,
    ) -> None:
        SUPPORT.require(problem)
        plant, jobs = problem.plant, problem.jobs
        route, opening = shortest_route(problem)
        self.problem, self.claims = problem, problem.by_due if claims is None else claims
        self.uphill = 0
        """The accepted moves so far that made the sequence dearer."""
        self.waits = bool(
            len(route.setup) > 1 or len(route.stop_end) or (route.not_before > 0).any()
        )
        """Whether a job can be kept waiting after its changeover."""
        rigid = not (self.waits or len(route.changeover) > 1 or route.first_changeover.any())
        self._convex = not (self.waits or _shares_products(problem) or problem.may_carry_over)
        self._deadlines: Ints | None = None
        self._penalty_factor = 1.0
        distance = _distances(problem)
        spread = float(distance[route.grade].std(axis=0).mean()) if len(distance) > 2 else 0
        self._time_price = PARAMETERS.time_price / spread if spread and self.waits else 0.0
        play = np.minimum(route.gap_max - route.gap_min, problem.lengths.mean())[1:].sum()
        self._prices = Prices(
            route=route,
            output=plant.output,
            curves=curves._replace(constant=float(curves.constant)),
            claims=NO_CLAIMS,
            risk=risk,
            horizon=plant.horizon,
            carry_over=plant.carry_over,
            distance=distance,
            distance_error=int(play) // 2,
            rigid=rigid,
            convex=False,
            relaxed=False,
        )
        self._moves = _moves(problem)
        self._state = State(
            sequence=np.zeros(jobs, np.int64),
            trial=np.zeros(jobs, np.int64),
            best=np.zeros(jobs, np.int64),
            ends=np.tile(opening, (jobs + 1, 1)),
            trial_ends=np.tile(opening, (jobs + 1, 1)),
            places=records(jobs + 1, PLACE).view(np.ndarray),
            made_before=np.zeros_like(plant.output.product),
            made=np.zeros_like(plant.stock),
            place_of=np.zeros(jobs, np.int64),
            best_cost=np.full(1, np.inf),
            seed=ints([seed]),
        )

    def begin(self, sequence: Ints, deadlines: Ints, relaxed: bool = False) -> None:
        """Make this the current sequence, and forget the best.

        The run is `relaxed` only if the curves alone price it.
        """
        self._state.sequence[:] = self._state.trial[:] = sequence
        self._state.best_cost[0], self._penalty_factor = np.inf, 1.0
        table = self._prices.claims if deadlines is self._deadlines else self._table(deadlines)
        self._deadlines = deadlines
        by_curves = table is NO_CLAIMS and bool(self._prices.curves.levels.size)
        self._prices = self._prices._replace(
            claims=table, convex=by_curves and self._convex, relaxed=by_curves and relaxed
        )

    @property
    def relaxed(self) -> bool:
        return self._prices.relaxed

    def _table(self, deadlines: Ints) -> ClaimTable:
        """The claim table for these deadlines, if they or a risk need one."""
        problem, table = self.problem, self._prices.claims
        if table is not NO_CLAIMS and not len(problem.plant.receipts.minute):
            # Without receipts, only the deadlines in the table depend on the deadlines.
            table.claims.deadline = problem.supply_deadlines(deadlines)[table.claims.order]
            return table
        needed = problem.binding(deadlines).any() or self._prices.risk.table.size
        if needed or table is not NO_CLAIMS:
            return claim_table(problem, self.claims, deadlines)
        return NO_CLAIMS

    def confine(self, place: int, width: int, rng: np.random.Generator) -> int:
        """From now on, move only so many jobs around this place. Returns how many there are."""
        jobs = self.problem.jobs
        width = min(width, jobs)
        opens = min(max(place - int(width * rng.uniform(0.3, 0.8)), 0), jobs - width)
        self._moves = self._moves._replace(opens=opens, closes=opens + width)
        return width

    def run(self, work: float, temperature: float, penalty: float) -> float:
        relaxed = self.relaxed
        step_size = 1 + (len(self._prices.route.setup) - 1) / 6
        steps, uphill, breach = _anneal(
            self._prices,
            self._state,
            self._moves,
            int(work * STEPS_PER_WORK / step_size),
            float(temperature),
            float(penalty * self._penalty_factor),
            float(temperature * self._time_price if relaxed else 0),
        )
        if relaxed:
            self._penalty_factor = steered(self._penalty_factor, breach)
        self.uphill += uphill
        return steps * step_size / STEPS_PER_WORK

    def breaches(self) -> Ints:
        """By how much the job at each place misses deadlines."""
        self.run(0, 1, 1)
        return np.array(self._state.places["breach"][:-1])

    @property
    def current(self) -> Plan:
        return Plan.of(self.problem, self._state.sequence, self.claims)

    @property
    def best(self) -> Ints | None:
        """The cheapest sequence since `begin` that has no breach."""
        return None if self.best_cost == np.inf else self._state.best.copy()

    @property
    def best_cost(self) -> float:
        return float(self._state.best_cost[0]) + self._prices.curves.constant


def _shares_products(problem: Problem) -> bool:
    return max(map(len, problem.makers), default=0) > 1


@per_problem
def _distances(problem: Problem) -> Ints:
    """As `Prices.distance`."""
    route, _ = shortest_route(problem)
    after_grade = (route.changeover[:, route.grade] + route.minutes).max(axis=2)
    as_first = (route.first_changeover + route.minutes).max(axis=1)
    return np.ascontiguousarray(np.vstack([after_grade, as_first]))


@per_problem
def _moves(problem: Problem) -> _Moves:
    """The moves that suit the problem, over all its places."""
    route, output, given = problem.plant.route, problem.plant.output, PARAMETERS
    products = np.zeros(problem.jobs, np.int64)
    np.bitwise_or.at(products, output.owners(), 1 << output.product % 63)
    alike = given.alike if _shares_products(problem) else 0
    if len(route.changeover) == 1:
        no_successors = np.zeros((problem.jobs, 0), np.int64)
        return _Moves(0, problem.jobs, SHORT_BLOCKS, no_successors, 0, products, alike)
    minutes = route.changeover.sum(axis=2)[np.ix_(route.grade, route.grade)].astype(float)
    minutes += np.random.default_rng(0).random(minutes.shape)  # so that ties differ by job
    np.fill_diagonal(minutes, np.inf)
    count = min(given.successors, problem.jobs - 1)
    successors = np.ascontiguousarray(np.argsort(minutes, axis=1)[:, :count])
    blocks, cheap = SHORT_BLOCKS, given.cheap_with_shared_grades if count else 0
    if len(np.unique(route.grade)) > problem.jobs / 2 and count:
        blocks, cheap = LONG_BLOCKS, given.cheap_with_own_grades
    return _Moves(0, problem.jobs, blocks, successors, cheap, products, min(alike, 14 - cheap))


@scalar_kernel
def _anneal(
    prices: Prices,
    state: State,
    moves: _Moves,
    steps: int,
    temperature: float,
    penalty: float,
    time_price: float,
) -> tuple[int, int, int]:
    """Try moves for so many steps, or until a sequence costs nothing.

    Returns the steps taken, how many accepted moves made the sequence dearer, and its breach. Each
    round of the loop prices one trial. An accepted trial is priced once more, to commit it.
    """
    sequence, places, grade, seed = state.sequence, state.places, prices.route.grade, state.seed
    jobs = len(sequence)
    for entry in range(len(state.made_before)):
        state.made_before[entry] = 0
    places[0].cost_from, places[0].clear_until = np.inf, -1
    move, threshold, after_move, commit = (0, jobs, 0, 0), np.inf, 0.0, True
    taken = uphill = breach = 0
    while True:
        accepted, priced = price(prices, state, move, penalty, threshold, after_move, commit)
        taken += priced + 2
        if accepted and not commit:
            commit = True
            continue
        if accepted:
            before, cost, breach, slope = places[0].cost_from, 0.0, 0, 0.0
            for place in range(jobs - 1, -1, -1):
                own = places[place]
                cost, breach = cost + own.cost, breach + own.breach
                slope = 0.0 if own.waits else slope + own.slope
                own.cost_from, own.slope_from = cost + penalty * breach, slope
            taken += jobs // 24
            if places[0].cost_from > before + 1e-6:
                uphill += 1
            if breach == 0 and cost < state.best_cost[0]:
                state.best_cost[0] = cost
                copy(sequence, state.best, 0, jobs)
        else:
            copy(sequence, state.trial, move[0], move[1])
        if state.best_cost[0] <= 0 or moves.closes - moves.opens < 2:
            return taken, uphill, breach
        while True:  # draw moves until one is worth pricing
            if taken >= steps:
                return taken, uphill, breach
            kind = random_below(seed, 16)
            if kind < moves.cheap:
                move = _draw_cheap_move(seed, moves, sequence, state.place_of)
            elif kind < moves.cheap + moves.alike:
                move = _draw_alike_swap(seed, moves, sequence)
            else:
                move = draw_move(seed, moves.blocks, moves.opens, moves.closes)
            if move[0] == move[1]:
                continue
            threshold = acceptance_threshold(seed, temperature) + 1e-6
            rest = places[move[1]]
            after_move = rest.cost_from if prices.rigid else 0.0
            if prices.convex or prices.relaxed:
                added = added_minutes(prices.distance, grade, sequence, places, move)
                threshold -= time_price * added
                shift = added - prices.distance_error
                after_move = max(0.0, rest.cost_from + shift * rest.slope_from)
            if after_move - places[move[0]].cost_from > threshold:
                taken += 1
            elif prices.convex and least_change(prices, state, move, threshold) > threshold:
                taken += 2
            else:
                break
        apply_move(sequence, state.trial, move)
        commit = False


@inner
def _draw_alike_swap(seed: Ints, moves: _Moves, sequence: Ints) -> Move:
    """A swap of two jobs that make the same product. Half the time one takes a neighbour along.

    The move is empty if a few draws find no such job.
    """
    width = moves.closes - moves.opens
    one = moves.opens + random_below(seed, width)
    for _ in range(8):
        other = moves.opens + random_below(seed, width)
        if other == one or not moves.products[sequence[one]] & moves.products[sequence[other]]:
            continue
        first, last = min(one, other), max(one, other) + 1
        neighbour = random_below(seed, 8) if last - first > 4 else 4
        if neighbour == 0:
            return first, last, 2, 1
        if neighbour == 1:
            return first, last, 1, 2
        if neighbour == 2 and first > moves.opens:
            return first - 1, last, 2, 1
        if neighbour == 3 and last < moves.closes:
            return first, last + 1, 1, 2
        return first, last, 1, 1
    return 0, 0, 0, 0


@inner
def _draw_cheap_move(seed: Ints, moves: _Moves, sequence: Ints, place_of: Ints) -> Move:
    """A swap of two adjacent blocks, in which two of the three new changeovers are short.

    It cuts the sequence at three places. The job before each cut draws its successor from its list,
    which gives the next cut. The move is empty if those cuts make no such swap.
    """
    successors, listed = moves.successors, moves.successors.shape[1]
    first = moves.opens + 1 + random_below(seed, moves.closes - moves.opens)
    second = place_of[successors[sequence[first - 1], random_below(seed, listed)]]
    third = moves.closes
    if second and random_below(seed, 16):
        third = place_of[successors[sequence[second - 1], random_below(seed, listed)]]
    if third < first < second:
        first, second, third = third, first, second
    elif second < third < first:
        first, second, third = second, third, first
    if not moves.opens <= first < second < third <= moves.closes:
        return 0, 0, 0, 0
    if second - first < third - second:
        return first, third, second - first, 0
    return first, third, 0, third - second
