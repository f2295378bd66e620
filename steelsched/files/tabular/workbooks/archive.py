"""What the zipped workbook formats share, and what a scan of one of their sheets finds."""

import io
import posixpath
import struct
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from xml.etree import ElementTree

from steelsched.files.tabular.cells import Unreadable
from steelsched.limits import MAX_UNPACKED_BYTES

DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, ElementTree.ParseError, struct.error),
    *(EOFError, RuntimeError, ValueError, LookupError, OverflowError, OSError),
)
UNSAVED = Unreadable(
    "the formula has no saved value; open the workbook in a spreadsheet and save it"
)
NOT_COMPUTED = Unreadable(
    "the formula is saved as 0 by a program that does not compute formulas; "
    "recalculate the workbook in a spreadsheet and save it"
)
FAILED = Unreadable("the cell holds a formula's error")
MAYBE_NOT_COMPUTED = (
    "a formula here is saved as 0, and the workbook asks to be recalculated; "
    "if 0 is wrong, open it in a spreadsheet and save it"
)
STRUCK = "a cell here is struck through, but the row is read; delete it if it does not count"
Cell = tuple[int, int]  # row and column, from 0
Parts = Mapping[str, bytes]


class TooLargeError(Exception):
    """A workbook is past a limit."""


@dataclass
class Scan:
    """What calamine does not tell of a sheet. `timed` is None where formats are not known."""

    height: int = 0
    width: int = 0
    hidden_rows: set[int] = field(default_factory=set)  # from 1
    doubts: dict[int, str] = field(default_factory=dict)  # a note for a row, from 1
    lost: dict[Cell, str] = field(default_factory=dict)  # errors, and formulas with no value
    timed: set[Cell] | None = None  # whole numbers whose format shows a time of day
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)


def unpack(data: bytes) -> dict[str, bytes]:
    """The archive's parts by name, with the backslashes of some Windows programs made slashes."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise TooLargeError(
            f"unpacked, the workbook is larger than the limit of {MAX_UNPACKED_BYTES:,} bytes"
        )
    return {
        part.filename.replace("\\", "/").lstrip("/"): archive.read(part)
        for part in archive.infolist()
    }


def pack(parts: Parts) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def related_parts(parts: Parts, relations: str) -> dict[str, bytes]:
    """An Excel workbook's parts, by the id under which it refers to them."""
    by_name = {name.lower(): content for name, content in parts.items()}
    found = {}
    for relation in ElementTree.fromstring(parts[relations]):
        target = posixpath.join("/xl", relation.get("Target", "").replace("\\", "/"))
        name = posixpath.normpath(target).lstrip("/").lower().replace("xl/xl/", "xl/")
        found[relation.get("Id", "")] = by_name.get(name, b"")
    return found


def attributes(element: ElementTree.Element) -> dict[str, str]:
    """An element's attributes, without their namespaces."""
    return {key.rpartition("}")[2]: value for key, value in element.items()}
