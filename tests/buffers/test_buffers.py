from collections import Counter
from dataclasses import replace

import pytest

from steelsched import buffers
from steelsched.errors import InputError
from steelsched.model import Instance, Job, Operation, Order, Schedule, Stage, check
from steelsched.simulation import Delays, execute, simulate

DELAYS = Delays.uniform(0.15)


def test_a_time_buffer_stops_at_the_due_time_and_leaves_late_orders():
    orders = tuple(Order(f"due {due}", {"P": 1}, 0, due) for due in (5, 30, 500))
    plant = Instance(20, (Stage("CC"),), (Job("J", (10,), {"P": 3}),), orders)
    plan = Schedule({("J", "CC"): Operation(0, 10)}, {order.name: 10 for order in orders})
    buffered = buffers.time_buffer(plant, plan, 60)
    assert buffered.order_starts == {"due 5": 10, "due 30": 30, "due 500": 70}
    assert not check(plant, buffered)
    with pytest.raises(InputError, match="already been executed"):
        buffers.time_buffer(plant, execute(plant, plan, {}), 60)


def test_a_resource_buffer_goes_to_the_first_jobs_with_a_shorter_cast(planned_week):
    week, plan = planned_week
    expected, had = {}, Counter()
    for job in (week.jobs[index] for index in plan.sequence(week)):
        (least, shorter), (most, _) = sorted((q, p) for p, q in job.output.items())
        if least < most and had[shorter] < 2:
            had[shorter] += 1
            expected[job.name] = {shorter: 200}
    buffered = buffers.resource_buffer(week, plan, 2)
    assert buffered == replace(plan, extra=expected, kind=buffered.kind)


@pytest.mark.parametrize("budget", [0, 45, 180, 10_000])
def test_a_sized_time_buffer_keeps_its_budget_and_beats_a_flat_one(planned_week, budget):
    week, plan = planned_week
    sized = buffers.sized_time_buffer(week, plan, budget, DELAYS)
    assert buffers.mean_postponement(plan, sized) <= budget
    assert all(
        plan.order_starts[order.name] <= sized.order_starts[order.name] <= order.due
        for order in week.orders
    )
    if 0 < budget < 1000:
        flat = buffers.time_buffer(week, plan, budget)
        deviations = [simulate(week, schedule, DELAYS).deviation for schedule in (sized, flat)]
        assert deviations[0].high < deviations[1].low


@pytest.mark.parametrize("size", [1, 2])
def test_a_sized_resource_buffer_beats_the_rule_at_the_same_quantity(planned_week, size):
    week, plan = planned_week
    rule = buffers.resource_buffer(week, plan, size)
    quantity = buffers.extra_quantity(rule)
    sized = buffers.sized_resource_buffer(week, plan, quantity, DELAYS)
    assert buffers.extra_quantity(sized) <= quantity
    allowed = buffers.resource_buffer(week, plan, len(week.jobs)).extra
    assert sized.extra.items() <= allowed.items()
    assert simulate(week, sized, DELAYS).tardy.mean < simulate(week, rule, DELAYS).tardy.mean
