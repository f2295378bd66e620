"""What a run says as it goes: progress and failures on standard error, everything in its log."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

from tqdm import tqdm

from steelsched.errors import SteelschedError

LOG = "steelsched.log"
SHOWN_FAILURES = 20
PLAIN_LINES = 10  # at most, for a step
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

    @contextmanager
    def step(self, name: str, to_do: int, total: int) -> Iterator["Progress"]:
        progress = Progress(self, name, total - to_do, total)
        try:
            yield progress
        finally:
            progress.bar.close()
        progress.say()


class Progress:
    """A bar on a terminal, and a few plain lines anywhere else."""

    def __init__(self, journal: Journal, step: str, done: int, total: int) -> None:
        self._journal, self._step, self._total = journal, step, total
        self._done = self._said_at = self._found = done
        self._began = self._said_when = time.monotonic()
        plain = not (sys.stderr and sys.stderr.isatty()) or os.environ.get("TERM") == "dumb"
        self.bar = tqdm(
            desc=step,
            total=total,
            initial=done,
            unit="task",
            leave=False,
            disable=plain,
            smoothing=0,
        )
        if plain and step in ("solve", "report"):
            journal.tell(f"{step}: {total - done:,} to do")

    def advance(self) -> None:
        self._done += 1
        self.bar.update()
        far = (self._done - self._said_at) * PLAIN_LINES >= self._total
        long = time.monotonic() - self._said_when >= PLAIN_SECONDS
        if self.bar.disable and far and long and self._done < self._total:
            self.say()

    def say(self) -> None:
        self._said_at, self._said_when = self._done, time.monotonic()
        taken = tqdm.format_interval(self._said_when - self._began)
        earlier = f", {self._found:,} of them earlier" if self._found else ""
        self._journal.tell(
            f"{self._step}: {self._done:,} of {self._total:,} done{earlier} ({taken})"
        )


def _show(message: str) -> None:
    with suppress(OSError, AttributeError):
        tqdm.write(message, sys.stderr)
        sys.stderr.flush()
