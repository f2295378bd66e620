"""Reads the points in time of one column: minutes after the start, or dates and times.

A date such as 03/04/2027 has two readings, and a number may be minutes, a day or a time of day. A
setting decides between them; without one, the table's other cells do; and if they do not, the cell
is refused.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from decimal import Decimal
from functools import cached_property
from typing import Literal, NamedTuple

from steelsched.files.tabular import dates, numbers, units
from steelsched.files.tabular.cells import StoredDate, means_empty
from steelsched.files.tabular.column import Column, Note, in_unit
from steelsched.files.tabular.units import NOTHING, Stated
from steelsched.phrases import DAY, quoted

DOUBTFUL_NUMBER = 30 * DAY  # past the horizon, for a number that stands among dates
DOUBTFUL_TIME = 90 * DAY  # past the horizon or before the start, for any time
NEAR = timedelta(days=366)  # to the start, for a number that may be a date
LAST_WEEK = 53
AS_MINUTES = "if they are minutes, put (min) in the heading"
AS_DATE = "write it as a date, such as 2027-03-15 06:00"


class TimeRule(NamedTuple):
    """The safe side to round seconds to, and what a date with no time means."""

    round_up: bool
    bare_date: Literal["midnight", "due_time", "refused"]


EARLIEST = TimeRule(round_up=True, bare_date="midnight")  # a release, or an arrival
DUE = TimeRule(round_up=False, bare_date="due_time")
LATEST = TimeRule(round_up=False, bare_date="refused")  # the horizon, or an actual time
BEGINS = TimeRule(round_up=False, bare_date="midnight")  # the start of a stop
ENDS = TimeRule(round_up=True, bare_date="refused")  # the end of a stop


@dataclass
class TimeColumn(Column):
    """A column of times. `table_dates` gives every date in the columns that are read."""

    table_dates: Callable[[], Sequence[dates.ParsedDate]]

    def minute(
        self,
        text: str,
        note: Note,
        start: datetime | None,
        rule: TimeRule,
        stated: Stated = NOTHING,
    ) -> int:
        """Minutes after `start`."""
        if self._is_minutes(text, start):
            if stated.time not in ("", "minutes"):
                raise ValueError(f"{in_unit(stated.time)}; give minutes, or {AS_DATE}")
            minute = self.whole(text, note)
            self._question_number(text, minute, note, start)
            if minute and not stated.time:
                self._question_small_number(text, note, start, rule)
        elif start is None:
            raise ValueError(f"{quoted(text)} is a date, which needs a start setting")
        else:
            moment = self.date(text, note, rule)
            if moment.tzinfo and not start.tzinfo:
                raise ValueError(f"{quoted(text)} has a time zone; give the start one too")
            if not moment.tzinfo and (start.tzinfo or stated.zone):
                moment = moment.replace(tzinfo=self._zone(text, moment, note, start, stated.zone))
            minute = (moment - start) // dates.MINUTE
        horizon = self.conventions.horizon
        if horizon and minute > horizon + DOUBTFUL_TIME:
            days = (minute - horizon) // DAY
            note(f"{quoted(text)} is {days:,} days past the horizon; is that right?")
        elif horizon and minute < -DOUBTFUL_TIME:
            note(f"{quoted(text)} is {-minute // DAY:,} days before the start; is that right?")
        return minute

    def date(self, text: str, note: Note, rule: TimeRule = BEGINS) -> datetime:
        """A date and time, on a whole minute."""
        parsed = dates.parse_date(text)
        has_time: bool | None  # None: a workbook stores midnight and a bare date alike
        if parsed.readings:
            moment, has_time = self._choose(text, parsed, note), parsed.has_time
            if isinstance(text, StoredDate) and text.shows_time is not False:
                has_time = None
        elif numbers.readings(text) and dates.is_excel_day(days := self.number(text, note)):
            moment, has_time = dates.from_excel(days), None if numbers.is_whole(days) else True
            note(f"{quoted(text)} is read as Excel's day number for {moment:%Y-%m-%d %H:%M}")
        else:
            raise ValueError(f"{quoted(text)} is not a date and time such as 2027-03-15 06:00")
        if moment.year > 9000:
            raise ValueError(f"{quoted(text)} stands for no date; give a real one")
        if moment.second or moment.microsecond:
            moment = moment.replace(second=0, microsecond=0)
            if rule.round_up:
                moment += dates.MINUTE
            note(f"{quoted(text)} has seconds, and is read as {moment:%H:%M}, the safe side")
        if has_time is None:
            has_time = self._means_midnight(text, note, rule)
        if has_time or rule.bare_date == "midnight":
            return moment
        advice = "add the time"
        if rule.bare_date == "due_time":
            if self.conventions.due_time is not None:
                return moment + self.conventions.due_time
            advice = self.conventions.advice(advice, "due_time", "00:00, 24:00 or the like")
        raise ValueError(f"{quoted(text)} can be the start or the end of that day; {advice}")

    def are_plain_minutes(self, start: datetime | None) -> bool:
        """Whether nothing suggests that the column's short numbers are days or times of day."""
        return not (self._are_small or self._spelled_days(start) or self._are_round_times)

    def _zone(
        self, text: str, moment: datetime, note: Note, start: datetime, stated: str
    ) -> tzinfo | None:
        """The zone of a date that has none: the one that the table states, or the plant's."""
        if stated not in ("", units.LOCAL):
            zone = units.zone_named(stated)
            if zone and start.tzinfo:
                return zone
            if not start.tzinfo and stated.startswith("UTC"):
                raise ValueError(
                    f"the column is in {stated}, but the start has no time zone; give the start "
                    f"its offset, as in {start:%Y-%m-%d %H:%M}+01:00"
                )
            if not start.tzinfo:
                note(f"the column is in {stated}; the start has no zone, and is taken to be so too")
                return None
            hours = units.ZONE_HOURS.get(stated)
            if hours is None or timedelta(hours=hours) != start.utcoffset():
                raise ValueError(
                    f"the column is in {stated}, and the start is not; "
                    "put the offset in the heading, as in (UTC+1)"
                )
        if start.tzinfo and self._offsets - {start.utcoffset()}:
            raise ValueError(f"{quoted(text)} needs its UTC offset, as the offsets here differ")
        if not (start.tzinfo and self.conventions.clock_change):
            return start.tzinfo
        zone = dates.zone_at(moment, self.conventions.clock_change)
        if zone is None:
            raise ValueError(f"{quoted(text)} needs its UTC offset, as the clocks change near it")
        if zone != start.tzinfo:
            note(f"{quoted(text)} is read with the offset {zone}, as the clocks have changed")
        return zone

    def _means_midnight(self, text: str, note: Note, rule: TimeRule) -> bool:
        """Whether a value that is stored like a date with no time stands for 00:00."""
        shows_time = isinstance(text, StoredDate) and text.shows_time
        due_time = self.conventions.due_time
        if rule.bare_date == "midnight":
            return True
        if shows_time and (rule.bare_date == "refused" or self._has_bare_dates):
            return True
        if rule.bare_date == "due_time" and due_time is not None:
            if due_time and shows_time:
                note(f"{quoted(text)} shows 00:00, and is read as a date that takes due_time")
            return False
        if self._has_times and not shows_time:
            note(f"{quoted(text)} is read as 00:00 of that day, as other cells have times")
        return self._has_times

    def _choose(self, text: str, parsed: dates.ParsedDate, note: Note) -> datetime:
        readings = parsed.readings
        if order := self.conventions.date_order:
            if order not in readings:
                raise ValueError(f"{quoted(text)} is not a date with date_order {order}")
            return readings[order]
        moments = set(readings.values())
        if len(moments) == 1 and (parsed.usual is None or parsed.usual in readings):
            return moments.pop()
        fitting = self._fitting_orders & readings.keys()
        if parsed.usual and parsed.usual in fitting:
            if len(moments) > 1 and self._looks_month_first:
                advice = self.conventions.advice("write 2027-03-15", "date_order", "month-first")
                note(f"{quoted(text)} is read day first; if the month is first, {advice}")
            return readings[parsed.usual]
        orders = " or ".join(readings)
        advice = self.conventions.advice("write it as 2027-03-15", "date_order", orders)
        if len(fitting) == 1 and parsed.usual is None:
            order = fitting.pop()
            note(f"{quoted(text)} is read {order}, like the other dates; to be sure, {advice}")
            return readings[order]
        days = " or ".join(quoted(f"{m.day} {m:%B %Y}") for m in sorted(moments))
        only = "only " if len(moments) == 1 else ""
        raise ValueError(f"{quoted(text)} can {only}be {days}; {advice}")

    def _is_minutes(self, text: str, start: datetime | None) -> bool:
        if not (text.isdigit() and len(text) < 8) and dates.parse_date(text).readings:
            return False
        if text.isdigit() and len(text) < 5:
            return True
        if not (found := numbers.readings(text)):
            if dates.time_of_day(text) is not None:
                raise ValueError(
                    f"{quoted(text)} is a time of day with no date; {AS_DATE}, or add a column date"
                )
            raise ValueError(f"{quoted(text)} is neither minutes nor a date and time")
        # Minutes have no fractions, so day numbers with some are dates that lost their format.
        is_day = any(map(dates.is_excel_day, found.values()))
        if not (is_day and self._are_day_numbers(start) and self._has_times):
            return True
        within = max(found.values()) <= (self.conventions.horizon or 0)
        return within and all(map(numbers.is_whole, self._numbers))

    def _question_number(self, text: str, minute: int, note: Note, start: datetime | None) -> None:
        """Refuse or note minutes that may be a date or a time of day: 270315, 46462 or 0600."""
        horizon = self.conventions.horizon
        is_day = dates.is_excel_day(minute) and self._are_day_numbers(start)
        past = horizon and minute > horizon
        is_date = past and (is_day or self._are_coded_days(start))
        far = horizon and minute > horizon + DOUBTFUL_NUMBER
        if (is_date or far or (len(text) == 6 and text[0] == "0")) and self.table_dates():
            doubt = "stands among dates"
        elif is_date:
            doubt = "looks like a date"
        else:
            if is_day or (past and start is None and self._are_any_days):
                note(f"{quoted(text)} is read as minutes; if it is a date, format it as one")
            elif text[0] == "0" and self._are_times_of_day:
                note(f"{quoted(text)} is read as minutes; if it is a time of day, {AS_DATE}")
            return
        days = f"as minutes it is {minute // DAY:,} days after the start"
        raise ValueError(f"{quoted(text)} {doubt}, and {days}; {AS_DATE}")

    def _question_small_number(
        self, text: str, note: Note, start: datetime | None, rule: TimeRule
    ) -> None:
        """Refuse or note minutes that may be a day or a week, such as 16 for 16 March."""
        spelled = self._spelled_days(start)
        is_too_early = self._are_small and rule in (DUE, ENDS)
        if (spelled or is_too_early) and self.table_dates():
            raise ValueError(
                f"{quoted(text)} stands among dates, and looks like {spelled or 'a day or an hour'}"
                f"; {AS_DATE}, or {AS_MINUTES}"
            )
        if is_too_early or (self._are_small and (spelled or self.table_dates())):
            note(f"{quoted(text)} is read as minutes; if it is a day or an hour, {AS_DATE}")
        elif self._are_round_times:
            note(f"{quoted(text)} is read as minutes; if it is a time of day, {AS_DATE}")

    def _spelled_days(self, start: datetime | None) -> str:
        """What all of the column's numbers spell in the weeks around the plan, if anything."""
        found, horizon = self._short_numbers, self.conventions.horizon
        if not (start and horizon and found) or 0 in found or len(found) > 31:
            return ""
        days = [start + timedelta(days=k) for k in range(-1, min(horizon // DAY, 60) + 8)]
        spellings = {
            "a day of the month": {day.day for day in days},
            "a week's number": {day.isocalendar().week for day in days},
            "a day and month": {100 * day.day + day.month for day in days},
            "a month and day": {100 * day.month + day.day for day in days},
        }
        return next((what for what, numbers in spellings.items() if found <= numbers), "")

    @cached_property
    def are_numbers(self) -> bool:
        return all(text.isdecimal() or means_empty(text) for text in self.cells)

    @cached_property
    def may_be_hours(self) -> bool:
        """Whether the column is all bare numbers, none above a day's hours."""
        found = [numbers.readings(text) for text in self.cells if not means_empty(text)]
        return all(found) and 0 < max(max(values.values()) for values in found) <= 24

    @cached_property
    def has_leading_zeros(self) -> bool:
        return any(
            len(text) in (4, 6) and text[0] == "0" and text.isdecimal() for text in self.cells
        )

    @cached_property
    def width(self) -> int:
        """The digits of a time of day here: 6 for 143000, 4 for 1430, and 0 for a bare hour."""
        longest = max((len(text) for text in self.cells if text.isdecimal()), default=0)
        return 0 if longest < 3 else 4 if longest < 5 else 6

    @cached_property
    def _short_numbers(self) -> set[int]:
        return {int(text) for text in set(self.cells) if len(text) < 5 and text.isdecimal()}

    @cached_property
    def _are_small(self) -> bool:
        """Whether the numbers all lie in the first hour of a plan of a day or more."""
        found = self._short_numbers
        is_long = (self.conventions.horizon or 0) >= DAY
        return is_long and bool(found) and 0 < min(found) <= max(found) <= LAST_WEEK

    @cached_property
    def _are_round_times(self) -> bool:
        """Whether the numbers stand among dates, and are all like 600 and 1430."""
        found = self._short_numbers
        are_round = all(n % 100 in (0, 30) and 500 <= n <= 2400 for n in found)
        return bool(self.conventions.horizon and found and are_round and self.table_dates())

    def _are_day_numbers(self, start: datetime | None) -> bool:
        """Whether all numbers here could be Excel's, for days within a year of the start."""
        if start is None or not self._span or not all(map(dates.is_excel_day, self._span)):
            return False
        return abs(dates.from_excel(self._span[0]) - start.replace(tzinfo=None)) <= NEAR

    def _are_coded_days(self, start: datetime | None) -> bool:
        """Whether all numbers here spell days, the first of them within a year of the start."""
        return start is not None and any(
            abs(day - start.replace(tzinfo=None)) <= NEAR for day in self._coded_days
        )

    @cached_property
    def _coded_days(self) -> list[datetime]:
        """The days that the least number can spell, if every number but 0 spells one."""
        days = [[*dates.coded_days(f"{number:.0f}")] for number in self._numbers if number]
        return days[0] if days and all(days) else []

    @cached_property
    def _are_any_days(self) -> bool:
        return bool(self._coded_days) or all(map(dates.is_excel_day, self._span))

    @cached_property
    def _are_times_of_day(self) -> bool:
        return all(re.fullmatch(r"([01]\d|2[0-4])[0-5]\d", text) for text in self.cells)

    @cached_property
    def _looks_month_first(self) -> bool:
        """Whether the dates are all one day of different months, or else days of one month."""
        found = [date.readings.get(dates.MONTH_FIRST) for date in self.table_dates()]
        days = {moment.date() for moment in found if moment}
        return all(found) and len(days) > 1 and len({(day.year, day.month) for day in days}) == 1

    @cached_property
    def _numbers(self) -> list[Decimal]:
        cells = set(self.cells)
        return sorted(max(found.values()) for text in cells if (found := numbers.readings(text)))

    @cached_property
    def _span(self) -> list[Decimal]:
        return self._numbers[:1] + self._numbers[-1:]

    @cached_property
    def _has_times(self) -> bool:
        days = (number for number in self._numbers if dates.is_excel_day(number))
        return not all(map(numbers.is_whole, days)) or any(
            dates.parse_date(text).has_time for text in self.cells
        )

    @cached_property
    def _has_bare_dates(self) -> bool:
        return any(isinstance(text, StoredDate) and text.shows_time is False for text in self.cells)

    @cached_property
    def _fitting_orders(self) -> set[str]:
        return dates.fitting_orders(self.table_dates())

    @cached_property
    def _offsets(self) -> set[timedelta | None]:
        found = {m.utcoffset() for date in self.table_dates() for m in date.readings.values()}
        return found - {None}
