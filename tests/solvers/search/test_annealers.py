"""Each fast annealer's running cost against a full evaluation by the rules' homes."""

from dataclasses import dataclass, fields, replace

import numba
import numpy as np
import pytest

from steelsched import Instance, SolveOptions, solve
from steelsched.errors import SolverUnavailableError
from steelsched.model.arrays import NEVER, NO_MILL, ints, plain_route
from steelsched.model.objectives import TOTAL_LATENESS, TOTAL_TARDINESS
from steelsched.simulation.runner import Runner
from steelsched.solvers.core.plan import Plan
from steelsched.solvers.core.problem import Problem
from steelsched.solvers.driver import solve_problem
from steelsched.solvers.proofs.cost_curves import cost_curves
from steelsched.solvers.search.claims import ClaimAnnealer
from steelsched.solvers.search.costs import NO_MOVES, order_costs
from steelsched.solvers.search.general import GeneralAnnealer
from steelsched.solvers.search.sequences import SequenceAnnealer
from steelsched.solvers.search.time_warp import warp_or_wait
from steelsched.solvers.search.works import Mix, Scenarios, WorksAnnealer
from steelsched.solvers.search.works_pricing import PLAN
from tests.support import case, random_plant, random_works

SEEDS = range(40)
WEIGHTS = {TOTAL_TARDINESS: 7, TOTAL_LATENESS: 1}


def costs_of(problem):
    return order_costs(problem, WEIGHTS, problem.deadlines)


def full_cost(problem, starts):
    """The weighted cost of these starts, read plainly."""
    book, starts = problem.book, np.where(starts == NEVER, problem.latest_starts, starts)
    return (7 * book.late_cost * (starts - book.due).clip(0) + starts - book.release).sum()


def shuffled(problem, seed):
    rng = np.random.default_rng(seed)
    return Plan.of(problem, rng.permutation(problem.jobs), rng.permutation(problem.orders))


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_the_general_annealer_costs_a_plan_as_the_objectives_do(seed):
    problem = Problem(random_works(seed, jobs=8, orders=12))
    annealer = GeneralAnnealer(problem, seed, costs_of(problem), NO_MOVES, 0.5)
    annealer.begin(shuffled(problem, seed))
    annealer.run(0.001, 50, 100)
    if not annealer.best.overrun:
        assert full_cost(problem, annealer.best.order_starts) == pytest.approx(annealer.best_cost)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_the_claim_annealers_running_cost_is_that_of_its_starts_which_a_plan_meets(seed):
    problem = Problem(random_plant(seed, jobs=8, orders=12, rules=True))
    annealer = ClaimAnnealer(problem, seed, costs_of(problem))
    annealer.begin(shuffled(problem, seed))
    annealer.run(0.0005, 500, 0)
    starts = annealer._state.orders.best_start
    assert full_cost(problem, starts) == pytest.approx(annealer.best_cost)
    assert (annealer.best.order_starts <= starts).all()


