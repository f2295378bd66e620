"""Judges a schedule by Eqs. (6)-(13), read plainly. It shares no logic with the solvers."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from steelsched.errors import CheckError
from steelsched.model.instance import Instance
from steelsched.model.schedule import Schedule, ScheduleKind
from steelsched.phrases import listed


class Breach(NamedTuple):
    """A broken rule: the paper's equation, or None for a wrong id, and the cause in plant words."""

    equation: int | None
    message: str

    def __str__(self) -> str:
        return self.message if self.equation is None else f"{self.message} (Eq. {self.equation})"


def check(instance: Instance, schedule: Schedule) -> list[Breach]:
    """Every breach in the schedule. Wrong ids are given alone, as nothing else can be judged."""
    if wrong_ids := list(_ids(instance, schedule)):
        return wrong_ids
    rules = (_operations, _gaps, _overlaps, _sequences, _windows, _stock)
    return [breach for rule in rules for breach in rule(instance, schedule)]


def require_valid(instance: Instance, schedule: Schedule) -> None:
    """Raise CheckError unless the schedule keeps every rule."""
    if breaches := check(instance, schedule):
        raise CheckError(listed("The schedule breaks the plant's rules:", breaches))


def _ids(instance: Instance, schedule: Schedule) -> Iterator[Breach]:
    operations = {(job.name, stage.name) for job in instance.jobs for stage in instance.stages}
    orders = {order.name for order in instance.orders}
    jobs = {job.name for job in instance.jobs}
    for job, stage in sorted(operations - schedule.operations.keys()):
        yield Breach(None, f"job {job} has no operation at {stage}")
    for job, stage in sorted(schedule.operations.keys() - operations):
        yield Breach(None, f"the instance has no job {job} at {stage}")
    for order in sorted(orders - schedule.order_starts.keys()):
        yield Breach(None, f"order {order} has no start")
    for order in sorted(schedule.order_starts.keys() - orders):
        yield Breach(None, f"the instance has no order {order}")
    for job, extra in schedule.extra.items():
        if job not in jobs:
            yield Breach(None, f"extra output is given for job {job}, which the instance lacks")
        for product in sorted(extra.keys() - set(instance.products)):
            yield Breach(None, f"job {job} has extra output of {product}, which the instance lacks")


def _operations(instance: Instance, schedule: Schedule) -> Iterator[Breach]:
    executed = schedule.kind is ScheduleKind.EXECUTED
    for job in instance.jobs:
        for stage, minutes in zip(instance.stages, job.minutes, strict=True):
            start, end = schedule.operations[job.name, stage.name]
            what = f"job {job.name} at {stage.name}"
            if start < 0:
                yield Breach(10, f"{what} starts at minute {start}, before minute 0")
            if end > instance.horizon and not executed:
                yield Breach(10, f"{what} ends at {end}, after the horizon of {instance.horizon}")
            if end - start < minutes or (end - start > minutes and not executed):
                yield Breach(11, f"{what} runs {end - start} minutes but takes {minutes}")


def _gaps(instance: Instance, schedule: Schedule) -> Iterator[Breach]:
    for job in instance.jobs:
        for before, stage in pairwise(instance.stages):
            ends = [schedule.operations[job.name, at.name].end for at in (before, stage)]
            if not stage.gap_min <= ends[1] - ends[0] <= stage.gap_max:
                yield Breach(
                    6,
                    f"job {job.name} ends {stage.name} {ends[1] - ends[0]} minutes after "
                    f"{before.name}; the gap must be {stage.gap_min} to {stage.gap_max}",
                )


def _jobs_by_start(instance: Instance, schedule: Schedule, stage: str) -> list[str]:
    return sorted((j.name for j in instance.jobs), key=lambda job: schedule.operations[job, stage])


def _overlaps(instance: Instance, schedule: Schedule) -> Iterator[Breach]:
    for stage in instance.stages:
        holder, held_until = None, 0
        for job in _jobs_by_start(instance, schedule, stage.name):
            start, end = schedule.operations[job, stage.name]
            if holder is not None and start < held_until + stage.setup:
                setup = f" and the setup takes {stage.setup}" if stage.setup else ""
                yield Breach(
                    7,
                    f"job {job} starts {stage.name} at {start}, but job {holder} "
                    f"is there until {held_until}{setup}",
                )
            if holder is None or end > held_until:
                holder, held_until = job, end


def _sequences(instance: Instance, schedule: Schedule) -> Iterator[Breach]:
    first, *others = (stage.name for stage in instance.stages)
    for job, following in pairwise(_jobs_by_start(instance, schedule, first)):
        for stage in others:
            if schedule.operations[following, stage].start < schedule.operations[job, stage].start:
                yield Breach(8, f"job {following} follows {job} at {first} but leads it at {stage}")


def _windows(instance: Instance, schedule: Schedule) -> Iterator[Breach]:
    for order in instance.orders:
        start = schedule.order_starts[order.name]
        what = f"order {order.name} starts at {start}"
        if start < order.release:
            yield Breach(9, f"{what}, before its release at {order.release}")
        excused = schedule.kind is ScheduleKind.EXECUTED or (
            schedule.kind is ScheduleKind.BUFFERED and start <= order.due
        )
        if start > instance.horizon and not excused:
            yield Breach(9, f"{what}, after the horizon of {instance.horizon}")


def _stock(instance: Instance, schedule: Schedule) -> Iterator[Breach]:
    last = instance.stages[-1].name
    arrivals = sorted(
        ((schedule.operations[job.name, last].end, job) for job in instance.jobs),
        key=lambda arrival: -arrival[0],
    )
    stock = Counter(instance.stock)
    for order in sorted(instance.orders, key=lambda order: schedule.order_starts[order.name]):
        start = schedule.order_starts[order.name]
        while arrivals and arrivals[-1][0] <= start:
            job = arrivals.pop()[1]
            stock.update(job.output)
            stock.update(schedule.extra.get(job.name, {}))
        for product, quantity in order.needs.items():
            if 0 < quantity > stock[product]:
                yield Breach(
                    13,
                    f"order {order.name} needs {quantity} of {product} at minute {start}, "
                    f"but only {max(stock[product], 0)} is in stock",
                )
            stock[product] -= quantity
