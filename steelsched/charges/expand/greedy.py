"""Places casts one at a time without search. It seeds each window, and stands in if time is up."""

import math
import time
from collections.abc import Iterator, Sequence
from itertools import accumulate, count, pairwise
from operator import itemgetter

from steelsched.charges.expand.calendar import Calendar, spread_back
from steelsched.charges.expand.problem import (
    Placement,
    Placements,
    PlannedJob,
    Problem,
    Slot,
    Task,
    Visit,
    job_end,
)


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
    placed, recent = dict(placed), placed
    last_end = max((placement[-1][-1].end for placement in placed.values()), default=0)
    for job in (job for job in jobs if job.tasks[0] not in placed):
        if time.monotonic() > deadline:
            return None
        casting = max(job.end - min(job.tasks[0].lengths.values()), last_end - problem.reach, 0)
        # Neither this job nor a later one reaches further back.
        past = max(job.end, last_end) - 2 * problem.reach - problem.setup
        recent = {task: at for task, at in recent.items() if at[-1][-1].end > past}
        for task in job.tasks:
            calendar = Calendar(
                problem, max(0, casting - problem.reach), problem.holds(recent.values())
            )
            fits = (
                fit_cast(task, end, calendar, recent)
                or fit_cast(task, end, calendar, {})
                or _fit_moved(task, alone[task], end, calendar)
                for end in _free_ends(task, casting, calendar)
            )
            recent |= next(filter(None, fits))
        placed |= recent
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


def fit_cast(task: Task, end: int, calendar: Calendar, rivals: Placements) -> Placements | None:
    """The cast ending at this minute, with each charge in turn as early as it may be.

    The booked `rivals` keep their casters and times there, but their charges take turns with its
    own at the other stages. The result has those that moved too. The calendar is left as it was.
    """
    for pool in sorted(task.lengths, key=task.lengths.__getitem__):
        trial, start = calendar.fork(), end - task.lengths[pool]
        if not trial.take(Slot(pool, start, end + calendar.problem.setup)):
            continue
        starts = accumulate((route[-1].minutes[pool] for route in task.routes), initial=start)
        routes: dict[Task, list[tuple[Slot, ...]]] = {
            task: [(Slot(pool, *times),) for times in pairwise(starts)]
        }
        routes |= {rival: list(at) for rival, at in rivals.items() if at[-1][-1].start > start}
        turns = [
            (route[-1].start, owner, n)
            for owner in routes
            for n, route in enumerate(routes[owner])
            if owner is task or route[-1].start > start
        ]
        for slot in (slot for _, owner, n in turns for slot in routes[owner][n][:-1]):
            trial.release(slot)
        for casting, owner, n in sorted(turns, key=itemgetter(0)):
            if (slots := _fit_charge(owner.routes[n], casting, trial)) is None:
                break
            routes[owner][n] = (*slots, routes[owner][n][-1])
        else:
            return {owner: tuple(placement) for owner, placement in routes.items()}
    return None


def _fit_charge(route: Sequence[Visit], casting: int, calendar: Calendar) -> list[Slot] | None:
    """Book the visits before the caster, so that the charge is there at minute `casting`."""
    reach = calendar.span(casting, casting + 1)
    options = []  # for each visit, backward: the starts by pool from which the caster is reached
    for following, visit in pairwise(reversed(route)):
        slack = following.transport_max - following.transport_min
        ends = spread_back(reach >> following.transport_min, slack)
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


def _fit_moved(task: Task, alone: Placement, end: int, calendar: Calendar) -> Placements | None:
    shift, trial = end - alone[-1][-1].end, calendar.fork()
    moved = tuple(tuple(Slot(p, s + shift, e + shift) for p, s, e in route) for route in alone)
    return {task: moved} if all(map(trial.take, calendar.problem.holds([moved]))) else None
