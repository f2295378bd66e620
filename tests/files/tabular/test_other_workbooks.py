"""What calamine leaves out of .xlsb and .ods workbooks: errors, hidden rows and size."""

import struct
import zipfile

import pytest

from steelsched.errors import InputError
from steelsched.files import read_scenario
from tests.files.mill import MILL

HEADER = ["job", "stage", "delay"]
ERROR = object()


def record(kind, body=b""):
    head = bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])
    return head + bytes([len(body)]) + body


def wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def xlsb(rows, hidden, last_row):
    cells = b""
    for number, row in zip([*range(len(rows) - 1), last_row], rows, strict=True):
        flags = 0x10 * (number + 1 == hidden)
        cells += record(0, struct.pack("<IIHBBBI", number, 0, 300, 0, flags, 0, 0))
        for column, value in enumerate(row):
            place = struct.pack("<II", column, 0)
            if value is ERROR:
                cells += record(3, place + b"\x2a")
            elif isinstance(value, str):
                cells += record(6, place + wide(value))
            else:
                cells += record(5, place + struct.pack("<d", value))
    sheet = record(156, struct.pack("<II", 0, 1) + wide("rId1") + wide("Stops"))
    return {
        "_rels/.rels": '<Relationships><Relationship Id="rId1" Target="xl/workbook.bin" Type="http:'
        '//schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"/>'
        "</Relationships>",
        "xl/_rels/workbook.bin.rels": '<Relationships><Relationship Id="rId1" Target="worksheets/'
        'sheet1.bin" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/'
        'worksheet"/></Relationships>',
        "xl/workbook.bin": record(131) + record(143) + sheet + record(144) + record(132),
        "xl/worksheets/sheet1.bin": record(129)
        + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, 2))
        + (record(145) + cells + record(146) + record(130)),
    }


def ods(rows, hidden, last_row):
    def cell(value):
        if value is ERROR:
            kinds = 'office:value-type="string" office:string-value="" calcext:value-type="error"'
            return f"<table:table-cell {kinds}/>"
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string" office:string-value="{value}"/>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    lines = [
        f'<table:table-row table:visibility="{"filter" if number == hidden else "visible"}">'
        f"{''.join(map(cell, row))}</table:table-row>"
        for number, row in enumerate(rows, 1)
    ]
    if gap := last_row + 1 - len(rows):
        lines.insert(-1, f'<table:table-row table:number-rows-repeated="{gap}"/>')
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "calcext"))
    return {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest/>",
        "content.xml": f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Stops">{"".join(lines)}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>",
    }


@pytest.fixture(params=[xlsb, ods])
def scenario(request, tmp_path):
    def read(row, hidden=None, last_row=1):
        with zipfile.ZipFile(path := tmp_path / f"stops.{request.param.__name__}", "w") as book:
            for name, content in request.param([HEADER, row], hidden, last_row).items():
                book.writestr(name, content)
        return read_scenario(path, MILL)

    return read


def test_it_reads_clean(scenario, caplog):
    assert scenario(["007", "CC", 25]) == {("007", "CC"): 25} and not caplog.text


def test_a_hidden_row_is_noted(scenario, caplog):
    assert scenario(["007", "CC", 25], hidden=2) == {("007", "CC"): 25}
    assert "row 2: this row is hidden" in caplog.text


def test_an_error_is_not_an_empty_cell(scenario):
    with pytest.raises(InputError, match="row 2, column delay: the cell holds a formula's error"):
        scenario(["007", "CC", ERROR])


def test_a_stray_cell_is_refused_before_it_fills_the_memory(scenario):
    with pytest.raises(InputError, match="delete stray cells"):
        scenario([1] * 20, last_row=1_000_000)
