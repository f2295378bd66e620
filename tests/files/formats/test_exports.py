"""One small week, saved in the ways that planners and their systems save it."""

import shutil
from decimal import Decimal
from pathlib import Path

import pytest

from steelsched import files
from steelsched.errors import InputError
from steelsched.phrases import moment

SAVED = Path(__file__).parents[2] / "cases" / "files"
STAGES = ["BOF", "CC"]
CLEAN = {
    "casting": [210, 190, 275],
    "setup": 30,
    "dues": [720, 1440, 1920],
    "needs": [300, 200, 350],
    "stock": {"slab": 50, "billet": 20},
}


def figures(path):
    week = files.read_instance(path)
    return {
        "casting": [job.minutes[1] for job in week.jobs],
        "setup": week.stages[1].setup,
        "dues": [order.due for order in week.orders],
        "needs": [sum(order.needs.values()) for order in week.orders],
        "stock": week.stock,
    }


@pytest.mark.parametrize(
    ("case", "differs", "note"),
    [
        ("mixed-due/week", {"dues": [720, 2520, 2520]}, None),
        ("mixed-due/week.xlsx", {"dues": [720, 2520, 2520]}, None),
        ("dotted-month-first/week", {}, None),
        ("dst-offsets/week", {"dues": [720, 1380, 1860]}, None),
        ("ods/week.ods", {}, None),
        ("xls/week.xls", {}, None),
        ("backslash-zip/week.xlsx", {}, None),
        ("duration-cells/week.xlsx", {}, None),
        ("tonnes-decimal/week", {"needs": [Decimal("189.5"), 200, 350]}, None),
        ("float-noise/week.xlsx", {}, "columns not read: 'cast from', 'cast to'"),
        ("crash-date-9999/week.xlsx", {}, "column not read: 'valid to'"),
        ("sap-list/week", {}, "row 1: not read, as a title"),
        ("subtotal-job/week", {}, "jobs.csv, row 4: left out"),
        ("filtered-rows/week.xlsx", {}, "row 3: this row is hidden, but is read"),
        (
            "end-of-day/week",
            {"dues": [1079] * 3},
            "is read as 23:59, the safe side (also rows 3-4)",
        ),
        ("stock-sheet-name/week.xlsx", {"stock": {}}, "'Opening stock' (did you mean 'stock'?)"),
        ("stock-product-case/week", {"stock": {"SLAB": 50, "BILLET": 20}}, "did you mean 'slab'"),
    ],
)
def test_read(caplog, case, differs, note):
    assert figures(SAVED / case) == CLEAN | differs
    assert note in caplog.text if note else not caplog.text


@pytest.mark.parametrize(
    ("case", "said"),
    [
        ("three-decimals-stock/week", "'50,500' can be 50.5 or 50500; .* set decimal"),
        ("due-yymmdd/week", "row 2, column due: '270315' stands among dates"),
        ("formula-unsaved-setup/week.xlsx", "row 3, column setup: the formula has no saved value"),
        ("formula-zero/week.xlsx", "a program that does not compute formulas"),
        ("sci-ids/week", "scientific notation"),
    ],
)
def test_refused(case, said):
    with pytest.raises(InputError, match=said):
        files.read_instance(SAVED / case)


def test_the_offered_mapping_can_be_pasted(tmp_path, caplog):
    week = shutil.copytree(SAVED / "erp-names/week", tmp_path / "week")
    with pytest.raises(InputError) as refusal:
        files.read_instance(week)
    with (week / "plant.csv").open("a") as plant:
        plant.write(str(refusal.value).partition("\n")[2])
    assert figures(week) == CLEAN and not caplog.text


def test_a_time_is_shown_with_its_offset(tmp_path):
    week = files.read_instance(SAVED / "dst-offsets/week")
    assert moment(week.start, 1380) == "minute 1,380 (Sun 2027-03-28 05:00+01:00)"
    for name in ("week", "week.xlsx"):
        files.write_instance(tmp_path / name, week)
        assert files.read_instance(tmp_path / name) == week
    assert "2027-03-28 05:00+01:00" in (tmp_path / "week/orders.csv").read_text()


def log(case, more=""):
    return files.parse_delays([f"log:file={case}{more}"], None, SAVED, STAGES)


def test_a_stage_in_another_case_is_the_same_stage():
    assert log("log-stage-case/log.csv") == log("log-stage-case/right.csv")


def test_a_logged_zero_is_left_out(caplog):
    assert files.read_delay_log(SAVED / "log-zero/log.csv")["CC"] == [(210, 260)]
    assert "row 3: left out" in caplog.text


def test_day_numbers_are_not_minutes():
    with pytest.raises(InputError, match="looks like Excel's day number"):
        log("log-day-numbers/log.csv")


def test_a_log_with_other_headings():
    with pytest.raises(InputError, match=r"no column 'planned'.* ,planned=target,actual=real$"):
        log("false-quote-error/log.csv")
    casting = log("false-quote-error/log.csv", ",planned=target,actual=real")
    week = files.read_instance(SAVED / "false-quote-error/week")
    assert casting.models(week)[1].actual == (230, 215)


def test_two_stops_add_up():
    week = files.read_instance(SAVED / "two-stops/week")
    assert files.read_scenario(SAVED / "two-stops/stop.csv", week) == {("J1", "CC"): 85}
