"""Finds prices that give a high bound, by subgradient ascent.

An arrival's price has three parts: the stage's minutes that the job takes, a transfer between the
job's products that makes them agree on its time, and a fee that makes each use the job once.
"""

from typing import NamedTuple

import numpy as np

from steelsched.model.arrays import NEVER, Floats, Ints
from steelsched.model.features import REAL_WEEK
from steelsched.model.objectives import Criterion
from steelsched.solvers.core.budget import Budget
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.core.problem import Problem
from steelsched.solvers.core.support import Support
from steelsched.solvers.relaxations.cost_curves import Accrual
from steelsched.solvers.relaxations.demand import deadlines_by_output
from steelsched.solvers.relaxations.lagrangian.products import (
    IMPOSSIBLE,
    ProductGraphs,
    product_graphs,
    shortest_paths,
)
from steelsched.solvers.relaxations.lagrangian.stage import machine, most_earnings

SUPPORT = Support("The Lagrangian bound", REAL_WEEK)
MOST_CELLS = 4_000_000  # jobs x minutes
MOST_NODES = 400  # for a product
POINTS_PER_JOB, PERIODS_PER_JOB = 7, 2.4
STEPS_PER_WORK = 1.2e9
RATE = 0.03, 0.005, 0.015  # first steps for the three parts
DECAY = 30
AVG = 0.1
MOMENTUM = 0.9


def fits(problem: Problem) -> bool:
    """Whether the relaxation holds for the problem, and can be held."""
    plant = problem.plant
    small = problem.jobs * plant.horizon <= MOST_CELLS and len(plant.output.product) <= 600
    return SUPPORT.holds(problem) and small and bool((plant.route.gap_min >= 0).all())


class Guide(NamedTuple):
    """A bound on the cost that is left, from any set of jobs made and any minute."""

    graphs: ProductGraphs
    costs: Floats  # [node, point]: accrued by then, at that node
    constant: float  # the cost with all jobs ended at minute 0
    values: Floats  # [node, point]: the least cost and price of the jobs that are left
    grid: Ints
    point: Ints  # by minute: the last point at or before it
    fee: Floats  # by job
    earnings: Floats  # [grade, minute]: the most that the stage can still earn
    grade: Ints
    stage: int
    tail: int
    spacing: int  # the least minutes between two arrivals
    bound: float  # before the first job


