"""Written, then read, is the same. No name can run as a formula."""

import csv
import unicodedata
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from steelsched import files
from steelsched.errors import CheckError, InputError
from steelsched.model import Instance, Job, Operation, Order, Schedule, ScheduleKind, Stage, Summary
from tests.files.mill import MILL, PLAN, typed

CASES = sorted(plant.parent for plant in Path(__file__).parents[2].glob("cases/*/*/plant.csv"))
SUMMARY = Summary("min-earliness", 575, 0, 575, "optimal", "search", 0.25)
FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=A1", "'=A1", "\uff1dA1", '=A("x";1,2)']
either_form = pytest.mark.parametrize("name", ["out", "out.xlsx"])


def all_named(name):
    instance = Instance(
        99,
        (Stage(name),),
        (Job(name, (5,), {name: 2}),),
        (Order(name, {name: 1}, 0, 9),),
        {name: 1},
    )
    operations = {(name, name): Operation(0, 5)}
    return instance, Schedule(operations, {name: 5}, {name: {name: 3}}, ScheduleKind.BUFFERED)


def assert_reads_back(folder, suffix, instance, schedule):
    files.write_instance(folder / f"instance{suffix}", instance)
    files.write_schedule(folder / f"plan{suffix}", instance, schedule)
    assert files.read_instance(folder / f"instance{suffix}") == instance
    assert files.read_schedule(folder / f"plan{suffix}", instance) == schedule


@either_form
def test_reference_cases(tmp_path, name):
    assert CASES
    for case in CASES[:14]:
        files.write_instance(tmp_path / name, instance := files.read_instance(case))
        assert files.read_instance(tmp_path / name) == instance


@pytest.mark.parametrize("name", FORMULAS)
def test_a_name_never_becomes_a_formula(tmp_path, name):
    for suffix in ("", ".xlsx"):
        assert_reads_back(tmp_path, suffix, *all_named(name))
    for file in tmp_path.glob("*/*.csv"):
        for row in csv.reader(file.read_text("utf-8").splitlines()):
            assert not any(cell.startswith(tuple("=+@\t\uff1d")) or cell == name for cell in row)
    for book in map(zipfile.ZipFile, tmp_path.glob("*.xlsx")):
        assert not any(b"<f>" in book.read(part) for part in book.namelist())


@pytest.mark.slow
@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(st.text("=+-@'\",;|\t\n #07.eENA<>&_x鋼ü", min_size=1, max_size=8).filter(str.strip))
def test_any_name_reads_back(tmp_path_factory, name):
    name = unicodedata.normalize("NFC", name).rstrip()
    for suffix in ("", ".xlsx"):
        assert_reads_back(tmp_path_factory.mktemp("names"), suffix, *all_named(name))


@either_form
def test_schedule_and_summary(tmp_path, name):
    files.write_schedule(tmp_path / name, MILL, PLAN, SUMMARY)
    assert files.read_schedule(tmp_path / name, MILL) == PLAN
    assert files.read_summary(tmp_path / name, MILL) == SUMMARY


def test_a_summary_is_no_row_of_totals(tmp_path, caplog):
    files.write_schedule(
        tmp_path, MILL, PLAN, replace(SUMMARY, objective="total-tardiness", value=0)
    )
    assert files.read_schedule(tmp_path, MILL) == PLAN and not caplog.text


@either_form
def test_an_executed_schedule_keeps_its_plan_and_loses_its_proof(tmp_path, name):
    plan = replace(PLAN, extra={"007": {"bloom": 200}}, kind=ScheduleKind.BUFFERED)
    run = replace(plan, order_starts={"001": 730, "null": 355}, kind=ScheduleKind.EXECUTED)
    files.write_schedule(tmp_path / name, MILL, replace(run, plan=plan), SUMMARY)
    assert files.read_schedule(tmp_path / name, MILL) == replace(run, plan=plan)
    assert files.read_summary(tmp_path / name) == replace(
        SUMMARY, value=-10, max_tardiness=10, bound=None, status="feasible"
    )


def test_columns(tmp_path):
    files.write_schedule(tmp_path, MILL, PLAN, SUMMARY)
    assert (tmp_path / "operations.csv").read_text().splitlines()[:2] == [
        "job,stage,start,end,start_clock,end_clock,products,quantity,pinned",
        "007,BOF,0,100,2027-03-15 06:00,2027-03-15 07:40,,,",
    ]
    header, row = (tmp_path / "summary.csv").read_text().splitlines()
    assert header.startswith("objective,value,max_tardiness,bound,status,solver,seconds,kind,")
    assert row.startswith("min-earliness,575,0,575,optimal,search,0.25,planned,id")
    files.write_schedule(tmp_path, replace(MILL, start=None), PLAN)
    assert (tmp_path / "order_starts.csv").read_text().splitlines() == [
        "order,start,products,quantity,minutes_late,late_cost,due",
        "001,145,slab,1200,0,1,720",
        'null,355,"slab (400), bloom (450)",850,0,1,1440',
    ]


def test_a_schedule_typed_by_hand_with_dates(tmp_path):
    rows = [
        f"{job};{stage};{start};{end}" for (job, stage), (start, end) in PLAN.operations.items()
    ]
    (tmp_path / "operations.csv").write_text("\n".join(["Job;Stage;Start;End", *rows]))
    (tmp_path / "order_starts.csv").write_text("Order;Start\n001;15.03.2027 08:25\nnull;355")
    assert files.read_schedule(tmp_path, MILL) == PLAN
    assert files.read_summary(tmp_path) is None


def test_an_edit_voids_the_proof(tmp_path, caplog):
    files.write_schedule(tmp_path, MILL, PLAN, SUMMARY)
    file = tmp_path / "order_starts.csv"
    file.write_text(file.read_text().replace("001,145", "001,150"))
    assert files.read_schedule(tmp_path, MILL).order_starts["001"] == 150
    assert "only the column start counts" in caplog.text
    assert files.read_summary(tmp_path, MILL) is None


def test_a_broken_schedule_is_not_written(tmp_path):
    with pytest.raises(CheckError):
        files.write_schedule(tmp_path, MILL, replace(PLAN, order_starts={"001": 0, "null": 355}))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("jobs", ["job,BOF,CC\n007,101,90\nNA,200,180", "job,BOF,CC\n007,100,90"])
def test_a_schedule_of_another_instance(tmp_path, jobs):
    files.write_schedule(tmp_path / "plan", MILL, PLAN)
    production = "job,product,quantity\n007,slab,1800\n007,bloom,400"
    other = files.read_instance(typed(tmp_path / "other", jobs=jobs, production=production))
    with pytest.raises(InputError, match=r"made for another instance.* 2 jobs and 2 orders"):
        files.read_schedule(tmp_path / "plan", other)


def test_a_schedule_that_still_fits_a_changed_instance_is_told(tmp_path, caplog):
    files.write_schedule(tmp_path, MILL, PLAN, SUMMARY)
    changed = replace(MILL, stock={"bloom": 60})
    assert files.read_schedule(tmp_path, changed) == PLAN
    assert "made for another instance" in caplog.text
    assert files.read_summary(tmp_path, changed) is None
