"""Opens tables: one file, the CSV files of a folder, or the sheets of a workbook."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from steelsched.errors import InputError
from steelsched.files.tabular import delimited, layout
from steelsched.files.tabular.cells import NumberedRow, fold
from steelsched.files.tabular.column import Conventions
from steelsched.files.tabular.problems import Place, Problems
from steelsched.files.tabular.table import Table
from steelsched.files.tabular.text import LEGACY_NAMES, decode, read_bytes
from steelsched.files.tabular.workbook import Workbook, is_workbook
from steelsched.limits import MAX_ROWS
from steelsched.phrases import did_you_mean

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")


class Source:
    """A folder with a file for each table, or a workbook with a sheet for each."""

    def __init__(self, path: str | Path, problems: Problems) -> None:
        self.path, self.problems = Path(path), problems
        self.conventions = Conventions()
        self._workbook = None
        if self.path.is_dir():
            try:
                files = sorted(f for f in self.path.iterdir() if f.suffix.lower() in TABLE_SUFFIXES)
            except OSError as error:
                raise InputError(f"{path}: cannot be read: {error.strerror}") from None
            self._entries = [file.name for file in files]
        elif not self.path.exists():
            raise InputError(f"{path}: there is no such folder or workbook")
        elif is_workbook(data := read_bytes(self.path)):
            self._workbook = Workbook(data, self.path)
            self._entries = self._workbook.sheet_names
        else:
            raise InputError(f"{path}: this is neither a folder of tables nor an .xlsx workbook")

    def has(self, name: str) -> bool:
        return bool(self._find(name))

    def label(self, name: str) -> str:
        """What messages call a table."""
        entry = next(iter(self._find(name)), name if self._workbook else f"{name}.csv")
        return f"{self.path}, sheet {entry}" if self._workbook else str(self.path / entry)

    def table(
        self, name: str, columns: Sequence[str], optional: Sequence[str] = (), needed: bool = True
    ) -> Table:
        """The table with these columns. It is a problem if a `needed` one is absent."""
        found = self._find(name)
        table = Table(self.label(name), self.problems, self.conventions)
        if len(found) > 1:
            table.refuse(f"{' and '.join(found)} both give the table {name}; keep one")
        elif found and self._workbook:
            return _from_records(table, self._workbook.records(found[0]), columns, optional)
        elif found:
            file = self.path / found[0]
            return read_table(file, columns, self.problems, optional, self.conventions)
        else:
            absent = f"there is no such {'sheet' if self._workbook else 'file'}"
            hint = did_you_mean(name, map(_stem, self._entries))
            if needed:
                table.refuse(f"{absent} (columns {', '.join(columns)}){hint}")
            elif hint:
                self.problems.note(Place(table.file), absent + hint)
        return table

    def _find(self, name: str) -> list[str]:
        return [entry for entry in self._entries if fold(_stem(entry)) == fold(name)]


def read_table(
    path: str | Path,
    columns: Sequence[str],
    problems: Problems,
    optional: Sequence[str] = (),
    conventions: Conventions | None = None,
) -> Table:
    """The table in a CSV file, or on the sheet of a workbook that has its columns."""
    path = Path(path)
    table = Table(str(path), problems, conventions or Conventions())
    data = read_bytes(path)
    if not is_workbook(data):
        return _from_text(table, data, columns, optional)
    workbook = Workbook(data, path)
    sheets = {name: workbook.records(name) for name in workbook.sheet_names}
    counts = {s: layout.find_header(sheets[s], columns, ()).count(columns) for s in sheets}
    if len(full := [name for name in sheets if counts[name] == len(columns)]) > 1:
        table.refuse(f"the sheets {' and '.join(full)} each have the table's columns; keep one")
        return table
    sheet = max(counts, key=counts.__getitem__, default="")
    table.file = f"{path}, sheet {sheet}"
    return _from_records(table, sheets.get(sheet, []), columns, optional)


def _stem(entry: str) -> str:
    while Path(entry).suffix.lower() in TABLE_SUFFIXES:
        entry = entry.rpartition(".")[0]
    return entry


def _from_text(table: Table, data: bytes, columns: Sequence[str], more: Sequence[str]) -> Table:
    advice = table.conventions.advice("save it as UTF-8", "encoding", "its code page")
    try:
        text, encoding = decode(data, table.conventions.encoding)
    except ValueError as error:
        table.refuse(f"{error}; {advice}")
        return table
    if encoding in LEGACY_NAMES and not table.conventions.encoding:
        note = f"read as {LEGACY_NAMES[encoding]}; if names look wrong, {advice}"
        table.problems.note(Place(table.file), note)
    counts = dict.fromkeys(delimited.DELIMITERS, 0)
    for delimiter in counts:
        with suppress(ValueError):
            header = layout.find_header(delimited.records(text, delimiter), columns, ())
            counts[delimiter] = header.count(columns)
        if counts[delimiter] == len(columns):
            break
    delimiter = max(counts, key=counts.__getitem__)
    table.comma_separated = delimiter == ","
    try:
        return _from_records(table, delimited.records(text, delimiter), columns, more)
    except ValueError as error:
        table.refuse(str(error))
        return table


def _from_records(
    table: Table, records: Iterable[NumberedRow], columns: Sequence[str], more: Sequence[str]
) -> Table:
    rows = list(islice(records, MAX_ROWS + 1))
    if len(rows) > MAX_ROWS:
        raise InputError(f"{table.file}: the table has more rows than the limit of {MAX_ROWS:,}")
    header = layout.find_header(rows, columns, more)
    if faults := layout.header_faults(header, columns):
        for fault in faults:
            table.problems.add(Place(table.file, header.number if header.matches else None), fault)
        return table
    table.ok, table.headings = True, [cell for cell in header.cells if cell]
    table.positions = {cell: k for k, cell in enumerate(header.cells) if cell} | {
        name: found[0] for name, found in header.matches.items()
    }
    table.records = layout.body(rows, header, table.file, table.problems)
    for row in table:
        if any(row.cells[len(header.cells) :]):
            row.refuse(
                None,
                f"the row has {len(row.cells)} cells but the header has {len(header.cells)}; "
                "put quotes around a value that holds the separator",
            )
    return table
