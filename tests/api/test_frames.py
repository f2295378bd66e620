from dataclasses import replace
from decimal import Decimal

import pytest

import steelsched as ss
from tests.files.mill import MILL, PLAN


def test_an_instance_has_minutes_and_plain_numbers():
    frames = ss.instance_frames(replace(MILL, stock={"slab": Decimal("50.5")}))
    assert frames["orders"].groupby("order")["due"].max().to_dict() == {"001": 720, "null": 1440}
    assert frames["stock"]["quantity"].mean() == 50.5
    assert frames["plant"].set_index("setting")["value"]["start"] == MILL.start


def test_a_solution_brings_its_summary():
    summary = ss.Summary("makespan", 355, 0, 355, "optimal", "auto", 0.1)
    frames = ss.schedule_frames(MILL, ss.Solution(PLAN, summary))
    assert frames["order_starts"].set_index("order")["start"].to_dict() == PLAN.order_starts
    assert frames["summary"]["status"].tolist() == ["optimal"]


def test_a_schedule_of_another_instance_is_refused():
    with pytest.raises(ss.CheckError):
        ss.schedule_frames(MILL, replace(PLAN, order_starts={"other": 0}))


def test_risks_get_a_row_each():
    frame = ss.risk_frame([ss.OrderRisk("A", 0.25, 10, 30, None), ss.OrderRisk("B", 0, 5, 6, "J")])
    assert frame.set_index("order")["late_chance"].to_dict() == {"A": 0.25, "B": 0}
    with pytest.raises(ss.InputError, match="order_risk returns"):
        ss.risk_frame(PLAN)
