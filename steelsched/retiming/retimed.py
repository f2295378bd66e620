"""A whole schedule from a plan, a sequence and pins."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from steelsched.errors import InputError
from steelsched.limits import MAX_MINUTES
from steelsched.model import Instance, Objective, Schedule, ScheduleKind, check, require_valid
from steelsched.model.validation import validate
from steelsched.model.values import described, whole_argument
from steelsched.model.well_formed import well_formed_schedule
from steelsched.phrases import did_you_mean, quoted
from steelsched.retiming.orders import order_starts
from steelsched.retiming.sequence import timed_jobs


@dataclass(frozen=True)
class Retiming:
    """A checked schedule, the jobs whose times differ from the plan's, and notes for the user."""

    schedule: Schedule
    changed: tuple[str, ...]
    notes: tuple[str, ...]


def retime(
    instance: Instance,
    plan: Schedule,
    sequence: Iterable[str] | None = None,
    pins: Mapping[str, int] | None = None,
    objective: Objective | str = Objective.TOTAL_TARDINESS,
    reallocate: bool = False,
) -> Retiming:
    """The plan with its jobs in `sequence`, each as early as the rules allow.

    `pins` are first-stage starts that jobs must keep, and InputError says why if one cannot. The
    default sequence is that of the plan's first-stage starts and the pins. Jobs that a sequence
    lacks go last. The plan need not keep the rules; its `now` and its extra production stay.

    Orders are allocated anew for the `objective`. But a plan that keeps the rules, and in which no
    job's times change, comes back as it is, unless `reallocate` is set.
    """
    instance, plan = validate(instance), well_formed_schedule(plan)
    if plan.kind is ScheduleKind.EXECUTED:
        raise InputError("An executed schedule cannot be retimed: retime its plan, or replan.")
    aim = _objective(objective)
    pins = {} if pins is None else _pins(instance, pins)
    names = None if sequence is None else _names(instance, sequence)
    operations, notes = timed_jobs(instance, plan, names, pins)
    differing = {job for (job, _), _ in operations.items() ^ plan.operations.items()}
    changed = tuple(job.name for job in instance.jobs if job.name in differing)
    first = instance.stages[0].name
    firsts = {job: times.start for (job, stage), times in plan.operations.items() if stage == first}
    unedited = sequence is None and pins.items() <= firsts.items()
    # A replan may leave a job later than it could be, so as not to move it.
    same = not changed or (unedited and plan.now is not None)
    if same and not reallocate and not check(instance, plan):
        return Retiming(plan, (), ())
    placed = {job for job, _ in operations}
    extra = {job: output for job, output in plan.extra.items() if job in placed}
    kind = ScheduleKind.BUFFERED if extra else ScheduleKind.PLANNED
    known = {order.name for order in instance.orders}
    starts = {name: start for name, start in plan.order_starts.items() if name in known}
    timed = Schedule(operations, starts, extra, kind, now=plan.now)
    schedule = replace(timed, order_starts=order_starts(instance, timed, aim))
    require_valid(instance, schedule)
    if plan.kind is ScheduleKind.BUFFERED:
        notes.append("orders now start as early as they can: add any time buffer again with buffer")
    return Retiming(schedule, changed, tuple(notes))


def _names(instance: Instance, given: Iterable[str]) -> list[str]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"sequence must be a list of job names, not {described(given)}.")
    jobs, names = {job.name for job in instance.jobs}, dict[str, None]()
    for name in given:
        if not isinstance(name, str):
            raise InputError(f"A job is given by its name, not by {described(name)}.")
        if name not in jobs:
            hint = did_you_mean(name, sorted(jobs)) or "."
            raise InputError(f"The instance has no job {quoted(name)}{hint}")
        if name in names:
            raise InputError(f"The sequence has job {name} twice.")
        names[name] = None
    return list(names)


def _pins(instance: Instance, pins: Mapping[str, int]) -> dict[str, int]:
    if not isinstance(pins, Mapping):
        raise InputError(f"pins must map job names to minutes, not {described(pins)}.")
    return {
        name: whole_argument(f"The pin of {name}", pins[name], -MAX_MINUTES, MAX_MINUTES)
        for name in _names(instance, pins)
    }


def _objective(name: Objective | str) -> Objective:
    known = [objective.value for objective in Objective if not objective.needs_delays]
    if name not in known:
        raise InputError(f"retime allocates orders for one of {', '.join(known)}, not {name}.")
    return Objective(name)
