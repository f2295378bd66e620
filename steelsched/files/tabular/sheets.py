"""The rows of a file that holds one table: delimited text, or a workbook."""

import re
from contextlib import suppress
from itertools import islice
from pathlib import Path

from steelsched.errors import InputError
from steelsched.files.tabular import delimited
from steelsched.files.tabular.cells import Sheet
from steelsched.files.tabular.conventions import Conventions
from steelsched.files.tabular.header import Wanted, find_header, likeness
from steelsched.files.tabular.problems import Place, Problems
from steelsched.files.tabular.text import LEGACY_NAMES, decode, decode_in_part, read_bytes
from steelsched.files.tabular.workbooks.reader import Workbook, is_workbook
from steelsched.limits import MAX_ROWS
from steelsched.phrases import first_few, quoted


def file_sheet(
    path: Path, wanted: Wanted, problems: Problems, conventions: Conventions
) -> Sheet | None:
    """The rows among which the wanted columns are. None, with a problem, if there are none."""
    data = read_bytes(path)
    try:
        if is_workbook(data):
            return _from_workbook(Workbook(data, path), path, wanted, problems)
        return _from_text(data, path, wanted, problems, conventions)
    except ValueError as error:
        problems.add(Place(str(path)), str(error))
        return None


def _from_workbook(workbook: Workbook, path: Path, wanted: Wanted, problems: Problems) -> Sheet:
    sheets = {name: workbook.sheet(name, Problems()) for name in workbook.sheet_names}
    headers = {
        name: find_header(sheet.rows, wanted) for name, sheet in sheets.items() if sheet.rows
    }
    if len(full := [name for name in headers if not headers[name].missing(wanted.required)]) > 1:
        raise ValueError(f"the sheets {' and '.join(full)} each have the table's columns; keep one")
    if not headers:
        return Sheet(str(path))
    chosen = max(headers, key=lambda name: likeness(headers[name], wanted))
    if others := [quoted(name) for name in headers if name != chosen]:
        problems.note(Place(str(path)), f"sheets not read: {first_few(others)}")
    return workbook.sheet(chosen, problems)


def _from_text(
    data: bytes, path: Path, wanted: Wanted, problems: Problems, conventions: Conventions
) -> Sheet:
    sheet = Sheet(str(path))
    advice = conventions.advice("save it as UTF-8", "encoding", "its code page")
    if data.lstrip()[:15].lower().startswith((b"<html", b"<!doctype", b"<?xml", b"<table")):
        raise ValueError("this is HTML or XML; open it in a spreadsheet and save it as .xlsx")
    try:
        text, encoding = decode(data, conventions.encoding)
    except ValueError as error:
        # Only a cell that is read needs the code page.
        text, encoding, sheet.undecoded = decode_in_part(data), "", f"{error}; {advice}"
    if encoding in LEGACY_NAMES and not conventions.encoding:
        word = re.search(r"[A-Za-z]{0,9}[^\x00-\x7f]+[A-Za-z]{0,9}", text)
        sample = quoted(word[0]) if word else "a name"
        note = f"read as {LEGACY_NAMES[encoding]}; if {sample} looks wrong, {advice}"
        problems.note(Place(sheet.label), note)
    sheet.delimiter = _delimiter(text, wanted)
    sheet.rows = list(islice(delimited.records(text, sheet.delimiter), MAX_ROWS + 1))
    if len(sheet.rows) > MAX_ROWS:
        raise InputError(f"{path}: the table has more rows than the limit of {MAX_ROWS:,}")
    return sheet


def _delimiter(text: str, wanted: Wanted) -> str:
    """The separator that gives the most likely header, or else the most cells."""
    scores = {}
    for delimiter in delimited.DELIMITERS:
        rows = []
        with suppress(ValueError):  # a wrong separator can make sound quotes look unclosed
            for row in islice(delimited.records(text, delimiter), 50):
                rows.append(row)
                if len(rows) == 1 and not find_header(rows, wanted).missing(wanted.required):
                    return delimiter
        found, words = likeness(find_header(rows, wanted), wanted)
        scores[delimiter] = found, sum(len(cells) > 1 for _, cells in rows), words
    return max(scores, key=scores.__getitem__)
