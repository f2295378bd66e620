"""Bounds that take no search."""

from collections.abc import Iterator

import numpy as np

from steelsched.model.arrays import Floats, Ints
from steelsched.solvers.problem import Problem

MOST_WINDOWS = 32
MOST_UNITS = 1000
MOST_CELLS = 400_000_000


def least_makespan(problem: Problem) -> int:
    """The last release, or the end of the jobs that the orders cannot do without."""
    output = problem.plant.output
    spare = np.zeros_like(problem.plant.stock)
    np.add.at(spare, output.product, output.quantity)
    needed = np.zeros_like(spare)
    np.maximum.at(needed, problem.covers.product, problem.covers.quantity)
    jobs = np.unique(output.owners()[output.quantity > (spare - needed)[output.product]])
    end = problem.pace.lead + int(problem.pace.minutes[jobs].sum()) if len(jobs) else 0
    return max(end, int(problem.plant.release.max()))


def most_earliness(problem: Problem, deadlines: Ints) -> int:
    """A bound on total earliness, from the soonest that the n-th order to start can start."""
    plant = problem.plant
    soonest = np.sort(plant.release)
    edges = np.unique(np.concatenate([plant.release, np.minimum(deadlines, plant.horizon)]))
    cells = problem.orders**2 + len(plant.output.product) * MOST_UNITS
    if windows := min(max(MOST_WINDOWS, MOST_CELLS // 50 // cells), MOST_CELLS // 2 // cells):
        edges = edges[np.unique(np.linspace(0, len(edges) - 1, windows).astype(int))]
        reached = np.full(problem.orders, np.inf)
        for opens, closes in zip(edges, [*edges[1:], np.inf], strict=True):
            minutes = start_minutes(problem, deadlines <= opens, plant.release < closes)[1:]
            reached = np.minimum(reached, np.where(minutes < closes, minutes.clip(opens), np.inf))
        soonest = np.maximum(soonest, reached.astype(np.int64))
    return int(plant.due.sum() - soonest.sum())


def start_minutes(problem: Problem, started: np.ndarray, allowed: np.ndarray) -> Floats:
    """For each count from 0, the soonest that stock covers so many of the `allowed` orders,
    the `started` ones among them.

    Each job's minutes are split among its products, which are then planned apart.
    """
    plant, claimants = problem.plant, problem.claimants(np.arange(problem.orders))
    # An order of several products counts under its first only.
    counts_under = np.full(problem.orders, -1)
    counts_under[plant.needs.owners()[::-1]] = plant.needs.product[::-1]
    free = int((started | (allowed & (counts_under < 0))).sum())
    best = np.full(problem.orders + 1, -np.inf)
    for costs in _costs(problem):
        total = np.zeros(free + 1)
        for product, (unit, cost) in enumerate(costs):
            rows = claimants[product]
            needed = sum(q for order, q in rows if started[order]) - plant.stock[product]
            sizes = [
                q for o, q in rows if allowed[o] and not started[o] and counts_under[o] == product
            ]
            needs = np.cumsum([needed, *sorted(sizes)])
            total = _least_sums(total, cost[-(-needs.clip(0) // unit)])
        minutes = np.full(problem.orders + 1, np.inf)
        minutes[: len(total)] = np.where(total > 0, np.ceil(total - 1e-6) + problem.pace.lead, 0)
        best = np.maximum(best, minutes)
    return best


def _costs(problem: Problem) -> Iterator[list[tuple[int, Floats]]]:
    """For each way to split: each product's unit, and the least minutes for so many units."""
    output, minutes = problem.plant.output, problem.pace.minutes
    totals = np.bincount(output.owners(), output.quantity, problem.jobs)
    costs = []
    for product, makers in enumerate(problem.makers):
        unit = max(int(problem.unit[product]), sum(q for _, q in makers) // MOST_UNITS)
        cost = np.full(sum(-(-q // unit) for _, q in makers) + 1, np.inf)
        cost[0] = 0
        for job, quantity in makers:
            before = (np.arange(len(cost)) + quantity // -unit).clip(0)
            cost = np.minimum(cost, cost[before] + minutes[job] * quantity / totals[job])
        costs.append((unit, cost))
    yield costs


def _least_sums(first: Floats, second: Floats) -> Floats:
    """The least first[i] + second[j] for each i + j."""
    sums = np.full(len(first) + len(second) - 1, np.inf)
    for count, cost in enumerate(second):
        window = sums[count : count + len(first)]
        np.minimum(window, first + cost, out=window)
    return sums
