"""Writes a set of tables, as a folder of CSV files or as a workbook, and checks the place first."""

from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path

from steelsched.errors import InputError
from steelsched.files.storage.atomic import require_closed, require_writable, write_file
from steelsched.files.storage.folders import check_folder, replace_folder
from steelsched.files.tabular.cells import Rows
from steelsched.files.tabular.delimited import csv_bytes
from steelsched.files.tabular.workbooks.writer import is_unedited, workbook_bytes

OTHER_FORMATS = (".csv", ".ods", ".xls", ".xlsb", ".xlsm")


def check_file(path: str | Path, is_ours: Callable[[bytes], bool]) -> None:
    """Raise InputError unless the file can be written, and is new or an earlier output."""
    file = Path(path)
    require_writable(file.resolve().parent, path)
    if file.is_dir():
        raise InputError(f"{path} is a folder; give the name of a file")
    try:
        is_foreign = file.exists() and not (file.is_file() and is_ours(file.read_bytes()))
    except PermissionError:
        raise InputError(
            f"{path} is locked by another program; close it, or choose another name"
        ) from None
    if is_foreign:
        raise InputError(
            f"{path} was not written by this command, or was edited since; "
            "choose another name, or move it away first"
        )


def check_tables(
    path: str | Path, kind: str, names: Collection[str], inputs: Iterable[str | Path] = ()
) -> None:
    """Raise InputError if `write_tables` would, or if the place is one of the command's inputs."""
    if any(Path(path).resolve() == Path(given).resolve() for given in inputs):
        raise InputError(f"{path} is an input of this command; write the {kind} somewhere else")
    if is_workbook_name(path):
        check_file(path, lambda data: is_unedited(data, kind))
    elif Path(path).suffix.lower() in OTHER_FORMATS and not Path(path).is_dir():
        raise InputError(f"{path}: this is several tables, so name a folder or an .xlsx workbook")
    else:
        check_folder(path, kind, [f"{name}.csv" for name in names])


def write_tables(
    path: str | Path,
    tables: Mapping[str, Rows],
    kind: str,
    reserved: Collection[str] = (),
    force: bool = False,
) -> None:
    """Write NAME.csv for each table, or a sheet for each if the path ends in .xlsx.

    With `force`, files that a user wrote or edited are replaced too.
    """
    if not force:
        check_tables(path, kind, [*tables, *reserved])
    if is_workbook_name(path):
        require_closed(Path(path))
        write_file(path, workbook_bytes(tables, kind))
    else:
        files = {f"{name}.csv": csv_bytes(rows) for name, rows in tables.items()}
        replace_folder(path, files, kind, [f"{name}.csv" for name in reserved])


def is_workbook_name(path: str | Path) -> bool:
    """Whether tables written to this path make a workbook."""
    return Path(path).suffix.lower() == ".xlsx"
