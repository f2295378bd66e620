"""What is to be planned. Times are whole minutes and quantities whole numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property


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
    """Casts that run together. `minutes` follows the route; `output` arrives at its end."""

    name: str
    minutes: tuple[int, ...]
    output: Mapping[str, int] = field(default_factory=dict)
    charges: int | None = None


@dataclass(frozen=True)
class Order:
    """A rolling order. It takes all that it needs at its start, and is late after `due`."""

    name: str
    needs: Mapping[str, int]
    release: int
    due: int


@dataclass(frozen=True)
class Instance:
    """A plant, its jobs and its order book. `start` is the clock time of minute 0, if known."""

    horizon: int
    stages: tuple[Stage, ...]
    jobs: tuple[Job, ...]
    orders: tuple[Order, ...]
    stock: Mapping[str, int] = field(default_factory=dict)
    start: datetime | None = None

    @cached_property
    def products(self) -> tuple[str, ...]:
        """Every product that is stocked, made or needed, sorted by name."""
        tables = [self.stock, *(j.output for j in self.jobs), *(o.needs for o in self.orders)]
        return tuple(sorted({product for table in tables for product in table}))
