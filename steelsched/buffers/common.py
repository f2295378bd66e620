"""What every kind of buffer does before and after its own work."""

from dataclasses import replace

from steelsched.errors import InputError
from steelsched.model import Instance, Schedule, ScheduleKind, require_valid
from steelsched.model.arrays import Ints
from steelsched.simulation.delays import Delays, Purpose

SIZING_RUNS = 2000
SIZING_STARTS = 6_000_000  # fewer runs on a large order book


def require_plan(instance: Instance, schedule: Schedule, size: float) -> None:
    if schedule.kind is ScheduleKind.EXECUTED:
        raise InputError("This schedule has already been executed. Add buffers to its plan.")
    if not 0 <= size < float("inf"):
        raise InputError(f"A buffer must be 0 or more, not {size}.")
    require_valid(instance, schedule)


def as_buffered(instance: Instance, schedule: Schedule) -> Schedule:
    buffered = replace(schedule, kind=ScheduleKind.BUFFERED)
    require_valid(instance, buffered)
    return buffered


def sizing_scenarios(instance: Instance, delays: Delays, seed: int) -> Ints:
    runs = min(SIZING_RUNS, max(100, SIZING_STARTS // len(instance.orders)))
    return delays.sample(instance, runs, seed, Purpose.SIZE_BUFFERS)
