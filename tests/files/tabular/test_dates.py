import pytest

from steelsched.files import read_instance
from tests.files.mill import TABLES, orders, refusal, typed

DAY = 1440


def due_of(folder, due, settings="", release="0"):
    saved = orders(f'A,slab,1,{release},"{due}"')
    plant = TABLES["plant"] + settings
    return read_instance(typed(folder, orders=saved, plant=plant)).orders[0].due


@pytest.mark.parametrize(
    "spelled",
    [
        "2027-03-16 18:00",
        "2027-03-16T18:00:00",
        "2027-03-16 18:00:00.000",
        "16.03.2027 18:00",
        "16.3.27 18:00",
        "2027/03/16 18:00",
        "2027/3/16 18:00",
        "16/03/2027 18:00",
        "3/16/2027 6:00 PM",
        "16-Mar-2027 18:00",
        "Tue, March 16, 2027 6:00 pm",
        "2027年3月16日 18:00",
        "46462.75",
        "2160",
    ],
)
def test_spelling(tmp_path, spelled):
    assert due_of(tmp_path, spelled) == DAY + 720


def test_day_or_month_first_is_never_guessed(tmp_path):
    message = refusal(tmp_path, orders=orders("A,slab,1,0,03/04/2027 06:00"))
    assert "row 2, column due" in message and "'4 March 2027' or '3 April 2027'" in message
    assert "set date_order to day-first or month-first" in message
    assert due_of(tmp_path, "03/04/2027 06:00", "date_order,day-first") == 19 * DAY
    assert due_of(tmp_path, "03/04/2027 06:00", "date_order,month-first") == -11 * DAY


def test_another_date_settles_the_order_and_that_is_told(tmp_path, caplog):
    assert due_of(tmp_path, "03/04/2027 06:00", release="15/03/2027 06:00") == 19 * DAY
    assert "is read day-first" in caplog.text


def test_the_start_is_never_guessed_either(tmp_path):
    plant = "setting,value\nhorizon,4000\nstart,03/04/2027 06:00\n"
    message = refusal(tmp_path, plant=plant, orders=orders("A,slab,1,0,2027-04-05 06:00"))
    assert "plant.csv, row 3" in message and "date_order" in message and "orders" not in message


def test_a_due_date_without_a_time_needs_the_setting(tmp_path):
    assert "set due_time" in refusal(tmp_path, orders=orders("A,slab,1,0,2027-03-16"))
    assert due_of(tmp_path, "2027-03-16", "due_time,00:00") == 1080
    assert due_of(tmp_path, "2027-03-16", "due_time,24:00") == 1080 + DAY


@pytest.mark.parametrize(
    ("due", "cause"),
    [
        ("2027-02-30 18:00", "neither minutes nor a date"),
        ("2027-03-16 25:00", "neither minutes nor a date"),
        ("2027-03-16T18:00Z", "has a time zone"),
        ("next week", "neither minutes nor a date"),
    ],
)
def test_bad_date(tmp_path, due, cause):
    assert cause in refusal(tmp_path, orders=orders(f"A,slab,1,0,{due}"))


def test_dates_need_a_start(tmp_path):
    saved = orders("A,slab,1,0,2027-03-16 18:00")
    assert "needs a start" in refusal(tmp_path, plant="setting,value\nhorizon,4000", orders=saved)


def test_time_zones_count_when_the_start_has_one(tmp_path):
    plant = "setting,value\nhorizon,4000\nstart,2027-03-15T06:00+01:00\n"
    folder = typed(tmp_path, plant=plant, orders=orders("A,slab,1,0,2027-03-15T06:00Z"))
    assert read_instance(folder).orders[0].due == 60


def test_an_order_released_before_the_start_is_ready_at_once(tmp_path, caplog):
    folder = typed(tmp_path, orders=orders("A,slab,1,2027-03-01 06:00,720"))
    assert read_instance(folder).orders[0].release == 0
    assert "released before minute 0" in caplog.text


def test_an_order_due_before_the_start_is_noted(tmp_path, caplog):
    read_instance(typed(tmp_path, orders=orders("A,slab,1,2026-03-15 06:00,2026-03-16 06:00")))
    assert "row 2, column due: orders due before minute 0 are late in every plan" in caplog.text
