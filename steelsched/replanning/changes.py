"""What differs between two plans, and which orders a replan loses and saves."""

from typing import Literal, NamedTuple

from steelsched.model import Instance, Schedule, moved_jobs


class Change(NamedTuple):
    """A start that changed. It is None in the plan that lacks the job or order."""

    kind: Literal["job", "order"]
    name: str
    old: int | None
    new: int | None


def job_starts(schedule: Schedule, instance: Instance) -> dict[str, int]:
    """Each job's start at the first stage, in sequence, whether or not the instance has the job."""
    first = instance.stages[0].name
    starts = [(times, job) for (job, stage), times in schedule.operations.items() if stage == first]
    return {job: times.start for times, job in sorted(starts)}


def changes_between(old: Schedule, new: Schedule, instance: Instance) -> tuple[Change, ...]:
    """Each job and order whose start changed, came or went: first the jobs, in sequence."""
    before, after = job_starts(old, instance), job_starts(new, instance)
    changes = [Change("job", job, before.get(job), after.get(job)) for job in after | before]
    orders = dict.fromkeys([*(order.name for order in instance.orders), *old.order_starts])
    changes += [
        Change("order", o, old.order_starts.get(o), new.order_starts.get(o)) for o in orders
    ]
    return tuple(change for change in changes if change.old != change.new)


def moved_between(old: Schedule, new: Schedule, instance: Instance) -> tuple[str, ...]:
    """The fewest jobs to take out for the two sequences to agree.

    A job that is newly left out counts. One that is new or cancelled does not.
    """
    jobs = {job.name for job in instance.jobs}
    before = [job for job in job_starts(old, instance) if job in jobs]
    return tuple(moved_jobs(before, list(job_starts(new, instance))))


def missed_orders(instance: Instance, schedule: Schedule) -> list[str]:
    """The orders that the schedule starts late, or not at all."""
    starts = schedule.order_starts
    return [o.name for o in instance.orders if starts.get(o.name, o.due + 1) > o.due]
