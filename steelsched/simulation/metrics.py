"""#Tard, Deviation and each order's risk, over sampled delays."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from steelsched.model import Instance, Schedule, require_valid
from steelsched.model.arrays import Ints
from steelsched.simulation.delays import Delays
from steelsched.simulation.estimates import Estimate, estimate
from steelsched.simulation.runner import Runner

KEPT_STARTS = 20_000_000  # starts held at once for percentiles: 160 MB


@dataclass(frozen=True)
class Simulation:
    """Means over runs: orders that start after their due time, and |actual - planned start|."""

    runs: int
    tardy: Estimate
    deviation: Estimate


class OrderRisk(NamedTuple):
    """`waits_for` is the job whose output most often releases the order, if it ever waits."""

    order: str
    late_chance: float
    median_start: int
    p95_start: int
    waits_for: str | None


def simulate(
    instance: Instance,
    schedule: Schedule,
    delays: Delays,
    runs: int = 1000,
    seed: int = 0,
    literal: bool = False,
) -> Simulation:
    """Run the schedule under sampled delays. One seed gives every schedule the same draws."""
    require_valid(instance, schedule)
    runner = Runner.of(instance, schedule, literal)
    blocks = [
        runner.measure(runner.arrivals(block)) for block in delays.scenarios(instance, runs, seed)
    ]
    tardy, moved = np.concatenate(blocks, axis=1)
    return Simulation(runs, estimate(tardy), estimate(moved / len(instance.orders)))


def order_risk(
    instance: Instance,
    schedule: Schedule,
    delays: Delays,
    runs: int = 1000,
    seed: int = 0,
    literal: bool = False,
) -> list[OrderRisk]:
    """Each order's risk on the draws that `simulate` uses, in the instance's order.

    The chance of being late counts every run. The rest uses as many as fit in memory.
    """
    require_valid(instance, schedule)
    runner = Runner.of(instance, schedule, literal)
    late = np.zeros(len(instance.orders), np.int64)
    kept: list[tuple[Ints, Ints]] = []
    for block in delays.scenarios(instance, runs, seed):
        arrivals = runner.arrivals(block)
        starts = runner.starts(arrivals)
        late += (starts > runner.plant.due).sum(axis=0)
        if sum(held.size for _, held in kept) < KEPT_STARTS:
            kept.append((arrivals, starts))
    arrivals, starts = (np.concatenate(part) for part in zip(*kept, strict=True))
    median, p95 = np.quantile(starts, [0.5, 0.95], axis=0, method="inverted_cdf")
    awaited = runner.awaited_jobs(arrivals, starts)
    return [
        OrderRisk(
            order.name,
            float(late[i] / runs),
            int(median[i]),
            int(p95[i]),
            None if awaited[i] < 0 else instance.jobs[awaited[i]].name,
        )
        for i, order in enumerate(instance.orders)
    ]
