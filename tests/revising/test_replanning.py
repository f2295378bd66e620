import random
from dataclasses import replace

import pytest

from steelsched.buffers import time_buffer
from steelsched.errors import InfeasibleError, InputError
from steelsched.model import (
    Changeover,
    Downtime,
    Instance,
    Job,
    Machine,
    Objective,
    Order,
    Schedule,
    Stage,
    check,
    score,
)
from steelsched.revising import Actuals, Change, moved_between, replan, retime
from steelsched.revising.past import begun_before
from steelsched.simulation import Delays, execute
from steelsched.solvers import SolveOptions, solve
from tests.optimum import criteria_of, optimum
from tests.revising.shop import PLAN, QUICK, SHOP, sequence, times, with_dues
from tests.support import random_plant, random_works


def again(instance, now=150, objective="total-tardiness", plan=PLAN, **more):
    options = replace(QUICK, delays=Delays.uniform(0.1))
    return replan(instance, plan, now, objective, options, **more)


@pytest.mark.parametrize("objective", list(Objective))
def test_a_plan_that_is_as_good_as_any_comes_back_unchanged(objective):
    result = again(SHOP, objective=objective)
    assert result.schedule == replace(PLAN, now=150)
    assert result.changes == result.moved == result.newly_late == result.saved == ()


def test_unchanged_includes_times_that_are_later_than_they_need_be():
    unhurried = replace(PLAN, order_starts={**PLAN.order_starts, "for D": 650})
    assert again(SHOP, plan=unhurried).schedule.order_starts["for D"] == 650


def test_a_rush_order_takes_one_move():
    rush = replace(
        SHOP,
        jobs=(*SHOP.jobs[:3], replace(SHOP.jobs[3], output={"d": 10, "r": 1})),
        orders=(*SHOP.orders, Order("rush", {"r": 1}, 50, 250)),
    )
    result = again(rush, now=50)
    assert (sequence(result.schedule), result.moved) == ("ADBC", ("D",))
    assert (result.saved, result.newly_late) == (("rush",), ())
    assert Change("order", "rush", None, 240) in result.changes
    assert result.kept.order_starts["rush"] == 440


def test_new_and_cancelled_jobs_are_changes_and_not_moves():
    jobs = (*SHOP.jobs[:3], Job("E", (100, 100), {"d": 10}))
    result = again(with_dues(replace(SHOP, jobs=jobs), D=340))
    assert (sequence(result.schedule), result.moved) == ("ABEC", ())
    assert {Change("job", "E", None, 200), Change("job", "D", 300, None)} < set(result.changes)


def test_a_due_time_brought_forward_makes_an_order_newly_late():
    hurried = with_dues(D=200)
    assert again(hurried, previous_dues={"for D": 700}).newly_late == ("for D",)
    assert again(hurried).newly_late == ()


def test_an_order_that_was_late_in_the_past_sets_the_largest_tardiness():
    week = with_dues(A=0, C=640, D=500)
    result = again(week, objective="min-earliness")
    summary = result.solution.summary
    assert result.moved == ()
    assert (summary.value, summary.bound, summary.max_tardiness) == (-140, -140, 140)
    assert again(with_dues(C=640, D=500), objective="min-earliness").moved != ()


def test_the_first_changeover_follows_the_last_job_that_began():
    week = replace(SHOP, changeovers=(Changeover("CC", "B", "C", 500),))
    assert sequence(again(week).schedule) == "ABDC"


def test_orders_are_planned_when_no_job_is_left():
    week = replace(
        SHOP, orders=(*SHOP.orders, Order("rush", {"d": 10}, 0, 440, 9)), carry_over=2500
    )
    result = again(week, now=400)
    assert result.schedule.order_starts["rush"] == 440
    assert result.newly_late == ("for D",)


@pytest.mark.parametrize("objective", list(Objective))
def test_at_the_horizon_nothing_is_left(objective):
    assert again(SHOP, 2000, objective).schedule == replace(PLAN, now=2000)


