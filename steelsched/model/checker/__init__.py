"""Judges a schedule by Eqs. (6)-(13) and the rules of a real week, read plainly.

It shares no logic with the solvers or the simulator.
"""

from collections.abc import Iterator

from steelsched.errors import CheckError
from steelsched.model.checker.breach import Breach, Cause
from steelsched.model.checker.ids import wrong_ids
from steelsched.model.checker.jobs import job_breaches
from steelsched.model.checker.omissions import needless_omissions
from steelsched.model.checker.orders import order_breaches
from steelsched.model.instance import Instance
from steelsched.model.schedule import Schedule, ScheduleKind
from steelsched.model.well_formed import well_formed, well_formed_schedule
from steelsched.phrases import listed

__all__ = ["Breach", "begun_jobs", "check", "past_breaches", "require_valid"]


def check(instance: Instance, schedule: Schedule, omissions: bool = True) -> list[Breach]:
    """Every breach in the schedule, but for those by work begun before its `now`.

    Wrong ids are given alone, as nothing else can be judged. With `omissions`, a planned schedule
    may leave out nothing that it could simply add.
    """
    return _breaches(well_formed(instance), well_formed_schedule(schedule), omissions)


def past_breaches(instance: Instance, schedule: Schedule) -> list[Breach]:
    """The breaches by work begun before the schedule's `now`. They are facts, to give as notes."""
    instance, schedule = well_formed(instance), well_formed_schedule(schedule)
    if schedule.now is None or any(wrong_ids(instance, schedule)):
        return []
    return [breach for breach, is_past in _judged(instance, schedule) if is_past]


def require_valid(
    instance: Instance, schedule: Schedule, omissions: bool = True
) -> tuple[Instance, Schedule]:
    """Both in the model's own types. Raises CheckError unless the schedule keeps every rule."""
    instance, schedule = well_formed(instance), well_formed_schedule(schedule)
    if breaches := _breaches(instance, schedule, omissions):
        raise CheckError(listed("The schedule breaks the plant's rules:", breaches))
    return instance, schedule


def begun_jobs(schedule: Schedule) -> set[str]:
    """The jobs with an operation that began before the schedule's `now`."""
    if schedule.now is None:
        return set()
    return {job for (job, _), (start, _) in schedule.operations.items() if start < schedule.now}


def _breaches(instance: Instance, schedule: Schedule, omissions: bool) -> list[Breach]:
    if wrong := list(wrong_ids(instance, schedule)):
        return wrong
    breaches = [breach for breach, is_past in _judged(instance, schedule) if not is_past]
    if omissions and schedule.kind is ScheduleKind.PLANNED and not breaches:
        return list(needless_omissions(instance, schedule))
    return breaches


def _judged(instance: Instance, schedule: Schedule) -> Iterator[tuple[Breach, bool]]:
    """Each breach, and whether all of the work that causes it began before `now`."""
    begun, now = begun_jobs(schedule), schedule.now

    def is_past(cause: Cause) -> bool:
        starts = (schedule.order_starts[order] for order in cause.orders)
        return now is not None and begun.issuperset(cause.jobs) and all(t < now for t in starts)

    for rules in (job_breaches, order_breaches):
        yield from ((breach, is_past(cause)) for breach, cause in rules(instance, schedule))
