"""An instance as the solvers see it, with the shortcuts that it allows."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from steelsched.model import Instance
from steelsched.model.arrays import Ints, Route, plant_of
from steelsched.solvers.core.allocation import Ledger, time_jobs


class Pace(NamedTuple):
    """The n-th job's output arrives no sooner than `lead` plus the first n jobs' `minutes`.

    Where one stage alone sets the pace, this is `exact`, and only the set of jobs matters.
    """

    lead: int
    minutes: Ints
    exact: bool


class Covers(NamedTuple):
    """By the deadline of `order`, jobs must have made `quantity` of `product`.

    Earliest due date first is optimal for each product, so these replace the orders wherever
    only deadlines matter. Quantities are net of stock, and rounded up to what jobs can make.
    """

    order: Ints
    product: Ints
    quantity: Ints


class Problem:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.plant = plant = plant_of(instance)
        self.jobs, self.orders = len(instance.jobs), len(instance.orders)
        self.starts = max(self.orders, plant.route.minutes.size)
        """The size of one simulated run: its orders or its operations."""
        size = np.zeros(self.orders, np.int64)
        np.add.at(size, plant.needs.owners(), plant.needs.quantity)
        self.by_due: Ints = np.lexsort((size, plant.release, plant.due))
        """The usual claim order: by due time, then release, then smallest first."""

    def ends(self, sequence: Ints) -> Ints:
        """Earliest ends as [row, stage], where row n is the n-th job and row 0 comes before."""
        ends = np.empty((len(sequence) + 1, len(self.plant.route.setup)), np.int64)
        ends[0] = -self.plant.route.setup
        time_jobs(self.plant.route, sequence, ends)
        return ends

    def ledger(self) -> Ledger:
        made, products = self.plant.output.product, len(self.plant.stock)
        first = np.searchsorted(np.sort(made), np.arange(products + 1))
        return Ledger(first, *(np.zeros(n, np.int64) for n in 2 * [len(made)] + 2 * [products]))

    @cached_property
    def makers(self) -> list[list[tuple[int, int]]]:
        """For each product, the jobs that make it, with their quantities."""
        makers: list[list[tuple[int, int]]] = [[] for _ in self.plant.stock]
        for job in range(self.jobs):
            for product, quantity in self.plant.output.of(job):
                makers[product].append((job, quantity))
        return makers

    @cached_property
    def claimants(self) -> list[list[tuple[int, int]]]:
        """Each product's claims in the usual order."""
        return self.claimants_in(self.by_due)

    def claimants_in(self, claims: Ints) -> list[list[tuple[int, int]]]:
        """For each product, the orders that need it, in claim order, with their quantities."""
        claimants: list[list[tuple[int, int]]] = [[] for _ in self.plant.stock]
        for order in claims.tolist():
            for product, quantity in self.plant.needs.of(order):
                claimants[product].append((order, quantity))
        return claimants

    @cached_property
    def unit(self) -> Ints:
        """For each product, the largest quantity that divides every job's output."""
        unit = np.zeros_like(self.plant.stock)
        np.gcd.at(unit, self.plant.output.product, self.plant.output.quantity)
        return np.maximum(unit, 1)

    @cached_property
    def covers(self) -> Covers:
        rows: dict[tuple[int, int], tuple[int, int, int]] = {}
        for product, claimants in enumerate(self.claimants):
            needed, covered, unit = -int(self.plant.stock[product]), 0, int(self.unit[product])
            for order, quantity in claimants:
                needed += quantity
                if needed > covered:
                    covered = -(-needed // unit) * unit
                    rows[int(self.plant.due[order]), product] = order, product, covered
        table = np.array([rows[key] for key in sorted(rows)], np.int64).reshape(-1, 3)
        return Covers(*np.ascontiguousarray(table.T))

    @cached_property
    def levels(self) -> int:
        """How many distinct due times the covers have."""
        return len(np.unique(self.plant.due[self.covers.order]))

    @cached_property
    def pace(self) -> Pace:
        route = self.plant.route
        held = route.minutes + route.setup
        stage = len(route.setup) - 1 - int(held.sum(axis=0)[::-1].argmax())
        minutes = np.ascontiguousarray(held[:, stage])
        alone = np.array([self.ends(job)[1] for job in np.arange(self.jobs)[:, None]])
        leads = alone[:, stage] - minutes + route.gap_min[stage + 1 :].sum()
        # If no stage ever holds a job for longer, then by induction none ever holds this one up.
        exact = (
            (held.max(axis=1) == minutes).all()
            and (alone[:, -1] - minutes == leads.min()).all()
            and (route.gap_min >= 0).all()
        )
        return Pace(int(leads.min()), minutes, bool(exact))

    @cached_property
    def short_route(self) -> tuple[Route, Ints]:
        """The fewest stages that give the same arrivals, and their ends before the first job."""
        if not self.pace.exact:
            return self.plant.route, -self.plant.route.setup
        none = np.zeros(1, np.int64)
        return Route(self.pace.minutes.reshape(-1, 1), none, none, none), none + self.pace.lead

    def must_precede(self, first: int, second: int, deadlines: Ints) -> bool:
        """For total earliness: may `first`, the earlier in `by_due`, be made to claim first?

        Yes if its window closes before the other's opens. Also if both need one product and it
        is no larger and no later, since they could then swap starts.
        """
        plant = self.plant
        if deadlines[first] <= plant.release[second]:
            return True
        one, other = plant.needs.of(first), plant.needs.of(second)
        return bool(
            len(one) == len(other) == 1
            and one[0][0] == other[0][0]
            and one[0][1] <= other[0][1]
            and plant.release[first] <= plant.release[second]
        )

    def claims_are_known(self, deadlines: Ints) -> bool:
        """Whether `by_due` is an optimal claim order for total earliness."""
        return all(
            self.must_precede(claimants[n - 1][0], claimants[n][0], deadlines)
            for claimants in self.claimants
            for n in range(1, len(claimants))
        )
