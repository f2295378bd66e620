from dataclasses import replace

import pytest

from steelsched.errors import InputError
from steelsched.model import Job, Objective, Order, lateness
from steelsched.replanning import Hindsight, Policy, execute_replanning, simulate_replanning
from steelsched.simulation import Breakdowns, Delays, execute, simulate
from tests.replanning.shop import PLAN, SHOP, sequence, with_dues

TIGHT = with_dues(D=460)
HOURLY = Policy(60, "total-tardiness", 0.005)
BREAKDOWNS = Delays(Breakdowns(300, 60))


@pytest.mark.parametrize("objective", list(Objective))
def test_without_delays_nothing_changes(objective):
    policy = replace(HOURLY, objective=objective)
    run = execute_replanning(SHOP, PLAN, {}, policy, Delays.uniform(0))
    assert (run.executed, run.moved) == (execute(SHOP, PLAN, {}), 0)
    assert [plan.now for plan in run.replans] == [60, 120, 240, 360]


def test_a_replan_saves_the_order_that_a_delay_would_make_late():
    delay = {("A", "BOF"): 80}
    assert lateness(TIGHT, execute(TIGHT, PLAN, delay)).late == ("for D",)
    run = execute_replanning(TIGHT, PLAN, delay, HOURLY)
    assert (lateness(TIGHT, run.executed).late, run.moved) == ((), 1)
    assert run.executed.plan == PLAN


def test_the_horizon_does_not_bind_and_what_was_left_out_stays_out():
    jobs, orders = (*SHOP.jobs, Job("E", (9, 9), {"e": 1})), (Order("for E", {"e": 1}, 0, 9),)
    week = replace(SHOP, horizon=440, carry_over=440, jobs=jobs, orders=SHOP.orders + orders)
    executed = execute_replanning(week, PLAN, {("A", "BOF"): 5000}, HOURLY).executed
    assert (sequence(executed), executed.order_starts["for D"]) == ("ABCD", 5440)
    assert "for E" not in executed.order_starts


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["min-earliness", "expected-tardy"])
def test_a_later_delay_changes_no_earlier_decision(planned_week, objective):
    week, plan = planned_week
    policy, delays = Policy(3600, objective, 0.01), Delays(Breakdowns(1200, 90))
    delay = dict.fromkeys(plan.operations, 25)
    run = execute_replanning(week, plan, delay, policy, delays)
    first, second, *_ = run.replans
    job = next(job for (job, _), at in run.executed.operations.items() if 4500 < at.start < 5500)
    other = execute_replanning(week, plan, delay | {(job, "CC"): 700}, policy, delays)
    assert first != replace(plan, now=3600)
    assert other.replans[0] == first
    assert other.replans[1] != second


def test_runs_share_the_draws_of_the_fixed_plan():
    result = simulate_replanning(TIGHT, PLAN, BREAKDOWNS, replace(HOURLY, every=10**6), 20, 3)
    fixed = simulate(TIGHT, PLAN, BREAKDOWNS, 20, 3)
    assert (result.tardy, result.deviation, result.fixed) == (fixed.tardy, fixed.deviation, fixed)
    assert fixed.tardy.mean > result.saved.mean == result.moved.mean == 0


@pytest.mark.slow
def test_hindsight_beats_replanning_which_beats_the_fixed_plan():
    done = []
    hourly = simulate_replanning(TIGHT, PLAN, BREAKDOWNS, HOURLY, 12, on_run=lambda: done.append(1))
    knowing = simulate_replanning(TIGHT, PLAN, BREAKDOWNS, Hindsight(0.01), 12)
    assert knowing.tardy.mean <= hourly.tardy.mean < hourly.fixed.tardy.mean
    assert sum(risk.late_chance for risk in hourly.risks) == pytest.approx(hourly.tardy.mean)
    assert len(done) == 12


@pytest.mark.slow
def test_results_do_not_depend_on_the_number_of_workers():
    one, two = (simulate_replanning(TIGHT, PLAN, BREAKDOWNS, HOURLY, 4, workers=n) for n in (1, 2))
    assert one == two


@pytest.mark.parametrize("arguments", [(0, "makespan"), (60, "soon"), (60, "makespan", 0)])
def test_a_bad_policy_is_refused(arguments):
    with pytest.raises(InputError):
        Policy(*arguments)
