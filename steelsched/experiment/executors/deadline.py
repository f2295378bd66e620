"""A time limit inside a task. The worker's parent enforces it, so it ends native code too."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple


class Deadline(NamedTuple):
    """Kill the worker after `seconds`, and fail its task with `message`."""

    seconds: float
    message: str


tell_parent: Callable[[Deadline | None], None] | None = None  # set in a worker process


@contextmanager
def time_limit(seconds: float, message: str) -> Iterator[None]:
    """Limit the block to these seconds. Outside a worker process, this does nothing."""
    if tell_parent:
        tell_parent(Deadline(seconds, message))
    try:
        yield
    finally:
        if tell_parent:
            tell_parent(None)
