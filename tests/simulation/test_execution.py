import random
from statistics import fmean

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from steelsched.buffers import resource_buffer, time_buffer
from steelsched.errors import InputError
from steelsched.model import Instance, Job, Operation, Order, Schedule, Stage
from steelsched.simulation import Delays, execute, order_risk, simulate
from steelsched.solvers import SolveOptions, solve
from tests.support import minute_by_minute, random_plant


def planned(seed):
    plant = random_plant(seed, jobs=6, orders=10)
    return plant, solve(plant, "min-earliness", SolveOptions(time_limit=None, work=5)).schedule


@pytest.mark.parametrize("literal", [False, True])
@pytest.mark.parametrize("seed", range(30))
def test_the_compiled_procedure_matches_a_ticking_clock(seed, literal):
    (plant, plan), rng = planned(seed), random.Random(seed)
    for schedule in (plan, time_buffer(plant, plan, 25), resource_buffer(plant, plan, 1, unit=5)):
        delay = {operation: rng.choice([0, 5, 40]) for operation in plan.operations}
        got = execute(plant, schedule, delay, literal)
        want = minute_by_minute(plant, schedule, delay, literal)
        assert (got.operations, got.order_starts) == (want.operations, want.order_starts)


@pytest.mark.parametrize("seed", range(15))
def test_no_delay_reproduces_the_plan(seed):
    plant, plan = planned(seed)
    executed = execute(plant, plan, {})
    assert (executed.operations, executed.order_starts) == (plan.operations, plan.order_starts)


@settings(deadline=None, derandomize=True, max_examples=40, database=None)
@given(data=st.data())
def test_more_delay_never_ends_a_job_sooner(planned_week, data):
    week, plan = planned_week
    delays = st.dictionaries(st.sampled_from(list(plan.operations)), st.integers(0, 200))
    some, more = data.draw(delays), data.draw(delays)
    both = {op: some.get(op, 0) + more.get(op, 0) for op in plan.operations}
    less, most = execute(week, plan, some).operations, execute(week, plan, both).operations
    assert all(less[op].end <= most[op].end for op in plan.operations)


def test_a_small_order_passes_a_blocked_one():
    orders = Order("big", {"P": 8}, 0, 50), Order("small", {"P": 2}, 20, 50)
    plant = Instance(99, (Stage("CC"),), (Job("J", (10,), {"P": 7}),), orders, {"P": 3})
    plan = Schedule({("J", "CC"): Operation(0, 10)}, {"big": 10, "small": 20})
    assert execute(plant, plan, {("J", "CC"): 30}).order_starts == {"big": 40, "small": 20}
    with pytest.raises(InputError, match="job K at CC: no such operation"):
        execute(plant, plan, {("K", "CC"): 1})


def test_metrics_are_the_means_of_replays(planned_week):
    (week, plan), delays = planned_week, Delays.uniform(0.2)
    names = [(job.name, stage.name) for job in week.jobs for stage in week.stages]
    runs = [
        execute(week, plan, dict(zip(names, drawn.ravel().tolist(), strict=True))).order_starts
        for drawn in next(delays.scenarios(week, 20, seed=4))
    ]
    late = [[run[order.name] > order.due for order in week.orders] for run in runs]
    moved = [abs(run[name] - start) for run in runs for name, start in plan.order_starts.items()]
    result = simulate(week, plan, delays, 20, seed=4)
    assert result.tardy.mean == pytest.approx(fmean(map(sum, late)))
    assert result.tardy.low < result.tardy.mean < result.tardy.high
    assert result.deviation.mean == pytest.approx(fmean(moved))
    chances = [risk.late_chance for risk in order_risk(week, plan, delays, 20, seed=4)]
    assert chances == pytest.approx([fmean(order) for order in zip(*late, strict=True)])
