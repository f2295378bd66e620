"""Finds a table's header and body among a sheet's rows."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

from steelsched.files.tabular import numbers
from steelsched.files.tabular.cells import NumberedRow, fold
from steelsched.files.tabular.problems import Place, Problems
from steelsched.phrases import did_you_mean, quoted

HEADER_WITHIN = 50  # rows that hold something
SHOWN_HEADINGS = 8
_TOTAL = re.compile(r"(grand ?)?totals?:?|sum(me)?:?|gesamt|合計|計", re.IGNORECASE)


class Header(NamedTuple):
    """A row, and for each wanted column that it has, every position that matches."""

    number: int
    cells: list[str]
    matches: dict[str, list[int]]

    def count(self, columns: Sequence[str]) -> int:
        return sum(column in self.matches for column in columns)


def find_header(
    records: Iterable[NumberedRow], columns: Sequence[str], more: Sequence[str]
) -> Header:
    """The first row with all the columns, or else the row that has most of them."""
    best = Header(0, [], {})
    for number, cells in islice(records, HEADER_WITHIN):
        header = Header(number, cells, _match(cells, [*columns, *more]))
        if header.count(columns) == len(columns):
            return header
        if not best.number or header.count(columns) > best.count(columns):
            best = header
    return best


def header_faults(header: Header, columns: Sequence[str]) -> list[str]:
    """A message for each column that the header lacks or repeats."""
    if not header.number:
        return [f"the table is empty; it needs the columns {', '.join(columns)}"]
    if not header.count(columns):
        return [f"found no header row with the columns {', '.join(columns)}"]
    used = {position for found in header.matches.values() for position in found}
    spare = [cell for position, cell in enumerate(header.cells) if cell and position not in used]
    shown = ", ".join(map(quoted, spare[:SHOWN_HEADINGS]))
    more = ", ..." if len(spare) > SHOWN_HEADINGS else ""
    unused = f"; add it, or rename the heading that means it ({shown}{more})" if spare else ""
    faults = [
        f"the header has no column {quoted(column)}{did_you_mean(column, spare) or unused}"
        for column in columns
        if column not in header.matches
    ]
    return faults + [
        f"the header has the column {quoted(column)} {len(found)} times"
        for column, found in header.matches.items()
        if len(found) > 1
    ]


def body(
    records: Iterable[NumberedRow], header: Header, file: str, problems: Problems
) -> list[NumberedRow]:
    """The rows below the header, less comments, repeats of the header and a row of totals."""
    rows = [
        (number, cells)
        for number, cells in records
        if number > header.number and cells != header.cells and not _is_comment(cells)
    ]
    if rows and _is_total(rows[-1][1], [cells for _, cells in rows[:-1]]):
        problems.note(Place(file, rows.pop()[0]), "left out, as it is the total of the rows above")
    return rows


def _match(cells: Sequence[str], wanted: Sequence[str]) -> dict[str, list[int]]:
    """The positions of each wanted column. An exact heading wins over one in another case."""
    exact: dict[str, list[int]] = {}
    folded: dict[str, list[int]] = {}
    for position, cell in enumerate(cells):
        exact.setdefault(heading := unicodedata.normalize("NFC", cell), []).append(position)
        if heading and heading not in wanted:
            folded.setdefault(fold(heading), []).append(position)
    found = {name: exact.get(name, []) + folded.get(fold(name), []) for name in wanted}
    return {name: positions for name, positions in found.items() if positions}


def _is_comment(cells: Sequence[str]) -> bool:
    return cells[0].startswith("# ") and not any(cells[1:])


def _is_total(last: Sequence[str], above: Sequence[Sequence[str]]) -> bool:
    """Whether the row is called a total and each of its numbers is its column's sum."""
    if len(above) < 2 or not any(_TOTAL.fullmatch(cell) for cell in last):
        return False
    sums = [
        any(
            total == sum(numbers.readings(row[k]).get(mark, 0) for row in above if k < len(row))
            for mark, total in totals.items()
        )
        for k, cell in enumerate(last)
        if (totals := numbers.readings(cell))
    ]
    return bool(sums) and all(sums)
