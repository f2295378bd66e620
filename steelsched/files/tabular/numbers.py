"""Numbers as people spell them: 400.0, 1,200, 1.200,0, 1 200 and 1.2E+03."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

from steelsched.files.tabular.cells import StoredNumber

POINT, COMMA = ".", ","
LARGEST = Decimal(10) ** 18


def _spelling(mark: str, grouping: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?P<group>[{grouping} '\u2019])(?:\d{{2,3}}(?P=group))*\d{{3}}"
    return re.compile(
        rf"(?P<sign>[-+]?)(?:(?P<whole>{whole})|(?=[{mark}]\d))"
        rf"(?:[{mark}](?P<part>\d*))?(?P<power>[eE][-+]?\d{{1,3}})?",
        re.ASCII,
    )


_SPELLINGS = {POINT: _spelling(POINT, COMMA), COMMA: _spelling(COMMA, POINT)}


def readings(text: str) -> dict[str, Decimal]:
    """The value under each decimal mark with which the text is a number."""
    if isinstance(text, StoredNumber):
        return dict.fromkeys(_SPELLINGS, Decimal(text))
    if text.isascii() and text.isdigit() and len(text) <= 50:
        return dict.fromkeys(_SPELLINGS, Decimal(text))
    plain = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    values = {}
    for mark, spelling in _SPELLINGS.items():
        if len(plain) <= 50 and (found := spelling.fullmatch(plain)):
            if found["group"] and found["power"]:
                continue  # 1.200E+03 has no thousands
            digits = re.sub(r"\D", "", found["whole"] or "0")
            values[mark] = Decimal(
                f"{found['sign']}{digits}.{found['part'] or 0}{found['power'] or ''}"
            )
    return values


def is_whole(value: Decimal) -> bool:
    return value == value.to_integral_value()


def exact(value: Decimal, places: int) -> Decimal | None:
    """The value with so many decimals, if all that it has beyond them is floating-point noise."""
    if abs(value) >= LARGEST:
        return value.to_integral_value()
    rounded = round(value, places)
    noise = min(max(Decimal("1e-6"), abs(value) / 10**7), Decimal("1e-4"))
    return rounded if abs(value - rounded) <= noise else None


def shown_mark(column: Iterable[str]) -> str | None:
    """The decimal mark that a column gives away, as with 400.0 or 1.200,0, if it keeps to one."""
    marks = {next(iter(found)) for text in set(column) if len(found := readings(text)) == 1}
    return marks.pop() if len(marks) == 1 else None


def whole_mark(column: Iterable[str]) -> str | None:
    """The decimal mark under which all of a column's numbers are whole, if only one is."""
    numbers = [readings(text) for text in column]
    marks = [m for m in _SPELLINGS if all(is_whole(found[m]) for found in numbers if m in found)]
    return marks[0] if len(marks) == 1 else None


def looks_grouped(column: Iterable[str]) -> bool:
    """Whether a column has both 400 and 1.200. As a decimal, one would be 400.000 or 1.2."""
    cells = set(column)
    bare = [text for text in cells if text.isdecimal()]
    padded = any(text.endswith("0") and not text.isdecimal() for text in cells)
    return padded and bool(bare) and max(map(len, bare)) <= 3
