"""Workbooks as a planner makes them: typed cells, titles, merged cells and formulas."""

from datetime import datetime

import pytest
import xlsxwriter

from steelsched.errors import InputError
from steelsched.files import read_instance, read_scenario
from tests.files.mill import MILL, TABLES, refusal, typed

SHEETS = {
    "Notes": [["Week 11"]],
    "Plant": [["Setting", "Value"], ["Horizon", 4000], ["Start", MILL.start]],
    "Stages": [["Stage", "Setup (min)", "Gap min", "Gap max"], ["BOF", 0], ["CC", 30, 45, 75]],
    "Jobs": [["Job", "CC", "BOF"], ["007", 90, 100.0], ["NA", "180", 200]],
    "Production": [
        ["Job", "Product", "Quantity"],
        ["007", "slab", 1200],
        ["007", "bloom", 400],
        ["NA", "slab", 600],
    ],
    "Orders": [
        ["Order book"],
        [],
        ["Order", "Product", "Quantity", "Release", "Due", "Customer"],
        ["001", "slab", 1200, MILL.start, datetime(2027, 3, 15, 18), "North"],
        ["null", "slab", 400, 60, datetime(2027, 3, 16, 6)],
        ["null", "bloom", 450, 60, "16.03.2027 06:00"],
    ],
    "Stock": [["Product", "Quantity"], ["bloom", 50]],
}


def saved(path, edit=None, sheets=SHEETS, **options):
    with xlsxwriter.Workbook(path, {"default_date_format": "d/m/yy h:mm", **options}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        if edit:
            edit(book.get_worksheet_by_name)
    return path


@pytest.mark.parametrize("date_1904", [False, True])
def test_a_workbook_reads_like_a_folder(tmp_path, date_1904):
    assert read_instance(saved(tmp_path / "mill.xlsx", date_1904=date_1904)) == MILL


def test_formulas_and_merged_cells(tmp_path):
    def edit(sheet):
        sheet("Stock").write_formula("B2", "=25*2", None, 50)
        sheet("Production").merge_range("A2:A3", "007")

    assert read_instance(saved(tmp_path / "mill.xlsx", edit)) == MILL


def test_a_number_as_an_id_has_no_decimal_point(tmp_path):
    book = saved(tmp_path / "mill.xlsx", lambda sheet: sheet("Orders").write("A4", 4500123456))
    assert read_instance(book).orders[0].name == "4500123456"


def test_midnight_among_other_times_is_midnight(tmp_path):
    midnight = datetime(2027, 3, 16)
    book = saved(tmp_path / "mill.xlsx", lambda sheet: sheet("Orders").write("E4", midnight))
    assert read_instance(book).orders[0].due == 18 * 60


@pytest.mark.parametrize(
    ("name", "cell", "said"),
    [
        ("Stages", ("B3", "=NA()", None, "#N/A"), "Stages, row 3, column setup: '#N/A'"),
        ("Orders", ("C4", 1.1255), "Orders, row 4, column quantity: '1.1255' has more"),
        ("Orders", ("A4", "=NA()", None, "#N/A"), "Orders, row 4, column order: '#N/A'"),
        ("Orders", ("XFD1048576", "x"), "delete stray cells"),
    ],
)
def test_a_bad_cell_is_told_by_sheet_and_row(tmp_path, name, cell, said):
    with pytest.raises(InputError, match=said):
        read_instance(saved(tmp_path / "mill.xlsx", lambda sheet: sheet(name).write(*cell)))


def test_one_table_may_be_a_workbook(tmp_path):
    saved(typed(tmp_path, orders=None) / "orders.xlsx", sheets={"Sheet1": SHEETS["Orders"]})
    assert read_instance(tmp_path) == MILL
    log = saved(tmp_path / "log.xlsx", sheets={"A": [["job", "stage", "delay"], ["NA", "CC", 5]]})
    assert read_scenario(log, MILL) == {("NA", "CC"): 5}


def test_a_date_shown_without_a_time_is_not_taken_for_midnight(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "orders.xlsx", {"default_date_format": "d/m h:mm"}) as book:
        sheet, bare = book.add_worksheet(), book.add_format({"num_format": "d-mmm-yy"})
        sheet.write_row(0, 0, ["order", "product", "quantity", "release", "due"])
        for number, due in enumerate([MILL.start, datetime(2027, 3, 16)], 1):
            sheet.write_row(number, 0, [f"A{number}", "slab", 1, 0, due])
        sheet.write_row(3, 0, ["A3", "slab", 1, 0])
        sheet.write(3, 4, datetime(2027, 3, 16), bare)
    assert "row 4, column due: '2027-03-16' can be the start or" in refusal(tmp_path, orders=None)
    week = read_instance(typed(tmp_path, orders=None, plant=TABLES["plant"] + "due_time,24:00"))
    assert [order.due for order in week.orders] == [0, 1080, 2520]


@pytest.mark.parametrize("form", ["[h]:mm", "h:mm"])
@pytest.mark.parametrize("date_1904", [False, True])
def test_a_duration_of_more_than_a_day(tmp_path, form, date_1904):
    with xlsxwriter.Workbook(tmp_path / "stop.xlsx", {"date_1904": date_1904}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["job", "stage", "delay"])
        sheet.write_row(1, 0, ["NA", "CC", 1.125], book.add_format({"num_format": form}))
    assert read_scenario(tmp_path / "stop.xlsx", MILL) == {("NA", "CC"): 1620}


def test_a_zero_that_may_not_be_computed_is_told(tmp_path, caplog):
    def edit(sheet):
        sheet("Stock").write_formula("B2", "=25*2", None, 50)
        sheet("Stages").write_formula("B3", "=15*2")

    read_instance(saved(tmp_path / "mill.xlsx", edit))
    assert "Stages, row 3: a formula here is saved as 0" in caplog.text


def test_a_struck_row_is_told(tmp_path, caplog):
    stock = typed(tmp_path, stock=None) / "stock.xlsx"
    with xlsxwriter.Workbook(stock) as book:
        sheet = book.add_worksheet()
        sheet.write_row("A1", ["product", "quantity"], book.add_format({"bold": True}))
        sheet.write_row("A2", ["bloom", 50], book.add_format({"font_strikeout": True}))
    assert read_instance(tmp_path) == MILL
    assert len(caplog.records) == 1 and "row 2: a cell here is struck through" in caplog.text
