"""Dates and times as people spell them."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from decimal import Decimal
from typing import NamedTuple

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = DATE_ORDERS = ("day-first", "month-first", "year-first")
MINUTE = timedelta(minutes=1)
EXCEL_EPOCH = datetime(1899, 12, 30)
MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)

_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* *")
_TIME = re.compile(
    r"(?:^|[ t,]+)(?P<hour>\d{1,2}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d{1,9})?))?"
    r" ?(?P<half>[ap]\.?m\.?)? ?(?P<zone>z|utc|gmt|[-+](?:[01]\d|2[0-3])(?::?[0-5]\d)?)?$"
)
_DATE = re.compile(
    r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?([-/. 年]) ?(\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?"
    r"[-/., 月]{1,2}(\d{1,4})日?"
)


class ParsedDate(NamedTuple):
    """A date's meaning under each order of day, month and year that fits it."""

    readings: dict[str, datetime]
    has_time: bool


def time_of_day(text: str) -> timedelta | None:
    """How far into its day a time such as 06:00, 6:00 PM or 24:00 is."""
    found = _TIME.fullmatch(_plain(text))
    return None if found is None else _since_midnight(found)


def parse_date(text: str) -> ParsedDate:
    """Every way to read the text as a date. There is none if it is not one."""
    day = _WEEKDAY.sub("", _plain(text[:80]))
    offset: timedelta | None = timedelta()
    zone = None
    if time := _TIME.search(day):
        day, offset, zone = day[: time.start()], _since_midnight(time), _zone(time["zone"])
    readings = {}
    if offset is not None and (found := _DATE.fullmatch(day)):
        for order, (year, month, date) in _layouts(*found.groups()).items():
            with suppress(ValueError):
                full_year = int(year) + (2000 if len(year) == 2 else 0)
                if 1900 <= full_year <= 2999:
                    midnight = datetime(full_year, _month(month), int(date), tzinfo=zone)
                    readings[order] = midnight + offset
    return ParsedDate(readings, time is not None)


def date_orders(cells: Iterable[str]) -> set[str]:
    """The orders of day, month and year that fit every date among the cells."""
    orders = set(DATE_ORDERS)
    for text in set(cells):
        orders &= parse_date(text).readings.keys() or orders
    return orders


def from_excel(days: Decimal) -> datetime:
    """The time of one of Excel's day numbers, to the second."""
    return EXCEL_EPOCH + timedelta(seconds=round(days * 86_400))


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).lower().split())


def _layouts(first: str, mark: str, second: str, third: str) -> dict[str, tuple[str, str, str]]:
    """Year, month and day under each order. A spelling with one meaning has it under all."""
    if len(first) == 4 and first.isdigit():
        return dict.fromkeys(DATE_ORDERS, (first, second, third))
    if first.isalpha():
        return dict.fromkeys(DATE_ORDERS, (third, first, second))
    if second.isalpha() or mark == ".":
        return dict.fromkeys(DATE_ORDERS, (third, second, first))
    return {
        DAY_FIRST: (third, second, first),
        MONTH_FIRST: (third, first, second),
        YEAR_FIRST: (first, second, third),
    }


def _month(text: str) -> int:
    return next((n for n, name in enumerate(MONTHS, 1) if name.startswith(text)), 0) or int(text)


def _since_midnight(time: re.Match[str]) -> timedelta | None:
    hour = int(time["hour"])
    if time["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if time["half"][0] == "p" else 0)
    seconds = float((time["second"] or "0").replace(",", "."))
    offset = timedelta(hours=hour, minutes=int(time["minute"]), seconds=seconds)
    return offset if offset <= timedelta(days=1) else None


def _zone(text: str | None) -> timezone | None:
    if text is None:
        return None
    digits = re.sub(r"\D", "", text).ljust(4, "0")
    offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
    return timezone(-offset if text[0] == "-" else offset)
