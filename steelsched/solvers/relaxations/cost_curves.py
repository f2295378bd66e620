"""The least that a product's orders can cost, given what jobs have made of it by each minute.

At any minute the orders that have started fit within the supply, so those that wait cover the
shortfall, at the least rate that a knapsack allows. The relaxation is that the orders that wait
need not be the same from one minute to the next. It needs no claim order, and is exact where one
claim order is best for every sequence.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from steelsched.jit import inner
from steelsched.model.arrays import NEVER, Floats, Ints, ints
from steelsched.model.features import REAL_WEEK
from steelsched.model.objectives import Criterion
from steelsched.solvers.core.problem import Problem
from steelsched.solvers.core.support import Support

SUPPORT = Support("The cost curves", REAL_WEEK)
MOST_CELLS = 3_000_000  # levels x spans, over all products
MOST_SPANS = 768  # for a product
MOST_CHOICES = 512  # in a knapsack's list
LOOKUP_BITS = 15


class CostCurves(NamedTuple):
    """For each product, the cost since minute 0 at a level of output: linear in each time span."""

    layout: Ints  # [product]: where its level lookup starts, its shift, then the same for spans
    level_cell: Ints  # by output made >> shift: the level's first cell
    span: Ints  # by minute >> shift: a span that starts by then
    span_end: Ints
    cells: Floats  # [level's first cell + span]: the line's value at minute 0, and its slope
    constant: float  # the cost that is left with all jobs ended at minute 0


NO_CURVES = CostCurves(
    np.zeros((0, 4), np.int64), ints([]), ints([]), ints([]), np.zeros((0, 2)), 0.0
)


@inner
def output_cost(curves: CostCurves, product: int, made: int, quantity: int, minute: int) -> float:
    """What it costs that this output arrives at this minute, and not at minute 0."""
    levels, shift = curves.layout[product, 0], curves.layout[product, 1]
    spans, end = curves.layout[product, 2], curves.layout[product + 1, 2]
    span = curves.span[min(spans + (minute >> curves.layout[product, 3]), end - 1)]
    while curves.span_end[span] < minute:
        span += 1
    before = curves.level_cell[levels + (made >> shift)] + span
    after = curves.level_cell[levels + ((made + quantity) >> shift)] + span
    slope = curves.cells[before, 1] - curves.cells[after, 1]
    return float(curves.cells[before, 0] - curves.cells[after, 0] + slope * minute)


def cost_curves(problem: Problem, criterion: Criterion, deadlines: Ints) -> CostCurves:
    """The curves of a criterion that is a sum over orders, among plans that keep the deadlines."""
    assert criterion.cost and criterion.rate
    plant, (since, rate) = problem.plant, criterion.rate(problem.book)
    since = np.maximum(since, plant.release)
    rate = rate * (plant.release <= plant.horizon) / np.maximum(np.diff(plant.needs.first), 1)
    constant = float(criterion.cost(problem.book, problem.soonest_starts))
    layout, level_cell, span, span_end, cells = [], [ints([])], [ints([])], [ints([])], []
    levels_at = lookups_at = spans_at = cells_at = 0
    for product in range(len(plant.stock)):
        edges = _edges(problem, product, since, deadlines)
        most = max(16, MOST_CELLS // len(plant.stock) // len(edges))
        levels, lookup, shift = _levels([q for _, q in problem.makers[product]], most)
        waiting = _rates(problem, product, edges, levels, since, rate, deadlines)
        slopes = np.array(list(waiting)).T
        values = np.cumsum(slopes[:, :-1] * np.diff(edges), axis=1)
        values = np.hstack([np.zeros((len(levels), 1)), values]) - slopes * edges
        constant += values[-1, -1]  # the last span starts at the end, and costs nothing
        time_shift = int(plant.horizon // (4 * len(edges))).bit_length()
        minutes = np.arange((plant.horizon >> time_shift) + 1) << time_shift
        layout.append((levels_at, shift, lookups_at, time_shift))
        level_cell.append(cells_at + lookup * len(edges) - spans_at)
        span.append(spans_at + np.searchsorted(edges, minutes, "right") - 1)
        span_end.append(np.append(edges[1:], NEVER))
        cells.append(np.stack([values.ravel(), slopes.ravel()], axis=1))
        levels_at, lookups_at = levels_at + len(lookup), lookups_at + len(minutes)
        spans_at, cells_at = spans_at + len(edges), cells_at + slopes.size
    return CostCurves(
        np.array([*layout, (levels_at, 0, lookups_at, 0)], np.int64),
        np.concatenate(level_cell),
        np.concatenate(span),
        np.concatenate(span_end),
        np.concatenate([np.zeros((0, 2)), *cells]),
        constant,
    )


def _edges(problem: Problem, product: int, since: Ints, deadlines: Ints) -> Ints:
    """The minutes at which the product's least rate may change, from 0 to the end."""
    plant, orders = problem.plant, ints(order for order, _ in problem.claimants[product])
    end = plant.carry_over if problem.may_carry_over else plant.horizon
    received = plant.receipts.minute[plant.receipts.product == product]
    edges = np.unique(np.concatenate([[0, end], since[orders], deadlines[orders], received]))
    edges = edges[(edges >= 0) & (edges <= end)]
    return edges[np.unique(np.linspace(0, len(edges) - 1, MOST_SPANS).astype(int))]


