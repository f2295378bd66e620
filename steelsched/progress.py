"""Progress on standard error: a bar on a terminal, and a few plain lines anywhere else."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

REDRAW_SECONDS = 0.25
FIRST_LINE_SECONDS = 30.0  # then at twice that, and so on: ten lines in a night


def write_line(message: str) -> None:
    """Write a line to standard error, above any bar. A closed stream is no error."""
    from tqdm import tqdm

    if sys.stderr:
        with suppress(OSError):
            tqdm.write(message, sys.stderr)
            sys.stderr.flush()


@contextmanager
def progress(
    label: str,
    total: float | None = None,
    unit: str = "s",
    done: Callable[[], float] | None = None,
    write: Callable[[str], None] = write_line,
    delay: float = 1.0,
) -> Iterator[None]:
    """Show `done()` out of `total` while the block runs; without `done`, its seconds.

    The bar appears after `delay` seconds. Without a terminal, the plain lines go to `write`.
    """
    began, finished = time.monotonic(), threading.Event()

    def count() -> int:
        reached = done() if done else time.monotonic() - began
        return int(min(reached, total or reached))

    def draw_bar() -> None:
        if delay and finished.wait(delay):
            return
        from tqdm import tqdm

        form = "{desc}: {bar} {n:,}/{total:,.0f} {unit}" if total else "{desc}: {n:,} {unit}"
        form += ", {remaining} left" if done and total else ""
        with tqdm(
            None, label, total, False, initial=count(), unit=unit, bar_format=form, smoothing=0
        ) as bar:
            while not finished.wait(REDRAW_SECONDS):
                bar.update(count() - bar.n)

    def write_lines() -> None:
        while not finished.wait(max(FIRST_LINE_SECONDS, time.monotonic() - began)):
            write(f"{label}: {count():,}{f' of {total:,.0f}' if total else ''} {unit}")

    on_terminal = sys.stderr and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    display = threading.Thread(target=draw_bar if on_terminal else write_lines, daemon=True)
    display.start()
    try:
        yield
    finally:
        finished.set()
        display.join()
