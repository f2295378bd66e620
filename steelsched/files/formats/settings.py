"""Reads an instance's plant table: the horizon, the start, and how values are spelled."""

from collections.abc import Collection
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from steelsched.files.storage.folders import FORMAT
from steelsched.files.tabular import dates, numbers
from steelsched.files.tabular.cells import fold
from steelsched.files.tabular.column import Conventions
from steelsched.files.tabular.source import Source
from steelsched.files.tabular.table import Row
from steelsched.limits import MAX_MINUTES
from steelsched.phrases import did_you_mean, quoted

SETTINGS = ("horizon", "start", "date_order", "due_time", "decimal", "encoding", "format")
DECIMAL_MARKS = {"point": numbers.POINT, "comma": numbers.COMMA}


class PlantSettings(NamedTuple):
    """`dates_readable` is False if the start is in doubt, so that dates cannot be judged."""

    horizon: int
    start: datetime | None
    dates_readable: bool


def read_settings(source: Source) -> PlantSettings:
    """The plant table's settings. Sets the conventions by which the other tables are read."""
    source.conventions = Conventions(settings_file=source.label("plant"))
    table = source.table("plant", ["setting", "value"])
    known = {fold(setting): setting for setting in SETTINGS}
    rows: dict[str, Row] = {}
    for row in table:
        setting = known.get(fold(typed := row.name("setting")))
        if setting is None and typed:
            row.note("setting", f"{quoted(typed)} is not used{did_you_mean(typed, SETTINGS)}")
        elif setting and row.is_first(setting=setting) and row.text("value"):
            rows[setting] = row
    if "format" in rows:
        require_known_format(rows["format"], "value")
    table.conventions = source.conventions = _conventions(rows, source.conventions)
    start = rows["start"].date("value") if "start" in rows else None
    horizon = 0
    if "horizon" in rows:
        horizon = rows["horizon"].whole("value", low=1, high=MAX_MINUTES)
    elif table.ok:
        table.refuse("the setting horizon is missing: the minutes to plan, 10080 for a week")
    return PlantSettings(horizon, start, table.ok and (start is not None or "start" not in rows))


def require_known_format(row: Row, column: str) -> None:
    if (version := row.whole(column, low=1, default=FORMAT)) > FORMAT:
        row.refuse(column, f"format {version} is from a later steelsched; upgrade to read it")


def choice(row: Row, column: str, values: Collection[str]) -> str | None:
    """The one of the values that the cell spells, in any case or spacing."""
    typed = row.text(column)
    chosen = next((value for value in values if fold(value) == fold(typed)), None)
    if chosen is None:
        row.refuse(column, f"{quoted(typed)} is not one of {', '.join(values)}")
    return chosen


def _conventions(rows: dict[str, Row], found: Conventions) -> Conventions:
    if row := rows.get("date_order"):
        found = replace(found, date_order=choice(row, "value", dates.DATE_ORDERS))
    if row := rows.get("decimal"):
        found = replace(found, decimal=DECIMAL_MARKS.get(choice(row, "value", DECIMAL_MARKS) or ""))
    if row := rows.get("due_time"):
        time = dates.time_of_day(row.text("value"))
        if time is None or time % dates.MINUTE:
            row.refuse("value", f"{quoted(row.text('value'))} is not a time from 00:00 to 24:00")
        found = replace(found, due_time=time)
    if row := rows.get("encoding"):
        name = "cp932" if fold(row.text("value")) == "shiftjis" else row.text("value")
        try:
            "a".encode(name)
            found = replace(found, encoding=name)
        except (LookupError, ValueError):
            row.refuse("value", f"{quoted(name)} is not an encoding such as windows-1252")
    return found