@pytest.mark.slow
@pytest.mark.parametrize("relaxed", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_sequence_annealers_running_cost_is_that_of_a_fresh_pricing(seed, relaxed):
    problem = Problem(random_plant(seed, jobs=12, orders=12, rules=seed % 4 > 0, least_jobs=6))
    deadlines = problem.deadlines if seed % 2 else problem.book.due
    curves = cost_curves(problem, TOTAL_TARDINESS, deadlines)
    moved, fresh = (SequenceAnnealer(problem, seed, curves) for _ in range(2))
    moved.begin(shuffled(problem, seed).sequence, deadlines, relaxed)
    moved.run(0.0005, 100, 1)
    fresh.begin(moved._state.sequence, deadlines, relaxed)
    fresh.run(0, 1, 1)
    for name in ("cost", "breach", "cost_from", "slope_from", "distance"):
        assert moved._state.places[name] == pytest.approx(fresh._state.places[name])


def test_one_compiled_sequence_annealer_serves_every_plant():
    types = set()
    for plant in [case("w00"), case("r02"), *(random_plant(n, rules=n % 2) for n in range(8))]:
        problem = Problem(plant)
        curves = cost_curves(problem, TOTAL_TARDINESS, problem.deadlines)
        for annealer in (SequenceAnnealer(problem, 0), SequenceAnnealer(problem, 0, curves)):
            for deadlines in (problem.deadlines, problem.book.due):
                annealer.begin(np.arange(problem.jobs), deadlines, relaxed=True)
                types.add(numba.typeof((annealer._prices, annealer._state, annealer._moves)))
    assert len(types) == 1


def overrun_of(problem):
    return lambda sequence: Plan.of(problem, sequence).overrun


def one_order_for_each_job(plant):
    """The plant with a product for each job, so that no claim order is left to choose."""
    jobs = tuple(replace(job, output={job.name: 1}) for job in plant.jobs)
    pairs = zip(jobs, plant.orders * len(jobs), strict=False)
    orders = tuple(replace(order, name=job.name, needs=job.output) for job, order in pairs)
    return replace(plant, jobs=jobs, orders=orders, stock={}, receipts=())


@pytest.mark.slow
@pytest.mark.parametrize("relaxed", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_sequence_annealer_costs_a_plan_as_the_homes_do_if_no_claims_compete(seed, relaxed):
    problem = Problem(one_order_for_each_job(random_plant(seed, 10, 12, seed % 2, least_jobs=5)))
    annealer = SequenceAnnealer(
        problem, seed, cost_curves(problem, TOTAL_TARDINESS, problem.deadlines)
    )
    fitting = min(np.arange(problem.jobs), np.arange(problem.jobs)[::-1], key=overrun_of(problem))
    annealer.begin(fitting, problem.deadlines, relaxed)
    annealer.run(0.002, 20, 1000)
    assert annealer.best is not None
    plan = Plan._timed(problem, annealer.best, problem.by_due)
    assert annealer.best_cost == pytest.approx(plan.cost(TOTAL_TARDINESS))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*SEEDS, "s03", "r01"])
def test_the_works_annealers_running_cost_is_that_of_a_fresh_pricing_which_a_plan_meets(seed):
    problem = Problem(case(seed) if isinstance(seed, str) else random_works(seed, 10, 16))
    rng = np.random.default_rng(1)
    delays = rng.integers(20, size=(3, *problem.plant.route.minutes.shape))
    scenarios = Scenarios(delays, problem.book.late_cost * 1.0, rng.random(problem.orders))
    moved, fresh = (WorksAnnealer(problem, 1, costs_of(problem), NO_MOVES, scenarios) for _ in "ab")
    start = shuffled(problem, 1)
    moved.begin(start.sequence, start.claims)
    for mills in (True, False, True):
        moved.mix = Mix(mills=mills)
        moved.run(0.002, 300, 5)
    moved.resume()
    moved.run(0.002, 300, 5)
    running = moved.best_cost
    fresh._search.sequences[:] = moved._search.sequences
    fresh._search.best_line[:] = moved._search.best_line
    sequence, starts = fresh.best_times()
    assert running == pytest.approx(fresh.best_cost)
    assert (moved.best_times()[1] == starts).all()

    totals, searched = fresh._orders.totals[PLAN], fresh._searched
    counted = np.where(searched, starts, problem.soonest_starts)
    assert totals.cost + totals.queue_cost == pytest.approx(full_cost(problem, counted))
    plan = Plan._timed(problem, sequence, problem.claims_by(starts))
    assert (plan.order_starts <= starts).all()


