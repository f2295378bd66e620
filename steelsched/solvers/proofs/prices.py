"""A Lagrangian bound, in which each product and the busiest stage are planned on their own.

Each product k gets a copy of the arrival times of its jobs, and the stage gets one of all jobs. The
rule that the copies agree is dropped, and prices stand in for it (Guignard and Kim, 1987). If job j
arrives at minute t, product k pays

    p_jk(t) = P_j(t) / n_j + T_jk(t) + f_jk

- P_j(t) is the price of the stage's minutes that the job takes, shared by its n_j products.
- T_jk(t) is a transfer between the job's products, which adds up to 0 and makes them agree on t.
- f_jk is a fee, which is refunded once, and makes the product use the job once.

The stage earns P_j(t) for each job that it runs. In a real plan all payments cancel, so at any
prices no plan costs less than

    L = sum over products of (least cost plus payments) - all fees - (most that the stage earns).

`subproblems` solves both sides, with the bound of `cost_curves` as a product's cost. This module
raises L by subgradient ascent (Fisher, 1981). With no criterion nothing costs, and L > 0 proves
that the deadlines cannot be kept. L holds for one sequence of jobs with no negative gap, and for
orders that wait for nothing but stock.

Fisher (1981), The Lagrangian relaxation method for solving integer programming problems,
Management Science 27(1).
Guignard and Kim (1987), Lagrangean decomposition: a model yielding stronger Lagrangean bounds,
Mathematical Programming 39.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from steelsched.model.arrays import NEVER, Floats, Ints
from steelsched.model.features import REAL_WEEK
from steelsched.model.objectives import Criterion
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.core.problem import Problem, Support
from steelsched.solvers.proofs.cost_curves import Accrual
from steelsched.solvers.proofs.demand import deadlines_by_output
from steelsched.solvers.proofs.subproblems import (
    IMPOSSIBLE,
    machine,
    most_earnings,
    product_graphs,
    shortest_paths,
)

SUPPORT = Support("The Lagrangian bound", REAL_WEEK)
TINY = 1e-9  # keeps a divisor above 0


@dataclass(frozen=True)
class PriceParameters:
    """The size of the relaxation, and the steps of the ascent."""

    most_cells: int = 4_000_000
    """Jobs times minutes of the horizon. A larger problem gets no prices."""
    most_entries: int = 600
    """Entries in the jobs' output. A larger problem gets no prices."""
    most_nodes: int = 400
    """Nodes in a product's graph. Past this, its quantities are rounded up."""
    points_per_job: int = 7
    """Points of the time grid for each job."""
    least_points: int = 30
    """Points of the time grid besides those."""
    later_edges: int = 60
    """Minutes past the horizon at which a product's cost may bend."""
    periods_per_job: float = 2.4
    """Periods for each job, within which a minute has one price."""
    first_steps: tuple[float, float, float] = (0.03, 0.005, 0.015)
    """The first step of minutes, transfers and fees, in units of the mean price of a minute."""
    shrinking: float = 30
    """The first step over the last."""
    momentum: float = 0.9
    """The share of a price's mean slope that it keeps from one step to the next."""
    memory: int = 100
    """The spread of a price's slope is that of about so many steps."""
    recency: float = 0.1
    """The averaged prices are those of about this last share of the steps."""
    least_minute_price: float = 0.05
    """For deadlines, a minute's price stays above this share of the mean."""
    steps_per_work: float = 1.2e9
    """Steps of the subproblems in one unit of work."""


PARAMETERS = PriceParameters()


def fits(problem: Problem) -> bool:
    """Whether the relaxation supports the problem, and can hold it."""
    plant = problem.plant
    return (
        SUPPORT.holds(problem)
        and bool((plant.route.gap_min >= 0).all())
        and problem.jobs * plant.horizon <= PARAMETERS.most_cells
        and len(plant.output.product) <= PARAMETERS.most_entries
    )


class Prices(NamedTuple):
    """The three parts of a price, or a slope for each. An entry is one product of one job."""

    minutes: Floats  # by period: the price of one minute of the stage
    transfers: Floats  # [entry, period] by the minute, and a last column for a job left out
    fees: Floats  # by entry

    def copy(self) -> "Prices":
        return Prices._make(part.copy() for part in self)


