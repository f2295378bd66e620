"""The rules for jobs: Eqs. (6)-(8), (10) and (11), changeovers, downtime and extra output."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from steelsched.model.checker.breach import NO_EQUATION, Breach, Breaches, Cause
from steelsched.model.checker.stage_rules import StageRules
from steelsched.model.instance import Instance, Job, Stage
from steelsched.model.schedule import Schedule, ScheduleKind


def job_breaches(instance: Instance, schedule: Schedule) -> Breaches:
    """Every breach by the jobs that are in the schedule."""
    first, rules = instance.stages[0].name, StageRules(instance)
    jobs = [job for job in instance.jobs if (job.name, first) in schedule.operations]
    for job in jobs:
        for stage, minutes in zip(instance.stages, job.minutes, strict=True):
            for equation, fault in _operation(instance, schedule, rules, job, stage, minutes):
                yield _by(equation, f"job {job.name} at {stage.name} {fault}", job)
    yield from _gaps(instance, schedule, jobs)
    for stage in instance.stages:
        yield from _overlaps(schedule, rules, jobs, stage)
    yield from _sequences(instance, schedule, jobs)
    yield from _extra_output(schedule, jobs)


def _by(equation: int, message: str, *jobs: Job) -> tuple[Breach, Cause]:
    return Breach(equation, message), Cause(tuple(job.name for job in jobs))


def _operation(
    instance: Instance, schedule: Schedule, rules: StageRules, job: Job, stage: Stage, minutes: int
) -> Iterator[tuple[int, str]]:
    start, end = schedule.operations[job.name, stage.name]
    executed = schedule.kind is ScheduleKind.EXECUTED
    if start < 0:
        yield 10, f"starts at minute {start}, before minute 0"
    elif start < job.not_before:
        yield NO_EQUATION, f"starts at {start}, before its not_before of {job.not_before}"
    if end > instance.horizon and not executed:
        yield 10, f"ends at {end}, after the horizon of {instance.horizon}"
    if end - start < minutes or (end - start > minutes and not executed):
        yield 11, f"runs {end - start} minutes but takes {minutes}"
    if stop := rules.stop_during(stage, start, end):
        yield NO_EQUATION, f"runs from {start} to {end}, in downtime from {stop[0]} to {stop[1]}"


def _gaps(instance: Instance, schedule: Schedule, jobs: Sequence[Job]) -> Breaches:
    for job in jobs:
        for before, stage in pairwise(instance.stages):
            gap = (
                schedule.operations[job.name, stage.name].end
                - schedule.operations[job.name, before.name].end
            )
            if not stage.gap_min <= gap <= stage.gap_max:
                message = (
                    f"job {job.name} ends {stage.name} {gap} minutes after {before.name}; "
                    f"the gap must be {stage.gap_min} to {stage.gap_max}"
                )
                yield _by(6, message, job)


def _by_start(schedule: Schedule, jobs: Sequence[Job], stage: Stage) -> list[Job]:
    return sorted(jobs, key=lambda job: schedule.operations[job.name, stage.name])


def _overlaps(schedule: Schedule, rules: StageRules, jobs: Sequence[Job], stage: Stage) -> Breaches:
    holder, held_until = None, 0
    for job in _by_start(schedule, jobs, stage):
        start, end = schedule.operations[job.name, stage.name]
        needed = rules.between(stage, holder, job)
        if start < held_until + needed:
            starts = f"job {job.name} starts {stage.name} at {start}, but"
            if holder:
                change = f"changeover from {holder.grade_name} to {job.grade_name}"
                what = "setup" if rules.changeover(stage, holder, job) is None else change
                takes = f" and the {what} takes {needed}" if needed else ""
                message = f"{starts} job {holder.name} is there until {held_until}{takes}"
                yield _by(7, message, holder, job)
            elif needed:
                yield _by(7, f"{starts} the first changeover takes {needed}", job)
        if holder is None or end > held_until:
            holder, held_until = job, end


def _sequences(instance: Instance, schedule: Schedule, jobs: Sequence[Job]) -> Breaches:
    first, *others = instance.stages
    for job, following in pairwise(_by_start(schedule, jobs, first)):
        for stage in others:
            start = schedule.operations[job.name, stage.name].start
            if schedule.operations[following.name, stage.name].start < start:
                message = (
                    f"job {following.name} follows {job.name} at {first.name} "
                    f"but leads it at {stage.name}"
                )
                yield _by(8, message, job, following)


def _extra_output(schedule: Schedule, jobs: Sequence[Job]) -> Breaches:
    unbuffered = (schedule.plan or schedule).kind is ScheduleKind.PLANNED
    for job in jobs:
        for product, quantity in schedule.extra.get(job.name, {}).items():
            has = f"job {job.name} has extra output of {quantity} {product}"
            if quantity and product not in job.output:
                yield _by(NO_EQUATION, f"{has}, which it does not make", job)
            elif quantity and unbuffered:
                yield _by(NO_EQUATION, f"{has}, which only a buffered schedule may have", job)
