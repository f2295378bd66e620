"""When each operation and each order starts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal, NamedTuple

from steelsched.model.instance import Instance


class Operation(NamedTuple):
    start: int
    end: int


class ScheduleKind(StrEnum):
    """Decides which rules bind a schedule."""

    PLANNED = "planned"
    BUFFERED = "buffered"  # an order may pass the horizon, up to its due time
    EXECUTED = "executed"  # operations may overrun, and the horizon does not bind


@dataclass(frozen=True)
class Schedule:
    """Operations by (job, stage), starts by order, and extra output by job and product.

    An executed schedule keeps the `plan` that it followed.
    """

    operations: Mapping[tuple[str, str], Operation]
    order_starts: Mapping[str, int]
    extra: Mapping[str, Mapping[str, int]] = field(default_factory=dict)
    kind: ScheduleKind = ScheduleKind.PLANNED
    plan: Schedule | None = None

    def sequence(self, instance: Instance) -> list[int]:
        """Indices of the instance's jobs, in the order that they start."""
        first = instance.stages[0].name
        starts = [self.operations[job.name, first] for job in instance.jobs]
        return sorted(range(len(starts)), key=starts.__getitem__)


@dataclass(frozen=True)
class Summary:
    """What a solver claims for its schedule.

    `value` is the objective without the lambda term, and `bound` a proven bound on it at that
    `max_tardiness`. Both are whole numbers except for expected late orders.
    """

    objective: str
    value: int | float
    max_tardiness: int
    bound: int | float | None
    status: Literal["optimal", "feasible"]
    solver: str
    seconds: float


@dataclass(frozen=True)
class Solution:
    """A checked schedule and its summary. `stopped_by` says what ended the solve."""

    schedule: Schedule
    summary: Summary
    stopped_by: Literal["proof", "work", "time", "stall", "interrupt"] = "proof"