def _levels(quantities: list[int], most: int) -> tuple[Ints, Ints, int]:
    """Amounts that jobs can have made, and by amount >> shift a level that is no less."""
    total, levels = sum(quantities), ints([0])
    shift = max(0, total.bit_length() - LOOKUP_BITS)
    for quantity in quantities:
        if len(levels := np.union1d(levels, levels + quantity)) > most:
            shift = max(shift, (total // most).bit_length())
            levels = np.minimum(((np.arange((total >> shift) + 1) + 1) << shift) - 1, total)
            break
    tops = ((np.arange((total >> shift) + 1) + 1) << shift) - 1
    return levels, np.searchsorted(levels, tops, "right") - 1, shift


def _rates(
    problem: Problem,
    product: int,
    edges: Ints,
    levels: Ints,
    since: Ints,
    rate: Floats,
    deadlines: Ints,
) -> Iterator[Floats]:
    """For each span, the least rate of the orders that wait, at each level of output."""
    plant, received = problem.plant, problem.plant.receipts
    orders, sizes = np.array(problem.claimants[product], np.int64).reshape(-1, 2).T
    costly = (rate[orders] > 0) & (since[orders] < edges[-1])
    orders, sizes = orders[costly], sizes[costly]
    alike = len(np.unique(rate[orders])) <= 1
    own = (received.product == product) & (received.minute <= plant.horizon)
    # The most quantity that may wait at each rate, where both rise.
    rates, amounts, counted = np.zeros(1), ints([0]), np.zeros(len(orders), bool)
    for start, end in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True):
        present = since[orders] <= start
        if alike:  # largest first, and those at their deadline only if nothing else is left
            waiting = np.lexsort((-sizes, deadlines[orders] <= start))
            waiting = waiting[present[waiting]]
            rates = np.append(0, rate[orders[waiting]].cumsum())
            amounts = np.append(0, sizes[waiting].cumsum())
        for place in () if alike else np.flatnonzero(present & ~counted).tolist():
            rates, amounts = _with_item(rates, amounts, rate[orders[place]], sizes[place])
        counted = present
        supply = plant.stock[product] + received.quantity[own & (received.minute < end)].sum()
        yield rates[np.searchsorted(amounts, sizes[present].sum() - supply - levels)]
    yield np.zeros(len(levels))


def _with_item(rates: Floats, amounts: Ints, rate: float, size: int) -> tuple[Floats, Ints]:
    """A knapsack's best choices with one more item. Where it is thinned, it errs low in rate."""
    rates, amounts = np.append(rates, rates + rate), np.append(amounts, amounts + size)
    order = np.lexsort((-amounts, rates))
    rates, amounts = rates[order], amounts[order]
    rising = np.append(True, amounts[1:] > np.maximum.accumulate(amounts)[:-1])
    rates, amounts = rates[rising], amounts[rising]
    while len(rates) > MOST_CHOICES:  # merge the dearest half in pairs
        half = len(rates) - MOST_CHOICES // 4 * 2
        rates = np.append(rates[:half], rates[half::2])
        amounts = np.append(amounts[:half], amounts[half + 1 :: 2])
    return rates, amounts
