"""Reads the plant table: the horizon, the start, the format, and how other tables are spelled."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import NamedTuple, TypeVar

from steelsched.files.formats.synonyms import SYNONYMS
from steelsched.files.tabular import dates, numbers, units
from steelsched.files.tabular.cells import Conventions, fold
from steelsched.files.tabular.problems import Problems
from steelsched.files.tabular.source import Source
from steelsched.files.tabular.table import Row, Table
from steelsched.files.tabular.time_column import EARLIEST, LATEST, TimeRule
from steelsched.model import Quantity
from steelsched.phrases import did_you_mean, quoted

FIRST_FORMAT, REAL_WEEK_FORMAT, WORKS_FORMAT = 1, 2, 3
LATEST_FORMAT = WORKS_FORMAT
SETTINGS = (
    *("horizon", "start", "carry_over", "yard_capacity", "shifts"),
    *("date_order", "due_time", "decimal", "encoding", "format"),
)
DECIMAL_MARKS = {"point": numbers.POINT, "comma": numbers.COMMA}
_SHIFT_BREAK = re.compile(r"(?:\s*[,;/|]\s*|\s+(?:and\s+)?)(?=\d)")
T = TypeVar("T")


class PlantSettings(NamedTuple):
    """The plant table. `dates_readable` is False if the start is in doubt."""

    horizon: int
    start: datetime | None
    carry_over: int | None
    format: int
    dates_readable: bool
    yard_capacity: Quantity | None = None
    shifts: tuple[int, ...] = ()

    def minute(self, row: Row, column: str, rule: TimeRule = EARLIEST) -> int:
        """A cell's time. A date cannot be judged while the start is in doubt, and gives 0."""
        if self.dates_readable or not dates.parse_date(row.text(column)).readings:
            return row.minute(column, self.start, rule=rule)
        row.ok = False
        return 0


def read_settings(source: Source) -> PlantSettings:
    """The plant table's settings. Sets the conventions by which the other tables are read."""
    source.conventions = Conventions(settings_file=source.label("plant"), synonyms=SYNONYMS)
    table = source.table("plant", ["setting", "value"])
    known = {fold(setting): setting for setting in SETTINGS}
    rows: dict[str, Row] = {}
    renamed = {}
    for row in table:
        typed = row.name("setting")
        setting = known.get(fold(typed)) or known.get(fold(units.without_brackets(typed)))
        row.label = units.of_heading(typed, setting or typed)
        if setting is None and "." in typed.strip(".") and row.text("value"):
            if row.is_first(setting=typed):
                renamed[typed] = row.name("value")
        elif setting is None and typed:
            row.note("setting", f"{quoted(typed)} is not used{did_you_mean(typed, SETTINGS)}")
        elif setting and row.is_first(setting=setting) and not row.is_empty("value"):
            rows[setting] = row
    table.conventions = _conventions(rows, source.conventions)  # before any number is read
    version = read_format(rows["format"], "value") if "format" in rows else FIRST_FORMAT
    start = _start(rows["start"]) if "start" in rows else None
    readable = table.ok and (start is not None or "start" not in rows)
    settings = PlantSettings(0, start, None, version, readable)
    if table.ok and "horizon" not in rows:
        table.refuse("the setting horizon is missing: the minutes to plan, 10080 for a week")
    horizon = _minute(rows.get("horizon"), settings, LATEST) or 0
    carry_over = _minute(rows.get("carry_over"), settings, EARLIEST)
    if carry_over is not None and carry_over < horizon and rows["carry_over"].ok:
        rows["carry_over"].refuse(
            "value",
            f"carry_over, minute {carry_over:,}, is before the horizon of {horizon:,}; it is the "
            "minute at which unfilled orders count as starting",
        )
    source.conventions = replace(
        table.conventions,
        renamed=renamed,
        horizon=horizon,
        settings_delimiter=table.sheet.delimiter or "\t",
        clock_change=dates.clock_change(source.raw_bytes(), start)
        if start and start.tzinfo
        else None,
    )
    return settings._replace(
        horizon=horizon,
        carry_over=carry_over,
        yard_capacity=_later_setting(rows.get("yard_capacity"), version, _capacity),
        shifts=_later_setting(rows.get("shifts"), version, _shifts) or (),
    )


def _later_setting(row: Row | None, version: int, read: Callable[[Row], T]) -> T | None:
    """The row's value. Before format 3 it may have another meaning, so a bad one gets a note."""
    if row is None or version >= WORKS_FORMAT:
        return None if row is None else read(row)
    trial = replace(row.table, problems=Problems())
    value = read(replace(row, table=trial))
    if fault := next(iter(trial.problems), None):
        row.note("value", f"{fault[1]}. The setting is ignored; correct it to use it")
        return None
    row.table.problems.take_notes(trial.problems)
    return value


