from dataclasses import replace
from decimal import Decimal

import pytest

from steelsched.errors import CheckError
from steelsched.model import (
    Changeover,
    Downtime,
    Instance,
    Job,
    Objective,
    Operation,
    Order,
    Receipt,
    Schedule,
    ScheduleKind,
    Stage,
    check,
    require_valid,
    score,
)
from steelsched.model.checker import past_breaches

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


GRADED = replace(PLANT, jobs=(replace(PLANT.jobs[0], grade="soft"), PLANT.jobs[1]))
OPEN = replace(PLANT, carry_over=300)
ONLY_A = Schedule({op: at for op, at in PLAN.operations.items() if op[0] == "A"}, {"x": 20})


def messages(instance, schedule):
    return [str(breach) for breach in check(instance, schedule)]


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"changeovers": (Changeover("CC", "soft", "B", 6),)}, "from soft to B takes 6"),
        ({"changeovers": (Changeover("CC", None, "soft", 11),)}, "first changeover takes 11"),
        ({"downtime": (Downtime("CC", 34, 40),)}, "25 to 35, in downtime from 34 to 40"),
        ({"downtime": (Downtime("CC", 0, 11), Downtime("CC", 1, 2))}, "downtime from 0 to 11"),
        ({"jobs": (replace(PLANT.jobs[0], not_before=1), PLANT.jobs[1])}, "not_before of 1"),
        ({"stock": {}, "receipts": (Receipt("slab", 2, 21),)}, "needs 12 of slab at minute 20"),
    ],
)
def test_each_rule_of_a_real_week_binds(rules, words):
    (message,) = messages(replace(GRADED, **rules), PLAN)
    assert words in message


def test_each_rule_of_a_real_week_may_be_met_exactly():
    changeovers = Changeover("CC", "soft", "B", 0), Changeover("CC", "B", "soft", 99)
    tight = replace(
        GRADED,
        changeovers=(*changeovers, Changeover("CC", None, "soft", 10)),
        downtime=(Downtime("CC", 0, 10), Downtime("CC", 30, 40)),
        stock={},
        receipts=(Receipt("slab", Decimal("0.7"), 0), Receipt("slab", Decimal("1.3"), 20)),
    )
    assert messages(tight, edited([("B", "CC", 20, 30)])) == []
    assert messages(replace(PLANT, downtime=(Downtime("CC", 20, 25),)), PLAN) == []


def test_only_whole_jobs_are_left_out_and_only_with_carry_over():
    assert messages(replace(OPEN, horizon=34), ONLY_A) == []
    assert "order y has no start" in messages(replace(PLANT, horizon=34), ONLY_A)
    half = replace(ONLY_A, operations=ONLY_A.operations | {("B", "BOF"): Operation(10, 20)})
    assert messages(OPEN, half) == ["job B has no operation at CC"]


def test_nothing_is_left_out_for_convenience():
    fits = replace(OPEN, horizon=35)
    assert messages(fits, ONLY_A) == [
        "job B is left out, but it fits after the last job, ending at 35"
    ]
    assert messages(replace(fits, downtime=(Downtime("CC", 25, 26),)), ONLY_A) == []
    assert messages(fits, replace(ONLY_A, now=16)) == []
    assert check(fits, ONLY_A, omissions=False) == []
    unfilled = replace(PLAN, order_starts={"x": 20})
    assert messages(OPEN, unfilled) == ["order y is unfilled, but leftover stock covers it"]
    later = replace(OPEN, orders=(PLANT.orders[0], replace(PLANT.orders[1], release=201)))
    too_late = replace(OPEN, stock={}, receipts=(Receipt("slab", 2, 201),))
    assert messages(later, unfilled) == []
    assert messages(too_late, replace(PLAN, order_starts={"y": 35})) == []


def test_a_breach_by_begun_work_is_a_note():
    stopped = replace(PLANT, downtime=(Downtime("CC", 15, 26),))
    replanned = replace(edited(x=4), now=5)
    assert [breach.message[:11] for breach in check(stopped, replanned)] == ["job B at CC"]
    assert [breach.equation for breach in past_breaches(stopped, replanned)] == [0, 9, 13]
    assert check(stopped, replace(replanned, now=11)) == []
    assert past_breaches(stopped, PLAN) == []


def test_a_job_that_has_not_begun_must_wait_for_one_that_has():
    (breach,) = check(PLANT, replace(edited([("B", "CC", 24, 34)]), now=5))
    assert breach.equation == 7


def test_extra_output_needs_a_buffered_schedule_and_a_product_that_the_job_makes():
    more, invented = (replace(PLAN, extra={"A": {name: 9}}) for name in ("slab", "bloom"))
    assert "only a buffered schedule" in messages(PLANT, more)[0]
    assert messages(PLANT, replace(more, kind=ScheduleKind.BUFFERED)) == []
    assert "does not make" in messages(PLANT, replace(invented, kind=ScheduleKind.BUFFERED))[0]
