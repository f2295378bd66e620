"""Times jobs one after another, from a plan's times and from what is known of them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from steelsched.model import Downtime, Instance, Operation
from steelsched.model.arrays import ints, route_of
from steelsched.model.timing import FIRST, changeover, clear_start, place_job

JobTimes = tuple[Operation, ...]  # by stage


class Known(NamedTuple):
    """The start and the end of an operation, where they are known."""

    start: int | None
    end: int | None


class Timeline:
    """The jobs that are timed so far, in sequence."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.route = instance, route_of(instance)
        self.index = {job.name: number for number, job in enumerate(instance.jobs)}
        self.times: dict[str, JobTimes] = {}
        self.free = np.zeros_like(self.route.setup)
        self._holders = [FIRST] * len(instance.stages)

    def add(self, job: str, times: JobTimes) -> None:
        self.times[job] = times
        for stage, (_, end) in enumerate(times):
            if end >= self.free[stage]:
                self.free[stage], self._holders[stage] = end, self.index[job]

    def opens(self, job: str) -> list[int]:
        """The minute at which each stage is free, and changed over, for this job to come next."""
        return [
            int(self.free[stage]) + changeover(self.route, stage, holder, self.index[job])
            for stage, holder in enumerate(self._holders)
        ]

    def earliest(
        self, job: str, floors: Sequence[int], minutes: Sequence[int] | None = None
    ) -> JobTimes:
        """The job's times if it comes next, with no operation before its floor.

        `minutes` take the place of the job's own.
        """
        route, number = self.route, self.index[job]
        taken = route.minutes[number] if minutes is None else ints(minutes)
        free, ends = ints(self.opens(job)) - route.first_changeover[number], np.zeros_like(taken)
        place_job(route, number, FIRST, free, ends, ints(floors), taken - route.minutes[number])
        return tuple(map(Operation, (ends - taken).tolist(), ends.tolist()))

    def completed(
        self,
        job: str,
        known: Sequence[Known],
        floors: Sequence[int],
        minutes: Sequence[int] | None = None,
        since: int = 0,
    ) -> JobTimes:
        """The job's times if it comes next and the `known` ones stand, whatever rule they break.

        An operation that has begun pauses for each stop, and ends no sooner than the stage before
        allows. One that has not begun is timed as in execution. `minutes` take the place of the
        job's own, and include the stops that began before `since`.
        """
        route, stages = self.route, range(len(known))
        gap_min, gap_max = route.gap_min.tolist(), route.gap_max.tolist()
        minutes = minutes or self.instance.jobs[self.index[job]].minutes
        starts = list(map(max, floors, self.opens(job)))
        ends = [self._least_end(k, known[k], starts[k], minutes[k], since) for k in stages]
        waiting = [k for k in stages if known[k] == (None, None)]
        before = None
        while ends != before:
            before = ends.copy()
            for k in (k for k in stages[1:] if known[k].end is None):
                ends[k] = max(ends[k], ends[k - 1] + gap_min[k])
            for k in (k for k in reversed(waiting) if k + 1 in stages):
                ends[k] = max(ends[k], ends[k + 1] - gap_max[k + 1])
            for k in waiting:
                ends[k] = int(clear_start(route, k, ends[k] - minutes[k], minutes[k])) + minutes[k]
        for k in reversed(waiting):  # it cannot have outlasted a later stage's known end
            if any(each.end is not None for each in known[k + 1 :]):
                ends[k] = max(1, min(ends[k], ends[k + 1] - gap_min[k + 1]))
        for k, (start, end) in enumerate(known):
            latest = max(0, ends[k] - minutes[k])
            starts[k] = start if start is not None else min(starts[k], latest) if end else latest
        return tuple(map(Operation, starts, ends))

    def _least_end(self, stage: int, known: Known, floor: int, minutes: int, since: int) -> int:
        if known.end is not None:
            return known.end
        if known.start is None:
            return floor + minutes
        route, end = self.route, known.start + minutes
        for stop in range(route.first_stop[stage], route.first_stop[stage + 1]):
            stops, resumes = int(route.stop_start[stop]), int(route.stop_end[stop])
            if (not since or since <= stops) and stops < end and known.start < resumes:
                end += resumes - max(stops, known.start)
        return end


def stops_during(instance: Instance, times: JobTimes) -> list[Downtime]:
    """The downtime windows that these operations overlap."""
    at = {stage.name: operation for stage, operation in zip(instance.stages, times, strict=True)}
    return [w for w in instance.downtime if w.start < at[w.stage].end and at[w.stage].start < w.end]


def times_of(
    instance: Instance, operations: Mapping[tuple[str, str], Operation]
) -> dict[str, JobTimes]:
    """Each job's operations by stage, in the order that the jobs start."""
    jobs = dict.fromkeys(job for job, _ in operations)
    times = {job: tuple(operations[job, stage.name] for stage in instance.stages) for job in jobs}
    return dict(sorted(times.items(), key=lambda item: item[1]))


def operations_of(
    instance: Instance, times: dict[str, JobTimes]
) -> dict[tuple[str, str], Operation]:
    """The same times by (job, stage)."""
    return {
        (job, stage.name): operation
        for job, operations in times.items()
        for stage, operation in zip(instance.stages, operations, strict=True)
    }


def known_at(times: JobTimes, minute: int) -> list[Known]:
    """The starts and ends that have come by this minute."""
    return [Known(s if s < minute else None, e if e <= minute else None) for s, e in times]


def first_start(times: JobTimes) -> int:
    return min(start for start, _ in times)


def last_end(times: JobTimes) -> int:
    return max(end for _, end in times)


def starts_of(times: JobTimes) -> list[int]:
    return [start for start, _ in times]


def minutes_of(times: JobTimes) -> tuple[int, ...]:
    return tuple(end - start for start, end in times)
