"""One run at a time in a results folder. The system frees the lock however its holder ends."""

import errno
import getpass
import os
import re
import shutil
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import chain
from pathlib import Path

from filelock import FileLock, Timeout

from steelsched.errors import InputError
from steelsched.progress import write_line

LOCK, HOLDER = ".steelsched.lock", ".steelsched-holder.lock"
_DRAFT = re.compile(r"\.steelsched-[0-9a-f]+\.tmp")
_OURS = ("instances", "schedules", "metrics", "superseded", "sweep")


@contextmanager
def holding(root: Path) -> Iterator[None]:
    """Lock the folder for the block, and record by whom. Raises InputError if it is in use."""
    root.mkdir(parents=True, exist_ok=True)
    with _locked(root):
        if (root / HOLDER).exists():  # the last run crashed
            _remove_drafts(root)
        with suppress(OSError):  # a full disk is told by the first write that matters
            (root / HOLDER).write_text(_this_run(), "utf-8", "replace")
        try:
            yield
        finally:
            (root / HOLDER).unlink(missing_ok=True)


def require_free(root: Path) -> None:
    """Raise InputError if a run holds the folder."""
    if (root / HOLDER).exists():
        with suppress(OSError), _locked(root):
            pass


@contextmanager
def _locked(root: Path) -> Iterator[None]:
    lock = FileLock(root / LOCK, blocking=False, fallback_to_soft=False)  # a crash leaves no lock
    try:
        lock.acquire()
    except Timeout:
        holder = "another run"
        with suppress(OSError):
            holder = (root / HOLDER).read_text("utf-8", "replace")[:200] or holder
        raise InputError(
            f"{root} is in use by {holder}. Wait for it, or choose another --out."
        ) from None
    except OSError as error:
        if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
            raise
        write_line(
            "Note: this file system has no locks, so a second run here would not be stopped."
        )
    try:
        yield
    finally:
        lock.release()


def _this_run() -> str:
    user = "an unnamed user"
    with suppress(OSError, KeyError):
        user = getpass.getuser()
    since = f"{datetime.now().astimezone():%Y-%m-%d %H:%M:%S %Z}"
    return f"process {os.getpid()} of {user} on {socket.gethostname()}, since {since}"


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
