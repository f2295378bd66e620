"""A schedule's job times, what holds each job, and the times that follow if that is removed."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy

import numpy as np

from steelsched.explaining.results import Cause, CauseKind
from steelsched.model import Instance, Schedule
from steelsched.model.arrays import Ints, Route
from steelsched.model.timing import FIRST, changeover, place_job

Removed = frozenset[Cause]

NOTHING: Removed = frozenset()
ALL_DELAYS = Cause(CauseKind.DELAY)


class Timetable:
    """Lists are by place in the sequence. The first `begun` jobs began before the replan.

    A cause is removed for the job that it names. In an executed schedule it is removed from the
    plan too, whose starts the execution waits for. `plan` is None if it was not followed.
    """

    def __init__(self, instance: Instance, schedule: Schedule, route: Route) -> None:
        self.instance, self.route, self.now = instance, route, schedule.now
        self.jobs = schedule.sequence(instance)
        self.names = [instance.jobs[job].name for job in self.jobs]
        self.places = {name: place for place, name in enumerate(self.names)}
        self.stages = [stage.name for stage in instance.stages]
        times = [[schedule.operations[name, stage] for stage in self.stages] for name in self.names]
        table = np.array(times, np.int64).reshape(len(times), len(self.stages), 2)
        self.starts: list[Ints] = list(table[..., 0])
        self.ends: list[Ints] = list(table[..., 1])
        self.begun = 0 if self.now is None else int((table.min(axis=(1, 2)) < self.now).sum())
        self.plan = None
        if schedule.plan and schedule.plan.sequence(instance) == self.jobs:
            plan = Timetable(instance, schedule.plan, route)
            self.plan = plan if np.all(np.array(plan.starts) <= self.starts) else None
        self._retimed: dict[Removed, list[Ints]] = {}
        self._held: dict[int, Ints] = {}
        for place in range(self.begun, len(self.jobs)):
            later = self.ends[place] > self._placed(place, self.ends, NOTHING)
            if later.any():
                self._held[place] = self.starts[place] * later

    def followed_by(self, job: int) -> Timetable:
        """The timetable with one more job at its end, whether or not it fits the horizon."""
        longer, name = copy(self), self.instance.jobs[job].name
        longer.jobs, longer.names = [*self.jobs, job], [*self.names, name]
        longer.places = self.places | {name: len(self.jobs)}
        longer.plan, longer._retimed = None, {}
        ends = np.zeros(len(self.stages), np.int64)
        previous, free = longer._previous(len(self.jobs), self.ends)
        place_job(self.route, job, previous, free, ends, ends + (self.now or 0), None)
        longer.starts = [*self.starts, ends - self.route.minutes[job]]
        longer.ends = [*self.ends, ends]
        return longer

    def ends_without(self, removed: Removed, last: int) -> list[Ints]:
        """The ends of the jobs up to place `last`, and perhaps more, were these causes removed."""
        if not removed:
            return self.ends
        if removed not in self._retimed:
            first = min(self.places.get(cause.job or "", 0) for cause in removed)
            self._retimed[removed] = self.ends[: max(first, self.begun)]
        ends = self._retimed[removed]
        for place in range(len(ends), last + 1):
            ends.append(self._placed(place, ends, removed))
        return ends

    def gain(self, place: int, *causes: Cause) -> int:
        """The most minutes by which an operation of this job would move up without the causes."""
        return int((self.ends[place] - self.ends_without(frozenset(causes), place)[place]).max())

    def holds(self, place: int) -> Iterator[Cause]:
        """Everything that bears on this job's times, whether or not it binds."""
        if place < self.begun:
            return
        job, name, route = self.jobs[place], self.names[place], self.route
        previous, free = self._previous(place, (self.plan or self).ends)
        for k, stage in enumerate(self.stages):
            for stop in range(route.first_stop[k], route.first_stop[k + 1]):
                start, end = int(route.stop_start[stop]), int(route.stop_end[stop])
                if end > free[k] and start < self.ends[place][k]:
                    yield Cause(CauseKind.STOP, name, stage, start=start, end=end)
            if (minutes := changeover(route, k, previous, job)) > self._usual(k, previous):
                yield Cause(CauseKind.CHANGEOVER, name, stage, minutes=minutes)
        if route.not_before[job]:
            yield Cause(CauseKind.NOT_BEFORE, name, end=int(route.not_before[job]))
        if self.now:
            yield Cause(CauseKind.JOB_NOW, name, end=self.now)
        if place in self._held or (self.plan and place in self.plan._held):
            yield Cause(CauseKind.JOB_HELD, name, end=int(self.starts[place].min()))
        if (delays := self.delays(place)).any():
            stage = self.stages[int(delays.argmax())]
            yield Cause(CauseKind.DELAY, name, stage, minutes=int(delays.max()))
        for k, stage in enumerate(self.stages if place else ()):
            yield Cause(CauseKind.BUSY, name, stage, end=int(self.ends[place - 1][k]))

    def delays(self, place: int) -> Ints:
        delays: Ints = self.ends[place] - self.starts[place] - self.route.minutes[self.jobs[place]]
        return delays

    def _previous(self, place: int, ends: list[Ints]) -> tuple[int, Ints]:
        """The job before, and when it leaves each stage."""
        if place:
            since = 0 if place == self.begun else place - 1  # the past may hold overlaps
            return self.jobs[place - 1], np.max(ends[since:place], axis=0)
        return FIRST, np.zeros(len(self.stages), np.int64)

    def _usual(self, stage: int, previous: int) -> int:
        """The minutes between jobs where the changeover table is silent."""
        return 0 if previous == FIRST else int(self.route.setup[stage])

    def _placed(self, place: int, ends: list[Ints], removed: Removed) -> Ints:
        """The job's ends after these ends of the jobs before it."""
        job, route, delays = self.jobs[place], self.route, self.delays(place)
        previous, free = self._previous(place, ends)
        own = [cause for cause in removed if cause.job in (None, self.names[place])]
        kinds = {cause.kind for cause in own}
        floors = np.full(len(free), 0 if CauseKind.JOB_NOW in kinds else self.now or 0)
        if place in self._held and CauseKind.JOB_HELD not in kinds:
            floors = np.maximum(floors, self._held[place])
        if self.plan:
            planned = self.plan.ends_without(removed, place)[place]
            floors = np.maximum(floors, planned - route.minutes[job] - self.plan.delays(place))
        if CauseKind.NOT_BEFORE in kinds:
            route = route._replace(not_before=np.zeros_like(route.not_before))
        for cause in own:
            k = self.stages.index(cause.stage) if cause.stage else 0
            if cause.kind is CauseKind.STOP:
                route = _without_stop(route, k, cause.start or 0)
            elif cause.kind is CauseKind.CHANGEOVER:
                free[k] -= changeover(route, k, previous, job) - self._usual(k, previous)
            elif cause.kind is CauseKind.BUSY:
                free[k] = -changeover(route, k, previous, job)
        placed = np.empty_like(free)
        longer = None if CauseKind.DELAY in kinds else delays
        place_job(route, job, previous, free, placed, floors, longer)
        return placed


def _without_stop(route: Route, stage: int, start: int) -> Route:
    first, end = route.first_stop[stage : stage + 2]
    stop = first + int(np.searchsorted(route.stop_start[first:end], start))
    return route._replace(
        first_stop=route.first_stop - (route.first_stop > stop),
        stop_start=np.delete(route.stop_start, stop),
        stop_end=np.delete(route.stop_end, stop),
    )
