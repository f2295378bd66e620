"""Units, as headings carry them in brackets or a row gives them under the header."""

import re
from collections.abc import Sequence

_OTHER_TIME = r"h|hrs?|hours?|std|d|days?|s|secs?|seconds?|shifts?|weeks?"
_TONNES = r"t|to|mt|tons?|tonnes?|tonnen"
_UNIT = re.compile(
    rf"{_OTHER_TIME}|{_TONNES}|min|mins|minutes?|minuten|kg|kt|lbs?|pcs?|pieces?|ea|st|stk|units?"
    r"|[$€£¥]|eur|usd|%|-+|n/?a|id|no|nr|text|name|code|date|time|date ?time|date and time|utc"
    r"|[dmyhstj]{1,4}([-./: ]+[dmyhstj]{1,4})+|分|トン"
)
_BRACKETED = re.compile(r"(.*?)[(\[]([^()\[\]]{1,24})[)\]]", re.DOTALL)


def split(heading: str) -> tuple[str, str]:
    """A heading without the unit in brackets at its end, and that unit or nothing."""
    found = _BRACKETED.fullmatch(heading) if len(heading) < 300 else None
    return (found[1].strip(), plain(found[2])) if found and _is_unit(found[2]) else (heading, "")


def plain(unit: str) -> str:
    """The unit in one spelling."""
    unit = unit.strip("()[]. ").casefold().removeprefix("in ")
    return "t" if re.fullmatch(_TONNES, unit) else unit


def is_row_of_units(cells: Sequence[str]) -> bool:
    return all(_is_unit(cell) for cell in cells if cell)


def is_other_time(unit: str) -> bool:
    """Whether it measures time, but not in minutes."""
    return bool(re.fullmatch(_OTHER_TIME, unit))


def _is_unit(text: str) -> bool:
    unit = plain(text)
    parts = re.split(r" ?/ ?| per ", unit)
    return len(unit) <= 24 and bool(_UNIT.fullmatch(unit) or all(map(_UNIT.fullmatch, parts)))
