"""Reads a workbook's sheets as rows of text."""

import io
import re
import zipfile
import zlib
from datetime import date, datetime, time, timedelta
from pathlib import Path

from steelsched.errors import InputError
from steelsched.files.tabular.cells import NumberedRow, StoredDate, StoredNumber, clean
from steelsched.limits import MAX_SHEET_CELLS, MAX_UNPACKED_BYTES

ZIP_MARK, OLD_EXCEL_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
SHEETS = "xl/worksheets/"
_FILLED_CELL = re.compile(rb"<(?:\w+:)?c\s[^>]*?\br=[\"']([A-Z]{1,3})(\d{1,9})[\"'][^>]*(?<!/)>")
_ERROR_CELL = re.compile(rb"(<(?:\w+:)?c\s[^<>]*?\bt=[\"'])e(?=[\"'])")
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError)


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP_MARK, OLD_EXCEL_MARK))


class Workbook:
    """An open workbook. Raises InputError if it is damaged or past a limit."""

    def __init__(self, data: bytes, path: Path) -> None:
        from python_calamine import CalamineError, CalamineWorkbook

        self._path = path
        if data.startswith(OLD_EXCEL_MARK):
            raise InputError(
                f"{path}: this is an old .xls workbook, or has a password; save it as a plain .xlsx"
            )
        try:
            self._require_small(archive := zipfile.ZipFile(io.BytesIO(data)))
            self._book = CalamineWorkbook.from_filelike(_with_errors_as_text(archive))
        except (CalamineError, *DAMAGE) as error:
            raise self._damaged(error) from None
        self.sheet_names: list[str] = self._book.sheet_names

    def records(self, name: str) -> list[NumberedRow]:
        """The rows that hold something. A cell merged downwards counts in each of its rows."""
        from python_calamine import CalamineError

        try:
            sheet = self._book.get_sheet_by_name(name)
            grid = sheet.to_python(skip_empty_area=False) if sheet.start else []
        except CalamineError as error:
            raise self._damaged(error) from None
        filled = {k: row for k, row in enumerate(grid) if any(cell != "" for cell in row)}
        for (top, left), (bottom, _) in sheet.merged_cell_ranges or []:
            if top in filled and left < len(grid[top]):
                for row in grid[top + 1 : bottom + 1]:
                    row[left] = grid[top][left]
        rows = ((k + 1, [_text(cell) for cell in row]) for k, row in filled.items())
        return [(number, cells) for number, cells in rows if any(cells)]

    def _damaged(self, error: Exception) -> InputError:
        return InputError(f"{self._path}: the workbook is damaged or is not an .xlsx ({error})")

    def _require_small(self, archive: zipfile.ZipFile) -> None:
        if "xl/workbook.xml" not in archive.namelist():
            raise ValueError("it holds no Excel sheets")
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{self._path}: unpacked, the workbook is larger than the limit of "
                f"{MAX_UNPACKED_BYTES:,} bytes"
            )
        for part in archive.namelist():
            if not part.startswith(SHEETS):
                continue
            height, last = 0, (0, b"")
            for cell in _FILLED_CELL.finditer(archive.read(part)):
                height, last = max(height, int(cell[2])), max(last, (len(cell[1]), cell[1]))
            width = sum((letter - 64) * 26**k for k, letter in enumerate(reversed(last[1])))
            if height * width > MAX_SHEET_CELLS:
                raise InputError(
                    f"{self._path}: a sheet reaches to column {last[1].decode()} and row {height:,}"
                    f", past the limit of {MAX_SHEET_CELLS:,} cells; delete stray cells"
                )


def _with_errors_as_text(archive: zipfile.ZipFile) -> io.BytesIO:
    """A copy in which #N/A and the like are text. Calamine would give them as empty cells."""
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as rewritten:
        for part in dict.fromkeys(archive.namelist()):
            content = archive.read(part)
            if part.startswith(SHEETS):
                content = _ERROR_CELL.sub(rb"\1str", content)
            rewritten.writestr(part, content)
    copy.seek(0)
    return copy


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return clean(cell)
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, int | float):
        return StoredNumber(f"{cell:.15g}")  # the digits that Excel shows
    if isinstance(cell, datetime):
        return (cell + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(cell, date):
        return StoredDate(cell.isoformat())
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return cell.isoformat("seconds") if isinstance(cell, time) else str(cell)
