"""Which jobs run, and in what order: the past, then the given sequence, then what it lacks."""

from collections.abc import Iterator, Mapping

from steelsched.errors import InputError
from steelsched.limits import MAX_MINUTES
from steelsched.model import Instance, Schedule
from steelsched.model.checker import begun_jobs
from steelsched.phrases import first_few, moment
from steelsched.retiming.jobs import JobTimes, Operations


def timed_jobs(
    instance: Instance, plan: Schedule, sequence: list[str] | None, pins: Mapping[str, int]
) -> tuple[Operations, list[str]]:
    """The operations, and notes on jobs that wait, were put last or were left out."""
    first, times = instance.stages[0].name, JobTimes(instance, plan.now, pins)
    planned = [instance.jobs[job].name for job in plan.sequence(instance)]
    if sequence is None:
        starts = {name: plan.operations[name, first].start for name in planned} | dict(pins)
        sequence = sorted(starts, key=lambda name: (starts[name], name not in pins))
        begun = _begun(instance, plan, planned, [], pins)
    else:
        begun = _begun(instance, plan, planned, sequence, pins)
    for name in begun:
        times.keep(name, plan.operations)
    left_out = [name for name in sequence if name not in begun and not times.add(name)]
    given = {*sequence, *begun}
    lacking = [name for name in dict.fromkeys([*planned, *times.numbers]) if name not in given]
    waiting = sorted(left_out + lacking, key=lambda name: pins.get(name, MAX_MINUTES))
    added = []
    # After another last job a changeover may be shorter, so those left out are tried again.
    while fitting := [name for name in waiting if times.add(name)]:
        added += fitting
        waiting = [name for name in waiting if (name, first) not in times.operations]
    notes = list(_new_waits(instance, plan, times.operations))
    if unplaced := [name for name in added if name not in given]:
        notes.append(
            "put last, as the plan gives them no start and no job that fits is left out: "
            f"{first_few(unplaced)}. To cancel a job, take it out of the instance"
        )
    if moved := [name for name in added if name in given]:
        notes.append(f"put last, as they fit the horizon only there: {first_few(moved)}")
    if dropped := [name for name in waiting if name in given or name in planned]:
        notes.append(f"carried over, as they would end after the horizon: {first_few(dropped)}")
    return times.operations, notes


def _new_waits(instance: Instance, plan: Schedule, operations: Operations) -> Iterator[str]:
    """A note for each job that was moved up as far as its `not_before`."""
    for job in (job for job in instance.jobs if job.not_before > 0):
        keys = [(job.name, stage.name) for stage in instance.stages]
        old, new = (
            min((table[key].start for key in keys if key in table), default=None)
            for table in (plan.operations, operations)
        )
        if new == job.not_before != old:
            until = moment(instance.start, job.not_before)
            yield f"job {job.name} may not start before {until}, and the jobs after it wait too"


def _begun(
    instance: Instance,
    plan: Schedule,
    planned: list[str],
    sequence: list[str],
    pins: Mapping[str, int],
) -> list[str]:
    """The jobs that began before the replan, in order. No edit may touch them."""
    names = begun_jobs(plan)
    began = f"began before the replan at {moment(instance.start, plan.now or 0)}"
    for name in (job.name for job in instance.jobs if job.name in names):
        if any((name, stage.name) not in plan.operations for stage in instance.stages):
            raise InputError(f"Job {name} {began}, so the plan must give all of its operations.")
        start = plan.operations[name, instance.stages[0].name].start
        if pins.get(name, start) != start:
            raise InputError(f"Job {name} {began}, so it cannot be pinned to another start.")
    begun = [name for name in planned if name in names]
    listed = [name for name in begun if name in sequence]
    if sequence[: len(listed)] != listed:
        raise InputError(f"These jobs {began}, so they stay first: {first_few(begun)}.")
    return begun
