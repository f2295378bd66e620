"""Faults in an instance that can be named without solving it."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from steelsched.errors import InfeasibleError, InputError
from steelsched.model.arrays import plant_of
from steelsched.model.instance import Instance
from steelsched.model.timing import FIRST, place_job
from steelsched.phrases import listed


def validate(instance: Instance) -> None:
    """Raise InputError if the instance is malformed, InfeasibleError if nothing can fit it."""
    if faults := list(_format_faults(instance)):
        raise InputError(listed("The instance is not valid:", faults))
    if obstacles := [*_shortages(instance), *_overruns(instance)]:
        raise InfeasibleError(listed("No schedule can exist:", obstacles))


def _format_faults(instance: Instance) -> Iterator[str]:
    names = {
        "stage": [stage.name for stage in instance.stages],
        "job": [job.name for job in instance.jobs],
        "order": [order.name for order in instance.orders],
    }
    for kind, ids in names.items():
        if not ids:
            yield f"it needs at least one {kind}"
        yield from (
            f"{kind} {name} is given {n} times" for name, n in Counter(ids).items() if n > 1
        )
    for stage in instance.stages:
        if stage.setup < 0:
            yield f"stage {stage.name} has a negative setup, {stage.setup}"
        if stage.gap_min > stage.gap_max:
            yield f"stage {stage.name}: gap_min {stage.gap_min} is above gap_max {stage.gap_max}"
    for job in instance.jobs:
        if len(job.minutes) != len(instance.stages) or min(job.minutes, default=0) < 1:
            yield f"job {job.name} needs 1 minute or more at each stage, not {job.minutes}"
    yield from (
        f"order {o.name} is released before minute 0" for o in instance.orders if o.release < 0
    )
    tables = [
        ("the opening stock", instance.stock),
        *((f"job {job.name}", job.output) for job in instance.jobs),
        *((f"order {order.name}", order.needs) for order in instance.orders),
    ]
    for owner, table in tables:
        yield from (f"{owner} has a negative quantity of {p}" for p in table if table[p] < 0)


def _shortages(instance: Instance) -> Iterator[str]:
    supply, demand = Counter(instance.stock), Counter[str]()
    for job in instance.jobs:
        supply.update(job.output)
    for order in instance.orders:
        demand.update(order.needs)
    for product in instance.products:
        if demand[product] > supply[product]:
            yield (
                f"orders need {demand[product]:,} of {product}, but jobs and opening stock "
                f"give {supply[product]:,}: {demand[product] - supply[product]:,} short"
            )


def _overruns(instance: Instance) -> Iterator[str]:
    horizon = instance.horizon
    for order in instance.orders:
        if order.release > horizon:
            yield f"order {order.name} is released at {order.release}, past the horizon, {horizon}"
    route = plant_of(instance).route
    ends = np.empty_like(route.minutes)
    for first in range(len(ends)):
        place_job(route, first, FIRST, np.zeros_like(route.setup), ends[first], None, None)
    lead_ins = (ends - route.minutes).min(axis=0).tolist()
    needs = []
    for k, (stage, lead_in) in enumerate(zip(instance.stages, lead_ins, strict=True)):
        work = sum(job.minutes[k] + stage.setup for job in instance.jobs) - stage.setup
        run_out = max(0, sum(later.gap_min for later in instance.stages[k + 1 :]))
        needs.append((lead_in + work + run_out, work, stage.name))
    need, work, name = max(needs)
    if need > horizon:
        yield (
            f"the jobs need at least {need:,} minutes ({work:,} of work and setups at {name}, "
            f"{need - work:,} before and after it), but the horizon is {horizon:,}"
        )
