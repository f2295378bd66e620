"""A plan may leave out only what it cannot simply add."""

from collections import defaultdict
from collections.abc import Iterator

from steelsched.model.checker.breach import NO_EQUATION, Breach
from steelsched.model.checker.orders import supplies
from steelsched.model.checker.stage_rules import StageRules
from steelsched.model.instance import Instance, Job, Quantity
from steelsched.model.schedule import Schedule


def needless_omissions(instance: Instance, schedule: Schedule) -> Iterator[Breach]:
    """Jobs left out that fit after the last one, and unfilled orders that leftover stock covers."""
    if instance.carry_over is not None and (schedule.now or 0) <= instance.horizon:
        yield from _jobs(instance, schedule)
        yield from _orders(instance, schedule)


def _jobs(instance: Instance, schedule: Schedule) -> Iterator[Breach]:
    rules = StageRules(instance)
    last: dict[str, tuple[Job | None, int]] = {stage.name: (None, 0) for stage in instance.stages}
    left_out = []
    for job in instance.jobs:
        if (job.name, instance.stages[0].name) not in schedule.operations:
            left_out.append(job)
            continue
        for stage, (before, free) in last.items():
            end = schedule.operations[job.name, stage].end
            if before is None or end > free:
                last[stage] = job, end
    for job in left_out:
        starts = []
        for at in instance.stages:
            before, free = last[at.name]
            ready = free + rules.between(at, before, job)
            starts.append(max(ready, job.not_before, schedule.now or 0))
        if (end := _earliest_end(instance, rules, job, starts)) <= instance.horizon:
            yield Breach(
                NO_EQUATION,
                f"job {job.name} is left out, but it fits after the last job, ending at {end}",
            )


def _earliest_end(instance: Instance, rules: StageRules, job: Job, starts: list[int]) -> int:
    """The job's earliest end, or some minute past the horizon, by pushing operations later."""
    ends = [start + minutes for start, minutes in zip(starts, job.minutes, strict=True)]
    former: list[int] = []
    while ends != former and max(ends) <= instance.horizon:
        former = list(ends)
        for k, stage in enumerate(instance.stages):
            if k:
                ends[k] = max(ends[k], ends[k - 1] + stage.gap_min)
                ends[k - 1] = max(ends[k - 1], ends[k] - stage.gap_max)
            if stop := rules.stop_during(stage, ends[k] - job.minutes[k], ends[k]):
                ends[k] = stop[1] + job.minutes[k]
    return max(ends)


def _orders(instance: Instance, schedule: Schedule) -> Iterator[Breach]:
    left = defaultdict[str, Quantity](int, instance.stock)
    for minute, quantities in supplies(instance, schedule):
        for product, quantity in quantities.items():
            left[product] += quantity if minute <= instance.horizon else 0
    for order in instance.orders:
        for product, quantity in order.needs.items():
            left[product] -= quantity if order.name in schedule.order_starts else 0
    for order in instance.orders:
        if (
            order.name not in schedule.order_starts
            and order.release <= instance.horizon
            and all(need <= left[product] for product, need in order.needs.items() if need)
        ):
            yield Breach(
                NO_EQUATION, f"order {order.name} is unfilled, but leftover stock covers it"
            )
