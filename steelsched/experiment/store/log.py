"""What a run says as it goes: progress and failures on standard error, everything in its log."""

import os
import sys
import time
from contextlib import AbstractContextManager, suppress
from datetime import datetime
from pathlib import Path

from tqdm import tqdm

from steelsched.errors import SteelschedError

LOG = "steelsched.log"
SHOWN_FAILURES = 20
PLAIN_LINES = 10  # at most
PLAIN_SECONDS = 30.0  # at least, between two


class Journal:
    """Neither a full disk nor a closed pipe stops a run here: the results matter more."""

    def __init__(self, root: Path) -> None:
        self.path = root / LOG
        self.failures = 0

    def log(self, message: str) -> None:
        line = f"{datetime.now().astimezone().isoformat(' ', 'seconds')} {message}\n"
        with suppress(OSError), self.path.open("ab") as file:
            file.write(line.encode(errors="backslashreplace"))

    def tell(self, message: str) -> None:
        self.log(message)
        _show(message)

    def fail(self, task: object, error: BaseException) -> None:
        """An error that we raise on purpose is told by its message. The log has the traceback."""
        self.failures += 1
        cause = error if isinstance(error, SteelschedError) else f"{type(error).__name__}: {error}"
        message = f"Failed: {task}: {cause}"
        self.log("\n".join([message, *getattr(error, "__notes__", ())]).rstrip())
        if self.failures <= SHOWN_FAILURES:
            _show(message)
        elif self.failures == SHOWN_FAILURES + 1:
            _show(f"Further failures are in {self.path}.")


class Progress(AbstractContextManager["Progress"]):
    """A bar on a terminal, and a few plain lines anywhere else."""

    def __init__(self, journal: Journal, total: int) -> None:
        self._journal, self._total = journal, total
        self._done = self._said_at = 0
        self._began = self._said_when = time.monotonic()
        plain = not (sys.stderr and sys.stderr.isatty()) or os.environ.get("TERM") == "dumb"
        self._bar = tqdm(total=total, unit="task", leave=False, disable=plain, smoothing=0)

    def advance(self, tasks: int = 1) -> None:
        self._done += tasks
        self._bar.update(tasks)
        far = (self._done - self._said_at) * PLAIN_LINES >= self._total
        long = time.monotonic() - self._said_when >= PLAIN_SECONDS
        if self._bar.disable and far and long and self._done < self._total:
            self._say()

    def __exit__(self, *_: object) -> None:
        self._bar.close()
        self._say()

    def _say(self) -> None:
        self._said_at, self._said_when = self._done, time.monotonic()
        taken = tqdm.format_interval(self._said_when - self._began)
        self._journal.tell(f"{self._done:,} of {self._total:,} tasks done in {taken}")


def _show(message: str) -> None:
    with suppress(OSError, AttributeError):
        tqdm.write(message, sys.stderr)
        sys.stderr.flush()