def _capacity(row: Row) -> Quantity:
    return row.quantity("value")


def _shifts(row: Row) -> tuple[int, ...]:
    """The minutes after midnight of times such as `06:00 14:00 22:00`."""
    starts = set()
    for text in _SHIFT_BREAK.split(row.text("value")):
        if (time := dates.time_of_day(dates.as_clock(text) or text)) is None:
            row.refuse("value", f"{quoted(text)} is not a time; write shifts as 06:00 14:00 22:00")
            return ()
        starts.add(time // dates.MINUTE % (24 * 60))
    return tuple(sorted(starts))


def read_conventions(instance: str | Path) -> Conventions:
    """How an instance spells dates, numbers and text, and the headings that it gives to actuals."""
    source = Source(instance, Problems())
    read_settings(source)
    stated = source.conventions.renamed.items()
    actuals = {key: heading for key, heading in stated if fold(key).startswith("actuals.")}
    return replace(source.conventions, renamed=actuals)


def read_format(row: Row, column: str) -> int:
    """The format's version. One that this release does not know is a problem."""
    if (version := row.whole(column, low=1, default=FIRST_FORMAT)) > LATEST_FORMAT:
        row.refuse(column, f"format {version} is from a later steelsched; upgrade to read it")
    return version


def _start(row: Row) -> datetime | None:
    """The start, in the zone that its row states, if it has none of its own."""
    start, zone = row.date("value"), units.zone_named(row.stated("value").zone)
    if start is None or start.tzinfo or zone is None:
        return start
    return start.replace(tzinfo=timezone(zone.utcoffset(start) or timedelta()))


def _minute(row: Row | None, settings: PlantSettings, rule: TimeRule) -> int | None:
    if row is None:
        return None
    if not dates.parse_date(row.text("value")).readings:
        return row.duration("value", low=1, is_limit=True)
    minute = settings.minute(row, "value", rule)
    if row.ok and minute < 1:
        row.refuse("value", f"{quoted(row.text('value'))} is not after the start")
    return max(minute, 0)


def _conventions(rows: dict[str, Row], found: Conventions) -> Conventions:
    if row := rows.get("date_order"):
        found = replace(found, date_order=row.choice("value", dates.DATE_ORDERS))
    if row := rows.get("decimal"):
        mark = row.text("value")
        if mark not in DECIMAL_MARKS.values():
            mark = DECIMAL_MARKS.get(row.choice("value", DECIMAL_MARKS) or "", "")
        found = replace(found, decimal=mark or None)
    if row := rows.get("due_time"):
        time = dates.time_of_day(row.text("value"))
        if time is None:
            row.refuse("value", f"{quoted(row.text('value'))} is not a time from 00:00 to 24:00")
        elif seconds := time % dates.MINUTE:
            row.note("value", "the seconds of due_time are dropped, the safe side")
            time -= seconds
        found = replace(found, due_time=time)
    if row := rows.get("encoding"):
        name = "cp932" if fold(row.text("value")) == "shiftjis" else row.text("value")
        try:
            "a".encode(name).decode(name)
            found = replace(found, encoding=name)
        except (LookupError, ValueError):
            row.refuse("value", f"{quoted(name)} is not an encoding such as windows-1252")
    return found


def later_column(
    table: Table,
    column: str,
    settings: PlantSettings,
    read: Callable[[Row], T],
    is_name: bool = False,
) -> dict[int, T]:
    """The values of a column's filled cells, by row number.

    A format 1 instance may hold a column of this name with another meaning. There, one cell that
    cannot be read makes the whole column ignored, with a note. In a column of names, NA is one.
    """
    if not table.has(column):
        return {}
    trial = table if settings.format > FIRST_FORMAT else replace(table, problems=Problems())
    values = {}
    for row in trial:
        if (is_name and row.text(column)) or not row.is_empty(column):
            values[row.number] = read(row)
        if trial is not table and (fault := next(iter(trial.problems), None)):
            table.problems.note(
                fault[0],
                f"{fault[1]}. The whole column {column} is ignored; correct the cell to use it",
            )
            return {}
    if trial is not table:
        table.problems.take_notes(trial.problems)
    return values


def may_repeat(settings: PlantSettings, *columns: str) -> tuple[str, ...]:
    """The columns that are ignored, and not refused, if the header has them twice."""
    return columns if settings.format == FIRST_FORMAT else ()
