from dataclasses import replace

import pytest

from steelsched.errors import CheckError, InfeasibleError, InputError
from steelsched.model import (
    Instance,
    Job,
    Objective,
    Operation,
    Order,
    Schedule,
    ScheduleKind,
    Stage,
    check,
    require_valid,
    score,
)
from steelsched.model.validation import validate

PLANT = Instance(
    200,
    (Stage("BOF"), Stage("CC", 5, 10, 90)),
    (Job("A", (10, 10), {"slab": 10}), Job("B", (10, 10), {"slab": 5, "bloom": 5})),
    (Order("x", {"slab": 12}, 5, 30), Order("y", {"slab": 5, "bloom": 5}, 0, 30)),
    {"slab": 2},
)
PLAN = Schedule(
    {
        ("A", "BOF"): Operation(0, 10),
        ("A", "CC"): Operation(10, 20),
        ("B", "BOF"): Operation(10, 20),
        ("B", "CC"): Operation(25, 35),
    },
    {"x": 20, "y": 35},
)


def edited(operations=(), **starts):
    moved = {(job, stage): Operation(*times) for job, stage, *times in operations}
    return Schedule(PLAN.operations | moved, PLAN.order_starts | starts)


def test_stock_that_arrives_at_a_minute_serves_orders_at_that_minute():
    assert check(PLANT, PLAN) == []
    assert score(PLANT, PLAN, Objective.MAKESPAN) == (5, 35)
    assert score(PLANT, PLAN, Objective.TOTAL_EARLINESS) == (5, 5)
    assert score(PLANT, PLAN, Objective.MIN_EARLINESS) == (5, -5)


@pytest.mark.parametrize(
    ("schedule", "equation", "words"),
    [
        (edited([("A", "CC", 9, 19)]), 6, "9 minutes after BOF"),
        (edited([("B", "CC", 101, 111)], y=111), 6, "91 minutes after BOF"),
        (edited([("B", "BOF", 9, 19)]), 7, "job A is there until 10"),
        (edited([("B", "CC", 24, 34)]), 7, "the setup takes 5"),
        (edited([("A", "CC", 40, 50)], x=50), 8, "leads it at CC"),
        (edited(y=201), 9, "after the horizon of 200"),
        (edited([("A", "BOF", -1, 9)]), 10, "before minute 0"),
        (edited([("A", "BOF", 1, 10)]), 11, "runs 9 minutes but takes 10"),
        (edited(x=19), 13, "needs 12 of slab at minute 19, but only 2"),
        (edited(z=3), None, "has no order z"),
    ],
)
def test_each_breach_is_named_alone(schedule, equation, words):
    (breach,) = check(PLANT, schedule)
    assert breach.equation == equation
    assert words in breach.message
    with pytest.raises(CheckError, match=words):
        require_valid(PLANT, schedule)


def test_release_and_horizon_bind():
    late = replace(PLANT, orders=(replace(PLANT.orders[0], release=21), PLANT.orders[1]))
    assert [breach.equation for breach in check(late, PLAN)] == [9]
    assert [breach.equation for breach in check(replace(PLANT, horizon=34), PLAN)] == [10, 9]
    assert not check(replace(PLANT, horizon=34), replace(PLAN, kind=ScheduleKind.EXECUTED))


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"stock": {}}, InfeasibleError, "need 17 of slab.*give 15: 2 short"),
        ({"horizon": 34}, InfeasibleError, "at least 35 minutes.*horizon is 34"),
        ({"stages": (Stage("BOF"), Stage("CC", 0, 9, 8))}, InputError, "9 is above gap_max 8"),
        ({"jobs": PLANT.jobs * 2}, InputError, "job A is given 2 times"),
        ({"orders": (Order("x", {}, -1, 9),)}, InputError, "released before minute 0"),
        ({"orders": ()}, InputError, "at least one order"),
    ],
)
def test_a_hopeless_instance_is_refused_with_its_numbers(change, error, words):
    validate(PLANT)
    with pytest.raises(error, match=words):
        validate(replace(PLANT, **change))