@pytest.mark.slow
def test_a_works_plan_without_time_warp_costs_what_the_relaxed_annealer_says():
    warped = kept = 0
    for seed in [*SEEDS, "s03", "r01"]:
        problem = Problem(case(seed) if isinstance(seed, str) else random_works(seed, 10, 16))
        relaxed, plain = (
            WorksAnnealer(problem, 1, costs_of(problem), NO_MOVES, relaxed=each)
            for each in (True, False)
        )
        start = shuffled(problem, 1)
        relaxed.begin(start.sequence, start.claims)
        relaxed.run(0.002, 300, 1)
        warped += relaxed._casters.warp.any()
        if not relaxed.best_cost[0]:
            kept += 1
            plain._search.sequences[:] = relaxed._search.sequences
            plain._search.best_line[:] = relaxed._search.best_line
            plain.best_times()
            assert plain.best_cost == pytest.approx(relaxed.best_cost)
    assert warped > 5
    assert kept > 20


@pytest.mark.parametrize(
    ("end", "horizon", "may_warp", "warp", "new_end"),
    [
        (1000, NEVER, True, 0, 1000),
        (1040, NEVER, True, 40, 1000),
        (1041, NEVER, True, 0, 1300),
        (1001, NEVER, False, 0, 1300),
        (920, 900, True, 20, 900),
        (950, 900, True, 0, 950),
    ],
)
def test_time_warp_takes_back_only_a_small_overlap(end, horizon, may_warp, warp, new_end):
    zero = ints([0])
    route = plain_route(np.array([[100]]), zero, zero, zero)._replace(
        first_stop=ints([0, 1]), stop_start=ints([1000]), stop_end=ints([1200])
    )
    ends = ints([end])
    assert (warp_or_wait(route, 0, ends, horizon, may_warp), ends[0]) == (warp, new_end)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_the_works_annealer_delays_jobs_as_the_simulator_does(seed):
    problem = Problem(random_works(seed, 8, 8))
    delays = np.random.default_rng(seed).integers(30, size=(4, *problem.plant.route.minutes.shape))
    scenarios = Scenarios(delays, np.ones(problem.orders), np.zeros(problem.orders))
    annealer = WorksAnnealer(problem, seed, costs_of(problem), NO_MOVES, scenarios)
    annealer.begin(np.arange(problem.jobs), problem.by_due)
    annealer.run(0.001, 100, 5)
    sequence, starts = annealer.best_times()
    plan = Plan._timed(problem, sequence, problem.claims_by(starts))
    simulated = Runner(problem.plant, plan.operation_starts, plan.order_starts).arrivals(delays)
    casters = annealer._casters
    for caster in range(casters.jobs.shape[1]):
        jobs = [job for job in sequence if problem.plant.route.caster[job] == caster]
        jobs = [job for job in jobs if plan.ends[job, 0] < NEVER]
        assert (casters.ends[1:, caster, 1 : len(jobs) + 1, -1] == simulated[:, jobs]).all()


def test_a_fast_annealer_refuses_a_rule_that_it_does_not_declare():
    problem = next(
        problem
        for problem in (Problem(random_works(seed)) for seed in SEEDS)
        if (problem.plant.mill != NO_MILL).any()
    )
    with pytest.raises(SolverUnavailableError, match="mills"):
        SequenceAnnealer(problem, 0)
    with pytest.raises(SolverUnavailableError, match="mills"):
        ClaimAnnealer(problem, 0, costs_of(problem))


@pytest.mark.slow
def test_the_general_search_alone_takes_a_rule_that_no_method_declares(monkeypatch):
    @dataclass(frozen=True)
    class WithNewRule(Instance):
        new_rule: int = 0

    week = case("t03")
    known = solve(week, "total-earliness", SolveOptions(work=1, time_limit=None)).summary
    given = {field.name: getattr(week, field.name) for field in fields(week)}
    for annealer in (SequenceAnnealer, ClaimAnnealer, WorksAnnealer):
        monkeypatch.delattr(annealer, "run")
    options = SolveOptions("search", work=0.1, time_limit=None)
    found = solve_problem(Problem(WithNewRule(**given, new_rule=1)), "total-earliness", options)
    assert known.status == "optimal"
    assert (found.summary.max_tardiness, found.summary.value) == (known.max_tardiness, known.value)
