"""One run at a time in a results folder. The system frees the lock however its holder ends."""

import errno
import getpass
import logging
import os
import re
import shutil
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import chain
from pathlib import Path

from steelsched.errors import InputError

LOCK = ".steelsched.lock"
_DRAFT = re.compile(r"\.steelsched-[0-9a-f]+\.tmp")
_OURS = ("instances", "schedules", "metrics", "superseded")
_LOCKED_BYTE = 4096  # Windows bars others from reading a locked byte, so it lies past the text


@contextmanager
def holding(root: Path) -> Iterator[None]:
    """While it is held, the lock file says by whom. Text in a free one is left from a crash."""
    root.mkdir(parents=True, exist_ok=True)
    with (root / LOCK).open("a+b", buffering=0) as file:
        if not _acquire(file.fileno()):
            raise _in_use(root)
        if (root / LOCK).stat().st_size:
            _remove_drafts(root)
        file.truncate(0)
        with suppress(OSError):  # a full disk is told by the first write that matters
            file.write(_this_run().encode(errors="replace"))
        try:
            yield
        finally:
            with suppress(OSError):
                file.truncate(0)


def require_free(root: Path) -> None:
    """Raise InputError if a run holds the folder. Writes nothing."""
    with suppress(OSError), (root / LOCK).open("r+b") as file:
        if not _acquire(file.fileno()):
            raise _in_use(root)


def _acquire(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(descriptor, _LOCKED_BYTE, os.SEEK_SET)
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            return False
        logging.getLogger("steelsched").warning(
            "Note: this file system has no locks, so a second run here would not be stopped."
        )
    return True


def _this_run() -> str:
    user = "an unnamed user"
    with suppress(OSError, KeyError):
        user = getpass.getuser()
    since = f"{datetime.now().astimezone():%Y-%m-%d %H:%M:%S %Z}"
    return f"process {os.getpid()} of {user} on {socket.gethostname()}, since {since}"


def _in_use(root: Path) -> InputError:
    holder = (root / LOCK).read_text("utf-8", "replace")[:200] or "another run"
    return InputError(f"{root} is in use by {holder}. Wait for it, or choose another --out.")


def _remove_drafts(root: Path) -> None:
    """Delete the temporary files of the writes that a crash cut short."""
    inside = (
        path for folder in root.iterdir() if folder.name in _OURS for path in folder.rglob("*")
    )
    for path in [p for p in chain(root.iterdir(), inside) if _DRAFT.fullmatch(p.name)]:
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)
