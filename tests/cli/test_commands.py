import csv
from dataclasses import replace
from pathlib import Path

import pytest

from steelsched import files, solvers
from steelsched.model import ScheduleKind
from steelsched.simulation import Breakdowns, Delays, Uniform, simulate
from steelsched.solvers.core.options import SolveOptions
from tests.files.mill import MILL, PLAN, TABLES, orders, typed


def rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8").splitlines()))


def words(text):
    return " ".join(text.split())


@pytest.fixture
def solves(monkeypatch):
    """The options of each solve, which still goes to the real solver."""
    seen, solve = [], solvers.solve

    def recorded(instance, objective, options):
        seen.append(replace(options, stop=None))
        return solve(instance, objective, options)

    monkeypatch.setattr(solvers, "solve", recorded)
    monkeypatch.delenv("STEELSCHED_CPO_EXECUTABLE", raising=False)
    return seen


def test_both_forms_of_the_example_hold_one_instance(run):
    assert run("example week.xlsx").status == run("example week").status == 0
    assert files.read_instance("week.xlsx") == files.read_instance("week")
    assert "route BOF > RF > CC" in words(run("check week.xlsx").out)


@pytest.mark.parametrize(
    ("objective", "value"), [("makespan", 355), ("total-earliness", 1660), ("min-earliness", 575)]
)
@pytest.mark.slow
def test_solve(run, objective, value):
    status, out, err = run(f"solve mill --objective {objective} --work 0.2 --out best")
    assert (status, err) == (0, "") and f"value {value:,}" in words(out)
    assert files.read_summary("best", MILL).value == value
    assert files.read_schedule("best", MILL).kind is ScheduleKind.PLANNED


@pytest.mark.slow
def test_solve_passes_its_options_on(run, solves, monkeypatch):
    run("solve mill --objective makespan --out best")
    monkeypatch.setenv("STEELSCHED_CPO_EXECUTABLE", "licensed")
    outcome = run(
        "solve mill --objective expected-tardy --solver search --work 0.1 --seed 4 --workers 2 "
        "--alpha 0.1 --delay-model CC=breakdowns:mtbf=100,mttr=300 --literal --out best"
    )
    delays = Delays(Uniform(0.1), {"CC": Breakdowns(100, 300)})
    assert outcome.status == 0
    assert solves == [
        SolveOptions(),
        SolveOptions("search", None, 0.1, 2, 4, delays, True, "licensed"),
    ]


@pytest.mark.parametrize("out", ["mill", "mill/jobs.csv/plan", "mine", "plan.csv"])
def test_solve_checks_the_output_place_before_it_works(run, solves, out):
    Path("mine").mkdir()
    Path("mine/summary.csv").write_text("mine")
    assert run(f"solve mill --objective makespan --out {out}").status == 2
    assert not solves


def test_a_shortage_exits_with_1_and_a_bad_cell_with_2(run):
    for quantity, status, said in ((9000, 1, "7,200 short"), ("many", 2, "row 2, column quantity")):
        typed(Path("mill"), orders=orders(f"A,slab,{quantity},0,720"))
        outcome = run("solve mill --objective makespan --out best")
        assert (outcome.status, outcome.out) == (status, "") and said in outcome.err
    assert not Path("best").exists()


def test_check_gives_the_scores(run):
    status, out, _ = run("check mill plan")
    assert status == 0
    for line in ("late orders 0 of 2", "minute 355 (Mon 2027-03-15 11:55)", "min earliness 575"):
        assert line in words(out)


def test_check_says_what_an_edit_breaks(run):
    Path("plan/order_starts.csv").write_text("order,start\n001,100\nnull,355\n")
    status, out, err = run("check mill plan")
    assert status == 1 and "in 1 place" in err
    assert out == "order 001 needs 1200 of slab at minute 100, but only 0 is in stock (Eq. 13)\n"
    assert run("simulate mill plan --alpha 0.1 --out risk").status == 1


