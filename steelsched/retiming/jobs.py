"""The times of jobs in a given sequence, some of them pinned."""

from collections.abc import Mapping

import numpy as np

from steelsched.errors import InfeasibleError, InputError
from steelsched.model import Instance, Operation
from steelsched.model.arrays import Ints, route_of
from steelsched.model.timing import FIRST, changeover, place_job
from steelsched.phrases import moment

Operations = dict[tuple[str, str], Operation]


class JobTimes:
    """Jobs that are added one by one, each as early as the rules, `now` and its pin allow."""

    def __init__(self, instance: Instance, now: int | None, pins: Mapping[str, int]) -> None:
        self.instance, self.now, self.pins = instance, now or 0, pins
        self.route = route_of(instance)
        self.numbers = {job.name: number for number, job in enumerate(instance.jobs)}
        self.operations: Operations = {}
        self._last, self._free = FIRST, np.zeros(len(instance.stages), np.int64)

    def keep(self, name: str, operations: Mapping[tuple[str, str], Operation]) -> None:
        """Add a job at times that are facts."""
        own = {(name, stage.name): operations[name, stage.name] for stage in self.instance.stages}
        self.operations |= own
        self._last = self.numbers[name]
        self._free = np.maximum(self._free, [operation.end for operation in own.values()])

    def add(self, name: str) -> bool:
        """Add the job, and tell whether it fits. Only with `carry_over` may it not."""
        job, instance = self.numbers[name], self.instance
        ends = self._ends(job, self.pins.get(name, 0))
        starts, over = ends - self.route.minutes[job], int(ends.max()) - instance.horizon
        if name in self.pins and (starts[0] != self.pins[name] or over > 0):
            raise InputError(self._broken_pin(name, starts, over))
        if over > 0 and instance.carry_over is None:
            raise InfeasibleError(
                f"In this sequence job {name} ends {over:,} min after the horizon at "
                f"{self._at(instance.horizon)}. Change the sequence or the pins, or set carry_over "
                f"in the plant table, such as {instance.horizon:,}, to leave out what does not fit."
            )
        if over <= 0:
            times = zip(instance.stages, starts.tolist(), ends.tolist(), strict=True)
            self.keep(name, {(name, at.name): Operation(start, end) for at, start, end in times})
        return over <= 0

    def _ends(self, job: int, first_start: int) -> Ints:
        floors, ends = np.full_like(self._free, self.now), np.empty_like(self._free)
        floors[0] = max(floors[0], first_start)
        place_job(self.route, job, self._last, self._free, ends, floors, None)
        return ends

    def _broken_pin(self, name: str, starts: Ints, over: int) -> str:
        pin, first = self.pins[name], self.instance.stages[0].name
        heading = f"Job {name} is pinned to start {first} at {self._at(pin)}, but"
        if starts[0] == pin:
            return f"{heading} would then end {over:,} min after the horizon. Pin it earlier."
        advice = f"In this sequence it can start at {self._at(int(starts[0]))}"
        advice += ", which is too late for the horizon." if over > 0 else "."
        return f"{heading} {self._hold(self.numbers[name], starts)}. {advice}"

    def _hold(self, job: int, starts: Ints) -> str:
        """The rule that fixes these starts: one of them lies on its limit."""
        route, instance = self.route, self.instance
        if route.not_before[job] == starts.min() > 0:
            return f"none of its operations may start before {self._at(int(starts.min()))}"
        for k, stage in enumerate(instance.stages):
            for stop in range(route.first_stop[k], route.first_stop[k + 1]):
                if route.stop_end[stop] == starts[k]:
                    since, until = self._at(int(route.stop_start[stop])), self._at(int(starts[k]))
                    return f"{stage.name} is stopped from {since} to {until}"
        for k, stage in enumerate(instance.stages):
            minutes = changeover(route, k, self._last, job)
            if self._free[k] + minutes == starts[k] and self._last != FIRST:
                before = instance.jobs[self._last].name
                pinned = " (pinned too)" * (before in self.pins)
                then = f", and the changeover takes {minutes:,} min" if minutes else ""
                until = self._at(int(self._free[k]))
                return (
                    f"{before}{pinned} comes before it and is at {stage.name} until {until}{then}"
                )
            if minutes == starts[k] > 0:
                return f"{stage.name} needs {minutes:,} min to prepare for it"
        limit = f"the replan at {self._at(self.now)}" if self.now else "minute 0"
        return f"one of its operations would then start before {limit}"

    def _at(self, minute: int) -> str:
        return moment(self.instance.start, minute)
