"""Ctrl-C and SIGTERM end a search and keep its result."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Interrupts:
    """`stop` is set by the first signal. Repeats do nothing: `timeout` and Make send two."""

    def __init__(self) -> None:
        self.stop = threading.Event()
        self.searching = True

    def handle(self, *_: object) -> None:
        if not self.stop.is_set():
            self.stop.set()
            if self.searching:
                raise KeyboardInterrupt  # a compilation or an import does not look at `stop`


@contextmanager
def caught_interrupts() -> Iterator[Interrupts]:
    """The interrupts that arrive during the block."""
    interrupts = Interrupts()
    former = {
        number: signal.signal(number, interrupts.handle)
        for number in (signal.SIGINT, signal.SIGTERM)
        if signal.getsignal(number) not in (None, signal.SIG_IGN)
    }
    try:
        yield interrupts
    finally:
        for number, handler in former.items():
            signal.signal(number, handler)
