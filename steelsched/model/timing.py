"""When a job can run, given the one before it: Eqs. (6)-(8) and (11).

Plans, the search, the simulator and the bounds all time jobs here. Called from Python, these
functions are not compiled.
"""

from steelsched.jit import inner
from steelsched.model.arrays import Ints, Route

FIRST = -1  # in place of the job before the first


@inner
def place_job(
    route: Route,
    job: int,
    previous: int,
    previous_ends: Ints,
    ends: Ints,
    planned_starts: Ints | None,
    delays: Ints | None,
) -> None:
    """Fill `ends` with the job's earliest end at each stage.

    Before the FIRST job, `previous_ends` are the minutes at which the stages open. In execution,
    no operation starts before its planned start, and each runs longer by its delay.
    """
    stages = len(route.setup)
    for stage in range(stages):
        start = previous_ends[stage] + (0 if previous == FIRST else route.setup[stage])
        if planned_starts is not None:
            start = max(start, planned_starts[stage])
        ends[stage] = start + route.minutes[job, stage]
        if delays is not None:
            ends[stage] += delays[stage]
    for stage in range(1, stages):
        ends[stage] = max(ends[stage], ends[stage - 1] + route.gap_min[stage])
    for stage in range(stages - 1, 0, -1):
        ends[stage - 1] = max(ends[stage - 1], ends[stage] - route.gap_max[stage])


@inner
def overrun(ends: Ints, horizon: int) -> int:
    """The minutes by which a job with these ends passes the horizon, Eq. (10)."""
    minutes = 0
    for stage in range(len(ends)):
        minutes = max(minutes, ends[stage] - horizon)
    return minutes