class Guide(NamedTuple):
    """The terms of L from any set of jobs made and any minute on: the beam's bound on the rest."""

    size: Ints  # these three lead from a set of jobs to nodes, as in `ProductGraphs`
    first_lookup: Ints
    lookup: Ints
    costs: Floats  # [node, point]: what the product has cost by then, at that node
    values: Floats  # [node, point]: the least cost and price of the jobs that are left
    point: Ints  # by minute: the grid point before it. The last entry is for a job left out
    share: Floats  # by minute: how far it is towards the next point
    fee: Floats  # by job
    earnings: Floats  # [grade, minute]: the most that the stage can still earn
    grade: Ints  # by job
    stage: int  # the busiest
    tail: int  # the least minutes from a job's end there to its arrival
    spacing: int  # the least minutes between two arrivals
    constant: float  # the cost with all jobs ended at minute 0
    bound: float  # L, before the first job


class Periods:
    """Equal periods of the horizon, within which prices are constant."""

    def __init__(self, horizon: int, count: int, points: Ints) -> None:
        self.edges = np.linspace(0, horizon, count + 1)
        self.starts, self.length = self.edges[:-1], horizon / count
        self.elapsed = self.before(points)
        """By [point, period]: how much of the period lies before that point of the grid."""
        self._within = np.minimum(points // self.length, count - 1).astype(np.int64)
        self._into = points - self.starts[self._within]

    def before(self, minutes: Ints) -> Floats:
        """How much of each period lies before each minute."""
        parts: Floats = np.clip(minutes[..., None] - self.starts, 0, self.length)
        return parts

    def summed(self, by_minute: Floats) -> Floats:
        """Prices for each minute of a period, summed from minute 0 to each point of the grid."""
        before = (by_minute.cumsum(axis=-1) - by_minute) * self.length
        paid: Floats = before[..., self._within] + by_minute[..., self._within] * self._into
        return paid

    def summed_to(self, by_minute: Floats, minutes: Ints) -> Floats:
        """The same sum up to any minutes."""
        totals = np.append(0, by_minute.cumsum() * self.length)
        return np.asarray(np.interp(minutes, self.edges, totals))


class PriceSearch:
    """Prices for a criterion that is a sum over orders or, with none, for keeping the deadlines.

    The stage's minutes start at `start` times what they cost the orders that wait in the plan.
    """

    def __init__(
        self, plan: Plan, criterion: Criterion | None, deadlines: Ints, start: float = 1
    ) -> None:
        problem, plant = plan.problem, plan.problem.plant
        SUPPORT.require(problem)
        self.problem, self.machine = problem, machine(problem)
        self.graphs = product_graphs(problem, PARAMETERS.most_nodes)
        accrual = Accrual(problem, criterion, deadlines) if criterion else None
        self._only_deadlines = accrual is None
        self.grid = self._time_grid(accrual.since if accrual else deadlines, deadlines)
        self.costs = np.zeros((len(self.graphs.made), len(self.grid)))
        self.constant = 0.0
        if accrual:
            self._fill_costs(accrual)
            self.constant = accrual.unavoidable
        self.set_deadlines(deadlines)

        self._job = plant.output.owners()  # by entry
        self._copies = np.diff(plant.output.first)  # by job: n_j
        self._share = 1 / self._copies[self._job, None]
        self._lengths = self.machine.distance.min(axis=0)  # by job: the minutes that it pays for
        points = np.minimum(self.grid, plant.horizon)
        periods = int(PARAMETERS.periods_per_job * problem.jobs) + 1
        self._periods = Periods(plant.horizon, periods, points)
        self._begun = points - self._lengths[:, None]  # [job, point]: its first paid minute
        self._barred = self._barred_arrivals(points)
        self._open = self._open_minutes()

        minutes: Floats = np.linspace(2, 0, periods, dtype=np.float64)
        if accrual:  # a minute lost at the stage delays every later order that waits for its stock
            waits = (plan.starts > accrual.since) & plan.filled
            later = plan.starts > self._periods.starts[:, None]
            minutes = (accrual.rate * waits * later).sum(axis=1)
        self._scale = float(minutes.mean()) * start**0.5 + TINY
        entries = len(self._job)
        self._best = Prices(minutes * start, np.zeros((entries, periods + 1)), np.zeros(entries))

    def set_deadlines(self, deadlines: Ints) -> None:
        """Take other deadlines, and keep the prices. A product must leave each node in time."""
        first, made = self.graphs.first_node, self.graphs.made
        latest = np.full(len(made), NEVER)
        for product, (needed, minutes) in enumerate(deadlines_by_output(self.problem, deadlines)):
            nodes = slice(first[product], first[product + 1])
            latest[nodes] = minutes[np.searchsorted(needed, made[nodes], "right")]
        self._last_point = np.minimum(np.searchsorted(self.grid, latest), len(self.grid) - 1)
        self._values = np.full(self.costs.shape, IMPOSSIBLE)

        path_steps = ((self._last_point + 1) * (np.diff(self.graphs.first_arc) + 5)).sum()
        steps = path_steps + 40 * len(self.graphs.size) * len(self.grid) + 400_000
        steps_a_minute = self.machine.distance.size + 20 * self.problem.jobs
        stage_steps = self.problem.plant.horizon * steps_a_minute
        self.step_work = steps / PARAMETERS.steps_per_work
        """The work of one step of the ascent."""
        self.guide_work = (steps + stage_steps) / PARAMETERS.steps_per_work
        """The work of `guide`."""

    def improve(self, budget: Budget, stride: float = 1) -> None:
        """Spend the budget on the ascent. Each price steps by its mean slope over its spread.

        A longer `stride` gets near good prices sooner, and settles less closely. For speed, the
        stage is taken to earn the price of every minute that some job can use.
        """
        at_first = budget.expected_work
        steps = max(1, int(at_first / self.step_work))
        prices, averaged, highest = self._best.copy(), self._best.copy(), -np.inf
        mean_slopes = [np.zeros_like(part) for part in prices]
        mean_squares = [np.zeros_like(part) for part in prices]
        first_steps = stride * self._scale * np.array(PARAMETERS.first_steps)
        first_steps[2] *= self._lengths.mean()  # a fee is for a whole job, not for a minute
        for step in range(steps):
            if budget.over:
                break
            # On a slow machine a time limit ends the ascent first, so the steps shrink by that.
            progress = max(step / steps, 1 - budget.expected_work / at_first)
            budget.spend(self.step_work)
            paid, taken = self._plan_products(prices)
            bound = paid - (prices.minutes * self._open).sum()
            if bound > highest:
                highest, self._best = bound, prices.copy()
            if paid > IMPOSSIBLE / 2:  # some product cannot keep its deadlines at any price
                return
            lengths = first_steps * PARAMETERS.shrinking**-progress
            for part, slope, mean, square, length in zip(
                prices, self._slopes(taken), mean_slopes, mean_squares, lengths, strict=True
            ):
                mean += (1 - PARAMETERS.momentum) * (slope - mean)
                square += (slope**2 - square) / min(step + 1, PARAMETERS.memory)
                part += length * mean / (np.sqrt(square) + TINY)
            prices = self._projected(prices)
            for part, average in zip(prices, averaged, strict=True):
                average += (part - average) / (1 + PARAMETERS.recency * step)
        paid, _ = self._plan_products(averaged)
        if paid - (averaged.minutes * self._open).sum() > highest:
            self._best = averaged

    def guide(self) -> Guide:
        """The bounds at the best prices so far. The stage's side is worked out to the minute."""
        problem, graphs = self.problem, self.graphs
        paid, _ = self._plan_products(self._best)
        minutes = np.arange(problem.plant.horizon + 1)
        grid = self.grid[:-1] if problem.may_carry_over else self.grid
        by_point = self._job_prices(self._best.minutes)[:, : len(grid)]
        by_point[self._copies == 0] = 0  # no product pays for a job that makes nothing
        by_minute = np.array([np.interp(minutes, grid, row) for row in by_point])
        earned, earnings = most_earnings(self.machine, by_minute)
        point = np.minimum(np.searchsorted(grid, minutes, "right") - 1, len(grid) - 2)
        share = (minutes - grid[point]) / (grid[point + 1] - grid[point])
        at_end = self.costs[graphs.first_node[1:] - 1, -1]
        at_end_by_node = np.repeat(at_end, np.diff(graphs.first_node))
        return Guide(
            size=graphs.size,
            first_lookup=graphs.first_lookup,
            lookup=graphs.lookup,
            costs=self.costs,
            values=self._values + self.costs - at_end_by_node[:, None],
            point=np.append(point, len(self.grid) - 2),
            share=np.append(share, 1.0),
            fee=np.bincount(self._job, self._best.fees, problem.jobs).astype(float),
            earnings=earnings,
            grade=self.machine.grade,
            stage=problem.busiest_stage,
            tail=self.machine.tail,
            spacing=int(self.machine.distance.min()),
            constant=self.constant + float(at_end.sum()),
            bound=paid - earned,
        )

    def _plan_products(self, prices: Prices) -> tuple[float, Floats]:
        """What the products cost and pay, less the fees, and their arrivals by [entry, point]."""
        arrival = self._job_prices(prices.minutes)[self._job] * self._share
        arrival += self._periods.summed(prices.transfers)
        arrival[:, -1] += prices.transfers[:, -1] * self._periods.length
        arrival = np.ascontiguousarray(arrival + self._barred + prices.fees[:, None])
        taken = shortest_paths(self.graphs, self._last_point, self.costs, arrival, self._values)
        paid = self._values[self.graphs.first_node[:-1], 0].sum()
        return float(paid - prices.fees.sum()) + self.constant, taken

    def _job_prices(self, minute_price: Floats) -> Floats:
        """P_j(t) by [job, point]. A job that is left out takes no minutes."""
        periods = self._periods
        prices: Floats = periods.summed(minute_price) - periods.summed_to(minute_price, self._begun)
        if self.problem.may_carry_over:
            prices[:, -1] = 0
        return prices

    def _slopes(self, taken: Floats) -> Prices:
        """A subgradient: minutes used less minutes open, disagreement on time, and uses less 1."""
        periods = self._periods
        entries, points = np.nonzero(taken)
        uses = taken[entries, points, None]
        elapsed = np.zeros((len(taken), len(periods.starts) + 1))
        np.add.at(elapsed[:, :-1], entries, uses * periods.elapsed[points])
        used = periods.elapsed[points] - periods.before(self._begun[self._job[entries], points])
        if self.problem.may_carry_over:
            elapsed[:, -1] = taken[:, -1] * periods.length
            used[points == len(self.grid) - 1] = 0
        return Prices(
            minutes=(used * uses * self._share[entries]).sum(axis=0) - self._open,
            transfers=self._centred(elapsed),
            fees=taken.sum(axis=1) - 1,
        )

    def _projected(self, prices: Prices) -> Prices:
        """The nearest valid prices: no minute's below 0, and transfers that add up to 0."""
        minutes = prices.minutes.clip(0)
        if self._only_deadlines:  # only the sign of L matters, so fix the scale
            minutes = (minutes / max(minutes.mean(), TINY)).clip(PARAMETERS.least_minute_price)
        return Prices(minutes, self._centred(prices.transfers), prices.fees)

    def _centred(self, transfers: Floats) -> Floats:
        """The transfers less each job's mean."""
        if len(transfers) == 0:
            return transfers
        makes = self._copies > 0
        first = self.problem.plant.output.first[:-1][makes]
        means = np.add.reduceat(transfers * self._share, first)
        centred: Floats = transfers - np.repeat(means, self._copies[makes], axis=0)
        return centred

    def _time_grid(self, since: Ints, deadlines: Ints) -> Ints:
        """Even steps, and the minutes at which costs bend if those are few.

        With carry-over, one more point stands for a job that is left out.
        """
        plant = self.problem.plant
        points = PARAMETERS.points_per_job * self.problem.jobs + PARAMETERS.least_points
        grid = np.unique(np.linspace(0, plant.horizon, points).astype(np.int64))
        bends = np.unique(np.concatenate([since, deadlines, plant.receipts.minute]))
        if len(bends) < points / 2:
            grid = np.union1d(grid, bends[(bends >= 0) & (bends <= plant.horizon)])
        return np.append(grid, plant.carry_over) if self.problem.may_carry_over else grid

    def _fill_costs(self, accrual: Accrual) -> None:
        """Each product's cost curve at its nodes and the grid's points."""
        # An order that is due after the horizon still costs until carry_over.
        plant, since = self.problem.plant, accrual.since
        later = np.unique(since[(since > plant.horizon) & (since < self.grid[-1])])
        edges = np.union1d(self.grid, later[:: len(later) // PARAMETERS.later_edges + 1])
        points = np.searchsorted(edges, self.grid)
        for product in range(len(plant.stock)):
            nodes = slice(*self.graphs.first_node[product : product + 2])
            lines = accrual.lines(product, edges, self.graphs.made[nodes], bound=True)[:, points]
            self.costs[nodes] = lines[:, :, 0] + lines[:, :, 1] * self.grid

    def _barred_arrivals(self, points: Ints) -> Floats:
        """By [entry, point]: IMPOSSIBLE if the job can arrive in neither span beside the point."""
        problem = self.problem
        allowed = np.hstack([np.zeros((problem.jobs, 1), int), self.machine.allowed.cumsum(axis=1)])
        before, after = np.append(0, points[:-1]), np.append(points[1:], problem.plant.horizon)
        near = allowed[:, after + 1] > allowed[:, before]
        near[:, -1] |= problem.may_carry_over
        barred: Floats = np.where(near, 0, IMPOSSIBLE)[self._job]
        return barred

    def _open_minutes(self) -> Floats:
        """How many minutes of each period some job can use."""
        horizon = self.problem.plant.horizon
        minutes, used = np.arange(horizon + 1), np.zeros(horizon + 1, bool)
        for allowed, length in zip(self.machine.allowed, self._lengths, strict=True):
            count = np.append(0, allowed.cumsum())
            used |= count[np.minimum(minutes + length, horizon) + 1] > count[1:]
        so_far = np.append(0, used[:-1].cumsum())
        by_period: Floats = np.diff(np.interp(self._periods.edges, minutes, so_far))
        return by_period
