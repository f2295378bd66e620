import threading
from dataclasses import replace

import pytest

from steelsched.errors import InputError
from steelsched.generator import GeneratorSettings, generate
from steelsched.model import Objective, check
from steelsched.simulation import Breakdowns, Delays, Uniform, simulate
from steelsched.solvers import SolveOptions, Solver, driver, solve
from tests.support import best_known, case, random_plant

pytestmark = pytest.mark.slow

KNOWN = best_known("weeks")
DELAYS = Delays.uniform(0.15)


def by_work(work, solver=Solver.AUTO, **more):
    return SolveOptions(solver, time_limit=None, work=work, **more)


@pytest.mark.parametrize("objective", ["min-earliness", "makespan"])
@pytest.mark.parametrize("name", sorted({name for name, _ in KNOWN})[::2])
def test_weeks_are_proven(name, objective):
    solution = solve(case(name), objective, by_work(10))
    summary = solution.summary
    assert (summary.max_tardiness, summary.value) == KNOWN[name, objective]
    assert (summary.status, summary.bound, solution.stopped_by) == (
        "optimal",
        summary.value,
        "proof",
    )


@pytest.mark.parametrize("name", ["w01", "w16"])
def test_total_earliness_comes_near_the_best_known_and_under_its_bound(name):
    tardiness, best = KNOWN[name, "total-earliness"]
    summary = solve(case(name), "total-earliness", by_work(1.5)).summary
    assert (summary.max_tardiness, summary.status) == (tardiness, "feasible")
    assert 0.99 * best < summary.value <= summary.bound
    assert summary.bound >= best


def test_the_search_finds_the_few_on_time_plans_of_a_tight_week():
    assert solve(case("w16"), "makespan", by_work(10, Solver.SEARCH)).summary.max_tardiness == 0


def test_the_search_alone_comes_near_the_best_total_earliness():
    """The week's on-time plans lie in separate regions, and the seed decides which is searched."""
    options = (SolveOptions(Solver.SEARCH, None, work=1, seed=seed) for seed in range(3))
    values = [solve(case("w05"), "total-earliness", each).summary.value for each in options]
    best = KNOWN["w05", "total-earliness"][1]
    assert min(values) > 0.97 * best
    assert sum(values) / len(values) > 0.99 * best


def test_a_real_week_costs_less_than_long_annealing_finds():
    summary = solve(case("r02"), "total-tardiness", by_work(3)).summary
    assert summary.value < best_known("real")["r02", "total-tardiness"][1]


def test_two_weeks_end_near_their_bound():
    summary = solve(generate(GeneratorSettings(days=14), 1, 0), "min-earliness", by_work(2)).summary
    assert 0 <= summary.bound - summary.value < 100


def test_cpsat_proves_a_week():
    summary = solve(case("w02"), "min-earliness", by_work(30, Solver.CPSAT)).summary
    assert (summary.value, summary.status) == (KNOWN["w02", "min-earliness"][1], "optimal")


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("objective", list(Objective))
def test_a_work_budget_gives_the_same_schedule_every_time(objective, workers):
    options = by_work(0.3, delays=DELAYS, workers=workers, seed=3)
    first = solve(case("w03"), objective, options)
    again = solve(case("w03"), objective, replace(options, time_limit=1e5))
    assert first.schedule == again.schedule
    assert first.stopped_by == again.stopped_by != "time"


@pytest.mark.parametrize("solver", [Solver.AUTO, Solver.SEARCH, Solver.CPSAT, Solver.CPO_COMPACT])
@pytest.mark.parametrize("objective", ["makespan", "total-earliness", "min-earliness"])
def test_any_limit_gives_a_valid_schedule_and_no_false_claim(solver, objective):
    solution = solve(case("w16"), objective, SolveOptions(solver, time_limit=1e-6))
    assert not check(case("w16"), solution.schedule)
    assert (solution.summary.status, solution.stopped_by) == ("feasible", "time")


def test_a_search_that_stalls_says_so():
    solution = solve(case("t02"), "min-earliness", SolveOptions(Solver.SEARCH, time_limit=600))
    assert (solution.stopped_by, solution.summary.status) == ("stall", "feasible")


def test_ctrl_c_after_the_search_keeps_the_schedule(monkeypatch):
    def interrupt(*_):
        monkeypatch.undo()
        raise KeyboardInterrupt

    monkeypatch.setattr(driver, "require_valid", interrupt)
    assert solve(case("w00"), "total-earliness", by_work(0.01)).stopped_by == "interrupt"


def test_a_stopped_solve_keeps_its_best():
    stop = threading.Event()
    solve(case("w00"), "total-earliness", by_work(0.01))
    threading.Timer(0.5, stop.set).start()
    solution = solve(case("w00"), "total-earliness", SolveOptions(time_limit=600, stop=stop))
    assert (solution.stopped_by, solution.summary.status) == ("interrupt", "feasible")


@pytest.mark.parametrize("delays", [DELAYS, Delays(Uniform(0.05), {"CC": Breakdowns(1000, 60)})])
def test_planning_for_delays_leaves_fewer_orders_late(planned_week, delays):
    week, plan = planned_week
    solution = solve(week, "expected-tardy", by_work(1, delays=delays))
    late = simulate(week, solution.schedule, delays, 5000, seed=99).tardy.mean
    assert (solution.summary.max_tardiness, solution.summary.status) == (0, "feasible")
    assert solution.summary.value == pytest.approx(late, rel=0.08)
    assert late < 0.75 * simulate(week, plan, delays, 5000, seed=99).tardy.mean


@pytest.mark.parametrize("seed", range(6))
def test_planning_for_delays_keeps_the_least_tardiness(seed):
    plant = random_plant(seed, jobs=6, orders=10)
    least = solve(plant, "min-earliness", by_work(10)).summary.max_tardiness
    summary = solve(plant, "expected-tardy", by_work(0.3, delays=Delays.uniform(0.5))).summary
    assert summary.max_tardiness == least


@pytest.mark.parametrize("solver", [Solver.CPSAT, Solver.CPO, Solver.CPO_COMPACT])
def test_exact_solvers_say_that_they_cannot_plan_for_delays(solver):
    with pytest.raises(InputError, match=r"cannot minimise expected-tardy.*auto or search"):
        solve(case("t00"), "expected-tardy", by_work(1, solver, delays=DELAYS))


def test_ten_weeks_with_many_stops_end_far_below_the_first_plan():
    """Relaxed runs left time warp outside their window, so none of them ever found a plan."""
    rules = {"not_before_share": 0.1, "late_costs": (1, 1, 1, 2, 5), "receipts": 20, "load": 1.1}
    settings = GeneratorSettings(days=70, changeover_minutes=(15, 90), stops=20, **rules)
    weeks = generate(settings, 2026, 0)
    first, searched = (
        solve(weeks, "total-tardiness", by_work(work)).summary.value for work in (1e-4, 1)
    )
    assert searched < first / 2
