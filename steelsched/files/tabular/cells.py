"""What a cell holds, and how a name is kept from running as a formula."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import datetime

Value = str | int | float | datetime | None
Rows = Iterable[Sequence[Value]]  # the header, then the body
NumberedRow = tuple[int, list[str]]  # a row's number and its cells

_NEEDS_GUARD = re.compile(r"'*[=+\-@\s\uff1d\uff0b\uff0d\uff20]")  # full-width forms run too
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?")
_BLANKS = re.compile(r"\A[\s\u200b\u200e\u200f]+")


class StoredNumber(str):
    """A workbook's number, spelled with a decimal point. It cannot be read two ways."""


class StoredDate(str):
    """A workbook's date with no time, or at midnight: a workbook stores the two alike."""


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run, or that `clean` would change."""
    if _NEEDS_GUARD.match(text) and not _NEGATIVE_NUMBER.fullmatch(text):
        return "'" + text
    return text


def clean(text: str) -> str:
    """A cell without the blanks around it, and without the apostrophe of `guard`."""
    if not text.isascii():
        text = _BLANKS.sub("", _BLANKS.sub("", text)[::-1])[::-1]
    text = text.strip()
    return text[1:] if text[:1] == "'" and _NEEDS_GUARD.match(text, 1) else text


def fold(heading: str) -> str:
    """A heading without its case, width and spacing: `Gap Min (min)` is `gap_min`."""
    plain = unicodedata.normalize("NFKC", heading).casefold()
    return re.sub(r"[\s_\-]|^#|[(\[]min(utes)?[)\]]$", "", plain)
