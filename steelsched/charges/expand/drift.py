"""What the charge level does to the weekly plan: the measure of Section 2.1's consistency claim."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Literal, NamedTuple

from steelsched.charges.model.plant import ChargeOperation
from steelsched.model import Instance, Order, Schedule


class JobDrift(NamedTuple):
    """A job's planned and charge-level end. If it is late, `lacking` is the stage to blame."""

    job: str
    planned_end: int
    end: int
    lacking: str | None = None

    @property
    def drift(self) -> int:
        return self.end - self.planned_end


class LateOrder(NamedTuple):
    """An order that is on time in the plan, and late at charge level as it waits for `job`."""

    order: str
    due: int
    planned_start: int
    start: int
    job: str


class StageLoad(NamedTuple):
    """A stage's busy minutes, and the jobs' late minutes that more machines there would save.

    `saves` is what a short search achieved, so more may be possible. None if it was not tried.
    """

    stage: str
    machines: int
    busy: int
    saves: int | None = None


@dataclass(frozen=True)
class Expansion:
    """A checked timetable, and how it differs from the plan. It is `optimal` only with a proof."""

    timetable: tuple[ChargeOperation, ...]
    jobs: tuple[JobDrift, ...]
    late_orders: tuple[LateOrder, ...]
    stages: tuple[StageLoad, ...]
    status: Literal["optimal", "feasible"] = "feasible"
    interrupted: bool = False

    @property
    def total_drift(self) -> int:
        return sum(abs(job.drift) for job in self.jobs)

    @property
    def late_minutes(self) -> int:
        return sum(max(job.drift, 0) for job in self.jobs)

    @property
    def lacking(self) -> str | None:
        """The stage that is blamed for the most late minutes."""
        blame = Counter[str]()
        for job in self.jobs:
            if job.lacking:
                blame[job.lacking] += job.drift
        return max(blame, key=blame.__getitem__, default=None)

    @property
    def verdict(self) -> str:
        """`lacking`, or the words for there being none."""
        return self.lacking or ("not known" if self.interrupted and self.late_minutes else "none")

    @property
    def evidence(self) -> str:
        """Why `lacking` is that stage, or none, in words. Blank if no job is late."""
        if not self.late_minutes:
            return ""
        if not self.lacking and self.interrupted:
            return "the search was interrupted before it could name a stage"
        if not self.lacking:
            return "no machine would help: the plan ends a job before its charges can get there"
        if saved := next((load.saves for load in self.stages if load.stage == self.lacking), 0):
            return f"more machines there save {saved:,} of {self.late_minutes:,} late minutes"
        return "it is the busiest stage, but no saving was found with more machines at one stage"


def late_orders(instance: Instance, schedule: Schedule, ends: Mapping[str, int]) -> list[LateOrder]:
    """The orders that become late when the jobs end at these minutes.

    Orders run as in Section 3.2: none before its planned start, then as soon as stock covers it.
    """
    planned = schedule.order_starts
    stock, late = Counter(instance.stock), []
    coming = sorted(instance.orders, key=lambda order: planned[order.name])[::-1]
    waiting: list[Order] = []

    def take(order: Order) -> bool:
        if covered := all(stock[product] >= need for product, need in order.needs.items()):
            stock.subtract(order.needs)
        return covered

    by_end = sorted(instance.jobs, key=lambda job: ends[job.name])
    for now, ending in groupby(by_end, lambda job: ends[job.name]):
        while coming and planned[coming[-1].name] < now:
            if not take(order := coming.pop()):
                waiting.append(order)
        arrived: dict[str, str] = {}
        for job in ending:
            for output in (job.output, schedule.extra.get(job.name, {})):
                stock.update(output)
                arrived |= dict.fromkeys(output, job.name)
        blocked, waiting = waiting, []
        for order in blocked:
            if not take(order):
                waiting.append(order)
            elif planned[order.name] <= order.due < now:
                awaited = next(arrived[product] for product in order.needs if product in arrived)
                late.append(LateOrder(order.name, order.due, planned[order.name], now, awaited))
    return late
