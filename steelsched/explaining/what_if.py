"""When an order could start if some causes were removed, and no other order moved."""

from steelsched.explaining.results import Cause, CauseKind
from steelsched.explaining.stock import Running, Stock, needs_of, spare_from
from steelsched.explaining.timetable import NOTHING, Removed, Timetable
from steelsched.model import Instance, Order, Schedule, ScheduleKind
from steelsched.model.arrays import NEVER, Route

TIMING = frozenset(
    {CauseKind.STOP, CauseKind.CHANGEOVER, CauseKind.NOT_BEFORE, CauseKind.BUSY}
    | {CauseKind.DELAY, CauseKind.JOB_HELD, CauseKind.JOB_NOW}
)
"""The kinds whose removal changes the timetable."""


class WhatIf:
    """One schedule, to be varied. Its sequence stays, and so do the other orders' starts."""

    def __init__(self, instance: Instance, schedule: Schedule, route: Route) -> None:
        self.instance, self.schedule = instance, schedule
        self.timetable = Timetable(instance, schedule, route)
        self.stock = Stock(instance, schedule)
        self._supplies: dict[tuple[str, Removed, int], Running] = {}

    def start(self, order: Order, *causes: Cause, last: int = -1) -> int:
        """The order's earliest start without the causes, or NEVER if it stays unfilled.

        Only the jobs up to place `last` move, so a start may be possible that is sooner still.
        """
        kinds = {cause.kind for cause in causes}
        start = max(0, 0 if CauseKind.RELEASE in kinds else order.release)
        if CauseKind.NOW not in kinds:
            start = max(start, self.now_for(order))
        if kinds == {CauseKind.DELAY} and self.schedule.plan and self.timetable.plan:
            planned = self.schedule.plan.order_starts.get(order.name, 0)
            start = max(start, planned if planned <= self.actual(order) else 0)
        for product in needs_of(order):
            start = max(start, self.spare(order, product, frozenset(causes), last))
        binds = self.schedule.kind is not ScheduleKind.EXECUTED and self.actual(order) == NEVER
        return NEVER if binds and start > self.instance.horizon else start

    def actual(self, order: Order) -> int:
        return self.schedule.order_starts.get(order.name, NEVER)

    def now_for(self, order: Order) -> int:
        """The minute of the replan, or 0 if there was none before the order's start."""
        now = self.schedule.now or 0
        return now if self.actual(order) >= now else 0

    def spare(self, order: Order, product: str, removed: Removed = NOTHING, last: int = -1) -> int:
        """The first minute from which the order's quantity of one product lies unused."""
        if Cause(CauseKind.SHORTAGE, product=product) in removed:
            return 0
        takings = [cause for cause in removed if cause.kind is CauseKind.TAKEN]
        gone = {name for cause in takings for name in cause.orders}
        freed = self.stock.taken_by(product, (self.stock.orders[name] for name in gone))
        supply, taken = (
            self.supply(product, removed.difference(takings), last),
            self.stock.taken[product],
        )
        return spare_from(supply, taken, freed, order.needs[product], self.actual(order))

    def supply(self, product: str, removed: Removed = NOTHING, last: int = -1) -> Running:
        """What comes into stock. A job that is no longer carried over ends at the horizon."""
        key = product, removed, last if removed else -1
        if key not in self._supplies:
            table = self.timetable
            retimed = table.ends_without(frozenset(c for c in removed if c.kind in TIMING), last)
            untimed = {c.job for c in removed if c.kind in (CauseKind.RUN_TIME, CauseKind.BEGUN)}
            flows = [
                (0 if Cause(CauseKind.RECEIPT, product=product, end=at) in removed else at, amount)
                for at, amount in self.stock.received[product]
            ]
            for job, amount in self.stock.makers[product].items():
                if (place := table.places.get(job)) is not None:
                    end = int((retimed if place <= last else table.ends)[place][-1])
                    flows.append((0 if job in untimed else end, amount))
                elif Cause(CauseKind.CARRIED_OVER, job, product=product) in removed:
                    flows.append((self.instance.horizon, amount))
            self._supplies[key] = Running(flows)
        return self._supplies[key]
