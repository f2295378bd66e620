"""Each stated cause is removed from the plant, and the order must then start sooner."""

from collections import Counter
from dataclasses import replace

import pytest

from steelsched.explaining import CauseKind, explain
from steelsched.model import lateness
from tests.explaining.schedules import FAR, random_week

SEEDS = range(500)


@pytest.fixture(scope="module")
def explained():
    weeks = [random_week(seed) for seed in SEEDS]
    return [(week, schedule, explain(week.plant, schedule)) for week, schedule in weeks]


def each_order(explained):
    for seed, (week, schedule, explanations) in zip(SEEDS, explained, strict=True):
        orders = {order.name: order for order in week.plant.orders}
        for each in explanations:
            order, plan = orders[each.order], schedule.plan
            if plan and plan.order_starts[each.order] == each.start:
                yield seed, replace(week, delays={}), plan.order_starts, order, each
            else:
                yield seed, week, schedule.order_starts, order, each


@pytest.mark.slow
def test_every_late_or_unfilled_order_has_a_cause(explained):
    for week, schedule, explanations in explained:
        late = lateness(week.plant, schedule)
        assert {each.order for each in explanations} == {*late.late, *late.unfilled}
        assert sum(each.cost for each in explanations) == late.cost
        assert all(each.causes and each.reason.endswith(".") for each in explanations)


@pytest.mark.slow
def test_removing_a_cause_lets_the_order_start_sooner(explained):
    seen = Counter()
    for seed, week, starts, order, each in each_order(explained):
        ready = week.without([], order, starts)
        joint = [cause for cause in each.causes if cause.joint]
        for causes in [[c] for c in each.causes if not c.joint] + [joint] * bool(joint):
            sooner = week.without(causes, order, starts)
            before = each.start if causes[0].kind is CauseKind.HELD else ready
            assert sooner is not None, (seed, each)
            assert sooner <= causes[0].start_without < (FAR if before is None else before), seed
            seen.update(cause.kind for cause in causes)
    assert set(seen) == set(CauseKind)


@pytest.mark.slow
def test_a_joint_cause_does_not_help_alone(explained):
    tried = 0
    for seed, week, starts, order, each in each_order(explained):
        for cause in (cause for cause in each.causes if cause.joint):
            assert week.without([cause], order, starts) == week.without([], order, starts), seed
            tried += 1
    assert tried > 50


@pytest.mark.slow
def test_the_named_job_makes_the_product_and_ends_when_the_order_can_start(explained):
    for _, week, starts, order, each in each_order(explained):
        for wait in (wait for wait in each.waits if wait.job):
            (job,) = (job for job in week.plant.jobs if job.name == wait.job)
            assert job.output[wait.product] and order.needs[wait.product] == wait.quantity
            assert week.ends()[wait.job][-1] == wait.until == week.without([], order, starts)
