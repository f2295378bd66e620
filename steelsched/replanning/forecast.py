"""Lets an objective that ignores delays allow for those still to come."""

from dataclasses import replace

import numpy as np

from steelsched.model import Instance, Order, Schedule
from steelsched.replanning.kept import sequence_kept
from steelsched.replanning.remainder import Remainder
from steelsched.simulation import Delays
from steelsched.simulation.delays import Purpose
from steelsched.simulation.runner import Runner

RUNS = 64


def with_expected_delays(
    week: Instance, past: Schedule, plan: Schedule, delays: Delays, seed: int
) -> Instance:
    """The week with each due time brought forward by the delay that is expected by then.

    Planned times stay free of delay, since nothing starts before its planned time.
    """
    remainder = Remainder(week, past)
    if not remainder.jobs:
        return week
    rest = remainder.instance
    runner = Runner.of(rest, sequence_kept(remainder, plan))
    planned = runner.ends[runner.sequence, -1]
    drawn = runner.arrivals(delays.sample(rest, RUNS, seed, Purpose.SEARCH))[:, runner.sequence]
    behind = drawn.mean(axis=0) - planned
    minutes, behind = np.append(planned[0], planned + behind), np.append(0, behind)

    def hastened(order: Order) -> Order:
        if order.name in past.order_starts:
            return order
        due = order.due - int(np.interp(order.due, minutes, behind))
        return replace(order, due=max(due, min(order.release, order.due)))

    return replace(week, orders=tuple(map(hastened, week.orders)))
