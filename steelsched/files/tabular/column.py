"""Reads a column's numbers: by its settings, else by all of its cells, else not at all."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from steelsched.files.tabular import dates, numbers
from steelsched.files.tabular.conventions import Conventions
from steelsched.files.tabular.numbers import COMMA, POINT
from steelsched.phrases import quoted

DECIMALS = 3
Note = Callable[[str], None]


@dataclass
class Column:
    """A column's cells. Its methods raise ValueError, with the cause, for a bad one."""

    cells: Sequence[str]
    conventions: Conventions
    delimiter: str

    def number(self, text: str, note: Note, whole: bool = False) -> Decimal:
        """The number. With `whole`, a reading that gives the column fractions is ruled out."""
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
        advice = self.conventions.advice("write it without the mark", "decimal", "point or comma")
        if mark := (self._whole_mark if whole else None) or self._usual_mark(text):
            note(f"{quoted(text)} is read as {found[mark].normalize():f}; to be sure, {advice}")
            return found[mark]
        small, large = (f"{value.normalize():f}" for value in values)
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

    def duration(self, text: str, note: Note, round_up: bool) -> int:
        """Whole minutes, from a number or from hours and minutes."""
        if text.isdigit() or (minutes := dates.duration(text)) is None:
            if not text.isdigit() and not numbers.readings(text):
                raise ValueError(
                    f"{quoted(text)} is not a number of minutes, or a duration as 3:30"
                )
            return self.whole(text, note)
        rounded = math.ceil(minutes) if round_up else math.floor(minutes)
        if rounded != minutes:
            note(f"{quoted(text)} has seconds, and is read as {rounded:,} minutes")
        return rounded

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
    def _whole_mark(self) -> str | None:
        return numbers.whole_mark(self.cells)

    @cached_property
    def _looks_grouped(self) -> bool:
        return numbers.looks_grouped(self.cells)
