"""An annealer of job sequences, laid out for one claim order."""

from itertools import accumulate

import numpy as np

from steelsched.model.arrays import Floats, Ints, ints
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.core.problem import Problem
from steelsched.solvers.engines.annealing.sequence_kernel import (
    ClaimTable,
    Prices,
    SequenceState,
    anneal,
)
from steelsched.solvers.relaxations.bottleneck import shortest_route

STEPS_PER_WORK = 17e6
NEVER_MET = 2**62
NO_RISK = np.zeros((0, 0))


class SequenceAnnealer:
    """Minimises `waiting_cost` for each minute that an order waits, plus its `risk`.

    `risk` has a row for each distinct due time. Deadlines may be broken on the way, at a penalty.
    """

    def __init__(
        self,
        problem: Problem,
        claims: Ints,
        seed: int,
        waiting_cost: float = 0,
        risk: Floats = NO_RISK,
        risk_shift: int = 0,
    ) -> None:
        plant, jobs = problem.plant, problem.jobs
        route, opening = shortest_route(problem)
        self.problem, self.claims = problem, claims
        self._prices = Prices(
            route, plant.output, plant.horizon, float(waiting_cost), risk, risk_shift
        )
        self._table, self._orders = claim_table(problem, claims)
        self._state = SequenceState(
            sequence=np.zeros(jobs, np.int64),
            trial=np.zeros(jobs, np.int64),
            ends=np.tile(opening, (jobs + 1, 1)),
            trial_ends=np.tile(opening, (jobs + 1, 1)),
            cost=np.zeros(jobs),
            breach=np.zeros(jobs, np.int64),
            made_before=np.zeros_like(plant.output.product),
            made=np.zeros_like(plant.stock),
            best=np.zeros(jobs, np.int64),
            best_cost=np.full(1, np.inf),
            window=ints([0, jobs]),
            seed=ints([seed]),
        )

    def confine(self, place: int, width: int, rng: np.random.Generator) -> int:
        """From now on, move only so many jobs around this place. Returns how many there are."""
        width = min(width, self.problem.jobs)
        opens = min(max(place - int(width * rng.uniform(0.3, 0.8)), 0), self.problem.jobs - width)
        self._state.window[:] = opens, opens + width
        return width

    def breaches(self) -> Ints:
        """By how much the job at each place misses deadlines."""
        self.run(0, 1, 1)
        return self._state.breach.copy()

    def begin(self, plan: Plan, deadlines: Ints) -> None:
        self._state.sequence[:] = self._state.trial[:] = plan.sequence
        self._table.deadline[:] = deadlines[self._orders]
        self._state.best_cost[0] = np.inf

    def run(self, work: float, temperature: float, penalty: float) -> float:
        """Returns the work done."""
        stages = 1 + (len(self._prices.route.setup) - 1) / 6
        steps = int(work * STEPS_PER_WORK / stages)
        taken = anneal(
            self._prices, self._table, self._state, steps, float(temperature), float(penalty)
        )
        return taken * stages / STEPS_PER_WORK

    @property
    def current(self) -> Plan:
        return Plan.of(self.problem, self._state.sequence, self.claims)

    @property
    def best(self) -> Plan | None:
        """The cheapest plan since `begin` that keeps every deadline."""
        if self._state.best_cost[0] == np.inf:
            return None
        return Plan.of(self.problem, self._state.best, self.claims)

    @property
    def best_cost(self) -> float:
        return float(self._state.best_cost[0])


def claim_table(problem: Problem, claims: Ints) -> tuple[ClaimTable, Ints]:
    """The table, and the order behind each of its claims."""
    plant, by_product = problem.plant, problem.claimants_in(claims)
    orders = ints(order for rows in by_product for order, _ in [*rows, (0, 0)])
    needed = [
        ints([*accumulate((q for _, q in rows), initial=-stock), NEVER_MET][1:])
        for rows, stock in zip(by_product, plant.stock.tolist(), strict=True)
    ]
    bits = (4 * max(map(len, needed), default=0)).bit_length()
    bits = min(bits, max(4, 22 - len(needed).bit_length()))
    totals = [sum(quantity for _, quantity in makers) for makers in problem.makers]
    shifts = ints(max(0, total.bit_length() - bits) for total in totals)
    index, first = np.zeros((len(needed), 1 << bits), np.int64), 0
    for product, column in enumerate(needed):
        made = np.arange(1 << bits) << shifts[product]
        index[product] = first + np.searchsorted(column, made, side="right")
        first += len(column)
    release, due = plant.release[orders], plant.due[orders]
    run_ends = np.flatnonzero(np.append(np.diff(release) | np.diff(due), 1)) + 1
    table = ClaimTable(
        np.concatenate([ints([]), *needed]),
        run_ends[np.searchsorted(run_ends, np.arange(len(orders)), side="right")],
        release,
        due.copy(),
        np.searchsorted(np.unique(plant.due), due),
        index,
        shifts,
    )
    return table, orders
