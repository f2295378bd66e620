"""What the readers of an instance's tables share: limits, and columns that came with format 2."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from steelsched.errors import InputError
from steelsched.files.formats.settings import FIRST_FORMAT, PlantSettings
from steelsched.files.tabular.problems import Problems
from steelsched.files.tabular.table import Row, Table

T = TypeVar("T")


def require_at_most(table: Table, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"{table.file}: there are {count:,} {what}; the limit is {limit:,}")


def later_column(
    table: Table, column: str, settings: PlantSettings, read: Callable[[Row], T]
) -> dict[int, T]:
    """The values of a column's filled cells, by row number.

    A format 1 instance may hold a column of this name with another meaning. There, one cell that
    cannot be read makes the whole column ignored, with a note.
    """
    if not table.has(column):
        return {}
    trial = table if settings.format > FIRST_FORMAT else replace(table, problems=Problems())
    values = {}
    for row in trial:
        if not row.is_empty(column):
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
