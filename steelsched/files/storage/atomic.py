"""Writes that happen whole or not at all."""

import errno
import os
import secrets
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from steelsched.errors import InputError


def write_file(path: str | Path, content: bytes | str) -> None:
    """Write the file in one step, replacing what is there. Missing folders are made."""
    target = Path(path).resolve()
    draft = draft_path(target.parent)
    with errors_naming(path):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            write_to_disk(draft, content.encode() if isinstance(content, str) else content)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def require_writable(folder: Path, output: str | Path) -> None:
    """Raise InputError unless files can be made in the folder, once it exists. Leaves nothing."""
    try:
        existing = next(place for place in (folder, *folder.parents) if place.exists())
        if not existing.is_dir():
            raise InputError(f"cannot write {output}: {existing} is a file, not a folder")
        probe = draft_path(existing)
        try:
            probe.write_bytes(b"\n")
        finally:
            if probe.exists():
                probe.unlink()
    except OSError as error:
        raise InputError(f"cannot write {output}: {error.strerror}") from None


def require_closed(file: Path) -> None:
    """Raise PermissionError if a spreadsheet has the file open.

    Windows would refuse to replace it. Elsewhere, the next save would undo the replacement.
    """
    if not file.is_file():
        return
    marks = (f"~${file.name}", f".~lock.{file.name}#")  # Excel's and LibreOffice's
    if mark := next((mark for mark in marks if file.with_name(mark).exists()), None):
        message = f"{file.name} is open in a spreadsheet (if not, delete {mark})"
        raise PermissionError(errno.EACCES, message, str(file))
    if os.name == "nt":
        file.open("r+b").close()


def draft_path(folder: Path) -> Path:
    return folder / f".steelsched-{secrets.token_hex(6)}.tmp"


def write_to_disk(path: Path, content: bytes) -> None:
    """Write to the disk itself, so that a full one fails here and not after the rename."""
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def errors_naming(path: str | Path) -> Iterator[None]:
    """Make an OSError name the user's path, not a draft."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and SIGTERM back until the block ends."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: held.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
        if signal.getsignal(number) is not None
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if held:
        signal.raise_signal(held[0])
