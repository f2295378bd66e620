"""Files as people save them read the same as clean ones."""

import codecs

import pytest

from steelsched.files import read_instance
from tests.files.mill import MILL, TABLES, orders, refusal, typed, with_order_named


def by_cell(change, separator=","):
    def rewrite(text):
        return "\n".join(separator.join(change(line.split(","))) for line in text.splitlines())

    return rewrite


def by_heading(change):
    def rewrite(text):
        header, body = text.split("\n", 1)
        return ",".join(map(change, header.split(","))) + "\n" + body

    return rewrite


FORMS = {
    "clean": str,
    "semicolons": by_cell(list, ";"),
    "tabs": by_cell(list, "\t"),
    "excel's sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "quotes": by_cell(lambda cells: [f'"{cell}"' for cell in cells]),
    "padding": by_cell(lambda cells: [f" {cell}\u00a0" for cell in cells]),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "title": lambda text: "Week 11; melt shop, north\n\n" + text,
    "empty rows": lambda text: "\n" + text.replace("\n", "\n,,\n\n"),
    "empty first column": by_cell(lambda cells: ["", *cells]),
    "upper case": by_heading(str.upper),
    "spaced headings": by_heading(lambda heading: heading.replace("_", "  ").title()),
    "column order": by_cell(lambda cells: cells[::-1]),
    "extra columns": by_cell(lambda cells: ["remark", *cells, "by"]),
}


@pytest.mark.parametrize("form", FORMS)
def test_layout(tmp_path, form):
    saved = {name: FORMS[form](text) for name, text in TABLES.items()}
    assert read_instance(typed(tmp_path, **saved)) == MILL


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((e, "Müller 鋼板") for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        *(("cp1252", name) for name in ("Müller", "Größe", "Générale", "Åsa €5", "Ø12")),
        *(("cp932", name) for name in ("厚板", "注文1", "山田", "表示ソフト", "ｽﾗﾌﾞ", "東京製鉄①")),
    ],
)
def test_encoding(tmp_path, encoding, name):
    saved = {n: text.replace("001", name).encode(encoding) for n, text in TABLES.items()}
    assert read_instance(typed(tmp_path, **saved)) == with_order_named(name)


def test_a_detected_code_page_is_told_and_the_setting_overrules_it(tmp_path, caplog):
    read_instance(typed(tmp_path, orders=TABLES["orders"].replace("001", "Maß").encode("cp1252")))
    assert "read as Windows-1252" in caplog.text
    saved = TABLES["orders"].replace("001", "Заказ").encode("cp1251")
    assert "set encoding" in refusal(tmp_path, orders=saved)
    plant = TABLES["plant"] + "encoding,windows-1251\n"
    assert read_instance(typed(tmp_path, orders=saved, plant=plant)) == with_order_named("Заказ")


@pytest.mark.parametrize("mark", [b"", codecs.BOM_UTF8])
def test_a_stray_byte_does_not_turn_utf8_into_a_code_page(tmp_path, mark):
    saved = mark + TABLES["orders"].replace("001", "Größe").encode() + b"\xe4"
    assert "line 5 is not valid utf-8" in refusal(tmp_path, orders=saved)


def test_file_names_in_any_case(tmp_path):
    (typed(tmp_path) / "orders.csv").rename(tmp_path / "Orders.TXT")
    assert read_instance(tmp_path) == MILL


def test_a_row_of_totals_is_left_out_and_told(tmp_path, caplog):
    assert read_instance(typed(tmp_path, jobs=TABLES["jobs"] + "Total,300,270\n")) == MILL
    assert "jobs.csv, row 4: left out" in caplog.text


def test_later_rows_of_an_order_may_leave_its_window_blank(tmp_path):
    saved = orders("001,slab,1200,0,720", "null,slab,400,60,1440", "null,bloom,450,,")
    assert read_instance(typed(tmp_path, orders=saved)) == MILL


@pytest.mark.parametrize(
    ("separator", "spelled", "value"),
    [
        (",", "400.0", 400),
        (",", '"1,200"', 1200),
        (",", '"1,200.00"', 1200),
        (",", '"1.200,0"', 1200),
        (",", "1.2E+03", 1200),
        (",", "1.200E+03", 1200),
        (";", "400,0", 400),
        (";", "1.200,0", 1200),
        (";", "1\u202f200", 1200),
        (";", "1'200", 1200),
        (";", "1.200.000", 1_200_000),
        ("\t", "１２００", 1200),  # noqa: RUF001
    ],
)
def test_number(tmp_path, separator, spelled, value):
    stock = f"product{separator}quantity\nbloom{separator}{spelled}\n"
    assert read_instance(typed(tmp_path, stock=stock)).stock == {"bloom": value}


def test_a_number_with_two_readings_names_the_setting_that_decides(tmp_path):
    stock = "product;quantity\nbloom;100.000\n"
    message = refusal(tmp_path, stock=stock)
    assert "can be 100 or 100000" in message and "set decimal to point or comma" in message
    for mark, value in (("point", 100), ("comma", 100_000)):
        folder = typed(tmp_path, stock=stock, plant=TABLES["plant"] + f"decimal,{mark}\n")
        assert read_instance(folder).stock == {"bloom": value}


def test_a_reading_chosen_by_the_other_cells_is_told(tmp_path, caplog):
    read_instance(typed(tmp_path, stock="product;quantity\nbloom;1.200\nslab;40\n"))
    assert "'1.200' is read as 1200" in caplog.text


@pytest.mark.parametrize("spelled", ["400.0005", '"400,0005"', "4.000005E2"])
def test_nothing_is_rounded(tmp_path, spelled):
    assert "more than 3 decimals" in refusal(tmp_path, stock=f"product,quantity\nbloom,{spelled}")
