"""What the page of a schedule says, against values worked out by hand."""

from dataclasses import replace
from xml.etree import ElementTree

import altair as alt
import pytest

from steelsched.buffers import time_buffer
from steelsched.model import Job, Order
from steelsched.report.schedule import RiskSettings, ScheduleReport, assess
from steelsched.report.schedule.lanes import MOST_PRODUCTS, stock_levels
from steelsched.report.schedule.risk import MOST_ORDERS
from steelsched.report.wording import printable
from steelsched.simulation import Delays, estimate, execute, simulate
from tests.report.plant import AWKWARD, MONDAY, plant

INSTANCE, PLAN = plant()
SAMPLING = RiskSettings(Delays.uniform(0.5), "uniform", runs=600, seed=3)
ACTUAL = execute(INSTANCE, PLAN, {("J2", "CC"): 45})


def report_of(*schedules, instance=INSTANCE):
    assessments = [assess(instance, f"s{i}", s, SAMPLING) for i, s in enumerate(schedules)]
    return ScheduleReport(instance, "mill", assessments, SAMPLING)


def figures(report):
    return {figure.label: figure.value for figure in report.sections[0].figures}


@pytest.mark.parametrize("literal", [False, True])
def test_the_figures_are_those_of_simulate(literal):
    buffered = time_buffer(INSTANCE, PLAN, 30)
    assessment = assess(INSTANCE, "plan", buffered, SAMPLING._replace(literal=literal))
    expected = simulate(INSTANCE, buffered, SAMPLING.delays, 600, 3, literal)
    assert estimate(assessment.tardy) == expected.tardy
    assert estimate(assessment.deviation) == expected.deviation


def test_stock_rises_with_jobs_and_their_buffers_and_falls_with_orders():
    levels = stock_levels(INSTANCE, replace(PLAN, extra={"J2": {"slab": 200}}))
    assert levels["slab"] == [(0, 50, 0), (120, 300, 50), (230, 350, 350)]
    assert levels["billet"] == [(0, 0, 0), (230, 400, 0)]


def test_the_order_most_at_risk_comes_first_with_the_job_that_it_waits_for():
    (orders, focus), (jobs, _) = report_of(PLAN).sections[0].tables
    assert [(row[0], row[2], row[-1]) for row in orders.rows] == [
        ("tight", "100%", "J2"),
        ("loose", "0%", "J1"),
        ("early", "0%", "-"),
    ]
    assert (focus[0].first, focus[0].job, focus[0].due) == (100, 1, 230)
    assert jobs.rows == [["J2", "400 of billet, 100 of slab", "230", "1", "1.0"]]


def test_an_executed_schedule_is_set_against_its_plan():
    report = report_of(ACTUAL, instance=replace(INSTANCE, start=MONDAY))
    assert figures(report) == {
        "Late orders": "1",
        "Late in the plan": "0",
        "Orders moved": "1",
        "Deviation": "15 min",
        "Last job ends": "+45 min",
    }
    assert report.sections[0].tables[0].table.rows[0] == [
        *("tight", "400 of billet", "45", "Mon 15 Mar 09:50 (230)"),
        *("Mon 15 Mar 09:50 (230)", "Mon 15 Mar 10:35 (275)", "J2"),
    ]
    data = report.sections[0].timeline.spec["datasets"]
    assert (data["plan_bars"][-1]["end"], data["bars"][-1]["end"]) == (230, 275)


def test_an_executed_schedule_without_its_plan_claims_no_deviation():
    report = report_of(replace(ACTUAL, plan=None), PLAN)
    assert figures(report) == {"Late orders": "1", "Last job ends": "275"}
    rows = {row[0]: row[1:] for row in report.comparison[0].rows}
    assert (rows["Deviation"][0], rows["Least planned slack, min"]) == ("-", ["-", "0"])


def test_plans_are_compared_on_the_same_draws():
    rows = {
        r[0]: r[1:]
        for r in report_of(PLAN, PLAN, time_buffer(INSTANCE, PLAN, 30)).comparison[0].rows
    }
    first, same, buffered = rows["Deviation, minus s0"]
    assert (first, same) == ("-", "+0.0 [+0.0, +0.0]")
    assert buffered.startswith("-")
    assert rows["Mean planned slack, min"] == ["310", "310", "290"]


@pytest.mark.slow
def test_many_products_do_not_make_an_endless_chart():
    many = {f"rare {number}": 1 for number in range(100)}
    jobs = (Job("J1", (100, 100), {"slab": 300, **many}), INSTANCE.jobs[1])
    chart = report_of(PLAN, instance=replace(INSTANCE, jobs=jobs)).sections[0].timeline
    assert len(chart.spec["datasets"]["floors"]) == MOST_PRODUCTS
    assert "Of 102 products" in chart.note
    assert ">slab<" in chart.svg


@pytest.mark.slow
def test_the_charts_are_valid_vega_lite():
    report = report_of(PLAN, ACTUAL)
    alt.LayerChart.validate(report.sections[1].timeline.spec)
    alt.HConcatChart.validate(report.comparison[1].spec)


@pytest.mark.slow
def test_names_stay_text_in_an_exported_chart():
    names = ("bell\x07", *AWKWARD[1:])  # XML has no way to write the first
    instance, plan = plant(names, MONDAY)
    root = ElementTree.fromstring(report_of(plan, instance=instance).exports()["gantt.svg"])
    assert {element.tag.partition("}")[2] for element in root.iter()} <= {
        *("svg", "g", "defs", "clipPath", "rect", "path", "line", "text", "tspan")
    }
    texts = set(root.itertext())
    assert {printable(names[i]) for i in (0, 1, 3, 4, 5)} | {"Mon 15 Mar", "07:00"} <= texts


def test_a_list_that_is_cut_short_says_so():
    orders = tuple(Order(f"O{number}", {"billet": 1}, 0, 100) for number in range(MOST_ORDERS + 5))
    instance = replace(INSTANCE, orders=orders, stock={"billet": len(orders)})
    late = replace(PLAN, order_starts={order.name: 200 for order in orders})
    table = report_of(late, instance=instance).sections[0].tables[0].table
    assert len(table.rows) == MOST_ORDERS
    assert "the worst 1,000 of 1,005" in table.note
