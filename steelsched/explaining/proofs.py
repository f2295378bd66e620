"""Proofs that an order is late, or unfilled, in every plan."""

from functools import cached_property

import numpy as np

from steelsched.explaining.results import Proof, ProofKind
from steelsched.explaining.soonest import Earliest, Production, Soonest
from steelsched.explaining.stock import Running, needs_of
from steelsched.explaining.what_if import WhatIf
from steelsched.model import Order, Quantity
from steelsched.model.arrays import NEVER
from steelsched.model.features import REAL_WEEK, features_of
from steelsched.model.timing import FIRST
from steelsched.solvers.core.support import Support

SUPPORT = Support("The proof that an order is late in every plan", REAL_WEEK)


class Prover:
    """Gives an order all the stock and the best sequence for each product, one at a time.

    After a replan, every plan means every plan that keeps what began before it. A buffered
    schedule's extra production counts.
    """

    def __init__(self, what_if: WhatIf) -> None:
        self.what_if, self.instance = what_if, what_if.instance
        self.table, self.stock, self.now = what_if.timetable, what_if.stock, what_if.schedule.now
        self.supported = features_of(self.instance) <= SUPPORT.features
        begun = set(self.table.jobs[: self.table.begun])
        self._to_come = {job.name: j for j, job in enumerate(self.instance.jobs) if j not in begun}
        self._supplies: dict[str, tuple[Running, Production]] = {}

    def bound(self, order: Order) -> Proof | None:
        """The best bound on the order's start. None if the instance has a rule unknown here."""
        if not self.supported:
            return None
        if self.now is not None and self.what_if.actual(order) < self.now:
            return Proof(ProofKind.PAST, self.what_if.actual(order))
        bounds = [Proof(ProofKind.RELEASE, order.release), Proof(ProofKind.NOW, self.now or 0)]
        bounds += [self._supply(*need) for need in needs_of(order).items()]
        return max(bounds, key=lambda proof: NEVER if proof.soonest is None else proof.soonest)

    @cached_property
    def earliest(self) -> Earliest:
        table, last = self.table, self.table.begun - 1
        previous = table.jobs[last] if table.begun else FIRST
        free = table.ends[last] if table.begun else np.zeros(len(table.stages), np.int64)
        return Earliest(table.route, list(self._to_come.values()), previous, free, self.now or 0)

    def _supply(self, product: str, quantity: Quantity) -> Proof:
        gone = self.stock.taken[product].by(self.now - 1) if self.now else 0
        most = max(self.stock.most(product) - gone, 0)
        if most < quantity:
            return Proof(ProofKind.SHORTAGE, None, product, most)
        certain, production = self._sources(product)
        best = Soonest(NEVER)
        for minute in sorted({0, *certain.minutes}):
            if minute <= best.minute:
                made = production.soonest(quantity + gone - certain.by(minute))
                if max(made.minute, minute) < best.minute:
                    best = made if made.minute >= minute else Soonest(minute)
        jobs = tuple(self.instance.jobs[job].name for job in best.jobs)
        return Proof(ProofKind.SUPPLY, best.minute, product, most, jobs)

    def _sources(self, product: str) -> tuple[Running, Production]:
        """What arrives whatever the plan, and the jobs whose sequence is still open."""
        if product not in self._supplies:
            certain, makers = list(self.stock.received[product]), {}
            for job, quantity in self.stock.makers[product].items():
                if job in self._to_come:
                    makers[self._to_come[job]] = quantity
                else:
                    certain.append((int(self.table.ends[self.table.places[job]][-1]), quantity))
            self._supplies[product] = Running(certain), Production(self.earliest, makers)
        return self._supplies[product]