class PriceSearch:
    """Prices for a criterion that is a sum over orders or, with none, for keeping the deadlines."""

    def __init__(
        self, plan: Plan, criterion: Criterion | None, deadlines: Ints, start: float = 1
    ) -> None:
        problem = plan.problem
        SUPPORT.require(problem)
        self.problem, self.machine, plant = problem, machine(problem), problem.plant
        self.graphs = graphs = product_graphs(problem, MOST_NODES)
        accrual = Accrual(problem, criterion, deadlines) if criterion else None
        self.grid = grid = self._grid(accrual.since if accrual else deadlines, deadlines)
        self.costs, self.constant = np.zeros((len(graphs.made), len(grid))), 0.0
        for product in range(len(plant.stock)) if accrual else ():
            nodes = slice(*graphs.first_node[product : product + 2])
            lines = accrual.lines(product, grid, graphs.made[nodes], bound=True)
            self.costs[nodes], self.constant = (
                lines[:, :, 0] + lines[:, :, 1] * grid,
                accrual.unavoidable,
            )
        self.set_deadlines(deadlines)
        self._owner, self._lengths = plant.output.owners(), self.machine.distance.min(axis=0)
        # A job may arrive at a point if it may at any minute of the spans on either side.
        allowed = np.hstack([np.zeros((problem.jobs, 1), int), self.machine.allowed.cumsum(axis=1)])
        inside = np.minimum(grid, plant.horizon)
        near = (
            allowed[:, np.append(inside[1:], plant.horizon) + 1]
            > allowed[:, np.append(0, inside[:-1])]
        )
        near[:, -1] |= problem.may_carry_over
        self._barred = np.where(near, 0, IMPOSSIBLE)[self._owner]
        periods = np.linspace(0, plant.horizon, int(PERIODS_PER_JOB * problem.jobs) + 2)
        self._period = plant.horizon / (len(periods) - 1)
        self._starts, self._ends = periods[:-1], periods[1:]
        self._elapsed = self._in_periods(inside)
        self._within = np.minimum(inside // self._period, len(self._starts) - 1).astype(np.int64)
        self._into = inside - self._starts[self._within]
        self._begun = inside - self._lengths[:, None]
        self._copies = np.diff(plant.output.first)
        self._share = 1 / self._copies[self._owner, None]
        self._open = self._open_minutes()
        # A minute lost at the stage delays every later order that already waits for its stock.
        minute_price = np.linspace(2, 0, len(self._starts))
        if accrual:
            waits = (plan.starts > accrual.since) & plan.filled
            minute_price = (accrual.rate * waits * (plan.starts > self._starts[:, None])).sum(
                axis=1
            )
        self._scale, self._normalised = (
            float(minute_price.mean()) * start**0.5 + 1e-9,
            accrual is None,
        )
        entries = len(self._owner)
        self._parts = [
            minute_price * start,
            np.zeros((entries, len(self._starts) + 1)),
            np.zeros(entries),
        ]

    def set_deadlines(self, deadlines: Ints) -> None:
        first, made = self.graphs.first_node, self.graphs.made
        latest = np.full(len(made), NEVER)
        for product, (needed, minutes) in enumerate(deadlines_by_output(self.problem, deadlines)):
            nodes = slice(first[product], first[product + 1])
            latest[nodes] = minutes[np.searchsorted(needed, made[nodes], "right")]
        self._last_point = np.minimum(np.searchsorted(self.grid, latest), len(self.grid) - 1)
        self._values = np.full(self.costs.shape, IMPOSSIBLE)
        steps = ((self._last_point + 1) * (np.diff(self.graphs.first_arc) + 5)).sum()
        self.step_work = (
            steps + 40 * len(self.graphs.size) * len(self.grid) + 4e5
        ) / STEPS_PER_WORK
        stage_steps = self.problem.plant.horizon * (
            self.machine.distance.size + 20 * self.problem.jobs
        )
        self.guide_work = self.step_work + stage_steps / STEPS_PER_WORK

    def _grid(self, since: Ints, deadlines: Ints) -> Ints:
        """Even steps, and the minutes at which costs bend if those are few."""
        plant, points = self.problem.plant, POINTS_PER_JOB * self.problem.jobs + 30
        bends = np.unique(np.concatenate([since, deadlines, plant.receipts.minute]))
        grid = np.linspace(0, plant.horizon, points).astype(np.int64)
        grid = np.union1d(grid, bends if len(bends) < points / 2 else grid[:1])
        grid = grid[(grid >= 0) & (grid <= plant.horizon)]
        # With carry-over, one more point stands for a job that is left out.
        return np.append(grid, plant.carry_over) if self.problem.may_carry_over else grid

    def _in_periods(self, minutes: Ints) -> Floats:
        """How much of each period lies before each minute."""
        return np.clip(minutes[..., None] - self._starts, 0, self._period)

    def _open_minutes(self) -> Floats:
        """How much of each period some job can use."""
        used, horizon = np.zeros(self.problem.plant.horizon + 1, bool), self.problem.plant.horizon
        for allowed, length in zip(self.machine.allowed, self._lengths, strict=True):
            count = np.append(0, allowed.cumsum())
            used |= count[np.minimum(np.arange(horizon + 1) + length, horizon) + 1] > count[1:]
        return np.diff(
            np.interp([0, *self._ends], np.arange(horizon + 1), np.append(0, used[:-1].cumsum()))
        )

    def _paid(self, by_minute: Floats) -> Floats:
        """Prices for each minute of a period, summed up to each point."""
        before = (by_minute.cumsum(axis=-1) - by_minute) * self._period
        paid: Floats = before[..., self._within] + by_minute[..., self._within] * self._into
        return paid

    def _job_prices(self, minute_price: Floats) -> Floats:
        edges, total = np.append(0, self._ends), np.append(0, minute_price.cumsum() * self._period)
        prices: Floats = self._paid(minute_price) - np.interp(self._begun, edges, total)
        prices[:, -1] *= not self.problem.may_carry_over
        return prices

    def _solve(self, parts: list[Floats]) -> tuple[float, Floats]:
        """What the products cost and pay, less the fees, and when they take their jobs."""
        minute_price, transfer, fee = parts
        prices = self._job_prices(minute_price)[self._owner] * self._share + self._paid(transfer)
        prices[:, -1] += transfer[:, -1] * self._period
        taken = np.zeros(prices.shape)
        prices = np.ascontiguousarray(prices + self._barred + fee[:, None])
        shortest_paths(self.graphs, self._last_point, self.costs, prices, self._values, taken)
        return float(
            self._values[self.graphs.first_node[:-1], 0].sum() - fee.sum()
        ) + self.constant, taken

    def _slopes(self, taken: Floats) -> list[Floats]:
        entries, points = np.nonzero(taken)
        times, out = taken[entries, points, None], self.problem.may_carry_over * taken[:, -1:]
        elapsed = np.zeros((len(taken), len(self._starts)))
        np.add.at(elapsed, entries, times * self._elapsed[points])
        used = self._elapsed[points] - self._in_periods(self._begun[self._owner[entries], points])
        used[(points == len(self.grid) - 1) & self.problem.may_carry_over] = 0
        return [
            (used * times * self._share[entries]).sum(axis=0) - self._open,
            self._centred(np.hstack([elapsed, out * self._period])),
            taken.sum(axis=1) - 1,
        ]

    def _centred(self, transfers: Floats) -> Floats:
        """The transfers less each job's mean, so that they add up to nothing."""
        first = self.problem.plant.output.first[:-1][self._copies > 0]
        means = np.add.reduceat(transfers * self._share, first) if len(first) else transfers
        centred: Floats = transfers - np.repeat(means, self._copies[self._copies > 0], axis=0)
        return centred

    def improve(self, budget: Budget) -> None:
        """Spend the budget on the ascent. Each price steps by its mean slope over its spread."""
        steps = max(1, int(budget.expected_work / self.step_work))
        parts, best = [part.copy() for part in self._parts], -np.inf
        means, squares = ([np.zeros_like(part) for part in parts] for _ in range(2))
        averages = [part.copy() for part in parts]
        units = self._scale * np.array(RATE) * (1, 1, self._lengths.mean())
        for step in range(steps):
            if budget.over:
                return
            budget.spend(self.step_work)
            paid, taken = self._solve(parts)
            if (value := paid - (parts[0] * self._open).sum()) > best:
                best, self._parts = value, [part.copy() for part in parts]
            if paid > IMPOSSIBLE / 2:
                return
            for part, slope, mean, square, unit in zip(
                parts, self._slopes(taken), means, squares, units, strict=True
            ):
                mean += (1 - MOMENTUM) * (slope - mean)
                square += (slope**2 - square) / min(step + 1, 100)
                part += unit * DECAY ** (-step / steps) * mean / (np.sqrt(square) + 1e-9)
            parts[0], parts[1] = parts[0].clip(0), self._centred(parts[1])
            if self._normalised:
                parts[0] = (parts[0] / max(parts[0].mean(), 1e-9)).clip(0.05)
            for part, average in zip(parts, averages, strict=True):
                average += (part - average) / (1 + AVG * step)
        if self._solve(averages)[0] - (averages[0] * self._open).sum() > best:
            self._parts = averages

    def guide(self) -> Guide:
        """The bounds at the best prices so far. The stage's side is worked out to the minute."""
        paid, _ = self._solve(self._parts)
        plant, stage, first = self.problem.plant, self.machine, self.graphs.first_node
        points = len(self.grid) - self.problem.may_carry_over
        minutes, grid = np.arange(plant.horizon + 1), self.grid[:points]
        by_point = self._job_prices(self._parts[0])[:, :points] * (self._copies > 0)[:, None]
        prices = np.array([np.interp(minutes, grid, row) for row in by_point])
        total, earnings = most_earnings(stage, prices)
        at_end = self.costs[first[1:] - 1, -1]
        return Guide(
            self.graphs,
            self.costs,
            self.constant + float(at_end.sum()),
            self._values + self.costs - np.repeat(at_end, np.diff(first))[:, None],
            self.grid,
            np.minimum(np.searchsorted(grid, minutes, "right") - 1, points - 2),
            np.bincount(self._owner, self._parts[2], self.problem.jobs).astype(float),
            earnings,
            stage.grade,
            self.problem.busiest_stage,
            stage.tail,
            int(stage.distance.min()),
            paid - total,
        )
