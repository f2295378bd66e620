"""Scans the sheets of an .xlsb workbook. The record numbers are those of [MS-XLSB]."""

import struct
from collections.abc import Iterator

from steelsched.files.tabular.workbooks import archive
from steelsched.files.tabular.workbooks.archive import Parts, Scan

ROW, SHEET = 0, 156
FILLED_CELLS, ERROR_CELLS = range(2, 12), (3, 11)
HIDDEN = 0x10  # in the twelfth byte of a row's record


def scan(parts: Parts) -> dict[str, Scan]:
    """A scan of each sheet, by name."""
    related = archive.related_parts(parts, "xl/_rels/workbook.bin.rels")
    scans = {}
    for kind, record in _records(parts["xl/workbook.bin"]):
        if kind == SHEET:
            relation, end = _text(record, 8)
            scans[_text(record, end)[0]] = _scan_sheet(related.get(relation, b""))
    return scans


def _scan_sheet(data: bytes) -> Scan:
    found, row = Scan(), 0
    for kind, record in _records(data):
        if kind == ROW:
            (row,) = struct.unpack_from("<I", record)
            if record[11] & HIDDEN:
                found.hidden_rows.add(row + 1)
        elif kind in FILLED_CELLS:
            (column,) = struct.unpack_from("<I", record)
            found.height, found.width = max(found.height, row + 1), max(found.width, column + 1)
            if kind in ERROR_CELLS:
                found.lost[row, column] = archive.FAILED
    return found


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(data):
        kind, at = _number(data, at)
        size, at = _number(data, at)
        yield kind, data[at : at + size]
        at += size


def _number(data: bytes, at: int) -> tuple[int, int]:
    """A number of seven bits to the byte, and the position after it."""
    value = 0
    for k in range(4):
        value |= (data[at + k] & 0x7F) << 7 * k
        if data[at + k] < 0x80:
            break
    return value, at + k + 1


def _text(record: bytes, at: int) -> tuple[str, int]:
    """A string, and the position after it."""
    (length,) = struct.unpack_from("<i", record, at)
    end = at + 4 + 2 * max(length, 0)
    return record[at + 4 : end].decode("utf-16-le"), end
