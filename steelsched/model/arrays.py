"""An instance as arrays, for the compiled loops. Everything is indexed in the instance's order."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from steelsched.model.instance import Instance, Quantity

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

NEVER = 2**60  # in place of the times of a job that is left out, or of an unfilled order


class Route(NamedTuple):
    """What fixes the jobs' times. Only `timing.place_job` needs to know how."""

    minutes: Ints  # [job, stage]
    setup: Ints
    gap_min: Ints
    gap_max: Ints
    grade: Ints  # by job; 0 stands for all grades that no changeover names
    changeover: Ints  # [grade before, grade, stage], with the setup where none is given
    first_changeover: Ints  # [job, stage]: the minutes that it needs if it runs first
    not_before: Ints
    first_stop: Ints  # stage s has the downtime windows first_stop[s] to first_stop[s + 1]
    stop_start: Ints  # a stage's windows are in order, and apart
    stop_end: Ints


class Amounts(NamedTuple):
    """Quantities by owner, a job or an order: owner i has entries first[i] to first[i + 1]."""

    first: Ints
    product: Ints
    quantity: Ints

    def of(self, owner: int) -> list[tuple[int, int]]:
        entries = slice(self.first[owner], self.first[owner + 1])
        products, quantities = self.product[entries], self.quantity[entries]
        return list(zip(products.tolist(), quantities.tolist(), strict=True))

    def owners(self) -> Ints:
        """The owner of each entry."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    def dense(self, products: int) -> Ints:
        """The same quantities as [owner, product]."""
        table = np.zeros((len(self.first) - 1, products), np.int64)
        table[self.owners(), self.product] = self.quantity
        return table


class Receipts(NamedTuple):
    """Stock that arrives after minute 0, earliest first."""

    minute: Ints
    product: Ints
    quantity: Ints


class OrderBook(NamedTuple):
    """What the objectives know of the orders."""

    release: Ints
    due: Ints
    late_cost: Ints


class Plant(NamedTuple):
    """A whole instance. Quantities are the instance's times `scale`, which makes them whole."""

    route: Route
    output: Amounts
    needs: Amounts
    stock: Ints
    receipts: Receipts
    release: Ints
    due: Ints
    late_cost: Ints
    horizon: int
    carry_over: int  # or NEVER
    scale: int


def ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, np.int64)


def scale_of(quantities: Iterable[Quantity]) -> int:
    """The least power of ten that makes the quantities whole."""
    fractions = [quantity for quantity in quantities if quantity % 1]
    return int(next(10**n for n in count() if not any(q * 10**n % 1 for q in fractions)))


def amounts(
    tables: Sequence[Mapping[str, Quantity]], products: Sequence[str], scale: int = 1
) -> Amounts:
    index = {product: number for number, product in enumerate(products)}
    rows = [[(index[p], quantity) for p, quantity in table.items() if quantity] for table in tables]
    return Amounts(
        np.cumsum([0, *map(len, rows)], dtype=np.int64),
        ints(product for row in rows for product, _ in row),
        ints(int(quantity * scale) for row in rows for _, quantity in row),
    )


def plain_route(minutes: Ints, setup: Ints, gap_min: Ints, gap_max: Ints) -> Route:
    """A route with the paper's rules only."""
    by_job, none = np.zeros(len(minutes), np.int64), ints([])
    changeovers = by_job, setup.reshape(1, 1, -1), np.zeros_like(minutes)
    stops = np.zeros(len(setup) + 1, np.int64), none, none
    return Route(minutes, setup, gap_min, gap_max, *changeovers, by_job, *stops)


def route_of(instance: Instance) -> Route:
    stages, jobs = instance.stages, instance.jobs
    route = plain_route(
        np.array([job.minutes for job in jobs], np.int64).reshape(len(jobs), len(stages)),
        ints(stage.setup for stage in stages),
        ints([0, *(stage.gap_min for stage in stages[1:])]),
        ints([0, *(stage.gap_max for stage in stages[1:])]),
    )
    route = route._replace(not_before=ints(max(job.not_before, 0) for job in jobs))
    return _with_downtime(_with_changeovers(route, instance), instance)


def _with_changeovers(route: Route, instance: Instance) -> Route:
    stage = {each.name: number for number, each in enumerate(instance.stages)}
    jobs_of: dict[str, list[int]] = {}
    for number, job in enumerate(instance.jobs):
        jobs_of.setdefault(job.grade_name, []).append(number)
    used = [c for c in instance.changeovers if c.to_grade in jobs_of]
    pairs = [(c.from_grade, c.to_grade, c) for c in used if c.from_grade in jobs_of]
    named = dict.fromkeys(grade for before, after, _ in pairs for grade in (before, after))
    index = {grade: number for number, grade in enumerate(named, 1)}
    table = np.tile(route.setup, (len(index) + 1, len(index) + 1, 1))
    for before, after, changeover in pairs:
        table[index[before], index[after], stage[changeover.stage]] = changeover.minutes
    for changeover in (c for c in used if not c.from_grade):
        jobs = jobs_of[changeover.to_grade]
        route.first_changeover[jobs, stage[changeover.stage]] = changeover.minutes
    grades = ints(index.get(job.grade_name, 0) for job in instance.jobs)
    return route._replace(grade=grades, changeover=table)


def _with_downtime(route: Route, instance: Instance) -> Route:
    stage = {each.name: number for number, each in enumerate(instance.stages)}
    stops: list[list[int]] = []
    for at, start, end in sorted((stage[w.stage], w.start, w.end) for w in instance.downtime):
        if stops and stops[-1][0] == at and start <= stops[-1][2]:
            stops[-1][2] = max(stops[-1][2], end)
        elif start < end:
            stops.append([at, start, end])
    stages, starts, ends = np.array(stops, np.int64).reshape(-1, 3).T.copy()
    first = np.searchsorted(stages, np.arange(len(stage) + 1))
    return route._replace(first_stop=first, stop_start=starts, stop_end=ends)


def book_of(instance: Instance) -> OrderBook:
    rows = [(order.release, order.due, order.late_cost) for order in instance.orders]
    return OrderBook(*np.array(rows, np.int64).reshape(-1, 3).T.copy())


def plant_of(instance: Instance, extra: Iterable[Quantity] = ()) -> Plant:
    """The instance as arrays, at a scale that makes the `extra` quantities whole too."""
    products, received = instance.products, instance.receipts
    outputs, needs = [job.output for job in instance.jobs], [o.needs for o in instance.orders]
    quantities = (q for table in (instance.stock, *outputs, *needs) for q in table.values())
    scale = scale_of(chain(quantities, (receipt.quantity for receipt in received), extra))
    index = {product: number for number, product in enumerate(products)}
    stock = ints(int(instance.stock.get(product, 0) * scale) for product in products)
    rows = sorted((r.arrives, index[r.product], int(r.quantity * scale)) for r in received)
    for _, product, quantity in (row for row in rows if row[0] <= 0):
        stock[product] += quantity
    later = np.array([row for row in rows if row[0] > 0 and row[2]], np.int64).reshape(-1, 3)
    return Plant(
        route_of(instance),
        amounts(outputs, products, scale),
        amounts(needs, products, scale),
        stock,
        Receipts(*later.T.copy()),
        *book_of(instance),
        int(instance.horizon),
        NEVER if instance.carry_over is None else int(instance.carry_over),
        scale,
    )
