"""What is to be planned. Times are whole minutes, and quantities have up to three decimals."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from functools import cached_property

Quantity = int | Decimal


@dataclass(frozen=True)
class Stage:
    """A step of the route.

    A job ends here `gap_min` to `gap_max` minutes after it ends the stage before (Eq. 6); the
    first stage has no gaps. `setup` minutes separate two jobs (Eq. 7).
    """

    name: str
    setup: int = 0
    gap_min: int = 0
    gap_max: int = 0


@dataclass(frozen=True)
class Job:
    """Casts that run together. `minutes` follows the route; `output` arrives at its end.

    `grade` decides its changeovers. None of its operations starts earlier than `not_before`.
    """

    name: str
    minutes: tuple[int, ...]
    output: Mapping[str, Quantity] = field(default_factory=dict)
    charges: int | None = None
    grade: str | None = None
    not_before: int = 0

    @property
    def grade_name(self) -> str:
        """Its grade, which by default is its own name."""
        return self.grade or self.name


@dataclass(frozen=True)
class Order:
    """A rolling order. It takes all that it needs at its start, and is late after `due`.

    Each minute late costs `late_cost`.
    """

    name: str
    needs: Mapping[str, Quantity]
    release: int
    due: int
    late_cost: int = 1


@dataclass(frozen=True)
class Changeover:
    """The minutes between two consecutive jobs of these grades, in place of the stage's setup.

    A `from_grade` of None is the stage's state at minute 0, and applies to the first job.
    """

    stage: str
    from_grade: str | None
    to_grade: str
    minutes: int


@dataclass(frozen=True)
class Downtime:
    """Minutes from `start`, and before `end`, that no operation overlaps. A changeover may."""

    stage: str
    start: int
    end: int


@dataclass(frozen=True)
class Receipt:
    """Stock that is on hand from minute `arrives`."""

    product: str
    quantity: Quantity
    arrives: int


@dataclass(frozen=True)
class Instance:
    """A plant, its jobs and its order book. `start` is the clock time of minute 0, if known.

    `stock` is on hand at minute 0. With `carry_over`, a minute at or after the horizon, a schedule
    may leave jobs out and orders unfilled, and an unfilled order counts as starting then.
    """

    horizon: int
    stages: tuple[Stage, ...]
    jobs: tuple[Job, ...]
    orders: tuple[Order, ...]
    stock: Mapping[str, Quantity] = field(default_factory=dict)
    start: datetime | None = None
    changeovers: tuple[Changeover, ...] = ()
    downtime: tuple[Downtime, ...] = ()
    receipts: tuple[Receipt, ...] = ()
    carry_over: int | None = None

    def __repr__(self) -> str:
        parts = {"jobs": self.jobs, "orders": self.orders, "stages": self.stages}
        counts = ", ".join(f"{len(entries)} {name}" for name, entries in parts.items())
        return f"<Instance: {counts}, horizon {self.horizon}>"

    @cached_property
    def products(self) -> tuple[str, ...]:
        """Every product that is stocked, made or needed, sorted by name."""
        tables = [self.stock, *(j.output for j in self.jobs), *(o.needs for o in self.orders)]
        received = {receipt.product for receipt in self.receipts}
        return tuple(sorted(received.union(*tables)))
