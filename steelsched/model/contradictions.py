"""Faults of an instance that lie between its fields, each of which is valid alone."""

from collections import Counter
from collections.abc import Iterator

from steelsched.limits import MAX_GRADES, MAX_PRODUCTS
from steelsched.model.instance import Instance
from steelsched.phrases import did_you_mean, quoted


def contradictions(instance: Instance) -> Iterator[str]:
    """A phrase for each fault."""
    names = {
        "stage": [stage.name for stage in instance.stages],
        "job": [job.name for job in instance.jobs],
        "order": [order.name for order in instance.orders],
    }
    for kind, ids in names.items():
        if not ids and kind != "job":  # stock alone may serve the orders
            yield f"it needs at least one {kind}"
        yield from (f"{kind} {id_} is given {n} times" for id_, n in Counter(ids).items() if n > 1)
    if len(instance.products) > MAX_PRODUCTS:
        yield f"there are {len(instance.products):,} products; the limit is {MAX_PRODUCTS:,}"
    if instance.carry_over is not None and instance.carry_over < instance.horizon:
        yield f"carry_over, {instance.carry_over:,}, is before the horizon, {instance.horizon:,}"
    for position, stage in enumerate(instance.stages):
        if stage.gap_min > stage.gap_max:
            yield f"stage {stage.name}: gap_min {stage.gap_min} is above gap_max {stage.gap_max}"
        elif position == 0 and (stage.gap_min or stage.gap_max):
            yield f"stage {stage.name} follows no other, so it has no gap"
    for job in instance.jobs:
        if len(job.minutes) != len(instance.stages):
            yield f"job {job.name} has minutes for {len(job.minutes)} stages, not for each stage"
    yield from _stage_rules(instance, names["stage"])


def _stage_rules(instance: Instance, stages: list[str]) -> Iterator[str]:
    for table, rows in (("changeovers", instance.changeovers), ("downtime", instance.downtime)):
        for stage in sorted({row.stage for row in rows}.difference(stages)):
            yield f"{table}: there is no stage {quoted(stage)}{did_you_mean(stage, stages)}"
    named = {grade for row in instance.changeovers for grade in (row.from_grade, row.to_grade)}
    if (grades := len(named & {job.grade_name for job in instance.jobs})) > MAX_GRADES:
        yield f"the jobs have {grades:,} grades with changeovers; the limit is {MAX_GRADES:,}"
    for window in instance.downtime:
        if window.end <= window.start:
            yield (
                f"downtime at {window.stage} ends at {window.end:,}, which is not after its "
                f"start at {window.start:,}"
            )
    minutes: dict[tuple[str, str | None, str], int] = {}
    for row in instance.changeovers:
        first = minutes.setdefault((row.stage, row.from_grade, row.to_grade), row.minutes)
        if first != row.minutes:
            yield (
                f"the changeover at {row.stage} from {row.from_grade or 'minute 0'} to "
                f"{row.to_grade} takes both {first:,} and {row.minutes:,} minutes"
            )
