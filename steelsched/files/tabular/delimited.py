"""CSV text to rows and back."""

import csv
import io
import math
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal

from steelsched.files.tabular.cells import NumberedRow, Rows, Value, clean, guard

DELIMITERS = ",;\t|"


def records(text: str, delimiter: str) -> Iterator[NumberedRow]:
    """The rows that hold something. Raises ValueError at a quote that swallows later rows."""
    pending: list[str] = []

    def lines() -> Iterator[str]:
        for line in io.StringIO(text, newline=""):
            pending.append(line)
            yield line

    number = 0
    try:
        for cells in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True):
            if len(pending) > 1:
                list(csv.reader(pending, delimiter=delimiter, skipinitialspace=True, strict=True))
            pending.clear()
            number += 1
            if any(cleaned := [clean(cell) for cell in cells]):
                yield number, cleaned
    except csv.Error:
        raise ValueError(
            f"row {number + 1} has a quote that is never closed, or a cell that is too long"
        ) from None


def csv_bytes(rows: Rows) -> bytes:
    """UTF-8 with commas. No text can run as a formula; None and NaN are empty cells."""
    return "".join(",".join(map(_field, row)) + "\n" for row in rows).encode()


def _field(value: Value) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, datetime):
        return value.isoformat(" ", "minutes")
    if isinstance(value, Decimal):
        return f"{value.normalize():f}"
    if not isinstance(value, str):
        return str(value)
    text = guard(value)
    # The csv module would leave semicolons and tabs bare, and some spreadsheets split at them.
    if any(mark in text for mark in ',;\t"\r\n'):
        return '"' + text.replace('"', '""') + '"'
    return text
