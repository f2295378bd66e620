"""Checks the plan that a caller gives to simulate or to buffer."""

from steelsched.errors import InputError
from steelsched.model import Instance, Schedule, ScheduleKind, require_valid


def runnable(instance: Instance, schedule: Schedule) -> tuple[Instance, Schedule]:
    """Both in the model's own types, if the schedule is valid and has not been executed.

    What it leaves out stays out, for whatever reason it does so.
    """
    instance, schedule = require_valid(instance, schedule, omissions=False)
    if schedule.kind is ScheduleKind.EXECUTED:
        raise InputError("This schedule has already been executed. Use its plan in its place.")
    return instance, schedule
