"""A table's rows, read cell by cell. A bad cell is recorded as a problem, and reading goes on."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import ROUND_DOWN, Decimal
from functools import cache, cached_property, partial
from typing import TypeVar

from steelsched.errors import InputError
from steelsched.files.tabular import dates, numbers, units
from steelsched.files.tabular.cells import (
    Conventions,
    NumberedRow,
    Sheet,
    StoredDate,
    Unreadable,
    fold,
    means_empty,
)
from steelsched.files.tabular.problems import Place, Problems
from steelsched.files.tabular.time_column import (
    AS_DATE,
    AS_MINUTES,
    EARLIEST,
    ENDS,
    TimeColumn,
    TimeRule,
)
from steelsched.files.tabular.units import NOTHING, Stated
from steelsched.limits import MAX_MINUTES, MAX_QUANTITY
from steelsched.model.values import DECIMALS
from steelsched.phrases import DAY, did_you_mean, quoted

T = TypeVar("T")
N = TypeVar("N", bound=int | Decimal)
PLACE_COLUMNS = ("machine", "caster", "mill")  # may stand beside `stage`, or in its place
LONGEST_NAME = 200
HINTED_PROBLEMS = 100  # looking for the nearest name is slow
_FORMULA_ERROR = re.compile(r"#(N/A|NV|NAME\?|DIV/0!|[A-Z]{3,6}!)|#{4,}|Err:\d{3}")
_SHORTENED_NUMBER = re.compile(r"\d([.,]\d+)?[eE]\+[0-3]\d")
_CHANGED_NAME = re.compile(  # by a spreadsheet: 3-1 to a date, or the digits past 15 to zeros
    r"\d\d?-(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)|[1-9]\d{14}0{3,}"
)
_OPEN_ENDS = ("open", "ongoing", "running", "unknown", "tbd", "tba", "?", "offen")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]")
_UNDECODED = re.compile(r"[\ud800-\udfff\ufffd]")


def date_column(column: str) -> str:
    """What the column is called that holds the dates for a column of times of day."""
    return f"{column} (date)"


@dataclass
class Table:
    """Rows under a header. `ok` is False, and there are none, if it could not be read.

    `stated` has the units that headings and titles give to a column, and `unit_columns` the
    positions at which a row gives its own. `amounts` collects the units of the quantities that have
    been read: for a product and a unit, the first row.
    """

    sheet: Sheet
    problems: Problems
    conventions: Conventions = field(default_factory=Conventions)
    ok: bool = False
    positions: Mapping[str, int] = field(default_factory=dict)
    records: Sequence[NumberedRow] = ()
    headings: Sequence[str] = ()
    stated: Mapping[str, Stated] = field(default_factory=dict)
    unit_columns: Mapping[str, Sequence[int]] = field(default_factory=dict)
    own_dates: set[str] = field(default_factory=set)  # times with a column such as `due date`
    amounts: dict[tuple[str, str], int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._columns: dict[str, TimeColumn] = {}
        self._first_rows: dict[tuple[str, ...], int] = {}
        self.sound_names: set[str] = set()  # those that need no second look
        self._plain: dict[str, bool] = {}
        self._dates = cache(self._find_dates)

    def __iter__(self) -> Iterator[Row]:
        return (Row(self, number, cells) for number, cells in self.records)

    def __len__(self) -> int:
        return len(self.records)

    @property
    def file(self) -> str:
        return self.sheet.label

    def has(self, column: str) -> bool:
        return column in self.positions

    @cached_property
    def states_units(self) -> bool:
        """Whether a heading, a title, a column or a number format states any unit or zone."""
        return bool(self.stated or self.unit_columns or self.sheet.has_labels)

    def heading(self, column: str) -> str:
        """The column's heading, as typed."""
        return self.headings[self.positions[column]]

    def refuse(self, message: str) -> None:
        self.problems.add(Place(self.file), message)

    def note(self, message: str) -> None:
        self.problems.note(Place(self.file), message)

    def require_rows(self, what: str) -> None:
        if self.ok and not self.records:
            self.refuse(f"there are no {what} below the header")

    def require_at_most(self, count: int, limit: int, what: str) -> None:
        """Stop reading at once if there are too many."""
        if count > limit:
            raise InputError(f"{self.file}: there are {count:,} {what}; the limit is {limit:,}")

    def hint(self, name: str, known: Collection[str]) -> str:
        """The nearest known name as a message's ending, while there are few problems."""
        return did_you_mean(name, known) if len(self.problems) < HINTED_PROBLEMS else ""

    def column(self, name: str) -> TimeColumn:
        if name not in self._columns:
            k = self.positions[name]
            cells = [cells[k] for _, cells in self.records if k < len(cells) and cells[k]]
            self._columns[name] = TimeColumn(
                cells, self.conventions, self.sheet.delimiter, self._dates
            )
        return self._columns[name]

    def holds_lengths(self, column: str) -> bool:
        """Whether the heading is one such as `Lead time`, which no point in time has."""
        heading = self.heading(column) if self.headings else ""
        return units.is_length(heading) and not units.is_unit(heading)

    def has_plain_minutes(self, column: str, start: datetime | None) -> bool:
        """Whether a short number in this column of times needs no second look."""
        if column not in self._plain:
            self._plain[column] = not (
                self.has(date_column(column)) or self.holds_lengths(column)
            ) and self.column(column).are_plain_minutes(start)
        return self._plain[column]

    def first_row(self, key: tuple[str, ...], number: int) -> int:
        """The first row that gave this key."""
        return self._first_rows.setdefault(key, number)

    def _find_dates(self) -> list[dates.ParsedDate]:
        cells = {text for name in self.positions for text in self.column(name).cells}
        return [date for date in map(dates.parse_date, cells) if date.readings]


