"""Reads the numbers and durations of one column.

A cell such as 1,200 has two readings. A setting decides between them; without one, the column's
other cells do; and if they do not, the cell is refused.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from steelsched.files.tabular import dates, numbers, units
from steelsched.files.tabular.cells import Conventions
from steelsched.files.tabular.numbers import COMMA, POINT
from steelsched.model.values import DECIMALS
from steelsched.phrases import quoted

Note = Callable[[str], None]


@dataclass
class Column:
    """A column's cells. Its methods raise ValueError, with the cause, for a bad one."""

    cells: Sequence[str]
    conventions: Conventions
    delimiter: str

    def number(self, text: str, note: Note, whole: bool = False, most: int = 0) -> Decimal:
        """The number.

        With `whole`, a reading that gives the column fractions is ruled out; with `most`, one that
        gives it a larger number than that.
        """
        found = numbers.readings(text)
        values = sorted(set(found.values()))
        if not values:
            raise ValueError(f"{quoted(text)} is not a number")
        if (stated := self.conventions.decimal) and stated not in found:
            raise ValueError(f"{quoted(text)} is not a number with {stated!r} as the decimal mark")
        if len(values) == 1:
            return values[0]
        if mark := stated or self._shown_mark:
            return found[mark]
        small, large = (f"{value.normalize():f}" for value in values)
        rewrite = f"write {text}0 for {small}, or {large} without the mark"
        advice = self.conventions.advice(rewrite, "decimal", "point or comma")
        if most and values[0] <= most < self._largest:
            note(f"{quoted(text)} is read as {small}, as thousands would be too large here")
            return values[0]
        if mark := (self._whole_mark if whole else None) or self._usual_mark(text):
            note(f"{quoted(text)} is read as {found[mark].normalize():f}; to be sure, {advice}")
            return found[mark]
        raise ValueError(f"{quoted(text)} can be {small} or {large}; {advice}")

    def whole(self, text: str, note: Note) -> int:
        if text.isascii() and text.isdigit() and len(text) < 20:
            return int(text)
        value = numbers.exact(self.number(text, note, whole=True), 0)
        if value is None:
            raise ValueError(f"{quoted(text)} is not a whole number, and is not rounded")
        return int(value)

    def quantity(self, text: str, note: Note) -> int | Decimal:
        """A number with up to three decimals. A whole one is an int."""
        if text.isascii() and text.isdigit() and len(text) < 20:
            return int(text)
        value = numbers.exact(self.number(text, note), DECIMALS)
        if value is None:
            raise ValueError(
                f"{quoted(text)} has more than {DECIMALS} decimals, and is not rounded"
            )
        return int(value) if numbers.is_whole(value) else value.normalize()

    def duration(self, text: str, note: Note, round_up: bool, unit: str = "") -> int:
        """Whole minutes, from a number in the stated unit, or from hours and minutes."""
        if text.isdigit() or (minutes := dates.duration(text)) is None:
            if not text.isdigit() and not numbers.readings(text):
                raise ValueError(
                    f"{quoted(text)} is not a number of minutes, or a duration as 3:30"
                )
            if unit in ("", "minutes"):
                return self.whole(text, note)
            minutes = self.length(text, note, unit)
        if (whole := numbers.exact(minutes, 0)) is not None:
            return int(whole)
        rounded = math.ceil(minutes) if round_up else math.floor(minutes)
        note(f"{quoted(text)} has seconds, and is read as {rounded:,} minutes")
        return rounded

    def length(self, text: str, note: Note, unit: str, most: int = 0) -> Decimal:
        """The minutes in a number of the stated unit."""
        if unit in ("", "minutes"):
            return self.number(text, note, most=most)
        if unit not in units.MINUTES_IN:
            raise ValueError(f"{in_unit(unit)}; give minutes, and put (min) in the heading")
        size = units.MINUTES_IN[unit]
        minutes = self.number(text, note, most=math.ceil(most / min(size, Decimal(1)))) * size
        note(f"the numbers are read as {unit}, as the table states")
        return minutes

    def is_guessed(self, text: str) -> bool:
        """Whether the number has two readings, and neither a setting nor another cell decides."""
        has_two = len(set(numbers.readings(text).values())) > 1
        return has_two and not (self.conventions.decimal or self._shown_mark)

    def _usual_mark(self, text: str) -> str | None:
        """The decimal mark that goes with the file's separator, unless the column casts doubt."""
        if self.delimiter == "," and (COMMA in text or not self._looks_grouped):
            return POINT
        if self.delimiter == ";" and POINT in text and self._looks_grouped:
            return COMMA
        return None

    @cached_property
    def _shown_mark(self) -> str | None:
        return numbers.shown_mark(self.cells)

    @cached_property
    def _largest(self) -> Decimal:
        """The largest reading of any cell that has two."""
        both = (set(numbers.readings(text).values()) for text in self.cells)
        return max(max(values) for values in both if len(values) > 1)

    @cached_property
    def _whole_mark(self) -> str | None:
        return numbers.whole_mark(self.cells)

    @cached_property
    def _looks_grouped(self) -> bool:
        return numbers.looks_grouped(self.cells)


def in_unit(unit: str) -> str:
    """The start of a message about a unit that the column cannot have."""
    if unit.endswith("?"):
        return f"the table speaks of {unit.replace('?', '')}, which may be this column's unit"
    return f"the column is in {quoted(unit)}"
