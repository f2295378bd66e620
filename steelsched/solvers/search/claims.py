"""Annealing of the claim order alone, for jobs whose times are fixed.

A claim is one order's need of one product. Each product has its own order of claims, and a claim is
met by the first arrival that covers it and all before it. A move takes one claim to another place,
so only the claims that it passes can be met by another arrival, and only those need a new price.

Many claim orders cost the same. A move that puts a claim ahead of one that is due sooner pays a
small charge, so that the search stays near the order by due time and does not wander among them.
"""

from typing import NamedTuple

import numpy as np

from steelsched.jit import inner, scalar_kernel
from steelsched.model.arrays import NEVER, Floats, Ints, ints
from steelsched.model.features import REAL_WEEK
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.core.problem import Problem, Support
from steelsched.solvers.search.annealing import acceptance_threshold, random_below
from steelsched.solvers.search.claim_table import NO_RISK, LateChance
from steelsched.solvers.search.costs import Records, order_cost, records

SUPPORT = Support("Annealing of the claim order", REAL_WEEK | {"deadlines"})
MOVES_PER_WORK = 5e6
TRIES = 12
"""Draws of a claim, to find one that costs something. Moves are made around that one."""
NEARBY = 6
"""Seven moves in eight stay within so many places of it."""
DISORDER = 0.1
"""The charge for each pair of claims that is out of the order by due time, in temperatures."""

CLAIM = np.dtype(
    [
        ("order", "i8"),
        ("product", "i8"),
        ("quantity", "i8"),
        ("due_rank", "i8"),
        ("arrival", "i8"),  # the entry of the supply that meets it
    ]
)
ORDER = np.dtype(
    [
        ("release", "i8"),  # NEVER if that is past the horizon
        ("first_claim", "i8"),
        ("last_claim", "i8"),  # one past its last
        ("due", "i8"),
        ("risk_weight", "f8"),  # the cost of being late under delay
        ("risk_row", "i8"),
        ("start", "i8"),
        ("cost", "f8"),
        ("breach", "i8"),
        ("best_start", "i8"),
    ]
)


class _State(NamedTuple):
    claims: Records
    orders: Records
    costs: Records
    risk: LateChance
    line: Ints  # the claims in their order, product by product
    first_place: Ints  # by product, in `line`
    needed: Ints  # by place: the quantity of this claim and those before it
    changed: Ints  # scratch, for orders
    best: Floats  # the best claim order's breach and cost
    seed: Ints


class _Arrivals(NamedTuple):
    """As `Supply`."""

    first: Ints
    total: Ints
    minute: Ints
    row: Ints


def claims_of(problem: Problem) -> Records:
    """A claim for each entry of the orders' needs."""
    needs = problem.plant.needs
    claims = records(len(needs.product), CLAIM)
    claims.order, claims.product, claims.quantity = needs.owners(), needs.product, needs.quantity
    claims.due_rank = np.argsort(problem.by_due)[claims.order]
    return claims


class ClaimAnnealer:
    """Minimises the orders' `costs`, plus `late_cost` times their `risk` of being late."""

    def __init__(
        self, problem: Problem, seed: int, costs: Records, risk: LateChance = NO_RISK
    ) -> None:
        SUPPORT.require(problem)
        self.problem, plant, needs = problem, problem.plant, problem.plant.needs
        claims, orders = claims_of(problem), records(problem.orders, ORDER)
        orders.release = np.where(plant.release > plant.horizon, NEVER, plant.release)
        orders.first_claim, orders.last_claim = needs.first[:-1], needs.first[1:]
        orders.due, orders.risk_weight = plant.due, plant.late_cost
        orders.risk_row = np.searchsorted(np.unique(plant.due), plant.due)
        first_place = np.searchsorted(np.sort(needs.product), np.arange(len(plant.stock) + 1))
        line, needed, changed = np.zeros((3, len(claims)), np.int64)
        best = np.full(2, np.inf)
        self._state = _State(
            claims, orders, costs, risk, line, first_place, needed, changed, best, ints([seed])
        )

    def begin(self, plan: Plan) -> None:
        """Start from this plan's claim order, and keep its jobs."""
        state, supply = self._state, plan.supply()
        self._plan = plan
        self._arrivals = _Arrivals(supply.first, supply.total, supply.minute, supply.row)
        owner = state.claims.order
        keys = np.argsort(plan.claims)[owner], ~plan.filled[owner], state.claims.product
        state.line[:] = np.lexsort(keys)
        state.best[:] = np.inf

    def run(self, work: float, temperature: float, penalty: float) -> float:
        moves = max(10, int(work * MOVES_PER_WORK))
        _anneal(self._state, self._arrivals, moves, float(temperature), float(penalty))
        return (moves + self.problem.orders / 8) / MOVES_PER_WORK

    @property
    def best(self) -> Plan:
        """The plan of least breach since `begin`, and then of least cost."""
        if self.best_cost == np.inf:
            return self._plan
        claims = self.problem.claims_by(self._state.orders.best_start)
        return Plan.of(self.problem, self._plan.sequence, claims)

    @property
    def best_cost(self) -> float:
        return float(self._state.best[1])


