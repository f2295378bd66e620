"""One run of a week in which the plan is made anew at fixed intervals."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from steelsched.errors import InputError
from steelsched.limits import MAX_MINUTES
from steelsched.model import Instance, Objective, Schedule, ScheduleKind, require_valid
from steelsched.model.checker import begun_jobs
from steelsched.model.values import whole_argument
from steelsched.replanning.changes import moved_between
from steelsched.replanning.forecast import with_expected_delays
from steelsched.replanning.open_week import (
    begun_before,
    open_week,
    restricted,
    with_room,
    without_tardiness_cap,
)
from steelsched.replanning.remainder import Remainder
from steelsched.replanning.solving import best_of_rest
from steelsched.simulation import Delays, as_delays, execute
from steelsched.simulation.arguments import runnable
from steelsched.simulation.delays import MOST_SEED
from steelsched.solvers import SolveOptions, Solver

WORK = 0.07


@dataclass(frozen=True)
class Policy:
    """A new plan at each multiple of `every` minutes, from a search of so much `work`.

    Under expected-tardy a replan counts late orders alone, however late they become. Under the
    other objectives it allows for the mean of the delays to come.
    """

    every: int
    objective: Objective | str
    work: float = WORK

    def __post_init__(self) -> None:
        every = whole_argument("The minutes between replans", self.every, 1, MAX_MINUTES)
        object.__setattr__(self, "every", every)
        if self.objective not in list(Objective):
            raise InputError(f"The objectives are {', '.join(Objective)}, not {self.objective}.")
        SolveOptions(work=self.work)


class PolicyRun(NamedTuple):
    """The week as it ran, each new plan in turn, and the jobs that they moved in all."""

    executed: Schedule
    replans: tuple[Schedule, ...]
    moved: int


def execute_replanning(
    instance: Instance,
    plan: Schedule,
    delay: Mapping[tuple[str, str], int],
    policy: Policy,
    delays: Delays | None = None,
    seed: int = 0,
    literal: bool = False,
) -> PolicyRun:
    """The week as it runs under the policy, with these delays by (job, stage).

    A replan knows the delay of the jobs that have begun, and of the rest only the model `delays`.
    None is made until another job has begun, as nothing new is known before that.
    """
    instance, plan = runnable(instance, plan)
    delays = None if delays is None else as_delays(delays)
    # Runs are drawn with `seed`, and a replan must not be judged on the run that it is part of.
    seed = whole_argument("seed", seed, 0, MOST_SEED) ^ 1
    options = SolveOptions(Solver.SEARCH, None, policy.work, 1, seed, delays, literal)
    executed, week = execute(instance, plan, delay, literal), open_week(instance, plan)
    delay = {key: minutes for key, minutes in delay.items() if key in plan.operations}
    newest, replans, moved = plan, list[Schedule](), 0
    while (now := _next_replan(executed, newest, policy.every)) is not None:
        past = begun_before(executed, now)
        if (known := with_room(week, past)) is None:
            break
        if Objective(policy.objective).needs_delays:
            known = without_tardiness_cap(known)
        elif delays is not None:
            known = with_expected_delays(known, past, newest, delays, seed)
        new = best_of_rest(Remainder(known, past), newest, policy.objective, options)[0].schedule
        moved += len(moved_between(newest, new, week))
        replans.append(newest := restricted(new, week))
        executed = execute(week, newest, delay, literal, checked=False)
    executed = replace(executed, kind=ScheduleKind.EXECUTED, plan=plan, now=plan.now)
    require_valid(instance, executed)
    return PolicyRun(executed, tuple(replans), moved)


def _next_replan(executed: Schedule, plan: Schedule, every: int) -> int | None:
    """The first multiple of `every` after another job begins, if an order is still to start."""
    known = begun_jobs(plan)
    starts = (start for (job, _), (start, _) in executed.operations.items() if job not in known)
    if (begins := min(starts, default=math.inf)) == math.inf:
        return None
    now = (int(begins) // every + 1) * every
    return now if now <= max(executed.order_starts.values(), default=0) else None
