"""Time buffers: orders are planned later, so that delays move them less."""

from dataclasses import replace
from statistics import fmean

import numpy as np

from steelsched.buffers.common import as_buffered, require_plan, sizing_scenarios
from steelsched.model import Instance, Schedule
from steelsched.model.arrays import Ints
from steelsched.simulation.delays import Delays
from steelsched.simulation.runner import Runner


def time_buffer(instance: Instance, schedule: Schedule, minutes: int) -> Schedule:
    """Eq. (14): postpone every order, up to its due time. One already late stays where it is."""
    require_plan(instance, schedule, minutes)
    return _postponed(instance, schedule, [minutes] * len(instance.orders))


def sized_time_buffer(
    instance: Instance,
    schedule: Schedule,
    budget: float,
    delays: Delays,
    seed: int = 0,
    literal: bool = False,
) -> Schedule:
    """Postpone each order by its own simulated delay, `budget` minutes on average at most.

    One more minute on an order saves a minute of Deviation in the runs where it starts later
    still. So the best use of the budget gives every order the same percentile of its delay.
    """
    require_plan(instance, schedule, budget)
    runner = Runner.of(instance, schedule, literal)
    starts = runner.starts(runner.arrivals(sizing_scenarios(instance, delays, seed)))
    room = np.maximum(runner.plant.due - runner.order_starts, 0)
    percentiles = np.sort(np.clip(starts - runner.order_starts, 0, room), axis=0)
    if literal:  # an order may then start before its plan, so past the median a buffer does harm
        percentiles = percentiles[: (len(percentiles) + 1) // 2]
    total = int(min(budget * len(room), room.sum()))
    return _postponed(instance, schedule, _spend(percentiles, total).tolist())


def mean_postponement(plan: Schedule, buffered: Schedule) -> float:
    return fmean(buffered.order_starts[name] - start for name, start in plan.order_starts.items())


def _spend(percentiles: Ints, total: int) -> Ints:
    """The highest row that `total` pays for, with the rest spent towards the next row."""
    rows = np.vstack([np.zeros_like(percentiles[0]), percentiles])
    paid = int(np.searchsorted(rows.sum(axis=1), total, side="right")) - 1
    minutes: Ints = rows[paid]
    if paid + 1 < len(rows):
        step = rows[paid + 1] - minutes
        share = (total - minutes.sum()) / step.sum()
        minutes = minutes + np.floor(step * share).astype(np.int64)
    return minutes


def _postponed(instance: Instance, schedule: Schedule, minutes: list[int]) -> Schedule:
    starts = {}
    for order, postponement in zip(instance.orders, minutes, strict=True):
        start = schedule.order_starts[order.name]
        starts[order.name] = max(start, min(order.due, start + postponement))
    return as_buffered(instance, replace(schedule, order_starts=starts))
