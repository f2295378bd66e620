"""Progress on stderr: a bar on a terminal, and a plain line now and then without one."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

QUIET_SECONDS = 1.0  # short work shows nothing
REDRAW_SECONDS = 0.25
FIRST_LINE_SECONDS = 30.0  # then at twice that, and so on: ten lines in a night


@contextmanager
def progress(
    label: str, total: float | None = None, unit: str = "s", done: Callable[[], float] | None = None
) -> Iterator[None]:
    """Show how far the block is. Without `done`, that is its seconds, of `total` at most."""
    began, over = time.monotonic(), threading.Event()

    def count() -> int:
        reached = done() if done else time.monotonic() - began
        return int(min(reached, total or reached))

    def draw_bar() -> None:
        if over.wait(QUIET_SECONDS):
            return
        from tqdm import tqdm

        form = "{desc}: {bar} {n:,}/{total:,.0f} {unit}" if total else "{desc}: {n:,} {unit}"
        with tqdm(
            desc=label, total=total, initial=count(), unit=unit, bar_format=form, leave=False
        ) as bar:
            while not over.wait(REDRAW_SECONDS):
                bar.update(count() - bar.n)

    def print_lines() -> None:
        while not over.wait(max(FIRST_LINE_SECONDS, time.monotonic() - began)):
            of = f" of {total:,.0f}" if total else ""
            print(f"{label}: {count():,}{of} {unit}", file=sys.stderr, flush=True)

    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    shower = threading.Thread(target=draw_bar if on_terminal else print_lines, daemon=True)
    shower.start()
    try:
        yield
    finally:
        over.set()
        shower.join()
