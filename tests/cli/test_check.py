"""`check` shows what it understood of an instance, and what is wrong with a plan."""

import json
import re
from dataclasses import replace
from pathlib import Path

from steelsched.files import write_schedule
from steelsched.model import ScheduleKind
from tests.files.mill import MILL, PLAN


def test_an_instance_is_summed_by_product_and_stage(run):
    Path("mill/downtime.csv").write_text("stage,start,end\nBOF,1000,1500\nBOF,1400,1700")
    out = run("check mill").out
    assert re.search(r"first due +minute 720 \(Mon 2027-03-15 18:00\)", out)
    assert re.search(r"bloom +50 +0 +400 +450 +450 +0\n", out)
    assert re.search(r"BOF +300 +0 +700 +25%\n", out)
    assert json.loads(run("check mill --json").out)["products"][1]["left"] == 200


def test_a_broken_plan_is_sent_to_retime(run):
    Path("mill/downtime.csv").write_text("stage,start,end\nBOF,50,60")
    status, out, err = run("check mill plan --json")
    assert status == 1 and "steelsched retime mill plan --out plan-retimed" in err
    assert len(json.loads(out)["breaches"]) == 1


def test_a_breach_by_work_begun_before_a_replan_is_a_note(run):
    write_schedule("plan", MILL, replace(PLAN, now=60))
    Path("mill/downtime.csv").write_text("stage,start,end\nBOF,50,60")
    status, _, err = run("check mill plan")
    assert status == 0 and "Note: by work begun before the replan" in err


def test_extra_production_is_stated(run):
    extra = {"007": {"bloom": 200}, "NA": {"slab": 50}}
    write_schedule("plan", MILL, replace(PLAN, extra=extra, kind=ScheduleKind.BUFFERED))
    assert re.search(r"extra production +250\n", run("check mill plan").out)
