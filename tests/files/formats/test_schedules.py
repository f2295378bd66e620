"""Schedules that leave work out, and what their tables tell a planner."""

import csv
from dataclasses import replace
from decimal import Decimal

import pytest
from python_calamine import CalamineWorkbook

from steelsched import files
from steelsched.errors import CheckError
from steelsched.model import Downtime, Objective, ScheduleKind, Summary, score
from tests.files.mill import MILL, PLAN

FULL = replace(
    MILL,
    orders=(replace(MILL.orders[0], due=100), replace(MILL.orders[1], late_cost=2)),
    downtime=(Downtime("BOF", 150, 4000),),
    carry_over=5000,
)
SHORT = replace(
    PLAN,
    operations={key: times for key, times in PLAN.operations.items() if key[0] == "007"},
    order_starts={"001": 145},
)


def rows(file):
    return list(csv.DictReader(file.read_text().splitlines()))


@pytest.mark.parametrize("name", ["plan", "plan.xlsx"])
@pytest.mark.parametrize(
    "schedule",
    [
        SHORT,
        replace(SHORT, now=120),
        replace(SHORT, kind=ScheduleKind.EXECUTED, plan=SHORT),
        replace(SHORT, kind=ScheduleKind.BUFFERED, extra={"007": {"bloom": Decimal("1.125")}}),
    ],
)
def test_it_reads_back_with_no_note(tmp_path, caplog, name, schedule):
    files.write_schedule(tmp_path / name, FULL, schedule)
    assert files.read_schedule(tmp_path / name, FULL) == schedule
    assert not caplog.text


def test_the_tables_tell_what_is_late(tmp_path):
    files.write_schedule(tmp_path, FULL, SHORT, pinned=["007"])
    orders = rows(tmp_path / "order_starts.csv")
    assert [(row["start"], row["minutes_late"]) for row in orders] == [("145", "45"), ("", "3560")]
    assert orders[1]["due_clock"] == "2027-03-16 06:00"
    operations = rows(tmp_path / "operations.csv")
    assert [(row["pinned"], row["quantity"]) for row in operations] == [("yes", ""), ("", "1600")]
    (summary,) = rows(tmp_path / "summary.csv")
    assert (summary["format"], summary["total_tardiness"]) == ("2", str(45 + 2 * 3560))


def test_a_workbook_opens_on_what_is_late(tmp_path):
    files.write_schedule(tmp_path / "plan.xlsx", FULL, SHORT)
    first = CalamineWorkbook.from_path(tmp_path / "plan.xlsx").get_sheet_by_index(0).to_python()
    assert [(row[1], row[3]) for row in first[1:5]] == [
        (1, "001"),
        (1, "null"),
        (7165, ""),
        (1, "NA"),
    ]


def test_a_whole_schedule_stays_format_1(tmp_path):
    files.write_schedule(tmp_path, replace(MILL, carry_over=5000), PLAN)
    assert rows(tmp_path / "summary.csv")[0]["format"] == "1"


def test_an_order_with_no_row_is_noted_and_needs_carry_over(tmp_path, caplog):
    (tmp_path / "operations.csv").write_text(
        "job,stage,start,end\n007,BOF,0,100\n007,CC,55,145\nNA,CC,,"
    )
    (tmp_path / "order_starts.csv").write_text("order,start\n001,145")
    assert files.read_schedule(tmp_path, FULL) == SHORT
    assert "orders with no row count as unfilled: null" in caplog.text
    with pytest.raises(CheckError, match="null"):
        files.read_schedule(tmp_path, MILL)


def test_an_earlier_schedule_keeps_its_names(tmp_path, caplog):
    files.write_schedule(tmp_path, MILL, PLAN)
    later = replace(MILL, jobs=MILL.jobs[:1], orders=MILL.orders[:1])
    assert files.read_earlier_schedule(tmp_path, later) == PLAN and not caplog.text


@pytest.mark.parametrize("name", ["plan", "plan.xlsx"])
@pytest.mark.parametrize("objective", ["total-earliness", "total-tardiness>total-earliness"])
def test_a_summary_is_no_subtotal(tmp_path, caplog, name, objective):
    value = score(MILL, PLAN, Objective(objective.partition(">")[0])).value
    summary = Summary(objective, value, 0, None, "feasible", "auto", 0.5)
    files.write_schedule(tmp_path / name, MILL, PLAN, summary)
    assert files.read_schedule(tmp_path / name, MILL) == PLAN and not caplog.text
