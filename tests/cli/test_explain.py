"""The command `explain`."""

import json

from tests.files.mill import orders, typed


def test_a_plan_without_late_orders_says_so(run):
    assert run("explain mill plan")[:2] == (0, "Of 2 orders: all on time.\n")


def test_late_orders_are_counted_and_explained(run, tmp_path):
    typed(tmp_path / "mill", orders=orders("001,slab,1200,0,100", "null,slab,400,60,300"))
    status, out, _ = run("explain mill plan")
    assert status == 0
    assert out.startswith("Of 2 orders: 1 late in this plan; 1 late in every plan.")
    found = json.loads(run("explain mill plan --json").out)["explanations"]
    assert [(each["order"], each["minutes_late"]) for each in found] == [("null", 55), ("001", 45)]
    assert found[1]["proof"]["soonest"] == 145
    assert found[0]["waits"] == [{"product": "slab", "quantity": 400, "until": 355, "job": "NA"}]


def test_one_order_is_answered_or_refused(run):
    assert run("explain mill plan --order 001").out.startswith("001 is on time.")
    status, _, err = run("explain mill plan --order 1")
    assert status == 2
    assert "did you mean '001'" in err
