"""Places casts one at a time without search. It seeds each window, and stands in if time is up.

Sets of minutes are Python integers, with one bit for each minute from the calendar's origin.
"""

import math
import time
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from itertools import count, pairwise

from steelsched.charges.problem import (
    Placement,
    Placements,
    PlannedJob,
    Problem,
    Slot,
    Task,
    Visit,
    job_end,
)


class Calendar:
    """The load of each pool from minute `origin` on."""

    def __init__(self, problem: Problem, origin: int, holds: Iterable[Slot] = ()) -> None:
        self.problem, self.origin = problem, origin
        # layers[pool][n] holds the minutes in which more than n of its machines are busy.
        self.layers = [(0,) * len(pool.machines) for pool in problem.pools]
        for slot in holds:
            self.book(slot)

    def fork(self) -> "Calendar":
        other = copy(self)
        other.layers = list(self.layers)
        return other

    def span(self, start: int, end: int) -> int:
        start = max(start, self.origin)
        return ((1 << (end - start)) - 1) << (start - self.origin) if end > start else 0

    def book(self, slot: Slot) -> None:
        if self.problem.pools[slot.pool].stage == self.problem.unlimited:
            return
        span = self.span(slot.start, slot.end)
        layers = pairwise((span, *self.layers[slot.pool]))
        self.layers[slot.pool] = tuple(layer | (below & span) for below, layer in layers)

    def take(self, slot: Slot) -> bool:
        """Book the slot if its pool has a machine free throughout."""
        if slot.start < self.origin or self.layers[slot.pool][-1] & self.span(slot.start, slot.end):
            return False
        self.book(slot)
        return True

    def free_starts(self, pool: int, minutes: int) -> int:
        return ~_spread_back(self.layers[pool][-1], minutes - 1)


def place_jobs(
    problem: Problem,
    jobs: Sequence[PlannedJob],
    placed: Placements,
    alone: Placements,
    deadline: float = math.inf,
) -> Placements | None:
    """`placed`, and the jobs that it lacks. None if the `time.monotonic()` deadline comes first.

    Each cast ends as soon as it can once the plan has its job casting.
    `alone` has each cast in an empty plant. That fits once all else has ended, so none is left out.
    """
    placed = dict(placed)
    last_end = max((placement[-1][-1].end for placement in placed.values()), default=0)
    holds = list(problem.holds(placed.values()))
    for job in (job for job in jobs if job.tasks[0] not in placed):
        if time.monotonic() > deadline:
            return None
        casting = max(job.end - min(job.tasks[0].lengths.values()), last_end - problem.reach, 0)
        origin = max(0, casting - problem.reach)
        # No later job reaches further back than this.
        past = max(job.end, last_end) - 2 * problem.reach
        holds = [slot for slot in holds if slot.end > past]
        calendar = Calendar(problem, origin, holds)
        for task in job.tasks:
            ends = _free_ends(task, casting, calendar)
            fits = (
                fit_cast(task, e, calendar) or _fit_moved(alone[task], e, calendar) for e in ends
            )
            placed[task] = next(filter(None, fits))
            for slot in problem.holds([placed[task]]):
                calendar.book(slot)
                holds.append(slot)
        last_end = max(last_end, job_end(job, placed))
    return placed


def _free_ends(task: Task, casting: int, calendar: Calendar) -> Iterator[int]:
    """Minutes at which a free caster could end the cast, if it starts at `casting` or later.

    They thin out as they are tried, so that a long wait is soon covered.
    """
    free = 0
    for pool, length in task.lengths.items():
        starts = calendar.free_starts(pool, length + calendar.problem.setup)
        free |= starts >> (casting - calendar.origin) << length
    end = casting
    for tries in count():
        skipped, step = (free & -free).bit_length() - 1, 1 + tries // 8
        yield end + skipped
        free >>= skipped + step
        end += skipped + step


def fit_cast(task: Task, end: int, calendar: Calendar) -> Placement | None:
    """A placement that ends at this minute, with each charge in turn as early as it may be."""
    for pool in sorted(task.lengths, key=task.lengths.__getitem__):
        trial, start = calendar.fork(), end - task.lengths[pool]
        if not trial.take(Slot(pool, start, end + calendar.problem.setup)):
            continue
        routes = []
        for route in task.routes:
            if (slots := _fit_charge(route, start, trial)) is None:
                break
            casting = Slot(pool, start, start + route[-1].minutes[pool])
            routes.append((*slots, casting))
            start = casting.end
        else:
            return tuple(routes)
    return None


def _fit_charge(route: Sequence[Visit], casting: int, calendar: Calendar) -> list[Slot] | None:
    """Book the visits before the caster, so that the charge is there at minute `casting`."""
    reach = calendar.span(casting, casting + 1)
    options = []  # for each visit, backward: the starts by pool from which the caster is reached
    for following, visit in pairwise(reversed(route)):
        slack = following.transport_max - following.transport_min
        ends = _spread_back(reach >> following.transport_min, slack)
        starts = {p: (ends >> m) & calendar.free_starts(p, m) for p, m in visit.minutes.items()}
        reach = 0
        for in_pool in starts.values():
            reach |= in_pool
        if not reach:
            return None
        options.append(starts)
    slots: list[Slot] = []
    for visit, starts in zip(route, reversed(options), strict=False):
        ready = slots[-1].end + visit.transport_min if slots else calendar.origin
        latest = slots[-1].end + visit.transport_max if slots else casting
        choices = []
        for pool, in_pool in starts.items():
            if allowed := in_pool & calendar.span(ready, latest + 1):
                start = calendar.origin + (allowed & -allowed).bit_length() - 1
                choices.append(Slot(pool, start, start + visit.minutes[pool]))
        slots.append(min(choices, key=lambda slot: slot.end))
        calendar.book(slots[-1])
    return slots


def _fit_moved(placement: Placement, end: int, calendar: Calendar) -> Placement | None:
    shift, trial = end - placement[-1][-1].end, calendar.fork()
    holds = calendar.problem.holds([placement])
    if not all(trial.take(Slot(pool, start + shift, stop + shift)) for pool, start, stop in holds):
        return None
    return tuple(tuple(Slot(p, s + shift, e + shift) for p, s, e in route) for route in placement)


def _spread_back(minutes: int, width: int) -> int:
    """The set with, for each of its minutes, the `width` minutes before it."""
    done = 0
    while done < width:
        step = min(done + 1, width - done)
        minutes |= minutes >> step
        done += step
    return minutes
