"""A sequence executed under many scenarios of delay at once, compiled.

It repeats `place_job` with the scenarios innermost, so that the processor runs several at a time.
A test holds it to the simulator.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from steelsched.jit import inner
from steelsched.model.arrays import Ints, Route
from steelsched.model.timing import FIRST, changeover, clear_start

ByScenario = NDArray[np.int32]

LAST_MINUTE = 2**29  # scenarios are held in 32 bits


class Scenarios(NamedTuple):
    minutes: ByScenario  # [job, stage, scenario], delay included
    ends: ByScenario  # scratch, [stage, scenario]
    arrivals: ByScenario  # [row, scenario]
    latest: Ints  # by row

    @classmethod
    def of(cls, route: Route, delays: Ints) -> "Scenarios":
        """From delays as [run, job, stage]."""
        jobs, stages = route.minutes.shape
        minutes = route.minutes + np.minimum(delays, LAST_MINUTE // (jobs * stages))
        return cls(
            np.ascontiguousarray(minutes.transpose(1, 2, 0), np.int32),
            np.zeros((stages, len(delays)), np.int32),
            np.zeros((jobs + 1, len(delays)), np.int32),
            np.zeros(jobs + 1, np.int64),
        )


@inner
def _raise_to(ends: ByScenario, others: ByScenario, offset: int) -> None:
    for run in range(len(ends)):
        ends[run] = max(ends[run], np.int32(others[run] + offset))


@inner
def _avoid_downtime(route: Route, stage: int, ends: ByScenario, minutes: ByScenario) -> bool:
    """Move operations past the stage's downtime. Returns whether any moved."""
    first, last, moved = np.int32(LAST_MINUTE), np.int32(0), False
    for run in range(len(ends)):
        first, last = min(first, np.int32(ends[run] - minutes[run])), max(last, ends[run])
    if clear_start(route, stage, int(first), int(last - first)) > first:
        for run in range(len(ends)):
            length = int(minutes[run])
            end = clear_start(route, stage, int(ends[run]) - length, length) + length
            moved |= end > ends[run]
            ends[run] = end
    return moved


@inner
def execute_jobs(route: Route, sequence: Ints, planned_ends: Ints, runs: Scenarios) -> None:
    """Fill the arrivals in every scenario. Row n of `planned_ends` is the n-th job's."""
    stages = len(route.setup)
    for place in range(len(sequence)):
        job, previous = sequence[place], sequence[place - 1] if place else FIRST
        for stage in range(stages):
            ends, minutes = runs.ends[stage], runs.minutes[job, stage]
            start = np.int32(planned_ends[place + 1, stage] - route.minutes[job, stage])
            wait = changeover(route, stage, previous, job) if place else -(2**30)
            for run in range(len(ends)):
                ends[run] = max(start, np.int32(ends[run] + wait)) + minutes[run]
        moved = True
        while moved:
            for stage in range(1, stages):
                _raise_to(runs.ends[stage], runs.ends[stage - 1], route.gap_min[stage])
            for stage in range(stages - 1, 0, -1):
                _raise_to(runs.ends[stage - 1], runs.ends[stage], -route.gap_max[stage])
            moved = False
            for stage in range(stages):
                if route.first_stop[stage] < route.first_stop[stage + 1]:
                    moved |= _avoid_downtime(
                        route, stage, runs.ends[stage], runs.minutes[job, stage]
                    )
        ends, arrivals, latest = runs.ends[stages - 1], runs.arrivals[place + 1], np.int32(0)
        for run in range(len(ends)):
            arrivals[run] = ends[run]
            latest = max(latest, ends[run])
        runs.latest[place + 1] = latest


@inner
def late_share(runs: Scenarios, row: int, due: int) -> float:
    """The share of scenarios in which the job at this row arrives after a due time."""
    if runs.latest[row] <= due:
        return 0.0
    arrivals, limit, late = runs.arrivals[row], np.int32(max(due, -1)), 0
    for run in range(len(arrivals)):
        late += arrivals[run] > limit
    return late / len(arrivals)