@dataclass
class Row:
    """One row. After a bad cell `ok` is False, and the value returned is a blank or a zero."""

    table: Table
    number: int
    cells: Sequence[str]
    ok: bool = True
    label: Stated = NOTHING  # what the row's own name states, as in `horizon (days)`

    def refuse(self, column: str | None, message: str) -> None:
        self.ok = False
        self.table.problems.add(Place(self.table.file, self.number, column), message)

    def note(self, column: str | None, message: str) -> None:
        self.table.problems.note(Place(self.table.file, self.number, column), message)

    def text(self, column: str) -> str:
        """The cell as typed, less the blanks around it. Empty if there is no such column."""
        position = self.table.positions.get(column)
        try:
            return "" if position is None else self.cells[position]
        except IndexError:
            return ""

    def is_empty(self, column: str) -> bool:
        """Whether the cell is empty, or says so as NULL does, and so takes its default."""
        text = self.text(date_column(column) if column in self.table.own_dates else column)
        if text and not means_empty(text):
            return False
        if text:
            self.note(column, f"{quoted(text)} is read as an empty cell")
            return True
        if self.table.sheet.hides_errors and self.table.has(column):
            self.note(
                column, "read as empty; in so old a workbook a formula's error looks the same"
            )
        return True

    def stated(self, column: str) -> Stated:
        """The cell's unit and zone: by the table, by the row, and by the cell's number format."""
        table = self.table
        if not (table.states_units or self.label is not NOTHING):
            return NOTHING
        found = table.stated.get(column, NOTHING)
        if self.label is not NOTHING:
            found = self.label.over(found)
        label = getattr(self.text(column), "label", "")
        if not (label or table.unit_columns):
            return found
        own = [self.cells[k] for k in table.unit_columns.get(column, ()) if k < len(self.cells)]
        return units.together([found, *map(units.of_unit, [*own, label])])

    def name(self, column: str, among: Collection[str] | None = None, of: str = "") -> str:
        """An id, as typed. With `among`, one of those, which the table `of` lists."""
        text = self.text(column)
        if among is None and text in self.table.sound_names and type(text) is str:
            return text
        name = unicodedata.normalize("NFC", str(text))
        if among is not None and name in among:
            return name
        if fault := self._fault(text) or _fault_as_name(name):
            self.refuse(column, fault)
        elif among is not None:
            hint = self.table.hint(name, among)
            self.refuse(column, f"{of or 'the instance'} has no {column} {quoted(name)}{hint}")
        else:
            if isinstance(text, StoredDate):
                self.note(column, f"{quoted(name)} is a date; did a spreadsheet change the name?")
            elif _CHANGED_NAME.fullmatch(name):
                self.note(column, f"did a spreadsheet change the name to {quoted(name)}?")
            elif name == text:
                self.table.sound_names.add(name)
            return name
        return ""

    def place(self, places: Collection[str], only_stages: bool = True) -> str:
        """The row's stage, machine or mill. A column such as `caster` wins over `stage`."""
        column = next((name for name in PLACE_COLUMNS if not self.is_empty(name)), "stage")
        typed = unicodedata.normalize("NFC", self.text(column))
        if only_stages or typed in places or self._fault(self.text(column)):
            return self.name(column, places or None, "the stages table")
        hint = self.table.hint(typed, places)
        self.refuse(column, f"there is no stage, machine or mill {quoted(typed)}{hint}")
        return ""

    def choice(self, column: str, values: Collection[str]) -> str | None:
        """The one of the values that the cell spells, in any case or spacing."""
        typed = self.text(column)
        chosen = next((value for value in values if fold(value) == fold(typed)), None)
        if chosen is None:
            self.refuse(column, f"{quoted(typed)} is not one of {', '.join(values)}")
        return chosen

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
        if default is not None and self.is_empty(column):
            return default
        if (number := self._small(column)) is not None and low <= number <= high:
            return number
        return self._within(column, self._read(column, TimeColumn.whole), low, high) or 0

    def quantity(self, column: str) -> int | Decimal:
        """A number from 0, with up to three decimals. Its unit goes into the table's `amounts`."""
        number = self._small(column)
        text, stated = self._with_own_unit(column) if number is None else ("", self.stated(column))
        if stated.amount:
            self.table.amounts.setdefault((self.text("product"), stated.amount), self.number)
        if number is not None:
            return number
        read = self._read(column, TimeColumn.quantity, text=text)
        return self._within(column, read, 0, MAX_QUANTITY) or 0

    def rate(self, column: str) -> int | Decimal:
        """A quantity an hour. One that is stated per minute or per day is converted."""
        quantity, (_, stated) = self.quantity(column), self._with_own_unit(column)
        if stated.time and not stated.per and stated.amount:
            self.refuse(
                column, f"this is {stated.time} per {stated.amount}; give a quantity an hour"
            )
        if stated.per in ("", "hours") or not self.ok:
            return quantity
        size, per = units.MINUTES_IN.get(stated.per), stated.per.removesuffix("s")
        if size is None:
            self.refuse(column, f"the rate is per {per}; give a quantity an hour")
            return 0
        hourly = numbers.exact(quantity * 60 / size, DECIMALS)
        if hourly is None:
            hourly = (quantity * 60 / size).quantize(Decimal(10) ** -DECIMALS, ROUND_DOWN)
            self.note(column, f"{quantity} per {per} is read as {hourly} an hour, the safe side")
        else:
            self.note(column, f"the rates are read as per {per}, as the table states")
        return int(hourly) if numbers.is_whole(hourly) else hourly.normalize()

    def minutes(self, column: str, most: int = 0) -> float:
        """A duration with any fraction. Of two readings, one far above `most` is ruled out."""
        if (minutes := dates.duration(self.text(column))) is not None:
            return float(minutes)
        return float(self._read(column, TimeColumn.length, self._time_unit(column), most) or 0)

    def decimal(self, column: str) -> float:
        """A number with any fraction."""
        return float(self._read(column, TimeColumn.number) or 0)

    def duration(
        self, column: str, low: int = 0, default: int | None = None, is_limit: bool = False
    ) -> int:
        """Whole minutes. Seconds round up, or down for an upper limit, which may also be long."""
        if default is not None and self.is_empty(column):
            return default
        unit = self._time_unit(column)
        read = None if unit else self._small(column)
        if read is None:
            read = self._read(column, TimeColumn.duration, not is_limit, unit)
        minutes = self._within(column, read, low, MAX_MINUTES) or 0
        horizon = self.table.conventions.horizon
        if horizon and minutes > horizon and not is_limit:
            doubt = "is it a date?" if dates.is_excel_day(minutes) else "is that right?"
            self.note(column, f"{minutes:,} minutes is longer than the horizon; {doubt}")
        return minutes

    def minute(
        self,
        column: str,
        start: datetime | None,
        low: int = -MAX_MINUTES,
        rule: TimeRule = EARLIEST,
    ) -> int:
        """Whole minutes, or a date and time as minutes after `start`."""
        table, number, stated = self.table, self._small(column), self.stated(column)
        is_short = number is not None and number >= low and stated.time in ("", "minutes")
        if is_short and table.has_plain_minutes(column, start):
            return number or 0
        text = self.text(column)
        if date_column(column) in table.positions:
            if (joined := self._with_date(column, start)) is None:
                return 0
            text = joined
        elif is_short and table.holds_lengths(column):
            self.refuse(column, f"{quoted(table.heading(column))} is a length; {AS_DATE}")
            return 0
        read = self._read(column, TimeColumn.minute, start, rule, stated, text=text)
        return self._within(column, read, low, MAX_MINUTES) or 0

    def end(self, column: str, began: int | None, start: datetime | None, rule: TimeRule) -> int:
        """The time at which something ends that began at this minute, by the column `start`."""
        table, text = self.table, self.text(column)
        minute = self.minute(column, start, rule=rule)
        if began is None or not self.ok:
            return minute
        if (day := table.positions.get(date_column(column))) is not None:
            shares_date = day == table.positions.get(date_column("start"))
            is_clock = not text.isdecimal() or self._are_clock_digits(column)
            if shares_date and is_clock and (minute < began or (minute == began and rule == ENDS)):
                self.note(column, f"{quoted(text)} is read as a time of the next day")
                return minute + DAY
        elif self._is_number_after_date(column):
            advice = f"{AS_DATE}, or call the column duration"
            if minute <= DAY:
                doubt = "follows a date, so it can be a length or a time of day"
                self.refuse(column, f"{quoted(text)} {doubt}; {advice}")
            else:
                self.note(column, f"{quoted(text)} is read as the minute of the end; else {advice}")
        return minute

    def end_or_duration(
        self, began: int | None, start: datetime | None, rule: TimeRule
    ) -> int | None:
        """The end, by the column `end` or else `duration`. None if there is none yet."""
        typed = self.text("end")
        is_open = self.is_empty("end") or fold(typed) in _OPEN_ENDS or _is_never(typed)
        if not is_open:
            if self.text("duration"):
                self.note("duration", "not used, as the row has an end")
            return self.end("end", began, start, rule)
        if self.is_empty("duration"):
            return None
        if began is None:
            self.refuse("duration", "a duration needs a start")
            return None
        if not self._time_unit("duration") and self.table.column("duration").may_be_hours:
            self.refuse(
                "duration",
                f"{quoted(self.text('duration'))} can be hours or minutes; "
                "put (h) or (min) in the heading",
            )
        return began + self.duration("duration")

    def date(self, column: str) -> datetime | None:
        return self._read(column, TimeColumn.date)

    def _is_number_after_date(self, column: str) -> bool:
        """Whether this end is a bare number, as all ends are, while its start is a date."""
        table = self.table
        if not self.text(column).isdecimal() or self.stated(column).time:
            return False
        is_dated = table.has(date_column("start")) or dates.parse_date(self.text("start")).readings
        return bool(is_dated) and table.column(column).are_numbers

    def _with_date(self, column: str, start: datetime | None) -> str | None:
        """The cell together with the date in its row. None after a problem."""
        text, dated = self.text(column), date_column(column)
        if dates.parse_date(text).readings or (text and self._fault(text)):
            return text
        if not text or means_empty(text):
            return self.text(dated)
        if dates.time_of_day(text) is None:
            if not self._are_clock_digits(column):
                return self._as_minutes(column, start)
            text = dates.as_clock(text.zfill(self.table.column(column).width)) or text
        day = self.date(dated)
        return f"{day:%Y-%m-%d} {text}" if day else None

    def _are_clock_digits(self, column: str) -> bool:
        """Whether the column's numbers are times of day: 0600 is, and so is 600 under `hhmm`."""
        has_zeros = any(times.has_leading_zeros for times in self._dated_columns(column))
        heading = fold(self.table.heading(column))
        unit = self.stated(column).time
        return unit == units.CLOCK or (not unit and (has_zeros or heading.endswith("time")))

    def _dated_columns(self, column: str) -> list[TimeColumn]:
        """The column, with the start and the end if they too stand beside a date."""
        names = {column, "start", "end"}
        return [self.table.column(name) for name in names if self.table.has(date_column(name))]

    def _as_minutes(self, column: str, start: datetime | None) -> str | None:
        """A number beside a date. It is minutes only if it can be nothing else, and fits."""
        text = self.text(column)
        if (
            self.stated(column).time
            or not (text.isdecimal() or dates.as_clock(text))
            or len(text) > 6
        ):
            return text
        day = self.text(date_column(column))
        cells = (c for times in self._dated_columns(column) for c in times.cells if c.isdecimal())
        can_be_clock = all(len(cell) < 3 or dates.as_clock(cell) for cell in cells)
        if text.isdecimal() and not can_be_clock:
            if start is None:
                return text
            time = start.replace(tzinfo=None) + int(text) * dates.MINUTE
            days = dates.parse_date(day).readings.values()
            near = (0 <= (time - d.replace(tzinfo=None)).days <= 1 for d in days)
            if column != "start" or not days or any(near):
                return text
        self.refuse(
            column,
            f"{quoted(text)} stands beside the day {quoted(day)}, so it may be a time of day; "
            f"write times as 14:30, or put (hhmm) in the heading, or {AS_MINUTES}",
        )
        return None

    def _time_unit(self, column: str) -> str:
        """The unit of a duration. In a heading such as `Setup/h`, it follows the slash."""
        stated = self.stated(column)
        return stated.time or ("" if stated.amount else stated.per)

    def _with_own_unit(self, column: str) -> tuple[str, Stated]:
        """A quantity's number, and what is stated of it, by the cell itself too."""
        text, stated = self.text(column), self.stated(column)
        if text[-1:].isdigit() or self._fault(text):
            return text, stated
        number, unit = units.split_value(text)
        return number, units.together([stated, units.of_unit(unit)])

    def _small(self, column: str) -> int | None:
        """The value of the most common cell: up to four digits."""
        text = self.text(column)
        is_plain = len(text) < 5 and text.isdecimal() and (text[0] != "0" or text == "0")
        return int(text) if is_plain else None

    def _fault(self, text: str) -> str | None:
        """Why the cell holds no value of any type."""
        if not text:
            return "the cell is empty"
        if isinstance(text, Unreadable):
            return str(text)
        if text[0] in "#E" and _FORMULA_ERROR.fullmatch(text):
            return f"{quoted(text)} is a formula's error"
        if not text.isascii() and _UNDECODED.search(text):
            return self.table.sheet.undecoded or f"{quoted(text)} has lost some characters"
        return None

    def _read(
        self, column: str, read: Callable[..., T], *args: object, text: str | None = None
    ) -> T | None:
        """The cell, or the `text` that stands for it, by one of the methods of its column."""
        text = self.text(column) if text is None else text
        try:
            if fault := self._fault(text):
                raise ValueError(fault)
            return read(self.table.column(column), text, partial(self.note, column), *args)
        except ValueError as error:
            self.refuse(column, str(error))
            return None

    def _within(self, column: str, value: N | None, low: int, high: int) -> N | None:
        if value is None or low <= value <= high:
            return value
        bound = (
            f"below the least allowed, {low:,}" if value < low else f"above the limit of {high:,}"
        )
        self.refuse(column, f"{quoted(self.text(column))} is {bound}")
        return None


def _is_never(text: str) -> bool:
    """Whether it is a date such as 9999-12-31, which databases give to what has not ended."""
    return any(day.year >= 2999 for day in dates.parse_date(text).readings.values())


def _fault_as_name(name: str) -> str | None:
    if len(name) > LONGEST_NAME:
        return f"{quoted(name)} is longer than {LONGEST_NAME} characters"
    if _CONTROL.search(name):
        return f"{quoted(name)} holds a control character"
    if _SHORTENED_NUMBER.fullmatch(name):
        return (
            f"{quoted(name)} is a long number that Excel put in scientific notation, so its last "
            "digits are lost; export the column again as text"
        )
    return None
