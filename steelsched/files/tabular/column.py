"""Reads a column's numbers and times. Where one can be read two ways, it asks or says so."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from functools import cached_property

from steelsched.files.tabular import dates, numbers
from steelsched.files.tabular.cells import StoredDate
from steelsched.phrases import quoted

EXCEL_DAYS = (Decimal(30_000), Decimal(80_000))  # the years 1982 to 2119
Note = Callable[[str], None]


@dataclass(frozen=True)
class Conventions:
    """The settings that decide values with two readings, and the file that may hold them."""

    decimal: str | None = None
    date_order: str | None = None
    due_time: timedelta | None = None
    encoding: str | None = None
    settings_file: str | None = None

    def advice(self, rewrite: str, setting: str, values: str) -> str:
        if self.settings_file is None:
            return rewrite
        return f"{rewrite}, or set {setting} to {values} in {self.settings_file}"


@dataclass
class Column:
    """Its methods raise ValueError, with the cause, for a cell that they cannot read."""

    cells: Sequence[str]
    conventions: Conventions
    comma_separated: bool
    date_orders: Callable[[], set[str]]

    def number(self, text: str, note: Note) -> Decimal:
        found = numbers.readings(text)
        values = sorted(set(found.values()))
        if not values:
            raise ValueError(f"{quoted(text)} is not a number")
        if len(values) == 1:
            return values[0]
        if mark := self.conventions.decimal or self._shown_mark:
            return found[mark]
        if self.comma_separated and numbers.COMMA in text:
            return found[numbers.POINT]  # where the comma is the decimal mark, CSV has semicolons
        advice = self.conventions.advice("write it without the mark", "decimal", "point or comma")
        if not self.comma_separated and self._whole_mark:
            value = found[self._whole_mark]
            note(f"{quoted(text)} is read as {value:.0f}; to be sure, {advice}")
            return value
        small, large = (f"{value.normalize():f}" for value in values)
        raise ValueError(f"{quoted(text)} can be {small} or {large}; {advice}")

    def whole(self, text: str, note: Note) -> int:
        if text.isascii() and text.isdigit() and len(text) < 20:
            return int(text)
        value = self.number(text, note)
        if not numbers.is_whole(value):
            raise ValueError(f"{quoted(text)} is not a whole number, and nothing is rounded")
        return int(value)

    def date(self, text: str, note: Note, due: bool = False) -> datetime:
        """A date and time. A date alone is the start of its day, unless it is a due date."""
        if numbers.readings(text) and _is_excel_day(days := self.number(text, note)):
            moment = dates.from_excel(days)
            has_time = self._has_times
            note(f"{quoted(text)} is read as Excel's day number for {moment:%Y-%m-%d %H:%M}")
        else:
            dated = dates.parse_date(text)
            moment = self._choose(text, dated.readings, note)
            has_time = dated.has_time or (isinstance(text, StoredDate) and self._has_times)
        if moment.second or moment.microsecond:
            raise ValueError(f"{quoted(text)} is not on a whole minute, and nothing is rounded")
        if has_time or not due:
            return moment
        if self.conventions.due_time is None:
            advice = self.conventions.advice("add the time", "due_time", "00:00, 24:00 or the like")
            raise ValueError(f"{quoted(text)} can be the start or the end of that day; {advice}")
        return moment + self.conventions.due_time

    def minute(self, text: str, note: Note, start: datetime | None, due: bool) -> int:
        """Minutes after `start`, from minutes or from a date."""
        if found := numbers.readings(text):
            if start is None or not self._holds_excel_days(start, text, note):
                return self.whole(text, note)
        elif not dates.parse_date(text).readings:
            raise ValueError(f"{quoted(text)} is neither minutes nor a date and time")
        if start is None:
            raise ValueError(f"{quoted(text)} is a date, so the plant table needs a start setting")
        if found and not _is_excel_day(self.number(text, note)):
            return self.whole(text, note)
        moment = self.date(text, note, due)
        if moment.tzinfo and not start.tzinfo:
            raise ValueError(f"{quoted(text)} has a time zone; give the plant's start one too")
        return (moment.replace(tzinfo=moment.tzinfo or start.tzinfo) - start) // dates.MINUTE

    def _choose(self, text: str, readings: dict[str, datetime], note: Note) -> datetime:
        if not readings:
            raise ValueError(f"{quoted(text)} is not a date and time such as 2027-03-15 06:00")
        if order := self.conventions.date_order:
            if order not in readings:
                raise ValueError(f"{quoted(text)} is not a date with date_order {order}")
            return readings[order]
        if len(moments := set(readings.values())) == 1:
            return moments.pop()
        advice = self.conventions.advice(
            "write the year first", "date_order", " or ".join(readings)
        )
        if len(fitting := self.date_orders() & readings.keys()) == 1:
            order = fitting.pop()
            note(f"{quoted(text)} is read {order}, like the other dates; to be sure, {advice}")
            return readings[order]
        days = " or ".join(quoted(f"{m.day} {m:%B %Y}") for m in sorted(moments))
        raise ValueError(f"{quoted(text)} can be {days}; {advice}")

    def _holds_excel_days(self, start: datetime, text: str, note: Note) -> bool:
        """Whether numbers here are dates that lost their format. Minutes have no fractions."""
        if not self._numbers or not all(map(_is_excel_day, self._span)):
            return False
        first = dates.from_excel(self._span[0])
        if abs(first - start.replace(tzinfo=None)) > timedelta(days=366):
            return False
        if not self._has_times:
            note(f"{quoted(text)} is read as minutes; if it is a date, format it as one")
        return self._has_times

    @cached_property
    def _shown_mark(self) -> str | None:
        return numbers.shown_mark(self.cells)

    @cached_property
    def _whole_mark(self) -> str | None:
        return numbers.whole_mark(self.cells)

    @cached_property
    def _numbers(self) -> list[Decimal]:
        return [max(found.values()) for text in self.cells if (found := numbers.readings(text))]

    @cached_property
    def _span(self) -> tuple[Decimal, Decimal]:
        return min(self._numbers), max(self._numbers)

    @cached_property
    def _has_times(self) -> bool:
        return any(_is_excel_day(n) and not numbers.is_whole(n) for n in self._numbers) or any(
            dates.parse_date(text).has_time for text in self.cells
        )


def _is_excel_day(number: Decimal) -> bool:
    return EXCEL_DAYS[0] <= number <= EXCEL_DAYS[1]