@scalar_kernel
def _anneal(
    state: _State, arrivals: _Arrivals, moves: int, temperature: float, penalty: float
) -> None:
    """Price the current claim order, and then try so many moves."""
    claims, orders, line, seed = state.claims, state.orders, state.line, state.seed
    for product in range(len(state.first_place) - 1):
        _meet(state, arrivals, state.first_place[product], state.first_place[product + 1])
    cost, breach = 0.0, 0
    for order in range(len(orders)):
        _reprice(state, arrivals, order)
        cost += orders[order].cost
        breach += orders[order].breach
    for _ in range(moves):
        if (breach, cost + 1e-6) < (state.best[0], state.best[1]):
            state.best[0], state.best[1] = breach, cost
            for order in range(len(orders)):
                orders[order].best_start = orders[order].start
        if not len(line):
            return
        pivot = find_costly(seed, line, claims, orders)
        product = claims[line[pivot]].product
        opens, closes = state.first_place[product], state.first_place[product + 1]
        source, target = draw_claim_move(seed, pivot, opens, closes)
        first, last = min(source, target), max(source, target) + 1
        threshold, before = acceptance_threshold(seed, temperature), cost + penalty * breach
        for _ in range(2):  # the move, and then its reverse if it is refused
            disorder = shift_claim(claims, line, source, target)
            for number in range(_meet(state, arrivals, first, last)):
                more_cost, more_breach = _reprice(state, arrivals, state.changed[number])
                cost += more_cost
                breach += more_breach
            if cost + penalty * breach - before + DISORDER * temperature * disorder <= threshold:
                break
            source, target = target, source


@inner
def find_costly(seed: Ints, line: Ints, claims: Records, orders: Records) -> int:
    """A random place in the line, if possible of a claim whose order costs something."""
    place = 0
    for _ in range(TRIES):
        place = random_below(seed, len(line))
        order = orders[claims[line[place]].order]
        if order.cost > 0 or order.breach:
            break
    return place


@inner
def draw_claim_move(seed: Ints, pivot: int, opens: int, closes: int) -> tuple[int, int]:
    """The places from and to which a claim moves, mostly near the `pivot`."""
    if random_below(seed, 8):
        opens, closes = max(opens, pivot - NEARBY), min(closes, pivot + NEARBY + 1)
    source = opens + random_below(seed, closes - opens) if random_below(seed, 3) else pivot
    return source, opens + random_below(seed, closes - opens)


@inner
def shift_claim(claims: Records, line: Ints, source: int, target: int) -> int:
    """Move a claim. Returns how many more pairs are then out of the order by due time."""
    claim, step, disorder = line[source], 1 if target > source else -1, 0
    for place in range(source, target, step):
        passed = line[place] = line[place + step]
        disorder += step if claims[claim].due_rank < claims[passed].due_rank else -step
    line[target] = claim
    return disorder


@inner
def _meet(state: _State, arrivals: _Arrivals, first: int, last: int) -> int:
    """Find the arrival that meets each of one product's claims, between two places.

    Returns how many now have another. Their orders are listed in `changed`.
    """
    if first == last:
        return 0
    claims, line = state.claims, state.line
    product = claims[line[first]].product
    needed, arrival = 0, arrivals.first[product]
    if first > state.first_place[product]:
        needed, arrival = state.needed[first - 1], claims[line[first - 1]].arrival
    changes = 0
    for place in range(first, last):
        claim = claims[line[place]]
        needed += claim.quantity
        while arrivals.total[arrival] < needed:
            arrival += 1
        if arrival != claim.arrival:
            state.changed[changes] = claim.order
            changes += 1
        state.needed[place], claim.arrival = needed, arrival
    return changes


@inner
def _reprice(state: _State, arrivals: _Arrivals, number: int) -> tuple[float, int]:
    """Give an order its start and its cost. Returns the changes in cost and in breach."""
    order, risk = state.orders[number], state.risk
    start, made_at = order.release, 0
    for claim in range(order.first_claim, order.last_claim):
        arrival = state.claims[claim].arrival
        start = max(start, arrivals.minute[arrival])
        if arrivals.row[arrival]:  # it waits for a job, which a delay can hold up
            made_at = max(made_at, arrivals.minute[arrival])
    cost, breach = order_cost(state.costs[number], start)
    if len(risk.table):
        if min(start, state.costs[number].unfilled_start) > order.due:
            cost += order.risk_weight
        elif start < NEVER:
            column = min(made_at >> risk.shift, risk.table.shape[1] - 1)
            cost += order.risk_weight * risk.table[order.risk_row, column]
    change = cost - order.cost, breach - order.breach
    order.start, order.cost, order.breach = start, cost, breach
    return change
