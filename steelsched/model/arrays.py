"""An instance as arrays, for the compiled loops. Everything is indexed in the instance's order."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from steelsched.model.instance import Instance

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]


class Route(NamedTuple):
    """What fixes the jobs' times."""

    minutes: Ints  # [job, stage]
    setup: Ints
    gap_min: Ints
    gap_max: Ints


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


class OrderBook(NamedTuple):
    """What the objectives know of the orders."""

    release: Ints
    due: Ints


class Plant(NamedTuple):
    """A whole instance."""

    route: Route
    output: Amounts
    needs: Amounts
    stock: Ints
    release: Ints
    due: Ints
    horizon: int


def ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, np.int64)


def amounts(tables: Sequence[Mapping[str, int]], products: Sequence[str]) -> Amounts:
    index = {product: number for number, product in enumerate(products)}
    rows = [[(index[p], quantity) for p, quantity in table.items() if quantity] for table in tables]
    return Amounts(
        np.cumsum([0, *map(len, rows)], dtype=np.int64),
        ints(product for row in rows for product, _ in row),
        ints(quantity for row in rows for _, quantity in row),
    )


def plain_route(minutes: Ints, setup: Ints, gap_min: Ints, gap_max: Ints) -> Route:
    """A route with the paper's rules only."""
    return Route(minutes, setup, gap_min, gap_max)


def book_of(instance: Instance) -> OrderBook:
    orders = instance.orders
    return OrderBook(ints(order.release for order in orders), ints(order.due for order in orders))


def plant_of(instance: Instance) -> Plant:
    stages = instance.stages
    route = plain_route(
        np.array([job.minutes for job in instance.jobs], np.int64),
        ints(stage.setup for stage in stages),
        ints([0, *(stage.gap_min for stage in stages[1:])]),
        ints([0, *(stage.gap_max for stage in stages[1:])]),
    )
    return Plant(
        route,
        amounts([job.output for job in instance.jobs], instance.products),
        amounts([order.needs for order in instance.orders], instance.products),
        ints(instance.stock.get(product, 0) for product in instance.products),
        *book_of(instance),
        int(instance.horizon),
    )
