"""A table's rows, read cell by cell. A bad cell is recorded as a problem, and reading goes on."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from typing import TypeVar

from steelsched.files.tabular.cells import NumberedRow
from steelsched.files.tabular.column import Column, Conventions, Note
from steelsched.files.tabular.dates import date_orders
from steelsched.files.tabular.problems import Place, Problems
from steelsched.limits import MAX_MINUTES, MAX_QUANTITY
from steelsched.phrases import did_you_mean, quoted

T = TypeVar("T")
LONGEST_NAME = 200
FORMULA_ERRORS = {"#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!"}


@dataclass
class Table:
    """`ok` is False, and there are no rows, if the table is absent or could not be read."""

    file: str
    problems: Problems
    conventions: Conventions = field(default_factory=Conventions)
    ok: bool = False
    headings: Sequence[str] = ()
    positions: Mapping[str, int] = field(default_factory=dict)
    records: Sequence[NumberedRow] = ()
    comma_separated: bool = False

    def __post_init__(self) -> None:
        self._columns: dict[str, Column] = {}
        self._first_rows: dict[tuple[str, ...], int] = {}
        self._date_orders = cache(
            lambda: date_orders(cell for _, cells in self.records for cell in cells)
        )

    def __iter__(self) -> Iterator[Row]:
        return (Row(self, number, cells) for number, cells in self.records)

    def __len__(self) -> int:
        return len(self.records)

    def has(self, column: str) -> bool:
        return column in self.positions

    def refuse(self, message: str) -> None:
        self.problems.add(Place(self.file), message)

    def require_rows(self, what: str) -> None:
        if self.ok and not self.records:
            self.refuse(f"there are no {what} below the header")

    def column(self, name: str) -> Column:
        if name not in self._columns:
            cells = [row.text(name) for row in self]
            self._columns[name] = Column(
                cells, self.conventions, self.comma_separated, self._date_orders
            )
        return self._columns[name]

    def first_row(self, key: tuple[str, ...], number: int) -> int:
        return self._first_rows.setdefault(key, number)


@dataclass
class Row:
    """After a bad cell `ok` is False, and the value returned for it is a blank or a zero."""

    table: Table
    number: int
    cells: Sequence[str]
    ok: bool = True

    def refuse(self, column: str | None, message: str) -> None:
        self.ok = False
        self.table.problems.add(Place(self.table.file, self.number, column), message)

    def note(self, column: str | None, message: str) -> None:
        self.table.problems.note(Place(self.table.file, self.number, column), message)

    def text(self, column: str) -> str:
        """The cell as typed, less the blanks around it. Empty if there is no such column."""
        position = self.table.positions.get(column, len(self.cells))
        return self.cells[position] if position < len(self.cells) else ""

    def name(self, column: str, among: Collection[str] | None = None, of: str = "") -> str:
        """An id, as typed. With `among`, one of those, which the table `of` lists."""
        name = unicodedata.normalize("NFC", str(self.text(column)))
        if not name:
            self.refuse(column, "the cell is empty")
        elif name in FORMULA_ERRORS:
            self.refuse(column, f"{quoted(name)} is a formula's error, not a name")
        elif len(name) > LONGEST_NAME:
            self.refuse(column, f"{quoted(name)} is longer than {LONGEST_NAME} characters")
        elif any(unicodedata.category(c) == "Cc" and c not in "\t\r\n" for c in name):
            self.refuse(column, f"{quoted(name)} holds a control character")
        elif among is not None and name not in among:
            hint = did_you_mean(name, among) if len(self.table.problems) < 100 else ""
            self.refuse(column, f"{of or 'the instance'} has no {column} {quoted(name)}{hint}")
        else:
            return name
        return ""

    def is_first(self, **ids: str) -> bool:
        """Whether no earlier row had these ids, given by column. A repeat is a problem."""
        if not all(ids.values()):
            return False
        first = self.table.first_row((*ids, *ids.values()), self.number)
        if first != self.number:
            what = " with ".join(f"{column} {quoted(name)}" for column, name in ids.items())
            self.refuse(next(iter(ids)), f"{what} is already given in row {first}")
        return first == self.number

    def whole(
        self, column: str, low: int = 0, high: int = MAX_QUANTITY, default: int | None = None
    ) -> int:
        """A whole number from `low` to `high`. An empty cell is `default`, if there is one."""
        if default is not None and not self.text(column):
            return default
        return self._within(column, self._read(column, Column.whole), low, high)

    def decimal(self, column: str) -> float:
        """A number that may have a fraction."""
        return float(self._read(column, Column.number) or 0)

    def minute(
        self, column: str, start: datetime | None, low: int = -MAX_MINUTES, due: bool = False
    ) -> int:
        """Whole minutes, or a date and time as minutes after `start`."""
        value = self._read(column, lambda cells, text, note: cells.minute(text, note, start, due))
        return self._within(column, value, low, MAX_MINUTES)

    def date(self, column: str) -> datetime | None:
        return self._read(column, Column.date)

    def _read(self, column: str, read: Callable[[Column, str, Note], T]) -> T | None:
        try:
            if not (text := self.text(column)):
                raise ValueError("the cell is empty")
            return read(self.table.column(column), text, lambda note: self.note(column, note))
        except ValueError as error:
            self.refuse(column, str(error))
            return None

    def _within(self, column: str, value: int | None, low: int, high: int) -> int:
        if value is None:
            return 0
        if low <= value <= high:
            return value
        bound = (
            f"below the least allowed, {low:,}" if value < low else f"above the limit of {high:,}"
        )
        self.refuse(column, f"{quoted(self.text(column))} is {bound}")
        return 0