def test_buffers_stack(run):
    assert "mean postponement 587.5" in words(run("buffer mill plan --time 600 --out a").out)
    assert "extra output 150" in words(run("buffer mill a --resource 1 --unit 150 --out b").out)
    assert files.read_schedule("b", MILL) == replace(
        PLAN,
        order_starts={"001": 720, "null": 955},
        extra={"007": {"bloom": 150}},
        kind=ScheduleKind.BUFFERED,
    )


def test_a_time_budget_goes_to_the_delayed_orders(run):
    assert run("buffer mill plan --time-budget 10 --alpha 0.5 --out a").status == 0
    starts = files.read_schedule("a", MILL).order_starts
    assert 15 < sum(starts.values()) - sum(PLAN.order_starts.values()) <= 20


def test_a_resource_budget_goes_where_it_saves_an_order(run):
    production = "job,product,quantity\n007,slab,1500\n007,bloom,1600\nNA,slab,600"
    instance = files.read_instance(typed(Path("mill"), production=production))
    files.write_schedule("plan", instance, PLAN)
    assert run("buffer mill plan --resource-budget 399 --alpha 0.5 --out a").status == 0
    assert files.read_schedule("a", instance).extra == {"007": {"slab": 200}}


def test_simulate_writes_metrics_and_risks(run):
    status, out, _ = run(
        "simulate mill plan --alpha 0.2 --delay-model CC=breakdowns:mtbf=100,mttr=400 "
        "--runs 700 --seed 3 --out risk"
    )
    expected = simulate(MILL, PLAN, Delays(Uniform(0.2), {"CC": Breakdowns(100, 400)}), 700, 3)
    [metrics], risks = rows("risk/metrics.csv"), rows("risk/order_risk.csv")
    assert (status, metrics["alpha"], metrics["runs"]) == (0, "0.2", "700")
    for name, estimate in (("tardy", expected.tardy), ("deviation", expected.deviation)):
        written = [float(metrics[name + end]) for end in ("", "_low", "_high")]
        assert written == pytest.approx(estimate, abs=1e-6)
    chances = [float(risk["late_chance"]) for risk in risks]
    assert sum(chances) == pytest.approx(expected.tardy.mean, abs=1e-5)
    assert [risk["waits_for"] for risk in risks] == ["007", "NA"]
    assert risks[0]["due_clock"] == "2027-03-15 18:00" and "Orders most at risk" in out


def test_simulate_from_a_plants_log(run):
    Path("log.csv").write_text("planned,actual\n50,100\n")
    assert run("simulate mill plan --delay-model log:file=log.csv --out risk").status == 0
    assert rows("risk/metrics.csv")[0]["alpha"] == ""
    # Each operation takes twice as long: BOF ends at 200, and CC 45 minutes later.
    assert rows("risk/order_risk.csv")[0]["p95_start"] == "245"


def test_replay(run):
    Path("late.csv").write_text("job,stage,delay\nNA,CC,1100\n")
    assert "late orders 1 of 2" in words(run("simulate mill plan --delays late.csv --out ran").out)
    executed = files.read_schedule("ran", MILL)
    assert executed.order_starts == {"001": 145, "null": 1455} and executed.plan == PLAN
    assert run("check mill ran").status == 0
    for line in ("simulate mill ran --alpha 0.1", "buffer mill ran --time 5"):
        assert "already been executed" in run(f"{line} --out again").err


def test_literal_orders_do_not_wait_for_their_buffer(run):
    Path("none.csv").write_text("job,stage,delay\n")
    run("buffer mill plan --time 100 --out a")
    run("simulate mill a --delays none.csv --literal --out ran")
    assert files.read_schedule("ran", MILL).order_starts == PLAN.order_starts


def test_a_schedule_of_another_instance(run):
    typed(Path("other"), **{name: text.replace("NA", "J2") for name, text in TABLES.items()})
    for line in ("check other plan", "buffer other plan --time 5 --out a"):
        status, _, err = run(line)
        assert status == 2 and "made for another instance" in err