def test_what_no_longer_fits_is_refused_or_carried_over():
    week = replace(SHOP, downtime=(Downtime("CC", 240, 1850),))
    with pytest.raises(InfeasibleError, match=r"(?s)what is left is 2 jobs.*carry_over"):
        again(week)
    result = again(replace(week, carry_over=3000))
    assert (sequence(result.schedule), result.moved) == ("ABC", ("D",))


def test_actuals_that_break_rules_are_facts_and_outlast_the_next_replan():
    actuals = Actuals({("A", "CC"): 10}, {("A", "CC"): 60}, {"for B": 30})
    first = again(SHOP, actuals=actuals)
    assert "job A at CC runs 50 minutes but takes 100" in "".join(first.notes)
    second = again(with_dues(D=340), 160, plan=first.schedule)
    assert times(second.schedule, "A") == times(first.schedule, "A")
    assert second.schedule.order_starts["for B"] == 30
    assert check(SHOP, second.schedule) == []


def test_a_second_replan_lists_only_the_breaches_that_are_new():
    first = again(SHOP, actuals=Actuals({("A", "BOF"): 20}, {("A", "BOF"): 100}), now=150)
    late = Actuals({("C", "BOF"): 225}, {("C", "BOF"): 300})
    second = again(SHOP, 310, plan=first.schedule, actuals=late)
    new, old = second.notes
    assert "job C at BOF runs 75 minutes" in new
    assert "job A" not in new
    assert "before the last replan has 1 broken rule" in old


def test_a_carried_job_is_not_carried_twice():
    week = replace(SHOP, downtime=(Downtime("CC", 220, 320),))
    first = again(week, 210)
    assert again(week, 250, plan=first.schedule).changes == ()


