"""The objectives of Eqs. (3)-(5), with lambda large enough to make them lexicographic."""

from enum import StrEnum
from typing import NamedTuple

from steelsched.model.instance import Instance
from steelsched.model.schedule import Schedule


class Objective(StrEnum):
    """What a solve optimises, once the largest tardiness is as small as it can be."""

    MAKESPAN = "makespan"
    TOTAL_EARLINESS = "total-earliness"
    MIN_EARLINESS = "min-earliness"
    EXPECTED_TARDY = "expected-tardy"

    @property
    def sign(self) -> int:
        """1 where a smaller value is better, -1 where a larger one is."""
        return -1 if self in (Objective.TOTAL_EARLINESS, Objective.MIN_EARLINESS) else 1


PAPER_OBJECTIVES = (Objective.MAKESPAN, Objective.TOTAL_EARLINESS, Objective.MIN_EARLINESS)


class Score(NamedTuple):
    max_tardiness: int
    value: int

    def rank(self, objective: Objective) -> tuple[int, int]:
        """A key that sorts better scores first."""
        return self.max_tardiness, objective.sign * self.value


def score(instance: Instance, schedule: Schedule, objective: Objective) -> Score:
    """The largest tardiness and the value of one of the paper's objectives."""
    starts = [schedule.order_starts[order.name] for order in instance.orders]
    earliness = [order.due - start for order, start in zip(instance.orders, starts, strict=True)]
    values = {
        Objective.MAKESPAN: max(starts),
        Objective.TOTAL_EARLINESS: sum(earliness),
        Objective.MIN_EARLINESS: min(earliness),
    }
    if objective not in values:
        raise ValueError(f"{objective} has no closed form: simulate the schedule")
    return Score(max(0, -min(earliness)), values[objective])