OTHER_ORDERS = (Order("z", {}, 0, 9),)
OTHER_JOBS = tuple(replace(job, minutes=(7, 9)) for job in SHOP.jobs)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"now": -1}, "outside the week"),
        ({"now": 2001}, "outside the week"),
        ({"now": 1.5}, "now must be a whole number"),
        ({"plan": replace(PLAN, now=200)}, "the plan was made later"),
        ({"plan": "plan"}, "A Schedule is needed"),
        ({"plan": replace(PLAN, kind="executed")}, "already been executed"),
        ({"instance": replace(SHOP, stages=(Stage("EAF"), SHOP.stages[1]))}, "another plant"),
        ({"instance": replace(SHOP, jobs=OTHER_JOBS)}, "another plant or another week"),
        (
            {"instance": replace(SHOP, jobs=(Job("Z", (1, 1)),), orders=OTHER_ORDERS)},
            "none of its jobs",
        ),
        ({"actuals": PLAN}, "Actuals.until"),
        ({"actuals": Actuals({("a", "CC"): 5})}, "no job 'a'; did you mean 'A'"),
        ({"actuals": Actuals(ends={("A", "CC"): 151})}, "after now"),
        ({"actuals": Actuals(order_starts={"for A": 151})}, "after now"),
        ({"actuals": Actuals({("A", "CC"): 9}, {("A", "CC"): 9})}, "not after its start"),
        ({"objective": "soonest"}, "The objectives are"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        again(**{"instance": SHOP} | arguments)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_a_replan_of_any_plant_is_valid_and_keeps_the_past(seed):
    rng, plant = random.Random(seed), random_plant(seed, rules=True)
    plant = replace(plant, carry_over=plant.carry_over or plant.horizon + 50)
    objective = rng.choice([each for each in Objective if not each.needs_delays])
    options = replace(QUICK, work=0.004)
    plan = solve(plant, objective, options).schedule
    run = execute(plant, plan, {key: rng.choice([0, 15]) for key in plan.operations})
    now = rng.randint(0, plant.horizon)
    stop = Downtime(rng.choice(plant.stages).name, now, now + 30)
    news = replace(plant, downtime=(*plant.downtime, stop))
    result = replan(news, plan, now, objective, options, Actuals.until(run, now))
    new, summary = result.schedule, result.solution.summary
    assert check(news, new) == []
    assert (summary.max_tardiness, summary.value) == score(news, new, objective)
    assert objective.sign * summary.bound <= objective.sign * summary.value
    for key, (start, _) in run.operations.items():
        assert start >= now or new.operations[key].start == start
    assert begun_before(run, now).order_starts.items() <= new.order_starts.items()
    later = replan(news, new, min(now + 20, plant.horizon), objective, options).schedule
    assert begun_before(new, now).operations.items() <= later.operations.items()


def test_after_an_overdraft_stock_counts_as_zero_and_the_order_stays_in_the_past():
    jobs = tuple(Job(name, (100,), {"p": 10}) for name in "JK")
    orders = Order("A", {"p": 10}, 0, 100), Order("B", {"p": 10}, 0, 150)
    week = Instance(1000, (Stage("CC"),), jobs, orders)
    plan = Schedule({("J", "CC"): (0, 100), ("K", "CC"): (100, 200)}, {"A": 100, "B": 200})
    first = again(week, 50, plan=plan, actuals=Actuals(order_starts={"A": 20}))
    assert (first.schedule.order_starts, first.solution.summary.value) == ({"A": 20, "B": 100}, 0)
    assert "counts as zero" in first.notes[-1]
    assert again(week, 120, plan=first.schedule).schedule.order_starts["B"] == 100


def test_keeping_the_sequence_allocates_the_orders_anew():
    rush = Order("rush", {"c": 10}, 0, 340, late_cost=50)
    jobs = (*SHOP.jobs[:3], replace(SHOP.jobs[3], output={"c": 10, "d": 10}))
    result = again(with_dues(replace(SHOP, jobs=jobs, orders=(*SHOP.orders, rush)), D=300))
    assert sequence(result.kept) == "ABCD"
    assert (result.kept.order_starts["rush"], result.kept_cost) == (340, 140)


def test_a_plan_whose_only_job_is_cancelled_is_still_this_plants():
    week = replace(SHOP, jobs=(), orders=SHOP.orders[:1], stock={"a": 10})
    plan = Schedule({key: at for key, at in PLAN.operations.items() if key[0] == "D"}, {"for A": 9})
    assert again(week, 5, plan=plan).schedule.operations == {}


def test_a_few_minutes_off_the_plan_break_no_rule():
    assert again(SHOP, actuals=Actuals({("A", "CC"): 44}, {("A", "CC"): 139})).notes == ()


def test_the_actual_output_outlasts_the_next_replan_and_reaches_every_command():
    week = replace(SHOP, carry_over=2500)
    first = again(week, actuals=Actuals(made={"A": {"a": 4, "scrap": 6}}))
    second = again(week, 400, plan=first.schedule).schedule
    assert "for A" not in second.order_starts
    assert second.made == retime(week, second, reallocate=True).schedule.made == first.schedule.made
    assert not check(week, execute(week, second, {}))
    assert check(week, replace(second, order_starts={**second.order_starts, "for A": 500}))


PINNED = retime(SHOP, PLAN, pins={"C": 350}).schedule


def test_a_pinned_job_keeps_its_start_and_its_pin():
    for week in (with_dues(C=300), with_dues(D=340), with_dues(B=700, D=200)):
        plan = again(week, 50, plan=PINNED).schedule
        for schedule in (plan, time_buffer(week, plan, 20), retime(week, plan).schedule):
            assert (times(schedule, "C")[0][0], schedule.pins) == (350, {"C"})


def test_a_pin_that_news_makes_impossible_slips_with_a_note():
    result = again(replace(SHOP, downtime=(Downtime("BOF", 400, 500),)), 50, plan=PINNED)
    assert times(result.schedule, "C")[0][0] == 500
    assert result.notes == (
        "job C was pinned at minute 350, but BOF is stopped from minute 400 to minute 500; it is "
        "now pinned at minute 500",
    )


def test_firm_work_keeps_its_times_and_nothing_else_starts_beside_it():
    stocked = replace(with_dues(D=200), stock={"x": 1})
    week = replace(stocked, orders=(*stocked.orders, Order("rush", {"x": 1}, 0, 60)))
    result = again(week, 50, firm=100)
    assert (sequence(result.schedule), result.schedule.now) == ("ABDC", 50)
    assert result.schedule.order_starts["rush"] == 150
    assert sequence(again(week, 60, plan=result.schedule).schedule) == "ADBC"


def test_firm_work_slips_in_sequence_where_news_forces_it():
    week = replace(with_dues(D=200), downtime=(Downtime("BOF", 100, 130),))
    result = again(week, 50, firm=200)
    assert (sequence(result.schedule), times(result.schedule, "B")[0]) == ("ABCD", (130, 230))
    assert result.notes == (
        "the news makes 2 firm jobs slip: B, C",
        "the news makes 1 firm order slip: for B",
    )


@pytest.mark.parametrize(
    ("limits", "jobs"),
    [({"max_moves": 0}, "ABCD"), ({"max_moves": 1}, "ADBC"), ({"move_cost": 500}, "ABCD")],
)
def test_moves_may_be_limited_or_priced(limits, jobs):
    assert sequence(again(with_dues(D=200), 50, **limits).schedule) == jobs


@pytest.mark.parametrize(("most", "jobs"), [(0, "ABC"), (1, "ACD")])
def test_only_a_job_that_drops_off_the_end_is_free_of_the_limit_on_moves(most, jobs):
    """Three jobs fit, and nobody needs B. Leaving it out to make room for D is a move."""
    orders = tuple(order for order in SHOP.orders if order.name != "for B")
    week = replace(SHOP, orders=orders, horizon=400, carry_over=2000)
    assert sequence(again(week, 50, max_moves=most).schedule) == jobs


def test_moves_are_counted_on_each_caster():
    jobs = (replace(job, caster="CC2" if job.name in "BD" else "CC1") for job in SHOP.jobs)
    machines = Machine("CC", "CC1"), Machine("CC", "CC2")
    week = replace(SHOP, jobs=tuple(jobs), machines=machines)
    side_by_side = retime(week, PLAN, list("BDAC")).schedule
    assert moved_between(PLAN, side_by_side, week) == ()
    assert moved_between(PLAN, side_by_side, week, {"A": "CC2"}) == ("A",)
    assert len(moved_between(PLAN, retime(week, PLAN, list("DCBA")).schedule, week)) == 2


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_a_replan_of_up_to_eight_jobs_is_held_to_the_exact_answer(seed):
    """An order jumps the queue, often into an overdraft, and a stage stops."""
    rng = random.Random(seed)
    if seed % 3:
        plant = random_plant(seed, jobs=8, least_jobs=7, rules=True)
    else:
        plant = random_works(seed, 6, 5)
    plant = replace(plant, carry_over=plant.carry_over or plant.horizon + 50)
    objective = rng.choice(["total-tardiness", "total-tardiness", "min-earliness", "makespan"])
    plan = solve(plant, objective, replace(QUICK, work=0.002)).schedule
    now = rng.randint(1, max(1, plant.horizon // 3))
    stop = Downtime(rng.choice(plant.stages).name, now + 5, now + 40)
    news = replace(plant, downtime=(*plant.downtime, stop))
    actuals = Actuals(order_starts={rng.choice(plant.orders).name: now - 1})
    options = SolveOptions("auto", None, 0.05)
    result = replan(news, plan, now, objective, options, actuals)
    said = result.solution.summary
    best = optimum(news, *criteria_of(objective), past=result.schedule, now=now)
    found = (said.max_tardiness, said.value)[-len(best) :]
    assert found == tuple(best) or (plant.mills and said.status == "feasible")
    if found[:-1] == tuple(best[:-1]):
        assert Objective(objective).sign * (best[-1] - said.bound) >= 0
